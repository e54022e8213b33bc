"""What a second worker gains on an objective that takes 20 ms of a core."""

import time
from typing import Any

import numpy as np

import mfcma
from bench.common.jobs import argument_parser, publish


def busy_sphere(x: Any) -> float:
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return float(x @ x)


def seconds_with(workers: int, evaluations: int) -> float:
    start = time.perf_counter()
    mfcma.minimize(busy_sphere, np.ones(1000), max_evals=evaluations, seed=1, workers=workers)
    return time.perf_counter() - start


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    one, two = (seconds_with(workers, 100 if arguments.quick else 600) for workers in (1, 2))
    publish(
        arguments, "workers.md", f"1 worker {one:.2f} s, 2 workers {two:.2f} s: {one / two:.2f}×\n"
    )


if __name__ == "__main__":
    main()
