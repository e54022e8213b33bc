"""The share of targets reached on COCO's bbob-largescale in 1000n evaluations, beside peers."""

import numpy as np

from bench.common.jobs import argument_parser, markdown_table, publish, run_jobs
from bench.common.plots import new_figure, save_figure
from bench.peers.launch import parse_arguments, run_alone

SOLVERS = ["mfcma", "pypop7 LM-CMA", "fcmaes CR-FM-NES"]  # the peers that do best in race.py
GROUPS = {
    "All": range(1, 25),
    "Separable": range(1, 6),
    "Moderate": range(6, 10),
    "Ill-conditioned": range(10, 15),
    "Multimodal": range(15, 20),
    "Weak structure": range(20, 25),
}
TARGETS, INSTANCE = 51, 1


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[160, 320])
    arguments = parse_arguments(parser)
    dimensions, budget = ([20], 100) if arguments.quick else (arguments.dimensions, 1000)
    jobs = {
        (solver, function, n): ("coco", solver, function, n, INSTANCE, budget * n)
        for n in dimensions
        for function in GROUPS["All"]
        for solver in SOLVERS
    }
    hits = run_jobs(
        jobs.values(),
        lambda *job: run_alone(arguments, *job),
        arguments.results / "coco.jsonl",
        arguments.jobs,
    )

    def reached(solver: str, functions: range, n: int) -> list[int]:
        return sorted(hit for function in functions for hit in hits[jobs[solver, function, n]])

    figure, panels = new_figure(1, len(dimensions), (2 + 4 * len(dimensions), 4), sharey=True)
    rows = []
    for axes, n in zip(panels, dimensions, strict=True):
        for solver in SOLVERS:
            shares = [len(reached(solver, fs, n)) / (TARGETS * len(fs)) for fs in GROUPS.values()]
            rows.append([n, solver, *(f"{share:.1%}" for share in shares)])
            costs = np.array(reached(solver, GROUPS["All"], n)) / n
            axes.step(
                costs, np.linspace(0, shares[0], len(costs) + 1)[1:], where="post", label=solver
            )
        axes.set(title=f"n = {n}", xscale="log", xlim=(1, budget), xlabel="evaluations ÷ n")
    panels[0].set_ylabel("share of targets reached")
    panels[0].legend()
    save_figure(arguments, figure, "coco.png")
    publish(arguments, "coco.md", markdown_table(["n", "Solver", *GROUPS], rows))


if __name__ == "__main__":
    main()
