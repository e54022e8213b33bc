"""Time and evaluations to f < 1e-8 beside the peers, on one core: the median of five seeds.

A peer is stopped at a budget a little above what mfcma needs, since by then it has lost on both
counts. One that ends its first seed far from the target runs no other, unless --all-seeds is given.
"""

import argparse
import math
import statistics
from typing import Any

from bench.common.jobs import argument_parser, markdown_table, publish, run_jobs
from bench.peers.launch import parse_arguments, run_alone
from bench.peers.run import TARGET
from bench.peers.solvers import PEERS
from bench.search.quality import FUNCTIONS, dimension_for

FIRST_SEEDS, LAST_SEEDS = (1,), (2, 3, 4, 5)
FAR_FROM_TARGET = 1e-4
# Evaluations ÷ n, for the peers.
BUDGETS = dict(zip(FUNCTIONS, (72, 150, 200, 95, 190, 500, 540, 1600), strict=True))
OWN_BUDGET = 6000
Entry = tuple[str, str]  # a solver and a function


def evaluations_of(run: Any) -> float:
    return run["evaluations"] if run["best_f"] <= TARGET else math.inf


def median_evaluations(runs: list[Any]) -> float:
    return statistics.median(map(evaluations_of, runs))


def median_seconds(runs: list[Any]) -> float:
    """A lower bound if any run was stopped."""
    return float(statistics.median(run["seconds"] for run in runs))


def row_of(name: str, n: int, ours: list[Any], theirs: dict[str, list[Any]]) -> list[str]:
    quickest = min(theirs.values(), key=median_seconds)
    best = min(theirs, key=lambda peer: median_evaluations(theirs[peer]))
    evaluations, least = median_evaluations(ours) / n, median_evaluations(theirs[best]) / n
    was_stopped = any(evaluations_of(run) == math.inf for run in quickest)
    return [
        name,
        f"{median_seconds(ours):.2f}",
        f"{'> ' if was_stopped else ''}{median_seconds(quickest) / median_seconds(ours):.1f}",
        f"{evaluations:.0f}",
        f"{best}, {least:.0f}" if least < math.inf else f"none within {BUDGETS[name]}",
        f"{evaluations / least:.2f}"
        if least < math.inf
        else f"< {evaluations / BUDGETS[name]:.2f}",
    ]


def run_entries(
    arguments: argparse.Namespace, entries: list[Entry], sizes: dict[str, int]
) -> dict[Entry, list[Any]]:
    runs: dict[Entry, list[Any]] = {entry: [] for entry in entries}
    for seeds in (FIRST_SEEDS, LAST_SEEDS):
        jobs = {
            (
                "solve",
                solver,
                FUNCTIONS[name],
                sizes[name],
                seed,
                sizes[name] * (OWN_BUDGET if solver == "mfcma" else BUDGETS[name]),
            ): (solver, name)
            for seed in seeds
            for solver, name in entries
        }
        journal = arguments.results / "peers.jsonl"
        results = run_jobs(jobs, lambda *job: run_alone(arguments, *job), journal, arguments.jobs)
        for job, entry in jobs.items():
            runs[entry].append(results[job])
        if not arguments.all_seeds:
            entries = [entry for entry in entries if runs[entry][0]["best_f"] <= FAR_FROM_TARGET]
    return runs


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--all-seeds", action="store_true", help="about three times as long")
    arguments = parse_arguments(parser)
    names = list(FUNCTIONS)[: 1 if arguments.quick else None]
    sizes = {
        name: dimension_for(FUNCTIONS[name], 128 if arguments.quick else 1024) for name in names
    }
    entries = [(solver, name) for name in names for solver in ("mfcma", *PEERS)]
    runs = run_entries(arguments, entries, sizes)
    rows = [
        row_of(name, sizes[name], runs["mfcma", name], {peer: runs[peer, name] for peer in PEERS})
        for name in names
    ]
    header = [
        "Function",
        "Our seconds",
        "Quickest peer ÷ ours",
        "Our evaluations ÷ n",
        "Best peer's",
        "Ours ÷ its",
    ]
    publish(arguments, "race.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
