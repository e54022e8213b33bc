"""The task of examples/tune_language_model.py, by mfcma and by plain seed-based ES.

Each run has a process of its own, for its peak memory. The ES tries each ±1 direction both ways,
keeps it as a seed, and steps along the standardised slopes. It gets the best of three settings on
the first seed, by the held-out result.
"""

import argparse
import json
import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

import mfcma
from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs
from examples.tune_language_model import Task, ranks_of

EVALUATIONS, PAIRS = 600, 10
SETTINGS = ["0.002,0.003", "0.002,0.006", "0.001,0.0015"]  # σ and the rate


def push(model: Any, seed: int, length: float) -> None:
    random = np.random.default_rng(seed)
    for w in model.parameters():
        words = np.frombuffer(random.bytes(-(-w.numel() // 8)), np.uint8)
        bits = np.unpackbits(words, count=w.numel())
        w.data.add_(torch.from_numpy(bits.view(np.int8) * 2 - 1).view(w.shape), alpha=length)


def seed_es(loss: Callable[[Any], float], model: Any, setting: str, seed: int, budget: int) -> None:
    sigma, rate = map(float, setting.split(","))
    for generation in range(budget // (2 * PAIRS)):
        first = (seed - 1) * budget + generation * PAIRS
        seeds, slopes = range(first, first + PAIRS), []
        for own in seeds:
            push(model, own, sigma)
            ahead = loss(model)
            push(model, own, -2 * sigma)
            slopes.append(loss(model) - ahead)
            push(model, own, sigma)
        size = float(np.sqrt(np.mean(np.square(slopes)))) or 1
        for own, slope in zip(seeds, slopes, strict=True):
            push(model, own, rate * slope / size / PAIRS)


def resident_bytes() -> int:
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * resource.getpagesize()


def one_run(solver: str, seed: int, kind: str, budget: int, tiny: bool) -> dict[str, float]:
    task, in_loss, peak = Task(tiny), 0.0, 0
    task.model.to(getattr(torch, kind))

    def loss(model: Any) -> float:
        nonlocal in_loss, peak
        began = time.perf_counter()
        value = task.loss(model)
        in_loss, peak = in_loss + time.perf_counter() - began, max(peak, resident_bytes())
        return value

    for _ in range(5):
        loss(task.model)
    running, in_loss, start = peak, 0.0, time.perf_counter()
    if solver == "mfcma":
        mfcma.minimize(loss, task.model, max_evals=budget, seed=seed)
    else:
        seed_es(loss, task.model, solver, seed, budget)
    outside, ranks = time.perf_counter() - start - in_loss, ranks_of(task.model, *task.held_out)
    return {
        "right": 100 * float((ranks == 1).double().mean()),
        "rank": float(ranks.log().mean().exp()),
        "ms": 1e3 * outside / budget,
        "bytes": (peak - running) / task.model.num_parameters(),
    }


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--one", nargs=4, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        solver, seed, kind, budget = arguments.one
        print(json.dumps(one_run(solver, int(seed), kind, int(budget), arguments.quick)))
        return
    command = [sys.executable, "-m", "bench.real.language_model", *["--quick"] * arguments.quick]

    def run(*jobs: tuple[str, int, str, int]) -> list[dict[str, float]]:
        journal = arguments.results / f"language_model{'-quick' * arguments.quick}.jsonl"
        done = run_jobs(
            jobs, lambda *job: output_of([*command, "--one", *job], blas_threads=2), journal, 1
        )
        return list(done.values())

    def row(solver: str, kind: str, seeds: list[int], budget: int) -> list[str]:
        runs = run(*[(solver, seed, kind, budget) for seed in seeds])
        right = ", ".join(f"{r['right']:.0f}%" for r in runs)
        return [
            solver,
            kind,
            right,
            *(f"{statistics.median(r[k] for r in runs):.3g}" for k in ("rank", "ms", "bytes")),
        ]

    rows = [row("mfcma", "float32", [1, 2, 3], EVALUATIONS), row("mfcma", "bfloat16", [1], 16)]
    tried = run(*[(setting, 1, "float32", EVALUATIONS) for setting in SETTINGS])
    best = min(zip((r["rank"] for r in tried), SETTINGS, strict=True))[1]
    rows.append(row(best, "float32", [1, 2, 3], EVALUATIONS))
    header = ["Solver", "Type", "Right", "Rank", "Own ms an evaluation", "More bytes a weight"]
    publish(arguments, "language_model.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
