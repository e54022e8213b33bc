"""mfcma's defaults on the real tasks, beside the best settings of the plain ES and of evosax.

It needs mfcma, gymnasium[mujoco], scikit-learn, a C compiler and Debian's dataset-fashion-mnist.
"""

import json
import statistics
import sys

from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs
from bench.real.peers import PEERS, peer_scores
from bench.real.solvers import TASKS, by_mfcma
from bench.real.tasks import SIMULATED
from bench.search.corpus import plain_es_score

# How mfcma is run: σ over the task's, and whether it is told the budget.
VARIANTS = {
    "mfcma": (1, True),
    "σ ÷ 10": (0.1, True),
    "σ × 10": (10, True),
    "No budget": (1, False),
}
SEEDS, FEW_SEEDS = range(1, 10), range(1, 6)
COSTLY = ("swimmer",)  # these get few seeds, as evosax does


def solve(name: str, seed: int, factor: float, is_told: bool) -> float:
    task = TASKS[name](seed)
    return task.score(by_mfcma(task, seed, is_told, sigma=factor * task.sigma))


def best_of_evosax(task: str, workers: int) -> str:
    if task not in SIMULATED:
        return ""
    scores = peer_scores([task], FEW_SEEDS, workers)
    score, peer = min((statistics.median(scores[peer, task]), peer) for peer in PEERS)
    return f"{score:.3g} ({peer})"


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--variants", action="store_true", help="also a wrong σ, and no budget")
    parser.add_argument("--one", help="for the script's own use: one run")
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(solve(*json.loads(arguments.one))))
        return
    tasks = ["short"] if arguments.quick else arguments.tasks
    seeds = {task: FEW_SEEDS if task in COSTLY else SEEDS for task in tasks}
    variants = list(VARIANTS) if arguments.variants else ["mfcma"]
    command = [sys.executable, "-m", "bench.real.compare", "--one"]
    ours = run_jobs(
        [(task, seed, *VARIANTS[v]) for v in variants for task in tasks for seed in seeds[task]],
        lambda *job: output_of([*command, json.dumps(job)]),
        arguments.results / "real.jsonl",
        arguments.jobs,
    )

    def own(task: str, variant: str) -> str:
        scores = [ours[(task, seed, *VARIANTS[variant])] for seed in seeds[task]]
        return f"{statistics.median(scores):.3g} ({min(scores):.3g} to {max(scores):.3g})"

    rows = [
        [
            task,
            *(own(task, variant) for variant in variants),
            f"{plain_es_score(task):.3g}",
            best_of_evosax(task, arguments.jobs),
        ]
        for task in tasks
    ]
    publish(arguments, "real.md", markdown_table(["Task", *variants, "Plain ES", "evosax"], rows))


if __name__ == "__main__":
    main()
