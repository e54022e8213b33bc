"""One run of mfcma or a peer in a process of its own, printed as JSON. The other scripts call it.

python -m bench.peers.run BUILD solve PEER OBJECTIVE DIM SEED MAX_EVALUATIONS
python -m bench.peers.run BUILD pace PEER DIM PRECISION SECONDS
python -m bench.peers.run BUILD coco PEER FUNCTION DIM INSTANCE MAX_EVALUATIONS
"""

import ctypes
import json
import os
import sys
import time
from typing import Any

import numpy as np

from bench.peers.solvers import Array, Finished, Setup, default_population, run_peer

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


def keep_to_one_core() -> None:
    """The one that the scheduler chose, which is the likeliest to be free."""
    os.sched_setaffinity(0, {ctypes.CDLL(None).sched_getcpu()})


def solve(build: str, peer: str, objective: str, n: int, seed: int, budget: int) -> dict[str, Any]:
    """On one core, where the process's CPU time is the wall time of an otherwise idle machine."""
    keep_to_one_core()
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
    setup = Setup(counted, x0, 0.1 if valley else 3.0, default_population(n), seed, budget=budget)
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


def coco(peer: str, function: int, n: int, instance: int, budget: int) -> list[int]:
    """The evaluations at which each of COCO's 51 targets, 1e2 down to 1e-8, was reached."""
    import cocoex

    keep_to_one_core()
    suite = cocoex.Suite("bbob-largescale", f"instances: {instance}", f"dimensions: {n}")
    problem = suite.get_problem_by_function_dimension_instance(function, n, instance)
    # The suite gives every function the optimal value that it has in bbob.
    optimum = cocoex.BareProblem("bbob", function, 2, instance).best_value()
    hits: list[int] = []

    def counted(points: Any) -> Array:
        values = []
        for x in points:
            values.append(problem(x))
            while len(hits) < 51 and values[-1] - optimum <= 10 ** (2 - len(hits) / 5):
                hits.append(problem.evaluations)
            if len(hits) == 51 or problem.evaluations >= budget:
                assert bool(problem.final_target_hit) == (len(hits) == 51), "a wrong optimum"
                raise Finished
        return np.array(values)

    seed = 100 * function + instance
    x0 = np.random.default_rng(seed).uniform(-4, 4, n)
    run_peer(peer, Setup(counted, x0, 2.0, default_population(n), seed, budget=budget))
    return hits


if __name__ == "__main__":
    folder, mode, name, *rest = sys.argv[1:]
    if mode == "solve":
        print(json.dumps(solve(folder, name, rest[0], *map(int, rest[1:]))))
    elif mode == "coco":
        print(json.dumps(coco(name, *map(int, rest))))
    else:
        print(json.dumps(pace(name, int(rest[0]), int(rest[1]), float(rest[2]))))
