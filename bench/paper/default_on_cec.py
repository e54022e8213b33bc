"""mfcma's defaults on CEC'2017, with the paper's budget and bounds, beside its best column."""

import sys

from bench.common.jobs import markdown_table, publish
from bench.paper.cec_runs import (
    ALGORITHMS,
    FUNCTIONS,
    our_errors,
    parse_arguments,
    published_errors,
)


def main() -> None:
    arguments = parse_arguments(__doc__, runs="10:51,30:11")
    theirs = published_errors(arguments) or sys.exit("this comparison needs --published")
    ours = our_errors(arguments, ["default"])
    rows: list[list[object]] = [[function] for function in FUNCTIONS]
    header, totals = ["F"], ["At least as good"]
    for n in arguments.runs:
        wins = 0
        for row, function in zip(rows, FUNCTIONS, strict=True):
            mean = ours["default", function, n].mean()
            best = min(theirs[algorithm, function, n].mean() for algorithm in ALGORITHMS)
            wins += int(mean <= best)
            row += [f"{mean:.3g}" + ("" if mean <= best else " (worse)"), f"{best:.3g}"]
        header += [f"Default, n = {n}", "Paper's best"]
        totals += [f"{wins} of 30", ""]
    publish(arguments, "default_on_cec.md", markdown_table(header, [*rows, totals]))


if __name__ == "__main__":
    main()
