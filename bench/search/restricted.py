"""Integers and constraints: mfcma's defaults beside pycma, on our own problems and on COCO's.

It needs mfcma and coco-experiment. pycma runs only for what pycma-4.6.0.jsonl doesn't hold.
"""

import contextlib
import ctypes
import json
import math
import os
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench.common.jobs import Job, argument_parser, markdown_table, output_of, publish, run_jobs

# The dimensions, the functions, the instances and the last target's exponent.
SUITES = {"bbob-mixint": ((5, 20), 24, (1, 2), -8), "bbob-constrained": ((5, 10), 54, (1,), -6)}
COCO_BUDGET = 1000  # times n
CASES = [("ellipsoid", 30), ("ellipsoid", 200), ("ellipsoid", 2000), ("onemax", 10_000)]
CASES += [("planes", 1000), ("ball", 10_000)]


class Finished(Exception):
    pass


def own_problem(name: str, n: int, seed: int) -> tuple[Callable[[Any], Any], dict[str, Any]]:
    """f for a batch, and mfcma's arguments."""
    random = np.random.default_rng(seed)
    if name == "ellipsoid":
        weights, centre = 1e4 ** np.linspace(0, 1, n), random.integers(-3, 4, n)
        options = {"x0": np.zeros(n), "sigma": 2, "integer": np.arange(n) % 2 == 0, "target": 1e-5}
        return lambda x: (x - centre) ** 2 @ weights, options
    if name == "onemax":
        return lambda x: n - x.sum(1), {"dim": n, "lower": 0, "upper": 1, "integer": 1, "target": 0}
    normals = random.normal(size=(10, n))
    if name == "ball":
        target = -np.linalg.norm(normals[0]) * (1 - 1e-4)
        options = {"x0": np.zeros(n), "constraints": lambda x: (x * x).sum(1) - 1, "target": target}
        return lambda x: x @ normals[0], options
    best = -random.uniform(0.3, 2, 10) @ normals / math.sqrt(10)  # so every multiplier is positive
    options = {"x0": np.zeros(n), "target": best @ best * (1 + 1e-4)}
    return lambda x: (x * x).sum(1), options | {"constraints": lambda x: (x - best) @ normals.T}


def run_pycma(f: Any, g: Any, x0: Any, sigma: Any, seed: int, options: dict[str, Any]) -> None:
    """With restarts that double the population, until f raises Finished."""
    import cma

    for restart in range(99):
        population = int(4 + 3 * math.log(len(x0()))) * 2**restart
        settings = {"seed": 100 * seed + restart, "popsize": population, "verbose": -9, **options}
        settings["CMA_stds"] = np.ones(len(x0())) * sigma
        if g:
            cma.fmin_con2(f, x0(), 1, g, options=settings | {"tolstagnation": 0})
        else:
            cma.CMAEvolutionStrategy(x0(), 1, settings).optimize(f)


def evaluations_to_solve(solver: str, name: str, n: int, seed: int) -> float:
    import mfcma

    f, options = own_problem(name, n, seed)
    if solver == "mfcma":
        result = mfcma.minimize(
            f, vectorized=True, seed=seed, threads=1, max_evals=2000 * n, **options
        )
        return result.nfev if result.success else math.inf
    values: list[float] = []

    def counted(x: Any) -> float:
        values.append(float(f(np.where(options["integer"], np.round(x), x))))
        if values[-1] <= options["target"] or len(values) >= 2000 * n:
            raise Finished
        return values[-1]

    settings = {"integer_variables": list(range(0, n, 2)), "CMA_diagonal": "diagonal" in solver}
    with contextlib.suppress(Finished):
        run_pycma(counted, None, lambda: options["x0"], options["sigma"], seed, settings)
    return len(values) if values[-1] <= options["target"] else math.inf


