"""Whether `decay linear` allows a shorter window, on the paper's quadratic and on CEC."""

import statistics

import numpy as np

from bench.common.jobs import markdown_table, output_of, publish, run_jobs
from bench.paper.cec_runs import FUNCTIONS, our_errors, parse_arguments

DECAYS = ("exponential", "linear")


def main() -> None:
    arguments = parse_arguments(__doc__, runs="10:5")
    driver = arguments.build / "bench/mfcma_paper_driver"
    windows, seeds = (10, 20, 30, 45, 60), range(1 if arguments.quick else 5)
    curves = run_jobs(
        [(f"{h}:{decay}", 1000, seed) for h in windows for decay in DECAYS for seed in seeds],
        lambda *job: output_of([driver, "quadratic", *job]),
        arguments.results / "decay.jsonl",
        arguments.jobs,
    )

    def reached(window: int, decay: str) -> str:
        return f"{statistics.median(curves[f'{window}:{decay}', 1000, s][-1] for s in seeds):.0e}"

    rows = [[d, *(reached(h, d) for h in windows)] for d in DECAYS]
    tables = [markdown_table(["Best f at generation 1000", *(f"h = {h}" for h in windows)], rows)]

    windows_on_cec = (8, 16, 34)
    errors = our_errors(arguments, [f"mf:{h}:{d}" for h in windows_on_cec for d in DECAYS])

    def beside_published(algorithm: str) -> str:
        """Errors near 0 would rule a ratio, so 1 is added to each."""
        ratios = [
            (1 + np.median(errors[algorithm, f, 10]))
            / (1 + np.median(errors["mf:34:exponential", f, 10]))
            for f in FUNCTIONS
        ]
        return f"{statistics.geometric_mean(ratios):.2f}"

    rows = [[d, *(beside_published(f"mf:{h}:{d}") for h in windows_on_cec)] for d in DECAYS]
    tables.append(markdown_table(["CEC error", *(f"h = {h}" for h in windows_on_cec)], rows))
    publish(arguments, "decay.md", "\n".join(tables))


if __name__ == "__main__":
    main()
