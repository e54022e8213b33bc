"""Time and evaluations to f < 1e-8, beside the peers, on one core.

Every peer runs one seed, and is stopped at the evaluations that mfcma needed, since by then it has
lost on both counts. The one that does best, and mfcma, are judged by the median of five seeds.
"""

import math
import statistics
from typing import Any

from jobs import Job, argument_parser, markdown_table, publish, run_jobs
from peer_run import TARGET
from peer_solvers import PEERS
from peers import parse_arguments, run_alone
from search_quality import FUNCTIONS, dimension_for

SEEDS = range(1, 6)


def median_evaluations(runs: list[Any]) -> float:
    return statistics.median(
        run["evaluations"] if run["best_f"] <= TARGET else math.inf for run in runs
    )


def median_seconds(runs: list[Any]) -> float:
    """A lower bound if any run was stopped."""
    return float(statistics.median(run["seconds"] for run in runs))


def standing(run: Any) -> tuple[float, float]:
    return median_evaluations([run]), run["best_f"]


def row_of(name: str, n: int, ours: list[Any], theirs: dict[str, list[Any]]) -> list[str]:
    quickest = min(theirs.values(), key=median_seconds)
    best = max(theirs, key=lambda peer: len(theirs[peer]))
    evaluations, least = median_evaluations(ours), median_evaluations(theirs[best])
    was_stopped = median_evaluations(quickest) == math.inf
    return [
        name,
        f"{median_seconds(ours):.2f}",
        f"{'> ' if was_stopped else ''}{median_seconds(quickest) / median_seconds(ours):.1f}",
        f"{evaluations / n:.0f}",
        best,
        f"{evaluations / least:.2f}" if least < math.inf else "< 1",
    ]


def main() -> None:
    arguments = parse_arguments(argument_parser(__doc__))
    names = list(FUNCTIONS)[: 1 if arguments.quick else None]
    cases = {
        name: (FUNCTIONS[name], dimension_for(FUNCTIONS[name], 128 if arguments.quick else 1024))
        for name in names
    }

    def solve(budgets: dict[tuple[str, str], float], seeds: range) -> dict[Job, list[Any]]:
        jobs = {
            key: [("solve", key[0], *cases[key[1]], seed, int(budget)) for seed in seeds]
            for key, budget in budgets.items()
        }
        every = [job for group in jobs.values() for job in group]
        runs = run_jobs(
            every,
            lambda *job: run_alone(arguments, *job),
            arguments.results / "peers.jsonl",
            arguments.jobs,
        )
        return {key: [runs[job] for job in group] for key, group in jobs.items()}

    ours = solve({("mfcma", name): 6000 * cases[name][1] for name in names}, SEEDS)
    budgets = {
        (peer, name): median_evaluations(ours["mfcma", name]) for name in names for peer in PEERS
    }
    heats = solve(budgets, SEEDS[:1])
    winners = [
        min(((peer, name) for peer in PEERS), key=lambda key: standing(heats[key][0]))
        for name in names
    ]
    finals = solve({key: budgets[key] for key in winners}, SEEDS[1:])
    rows = [
        row_of(
            name,
            cases[name][1],
            ours["mfcma", name],
            {peer: heats[peer, name] + finals.get((peer, name), []) for peer in PEERS},
        )
        for name in names
    ]
    header = [
        "Function",
        "Our seconds",
        "Quickest peer ÷ ours",
        "Our evaluations ÷ n",
        "Best peer",
        "Our evaluations ÷ its",
    ]
    publish(arguments, "race.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
