"""One look for all the figures."""

import argparse
from typing import Any

from matplotlib.figure import Figure


def new_figure(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Any, Any]:
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for axes in panels:
        axes.grid(alpha=0.3)
    return figure, panels


def save_figure(arguments: argparse.Namespace, figure: Any, name: str) -> None:
    arguments.results.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.results / name, dpi=90)
    print(f"wrote {arguments.results / name}")
