"""The paper's eigenvalue dynamics on the quadratic: one run each of CMA-ES, h = 60 and h = 10."""

import numpy as np

from bench.common.jobs import argument_parser, output_of, run_jobs
from bench.common.plots import new_figure, save_figure

VARIANTS = {"CMA-ES": 0, "MF-CMA-ES, h = 60": 60, "MF-CMA-ES, h = 10": 10}


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    driver = arguments.build / "bench/mfcma_paper_driver"
    runs = run_jobs(
        [(window, 300 if arguments.quick else 1500, 1) for window in VARIANTS.values()],
        lambda *job: output_of([driver, "eigenvalues", *job]),
        arguments.results / "eigenvalues.jsonl",
        arguments.jobs,
    )
    figure, panels = new_figure(1, 3, (11, 4), sharey=True)
    for axes, name, run in zip(panels, VARIANTS, runs.values(), strict=True):
        axes.semilogy(np.where(np.array(run) > 0, run, np.nan), linewidth=0.5)
        axes.set(title=name, xlabel="generation")
    panels[0].set_ylabel("eigenvalues")
    save_figure(arguments, figure, "eigenvalues.png")


if __name__ == "__main__":
    main()