def solve_coco(solver: str, problem: Any, seed: int) -> None:
    import mfcma

    n, lower, upper = problem.dimension, problem.lower_bounds, problem.upper_bounds
    marks = np.arange(n) < problem.number_of_integer_variables
    g = problem.constraint if problem.number_of_constraints else None
    x0, sigma = problem.initial_solution, 1 if g else (upper - lower) / 5

    def f(x: Any) -> float:
        if problem.evaluations >= COCO_BUDGET * n or problem.final_target_hit:
            raise Finished
        return float(problem(x))

    if solver == "mfcma":
        box = {} if g else {"lower": lower, "upper": upper, "integer": marks}
        mfcma.minimize(
            f, x0, sigma, constraints=g, max_evals=COCO_BUDGET * n, seed=seed, threads=1, **box
        )
        return
    starts = iter([x0] * 3)
    random = np.random.default_rng(seed)
    box = {"bounds": [lower, upper], "integer_variables": list(np.flatnonzero(marks))}
    run_pycma(
        f,
        g,
        lambda: x0 if g else next(starts, random.uniform(lower, upper)),
        sigma,
        seed,
        {} if g else box,
    )


def distance_on_coco(solver: str, suite_name: str, function: int, n: int, instance: int) -> float:
    """The least distance from the optimal value, as COCO's own logger measures it."""
    import cocoex

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        suite = cocoex.Suite(suite_name, f"instances: {instance}", f"dimensions: {n}")
        problem = suite.get_problem_by_function_dimension_instance(function, n, instance)
        problem.observe_with(cocoex.Observer("bbob", ""))
        with contextlib.suppress(Finished):
            solve_coco(solver, problem, 100 * function + instance)
        problem.free()
        lines = [line for log in Path().rglob("*.*dat") for line in log.read_text().splitlines()]
    return min(float(line.split()[2]) for line in lines if not line.startswith("%"))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--one", help="for the script's own use: one run")
    arguments = parser.parse_args()
    if arguments.one:
        job = json.loads(arguments.one)
        outcome = (distance_on_coco if job[1] in SUITES else evaluations_to_solve)(*job)
        ctypes.CDLL(None).fflush(None)  # COCO's messages must come first
        print(f"\n{json.dumps(outcome)}")
        return
    cases, suites = (CASES[:1], {}) if arguments.quick else (CASES, SUITES)

    def results_of(solver: str, journal: Path) -> dict[Job, float]:
        jobs: list[Job] = [
            (solver, name, n, seed)
            for name, n in cases
            for seed in range(1, 6 if n < 100 else 4)
            if solver == "mfcma" or (name == "ellipsoid" and n <= 200)
        ]
        for suite, (dimensions, functions, instances, _) in suites.items():
            wanted = range(1, functions + 1) if "diagonal" not in solver else ()
            jobs += [
                (solver, suite, f, n, i) for n in dimensions for f in wanted for i in instances
            ]
        command = [sys.executable, "-m", "bench.search.restricted", "--one"]
        return run_jobs(
            jobs, lambda *job: output_of([*command, json.dumps(job)]), journal, arguments.jobs
        )

    kept = Path(__file__).with_name("pycma-4.6.0.jsonl")
    results = results_of("mfcma", arguments.results / "restricted.jsonl")
    results |= results_of("pycma", kept) | results_of("pycma diagonal", kept)
    solvers = ("mfcma", "pycma", "pycma diagonal")

    def cost(solver: str, name: str, n: int) -> str:
        costs = [v for job, v in results.items() if job[:3] == (solver, name, n)]
        return f"{statistics.median(costs):,.0f}" if costs else ""

    def share(solver: str, suite: str, n: int) -> str:
        targets = 10 ** (np.arange(5 * SUITES[suite][3], 11) / 5)
        reached = [
            v <= targets for job, v in results.items() if (*job[:2], job[3]) == (solver, suite, n)
        ]
        return f"{np.mean(reached):.1%}" if reached else ""

    rows = [[*case, *(cost(solver, *case) for solver in solvers)] for case in cases]
    rows += [
        [s, n, *(share(solver, s, n) for solver in solvers)] for s in suites for n in suites[s][0]
    ]
    publish(arguments, "restricted.md", markdown_table(["Problem", "n", *solvers], rows))


if __name__ == "__main__":
    main()
