"""One run of one peer in a process of its own, printed as JSON. The other scripts call it.

peer_run.py BUILD solve PEER OBJECTIVE DIM SEED MAX_EVALUATIONS
peer_run.py BUILD pace PEER DIM PRECISION SECONDS
"""

import ctypes
import json
import os
import sys
import time
from typing import Any

import numpy as np

from peer_solvers import Array, Finished, Setup, default_population, run_peer

TARGET = 1e-8


class Builtin:
    """mfcma's own compiled objective, so that no peer pays for a slower one."""

    def __init__(self, build: str, objective: str, n: int) -> None:
        self.library = ctypes.CDLL(f"{build}/libmfcma.so")
        self.library.mfcma_options_create.restype = ctypes.c_void_p
        options = ctypes.c_void_p(self.library.mfcma_options_create())
        name, _, rotated = objective.partition(" ")
        self.library.mfcma_options_set(options, b"rotate", b"1" if rotated else b"0", None)
        self.problem = ctypes.c_void_p()
        if self.library.mfcma_problem_open(
            name.encode(), ctypes.c_int64(n), options, ctypes.byref(self.problem), None
        ):
            sys.exit(f"cannot open {objective}")
        self.evaluate = self.library.mfcma_problem_evaluate
        self.evaluate.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_int64] + [ctypes.c_void_p] * 2

    def __call__(self, points: Any) -> Array:
        x = np.ascontiguousarray(points, dtype=np.float64)
        values = np.empty(len(x))
        self.evaluate(self.problem, x.ctypes.data, len(x), values.ctypes.data, None)
        return values


def solve(build: str, peer: str, objective: str, n: int, seed: int, budget: int) -> dict[str, Any]:
    """On one core, where the process's CPU time is the wall time of an otherwise idle machine."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[os.getpid() % len(cores)]})
    builtin = Builtin(build, objective, n)
    result: dict[str, Any] = {"evaluations": 0, "best_f": np.inf}
    clock = [0.0]

    def counted(points: Any) -> Array:
        values = builtin(points)
        result["evaluations"] += len(values)
        result["best_f"] = min(result["best_f"], values.min())
        if result["best_f"] <= TARGET or result["evaluations"] >= budget:
            raise Finished
        return values

    valley = objective == "rosenbrock"
    x0 = np.zeros(n) if valley else np.random.default_rng(seed).uniform(-5, 5, n)
    setup = Setup(counted, x0, 0.1 if valley else 3.0, default_population(n), seed)
    setup.on_ready = lambda: clock.append(time.process_time())
    run_peer(peer, setup)
    return {**result, "seconds": time.process_time() - clock[-1]}


def pace(peer: str, n: int, precision: int, seconds: float) -> dict[str, float]:
    """The median time from one generation's start to the next, less the objective's.

    Early generations flatter the peers whose archives are still filling.
    """
    population = default_population(n)
    marks: list[float] = []
    evaluations, inside = 0, 0.0

    def timed(points: Any) -> Array:
        nonlocal evaluations, inside
        start = time.perf_counter()
        if evaluations >= population * len(marks):
            marks.append(start - inside)
            if len(marks) > 3 and marks[-1] - marks[1] > seconds:
                raise Finished
        values = np.array([float(x @ x) for x in points])
        evaluations += len(values)
        inside += time.perf_counter() - start
        return values

    x0 = np.random.default_rng(1).uniform(-5, 5, n)
    run_peer(peer, Setup(timed, x0, 3.0, population, 1, precision))
    return {"seconds": float(np.median(np.diff(marks[1:])))}


if __name__ == "__main__":
    folder, mode, name, *rest = sys.argv[1:]
    if mode == "solve":
        print(json.dumps(solve(folder, name, rest[0], int(rest[1]), int(rest[2]), int(rest[3]))))
    else:
        print(json.dumps(pace(name, int(rest[0]), int(rest[1]), float(rest[2]))))
