"""Evaluations / n that the default needs for f < 1e-8 on eight functions: the median of 5 seeds."""

import math
import statistics

from bench.common.jobs import argument_parser, markdown_table, mfcma_json, publish, run_jobs

FUNCTIONS = {
    "sphere": "sphere",
    "cigar": "cigar",
    "ellipsoid": "ellipsoid",
    "discus": "discus",
    "rotated cigar": "cigar --rotate",
    "rotated cigar, 8 long axes": "cigar:8 --rotate",
    "rotated ellipsoid (1e3)": "ellipsoid:1000 --rotate",
    "Rosenbrock (n = 128)": "rosenbrock",
}


def dimension_for(objective: str, n: int) -> int:
    """Rosenbrock's cost grows as n squared."""
    return min(n, 128) if objective == "rosenbrock" else n


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    dimensions = [128] if arguments.quick else [128, 1024, 4096]
    seeds = range(1, 6)

    def cost(objective: str, n: int, seed: int) -> float:
        limits = "--target 1e-8 --max-evals 1e9 --restarts 0 --threads 1 --backend cpu"
        run = mfcma_json(
            arguments,
            f"run --objective {objective} --dim {n} --seed {seed} {limits}",
        )
        return float(run["evaluations"] / n) if run["stop"] == "target" else math.inf

    rows = {
        name: [(objective, dimension_for(objective, n)) for n in dimensions]
        for name, objective in FUNCTIONS.items()
    }
    rows["sphere, λ = n"] = [(f"sphere --population {n}", n) for n in dimensions[:2]]
    jobs = dict.fromkeys(
        (*case, seed) for cases in rows.values() for case in cases for seed in seeds
    )
    costs = run_jobs(jobs, cost, arguments.results / "search_quality.jsonl", arguments.jobs)
    table = []
    for name, cases in rows.items():
        cells = [
            f"{statistics.median(costs[(*case, seed)] for seed in seeds):.0f}"
            for case in dict.fromkeys(cases)
        ]
        table.append([name, *cells, *[""] * (len(dimensions) - len(cells))])
    header = ["Function", *(f"n = {n}" for n in dimensions)]
    publish(arguments, "search_quality.md", markdown_table(header, table))


if __name__ == "__main__":
    main()
