"""mfcma's defaults on real problems, beside evosax's best settings: the median of five seeds.

It needs mfcma, gymnasium[mujoco], a C compiler and Debian's dataset-fashion-mnist.
"""

import json
import statistics
import sys

from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs
from bench.real.peers import PEERS, peer_scores
from bench.real.solvers import TASKS, by_mfcma
from bench.real.tasks import SIMULATED

# How mfcma is run: σ over the task's, and whether it is told the budget.
VARIANTS = {
    "mfcma": (1, True),
    "σ ÷ 10": (0.1, True),
    "σ × 10": (10, True),
    "No budget": (1, False),
}
COSTLY = ("swimmer",)  # these run with the defaults only


def solve(name: str, seed: int, factor: float, is_told: bool) -> float:
    task = TASKS[name](seed)
    return task.score(by_mfcma(task, seed, is_told, sigma=factor * task.sigma))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--tasks", nargs="+", choices=SIMULATED, default=list(SIMULATED))
    parser.add_argument("--one", help="for the script's own use: one run")
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(solve(*json.loads(arguments.one))))
        return
    tasks, seeds = (["short"], range(1, 2)) if arguments.quick else (arguments.tasks, range(1, 6))
    jobs = [
        (task, seed, *variant)
        for name, variant in VARIANTS.items()
        for task in tasks
        for seed in seeds
        if name == "mfcma" or task not in COSTLY
    ]
    command = [sys.executable, "-m", "bench.real.compare", "--one"]
    ours = run_jobs(
        jobs,
        lambda *job: output_of([*command, json.dumps(job)]),
        arguments.results / "real.jsonl",
        arguments.jobs,
    )
    theirs = peer_scores(tasks, seeds, arguments.jobs)

    def cell(scores: list[float]) -> str:
        return f"{statistics.median(scores):.3g}" if scores else ""

    def own(task: str, variant: str) -> str:
        return cell(
            [v for job, v in ours.items() if (job[0], job[2:]) == (task, VARIANTS[variant])]
        )

    tables = [
        markdown_table(
            ["Task", "mfcma", *PEERS],
            [[t, own(t, "mfcma"), *(cell(theirs[peer, t]) for peer in PEERS)] for t in tasks],
        ),
        markdown_table(["Task", *VARIANTS], [[t, *(own(t, v) for v in VARIANTS)] for t in tasks]),
    ]
    publish(arguments, "real.md", "\n".join(tables))


if __name__ == "__main__":
    main()
