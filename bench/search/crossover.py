"""Where `auto` should leave `cma`: each method's evaluations and time to f < 1e-8, by dimension."""

import statistics

from bench.common.jobs import argument_parser, markdown_table, mfcma_json, publish, run_jobs
from bench.search.quality import FUNCTIONS

OBJECTIVES = [*FUNCTIONS.values(), "ellipsoid --rotate", "discus --rotate"]
BUDGET = 2000  # times n; a run that misses counts as twice that


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    dimensions, seeds = [10] if arguments.quick else [10, 20, 40, 60, 80, 100, 140], range(1, 4)

    def solve(method: str, objective: str, n: int, seed: int) -> list[float]:
        run = mfcma_json(
            arguments,
            f"run --method {method} --step-rule paced --objective {objective} --dim {n} "
            f"--seed {seed} --target 1e-8 --max-evals {BUDGET * n} --threads 1",
        )
        penalty = 1 if run["stop"] == "target" else 2
        return [penalty * run["evaluations"], penalty * run["seconds"], penalty == 1]

    jobs = [
        (method, objective, n, seed)
        for n in dimensions
        for objective in OBJECTIVES
        for method in ("cma", "large")
        for seed in seeds
    ]
    runs = run_jobs(jobs, solve, arguments.results / "crossover.jsonl", arguments.jobs)

    def medians(method: str, n: int, figure: int) -> list[float]:
        return [statistics.median(runs[method, f, n, s][figure] for s in seeds) for f in OBJECTIVES]

    def ratio(n: int, figure: int) -> str:
        cma, large = (statistics.geometric_mean(medians(m, n, figure)) for m in ("cma", "large"))
        return f"{cma / large:.2f}"

    rows = [
        [n, ratio(n, 0), ratio(n, 1), *(int(sum(medians(m, n, 2))) for m in ("cma", "large"))]
        for n in dimensions
    ]
    header = ["n", "cma ÷ large, evaluations", "cma ÷ large, time", "Solved by cma", "By large"]
    publish(arguments, "crossover.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
