"""A program as the objective: what a second worker gains, and what an evaluation costs us."""

from bench.common.jobs import ROOT, argument_parser, markdown_table, output_of, publish

FILTER = f"--dim 35 --x0 0 --sigma 0.2 --seed 1 --json -- {ROOT}/examples/size_filter.sh"


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    cases = {
        "ngspice, 1 worker": f"--max-evals 700 {FILTER}",
        "ngspice, 2 workers": f"--max-evals 700 --workers 2 {FILTER}",
        "The example": f"--max-evals {130 if arguments.quick else 3000} --workers 2 {FILTER}",
        "echo, 500 variables": "--dim 500 --max-evals 1000 --json -- /bin/echo 1",
    }
    rows = []
    for name, words in cases.items():
        run = output_of([arguments.build / "mfcma", "run", *words.split()])
        cost = 1e3 * run["seconds"] / run["evaluations"]
        rows.append(
            [
                name,
                run["evaluations"],
                f"{run['seconds']:.3g}",
                f"{cost:.3g}",
                f"{run['best_f']:.3g}",
            ]
        )
    publish(
        arguments, "program.md", markdown_table(["Run", "Evaluations", "s", "ms each", "f"], rows)
    )


if __name__ == "__main__":
    main()
