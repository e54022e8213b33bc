"""What the default's restarts reach in 1000n evaluations, beside plain doubling: 5 seeds."""

import statistics

import mfcma
from bench.common.jobs import argument_parser, markdown_table, publish, run_jobs
from bench.search.hard_functions import FUNCTIONS, instance

POLICIES: dict[str, int | None] = {"Default": None, "Doubling": 1000}
SOLVED = 1e-8


def least_value(name: str, policy: str, offset: float, n: int, seed: int) -> float:
    function, start = instance(name, n, seed)
    optimizer = mfcma.Optimizer(
        start, 1.5, seed=seed, max_evals=1000 * n, restarts=POLICIES[policy], threads=1
    )
    result = optimizer.minimize(lambda x: function(x) + offset, vectorized=True)
    return max(result.fun - offset, SOLVED)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    n = 128
    # Few real minima are 0, and a search whose f tends to 0 is never given up.
    offset = 100.0
    seeds = range(11, 12 if arguments.quick else 16)  # not those that the constants were tuned on
    jobs = [
        (name, way, offset, n, seed) for name in FUNCTIONS for way in POLICIES for seed in seeds
    ]
    values = run_jobs(jobs, least_value, arguments.results / "restarts.jsonl", 1)

    def median(name: str, policy: str) -> str:
        return f"{statistics.median(values[name, policy, offset, n, seed] for seed in seeds):.0e}"

    rows = [[name, *(median(name, policy) for policy in POLICIES)] for name in FUNCTIONS]
    publish(arguments, "restarts.md", markdown_table(["Function", *POLICIES], rows))


if __name__ == "__main__":
    main()
