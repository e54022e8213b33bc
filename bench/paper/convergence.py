"""The paper's convergence curves on the quadratic: windows 10, 30, 60 and 80 against CMA-ES."""

import csv
from pathlib import Path

import numpy as np

from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs
from bench.common.plots import new_figure, save_figure
from bench.paper.cec_runs import add_published_argument

VARIANTS = {f"MF-CMA-ES-h{window}": window for window in (10, 30, 60, 80)} | {"CMA-ES": 0}


def published_curves(folder: Path | None) -> dict[str, dict[int, float]]:
    curves: dict[str, dict[int, float]] = {name: {} for name in VARIANTS}
    if folder:
        with (folder / "convergence_quadratic.csv").open() as file:
            for row in csv.DictReader(file):
                curves[row["variant"]][int(row["generation"])] = float(row["best_so_far"])
    return curves


def main() -> None:
    parser = argument_parser(__doc__)
    add_published_argument(parser)
    arguments = parser.parse_args()
    seeds, generations = (range(2), 500) if arguments.quick else (range(30), 2500)
    driver = arguments.build / "bench/mfcma_paper_driver"
    runs = run_jobs(
        [(window, generations, seed) for seed in seeds for window in VARIANTS.values()],
        lambda *job: output_of([driver, "quadratic", *job]),
        arguments.results / "convergence.jsonl",
        arguments.jobs,
    )
    published = published_curves(arguments.published)
    figure, (axes,) = new_figure(1, 1, (8, 5))
    checked = [generation for generation in (500, 1000, 1500) if generation <= generations]
    rows = []
    for name, window in VARIANTS.items():
        mean = np.mean([runs[window, generations, seed] for seed in seeds], axis=0)
        (line,) = axes.semilogy(np.arange(1, generations + 1), mean, label=name)
        theirs = {g: f for g, f in published[name].items() if g % 100 == 0 and g <= generations}
        axes.plot(
            list(theirs), list(theirs.values()), "o", color=line.get_color(), fillstyle="none"
        )
        beside = {g: f" ({mean[g - 1] / f:.2f})" for g, f in theirs.items()}
        rows.append([name, *(f"{mean[g - 1]:.1e}{beside.get(g, '')}" for g in checked)])
    axes.set(xlabel="generation", ylabel=f"best f so far, mean of {len(seeds)} runs")
    axes.legend(title="circles: published" if arguments.published else None)
    save_figure(arguments, figure, "convergence.png")
    header = ["Mean best f (÷ published)", *(f"Generation {g}" for g in checked)]
    publish(arguments, "convergence.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
