"""Fits and designs, beside SciPy's least_squares and SLSQP: the median score of three seeds.

SciPy's scores are kept beside this script. They were made with SciPy 1.17.1 by
`MFCMA_NIST_DATA=FOLDER python -m bench.fits.compare --solvers scipy --jobs 1`.
"""

import contextlib
import statistics
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import scipy.optimize

from bench.common.jobs import argument_parser, markdown_table, publish, run_jobs
from bench.fits import nist
from bench.fits.applied import APPLIED
from bench.fits.assorted import DESIGNS, FITS, MISLEADING
from bench.fits.task import Task

TASKS = {make.__name__: make for make in APPLIED + FITS + DESIGNS + MISLEADING}
NIST_SWEEPS = {"nist_100n": 100, "nist_1000n": 1000}
SEEDS = (1, 2, 3)


class Spent(Exception):
    pass


class Simulator:
    """Gives all of a point's values for one evaluation, and keeps the best point."""

    def __init__(self, task: Task, seed: int):
        self.task, self.rng = task, np.random.default_rng(seed)
        self.seen: dict[bytes, list[np.ndarray]] = {}
        self.best = (np.inf, task.x0)

    def __call__(self, x: np.ndarray) -> list[np.ndarray]:
        if x.tobytes() not in self.seen:
            if len(self.seen) == self.task.budget:
                raise Spent
            f, r, g, h = (part[0] for part in self.task.rows(x[None], self.rng))
            self.seen[x.tobytes()] = [f, r, g, h]
            merit = f + 100 * max(0, g.max(initial=0) - 1e-6, abs(h).max(initial=0) - 1e-6)
            self.best = (merit, x.copy()) if merit < self.best[0] else self.best
        return self.seen[x.tobytes()]


def by_scipy(task: Task, seed: int) -> np.ndarray:
    """With tolerances so fine that it uses the budget."""
    simulate, bounds = (
        Simulator(task, seed),
        scipy.optimize.Bounds(*np.outer([task.lower, task.upper], np.ones(len(task.x0)))),
    )
    limits = [{"type": "ineq", "fun": lambda x: -simulate(x)[2]}]
    limits += [{"type": "eq", "fun": lambda x: simulate(x)[3]}] if task.equalities else []
    # It raises ValueError at a Jacobian with a NaN.
    with contextlib.suppress(Spent, ValueError), np.errstate(all="ignore"):
        if task.inequalities:
            options = {"maxiter": task.budget, "ftol": 1e-14}
            scipy.optimize.minimize(
                lambda x: simulate(x)[0],
                task.x0,
                method="SLSQP",
                bounds=bounds,
                constraints=limits,
                options=options,
            )
        else:
            fine = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": task.budget}
            scipy.optimize.least_squares(lambda x: simulate(x)[1], task.x0, bounds=bounds, **fine)
    return simulate.best[1]


def by_mfcma(task: Task, seed: int, as_residuals: bool = True) -> np.ndarray:
    import mfcma

    rng = np.random.default_rng(seed)
    is_fit = as_residuals and task.objective(task.x0[None]).ndim == 2
    options: dict[str, Any] = {"residuals": True} if is_fit else {}
    if task.equalities:
        parts = [(task.inequalities, -np.inf), (task.equalities, 0)]
        options["constraints"] = [
            scipy.optimize.NonlinearConstraint(lambda x, part=part: part(x[None])[0], least, 0)
            for part, least in parts
        ]
    elif task.inequalities:
        options["constraints"] = task.inequalities
    if np.isfinite(task.lower):
        options.update(lower=task.lower, upper=task.upper)

    def objective(points: np.ndarray) -> np.ndarray:
        return task.rows(points, rng)[int(is_fit)]

    return mfcma.minimize(
        objective,
        task.x0,
        task.sigma,
        vectorized=True,
        max_evals=task.budget,
        seed=seed,
        **options,
    ).x


SOLVERS: dict[str, Any] = {
    "mfcma": by_mfcma,
    "f-alone": lambda task, seed: by_mfcma(task, seed, as_residuals=False),
    "scipy": by_scipy,
}


def score(solver: str, name: str, seed: int) -> float:
    """For NIST, the number of fits solved."""
    solve = SOLVERS[solver]
    if name in NIST_SWEEPS:
        return sum(nist.is_solved(fit, solve(fit, seed)) for fit in nist.fits(NIST_SWEEPS[name]))
    task = TASKS[name](np.random.default_rng(seed))
    return task.score(solve(task, seed))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    arguments = parser.parse_args()
    names = [make.__name__ for make in APPLIED] if arguments.quick else list(TASKS)
    names += list(NIST_SWEEPS) if any(nist.fits(1)) else []
    kept = {"scipy": Path(__file__).with_name(f"scipy-{scipy.__version__}.jsonl")}
    scores: dict[Any, float] = {}
    for solver in arguments.solvers:
        jobs = [(solver, name, seed) for name in names for seed in SEEDS]
        scores |= run_jobs(
            jobs, score, kept.get(solver, arguments.results / "fits.jsonl"), arguments.jobs
        )

    def median(solver: str, name: str) -> str:
        return f"{statistics.median(scores[solver, name, seed] for seed in SEEDS):.4g}"

    rows = [[name, *(median(solver, name) for solver in arguments.solvers)] for name in names]
    publish(arguments, "fits.md", markdown_table(["Task", *arguments.solvers], rows))


if __name__ == "__main__":
    main()
