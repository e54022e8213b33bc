"""The paper's three CEC'2017 tables, and where they differ from the authors' raw errors."""

from scipy import stats

from bench.common.jobs import Job, markdown_table, publish
from bench.paper.cec_runs import (
    ALGORITHMS,
    FUNCTIONS,
    Errors,
    our_errors,
    parse_arguments,
    published_errors,
)
from bench.paper.significance import holm


def differing(ours: Errors, theirs: Errors, algorithm: str, n: int) -> list[int]:
    """By Mann-Whitney's test at 5%, with Holm's correction over the column."""
    keys = [(algorithm, function, n) for function in FUNCTIONS]
    samples = [(ours[key], theirs[key]) for key in keys]
    p = [1 if len({*a, *b}) == 1 else stats.mannwhitneyu(a, b).pvalue for a, b in samples]
    return [f for f, adjusted in zip(FUNCTIONS, holm(p), strict=True) if not adjusted >= 0.05]


def cell(errors: Errors, key: Job) -> str:
    return f"{errors[key].mean():.1e} ± {errors[key].std(ddof=1):.0e}"


def main() -> None:
    arguments = parse_arguments(__doc__)
    ours, theirs = our_errors(arguments, list(ALGORITHMS)), published_errors(arguments)
    sources = {"": ours, ", published": theirs} if theirs else {"": ours}
    header = ["F", *(name + suffix for name in ALGORITHMS.values() for suffix in sources)]
    summary = []
    for n, runs in arguments.runs.items():
        rows = [
            [
                f,
                *(
                    cell(errors, (algorithm, f, n))
                    for algorithm in ALGORITHMS
                    for errors in sources.values()
                ),
            ]
            for f in FUNCTIONS
        ]
        publish(arguments, f"cec_{n}.md", markdown_table(header, rows))
        found = [differing(ours, theirs, algorithm, n) for algorithm in ALGORITHMS if theirs]
        summary.append(
            [n, runs, *(" ".join([str(30 - len(fs)), *(f"(F{f})" for f in fs)]) for fs in found)]
        )
    if theirs:
        publish(
            arguments,
            "cec_agreement.md",
            markdown_table(["n", "Runs", *ALGORITHMS.values()], summary),
        )


if __name__ == "__main__":
    main()
