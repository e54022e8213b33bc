"""The Quade test on the CEC'2017 mean errors, with Holm's correction for MF against the rest."""

import numpy as np

from bench.common.jobs import markdown_table, publish
from bench.paper.cec_runs import (
    ALGORITHMS,
    FUNCTIONS,
    our_errors,
    parse_arguments,
    published_errors,
)
from bench.paper.significance import quade


def main() -> None:
    arguments = parse_arguments(__doc__)
    sources = {
        "ours": our_errors(arguments, list(ALGORITHMS)),
        "published": published_errors(arguments),
    }
    rows = []
    for n in arguments.runs:
        for name, errors in filter(lambda source: source[1], sources.items()):
            means = [
                [errors[algorithm, f, n].mean() for algorithm in ALGORITHMS] for f in FUNCTIONS
            ]
            p, ranks, against = quade(np.array(means))
            rows.append(
                [
                    n,
                    name,
                    f"{p:.2g}",
                    " / ".join(f"{r:.2f}" for r in ranks),
                    *(f"{q:.2g}" for q in against),
                ]
            )
    header = [
        "n",
        "Runs",
        "Quade's p",
        "Ranks: MF / CSA / PPMF",
        "Holm's p: MF and CSA",
        "MF and PPMF",
    ]
    publish(arguments, "quade.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
