"""The paper's ECDF curves: the share of target errors reached, for each function."""

import numpy as np

from bench.common.plots import new_figure, save_figure
from bench.paper.cec_runs import ALGORITHMS, CUT, FUNCTIONS, parse_arguments, run_suite

BUDGET_SHARES = [0.01, 0.02, 0.03, 0.05, *np.arange(1, 11) / 10]  # where the driver records


def main() -> None:
    arguments = parse_arguments(__doc__)
    suite = run_suite(arguments, list(ALGORITHMS))
    for n in arguments.runs:
        figure, panels = new_figure(5, 6, (11, 8), sharex=True, sharey=True)
        for axes, function in zip(panels, FUNCTIONS, strict=True):
            curves = [
                [run["curve"] for run in suite[algorithm, function, n]] for algorithm in ALGORITHMS
            ]
            logarithms = np.log10(np.maximum(curves, CUT))
            # Targets a factor of 10^0.2 apart, from the best error that any run had to the worst.
            targets = np.arange(logarithms.min(), logarithms.max() + 0.2, 0.2)
            reached = (logarithms[..., None] <= targets).mean(axis=(1, 3))
            axes.semilogx(BUDGET_SHARES, reached.T, label=list(ALGORITHMS.values()))
            axes.set_title(f"F{function}", fontsize=9)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        figure.supxlabel(f"share of the budget, n = {n}")
        figure.supylabel("share of targets reached")
        save_figure(arguments, figure, f"ecdf_{n}.png")


if __name__ == "__main__":
    main()
