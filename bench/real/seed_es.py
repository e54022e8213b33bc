"""Plain seed-based ES on the task of examples/tune_language_model.py, with the same evaluations.

Each direction is ±1, kept as a seed, and tried both ways. Steps follow the standardised slopes.
"""

import time
from typing import Any

import numpy as np
import torch

from bench.common.jobs import argument_parser
from examples.tune_language_model import Task

PAIRS = 10


def push(weights: dict[str, Any], seed: int, length: float) -> None:
    random = np.random.default_rng(seed)
    for w in weights.values():
        bits = np.unpackbits(
            np.frombuffer(random.bytes(-(-w.numel() // 8)), np.uint8), count=w.numel()
        )
        w.add_(torch.from_numpy(bits.view(np.int8) * 2 - 1).view(w.shape), alpha=length)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--sigma", type=float, default=0.002)
    parser.add_argument("--rates", type=float, nargs="+", default=[0.003])
    arguments = parser.parse_args()
    for rate in arguments.rates:
        task, start = Task(tiny=arguments.quick), time.perf_counter()
        for generation in range(600 // (2 * PAIRS)):
            seeds, slopes = range(generation * PAIRS, (generation + 1) * PAIRS), []
            for seed in seeds:
                push(task.weights, seed, arguments.sigma)
                ahead = task.loss(task.weights)
                push(task.weights, seed, -2 * arguments.sigma)
                slopes.append(task.loss(task.weights) - ahead)
                push(task.weights, seed, arguments.sigma)
            size = float(np.sqrt(np.mean(np.square(slopes)))) or 1
            for seed, slope in zip(seeds, slopes, strict=True):
                push(task.weights, seed, rate * slope / size / PAIRS)
        task.report(f"rate {rate}, {time.perf_counter() - start:.0f} s", task.weights)


if __name__ == "__main__":
    main()
