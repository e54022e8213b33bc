"""What the Python package adds to a generation at n = 100,000.

The same vectorised objective is driven by mfcma.minimize and by the C library's own loop, in turn.
"""

import contextlib
import ctypes
import statistics
import time
from typing import Any

import numpy as np

import mfcma
from bench.common.jobs import argument_parser, publish
from mfcma._library import library

GENERATIONS_A_TURN = 4
BatchFunction = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p
)


class TurnOver(Exception):
    pass


def added_share(precision: Any, turns: int) -> float:
    optimizer = mfcma.Optimizer(np.ones(100_000), 0.01, seed=1, precision=precision, backend="cpu")
    optimizer.tell(np.einsum("ij,ij->i", points := optimizer.ask(), points))
    points = optimizer.ask()  # the same memory in every generation
    starts: list[float] = []
    ends: list[float] = []

    def objective(x: Any) -> Any:
        starts.append(time.perf_counter())
        values = np.einsum("ij,ij->i", x, x)
        ends.append(time.perf_counter())
        return values

    def from_c(batch: int, fitness: Any, user: int) -> int:
        np.ctypeslib.as_array(fitness, [len(points)])[:] = objective(points)
        ends[-1] = time.perf_counter()  # handing over the values is no part of C's loop
        return len(ends) == GENERATIONS_A_TURN  # a failure, which ends the turn and changes nothing

    def from_python(x: Any) -> Any:
        values = objective(x)
        if len(ends) == GENERATIONS_A_TURN:
            raise TurnOver
        return values

    def take_turn(in_c: bool) -> float:
        """The median time between two calls of the objective."""
        starts.clear()
        ends.clear()
        if in_c:
            library.mfcma_minimize_batch(
                optimizer._solver.handle, BatchFunction(from_c), None, None
            )
        else:
            with contextlib.suppress(TurnOver):
                optimizer.minimize(from_python, vectorized=True)
        return float(np.median(np.subtract(starts[1:], ends[:-1])))

    shares = []
    for _ in range(turns):
        c, python = take_turn(in_c=True), take_turn(in_c=False)
        shares.append((python - c) / (c + np.median(np.subtract(ends, starts))))
    return float(statistics.median(shares))


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    turns = 10 if arguments.quick else 100
    lines = [f"{bits} bits: Python adds {added_share(bits, turns):.1%}\n" for bits in (32, 64)]
    publish(arguments, "python_overhead.md", "".join(lines))


if __name__ == "__main__":
    main()
