"""The default on 150 generated problems and the real tasks, beside the plain ES and a release.

A result is how many digits its median gap to the least lies above the better of those two. The
plain ES gets the right σ, and the best of its grid on the first seed. Their scores are kept beside
this file; with a release installed, `--keep` adds that release's.
"""

import itertools
import multiprocessing
import os
import statistics
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import mfcma
from bench.common.jobs import Job, argument_parser, markdown_table, publish, run_jobs
from bench.real.solvers import TASKS, by_mfcma, by_plain_es
from bench.search.problems import COUNT, RIGHT_SIGMA, is_held_out, problem, recipe

RELEASE = "0.2.0"
KEPT = Path(__file__).with_name("corpus-yardsticks.jsonl")
GRID = list(itertools.product((0.1, 0.4, 1), (1.2, 3)))  # radius and walk
SOLVED = 1e-9
Name = int | str  # of a generated problem, or a real task
Runner = Callable[[Iterable[Job], Path], dict[Job, float]]


def gap(solver: str, name: Name, seed: int, *cell: float) -> float:
    task = TASKS[name](seed) if isinstance(name, str) else problem(name, seed)
    if solver == "plain":
        task.sigma = task.sigma if isinstance(name, str) else RIGHT_SIGMA
    elif solver not in ("default", mfcma.__version__):
        raise RuntimeError(f"release {solver} has no score for {name}; install it, and --keep")
    x = by_plain_es(task, seed, *cell) if solver == "plain" else by_mfcma(task, seed)
    return float(f"{max(task.score(x) - task.least, SOLVED):.4g}")


def medians(run: Runner, cases: list[Job], seeds: range, journal: Path) -> list[float]:
    """A case is a solver, a name and any setting."""
    gaps = run([(*case[:2], seed, *case[2:]) for case in cases for seed in seeds], journal)
    return [statistics.median(gaps[(*c[:2], seed, *c[2:])] for seed in seeds) for c in cases]


def tuned_plain_es(run: Runner, names: list[Name]) -> list[float]:
    tried = run([("plain", name, 1, *cell) for name in names for cell in GRID], KEPT)
    best = [min((tried[("plain", name, 1, *cell)], *cell) for cell in GRID)[1:] for name in names]
    cases = [("plain", name, *cell) for name, cell in zip(names, best, strict=True)]
    return medians(run, cases, range(1, 4), KEPT)


def plain_es_score(name: str) -> float:
    """On a real task, as its own score and not as a gap."""
    (median,) = tuned_plain_es(lambda jobs, journal: run_jobs(jobs, gap, journal, 1), [name])
    return median + TASKS[name](1).least


def report(names: list[Name], gaps: dict[str, list[float]]) -> str:
    digits = np.log10(list(gaps.values())) - np.log10(np.minimum(gaps[RELEASE], gaps["Plain ES"]))
    kinds = [["All", *(["real"] if isinstance(n, str) else recipe(n).kinds)] for n in names]
    rows = []
    for kind in sorted(set().union(*kinds)):
        own = digits[:, [kind in labels for labels in kinds]]
        cells = [f"{np.median(row):+.2f}, {np.quantile(row, 0.9):+.2f}" for row in own]
        rows.append([kind, own.shape[1], *cells])
    paired = np.log10(gaps["Default"]) - np.log10(gaps[RELEASE])
    lead = np.log10(gaps["Plain ES"]) - np.log10(gaps["Default"])
    return markdown_table(["Median, worst tenth", "Problems", *gaps], rows) + (
        f"\nBeside the plain ES alone, the default is over 2% better on {np.sum(lead > 0.01)} and "
        f"worse on {np.sum(lead < -0.01)}; it leads by over a digit on {np.sum(lead > 1)}, and "
        f"trails by as much on {np.sum(lead < -1)}."
        f"\nBeside {RELEASE} alone, the default is over 2% better on {np.sum(paired < -0.01)} and "
        f"worse on {np.sum(paired > 0.01)}; the mean is {paired.mean():+.2f} digits.\n"
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--part", choices=["tuned", "held-out", "real"], default="tuned")
    parser.add_argument("--keep", action="store_true")
    arguments = parser.parse_args()
    names: list[Name] = [k for k in range(COUNT) if is_held_out(k) == (arguments.part != "tuned")]
    names = [*TASKS] if arguments.part == "real" else names[: 12 if arguments.quick else None]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:

        def run(jobs: Iterable[Job], journal: Path) -> dict[Job, float]:
            return run_jobs(jobs, lambda *j: pool.submit(gap, *j).result(), journal, arguments.jobs)

        def of(solver: str, journal: Path) -> list[float]:
            return medians(run, [(solver, name) for name in names], range(1, 6), journal)

        if arguments.keep:
            of(mfcma.__version__, KEPT)
            return
        yardsticks = {RELEASE: of(RELEASE, KEPT), "Plain ES": tuned_plain_es(run, names)}
        gaps = {"Default": of("default", arguments.results / "corpus.jsonl"), **yardsticks}
    publish(arguments, f"corpus-{arguments.part}.md", report(names, gaps))


if __name__ == "__main__":
    main()
