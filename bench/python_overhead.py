"""What the Python package adds to a generation at n = 100,000.

The same vectorised objective is driven by mfcma.minimize and by the C library's own loop, in turn.
"""

import ctypes
import statistics
import time
from typing import Any

import numpy as np

import mfcma
from jobs import argument_parser, publish
from mfcma._library import library

BatchFunction = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p
)


def seconds_outside_the_objective(in_c: bool, precision: int) -> tuple[float, float]:
    """The medians of a generation's time outside the objective, and inside."""
    optimizer = mfcma.Optimizer(
        np.ones(100_000), 0.01, seed=1, precision=precision, max_generations=40, backend="cpu"
    )
    optimizer.tell(np.einsum("ij,ij->i", points := optimizer.ask(), points))
    points = optimizer.ask()  # the same memory in every generation
    starts, ends = [], []

    def objective(x: Any) -> Any:
        starts.append(time.perf_counter())
        values = np.einsum("ij,ij->i", x, x)
        ends.append(time.perf_counter())
        return values

    def from_c(batch: int, fitness: Any, user: int) -> int:
        np.ctypeslib.as_array(fitness, [len(points)])[:] = objective(points)
        ends[-1] = time.perf_counter()  # handing over the values is no part of C's loop
        return 0

    if in_c:
        library.mfcma_minimize_batch(optimizer._solver.handle, BatchFunction(from_c), None, None)
    else:
        optimizer.minimize(objective, vectorized=True)
    return float(np.median(np.subtract(starts[1:], ends[:-1]))), float(
        np.median(np.subtract(ends, starts))
    )


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    lines = []
    for precision in (32, 64):
        shares = []
        for _ in range(3 if arguments.quick else 15):
            (c, inside), (python, _inside) = (
                seconds_outside_the_objective(in_c, precision) for in_c in (True, False)
            )
            shares.append((python - c) / (c + inside))
        lines.append(f"{precision} bits: Python adds {statistics.median(shares):.1%}\n")
    publish(arguments, "python_overhead.md", "".join(lines))


if __name__ == "__main__":
    main()
