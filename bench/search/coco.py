"""The share of targets reached on COCO's bbob-largescale in 1000n evaluations.

It needs mfcma and coco-experiment, and the package of any peer that --solvers names.
"""

import sys

from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs

GROUPS = {
    "All": range(1, 25),
    "Separable": range(1, 6),
    "Moderate": range(6, 10),
    "Ill-conditioned": range(10, 15),
    "Multimodal": range(15, 20),
    "Weak structure": range(20, 25),
}
TARGETS = 51


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[160, 320])
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--solvers", nargs="+", default=["mfcma"])
    arguments = parser.parse_args()
    dimensions, budget = ([20], 100) if arguments.quick else (arguments.dimensions, 1000)
    jobs = [
        (solver, function, n, instance, budget * n)
        for n in dimensions
        for solver in arguments.solvers
        for instance in arguments.instances
        for function in GROUPS["All"]
    ]
    command = [sys.executable, "-m", "bench.peers.run", arguments.build, "coco"]
    hits = run_jobs(
        jobs,
        lambda *job: output_of([*command, *job]),
        arguments.results / "coco.jsonl",
        arguments.jobs,
    )

    def share(solver: str, n: int, functions: range) -> str:
        counts = [len(hits[j]) for j in jobs if (j[0], j[2]) == (solver, n) and j[1] in functions]
        return f"{sum(counts) / (TARGETS * len(counts)):.1%}"

    rows = [
        [n, solver, *(share(solver, n, functions) for functions in GROUPS.values())]
        for n in dimensions
        for solver in arguments.solvers
    ]
    publish(arguments, "coco.md", markdown_table(["n", "Solver", *GROUPS], rows))


if __name__ == "__main__":
    main()
