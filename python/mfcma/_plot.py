"""A run's log as a picture."""

import argparse
import csv
import io
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Log = dict[str, NDArray[np.float64]]
PANELS = {
    "f": {"median_f": "median", "generation_best_f": "generation's best", "best_f": "best"},
    "σ": {"sigma": "σ"},
    "standard deviation": {"max_scale": "largest", "min_scale": "smallest"},
}
COLUMNS = ["evaluations", "restarts", *(column for panel in PANELS.values() for column in panel)]


def read_log(path: Path) -> Log:
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    if delimiter != ",":
        text = text.replace(",", ".")  # a spreadsheet's decimal commas
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    lines = [(number, cells) for number, cells in lines if any(cells)]
    header = [name.lower() for name in lines[0][1]] if lines else []
    if missing := [name for name in COLUMNS if name not in header]:
        raise ValueError(f"it has no column {missing[0]}; is it a file that --log wrote?")
    if len(lines[-1][1]) < len(header) and not text.endswith("\n"):
        lines.pop()  # a live run is still writing it
    rows, columns = [], COLUMNS + ["violation"] * ("violation" in header)
    for number, cells in lines[1:]:
        if len(cells) != len(header):
            raise ValueError(f"line {number} has {len(cells)} cells, not {len(header)}")
        try:
            rows.append([float(cells[header.index(name)]) for name in columns])
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if not rows:
        raise ValueError("it has no generations yet")
    return dict(zip(columns, np.array(rows).T, strict=True))


def draw_plainly(axes: Any, log: Log, columns: dict[str, str]) -> None:
    """For an f that rises: it is maximised, or gives way to constraints."""
    for column, name in columns.items():
        axes.plot(log["evaluations"], log[column], label=name)
    axes.set_ylabel("f")
    axes.grid(alpha=0.3)
    axes.legend()


def draw(log: Log, title: str) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    evaluations = log["evaluations"]
    shown_panels = PANELS | (
        {"violation": {"violation": "violation"}} if "violation" in log else {}
    )
    panels = figure.subplots(len(shown_panels), sharex=True)
    # A logarithmic axis can't show f <= 0, but it can show the distance from the best.
    least = np.min(log["best_f"])
    for axes, (label, columns) in zip(panels, shown_panels.items(), strict=True):
        if label == "f" and (log["best_f"][-1] > log["best_f"][0] or "violation" in log):
            draw_plainly(axes, log, columns)
            continue
        shift = least if label == "f" and least < 0 else 0
        for column, name in columns.items():
            values = log[column] - shift
            shown = np.where(np.isfinite(values) & (values > 0), values, np.nan)
            axes.plot(evaluations, shown, label=name, marker="." if len(shown) < 30 else None)
            if np.isfinite(shown).any():
                axes.set_yscale("log")
        for restart in evaluations[1:][np.diff(log["restarts"]) > 0]:
            axes.axvline(restart, color="grey", linestyle=":")
        axes.set_ylabel(f"f − ({shift:.8g})" if shift else label)
        axes.grid(alpha=0.3)
        if len(columns) > 1:
            axes.legend(loc="upper right")
    panels[-1].set_xlabel("evaluations")
    return figure


def plot(log: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Any:
    """Draws f, σ and the scales from a file that the option `log` wrote.

    It returns the Matplotlib figure, and saves it if `output` is given.
    """
    columns = read_log(Path(log))
    if output is not None and Path(output).exists() and Path(output).samefile(log):
        raise ValueError("the picture would overwrite it; give another --output")
    figure = draw(columns, Path(log).name)
    if output is not None:
        figure.savefig(output)
    return figure


def plot_command(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="mfcma plot", description="Draw f, σ and the spread of the scales over a run."
    )
    parser.add_argument("log", type=Path, help="a file that --log wrote")
    parser.add_argument("-o", "--output", type=Path, help=".png, .svg or .pdf (default: LOG.png)")
    arguments = parser.parse_args(words)
    try:
        output = arguments.output or arguments.log.with_suffix(".png")
        plot(arguments.log, output)
    except ImportError:
        print("mfcma: plot needs Matplotlib: pip install matplotlib", file=sys.stderr)
        return 1
    except (OSError, ValueError, csv.Error) as error:
        print(f"mfcma: cannot plot {arguments.log}: {error}", file=sys.stderr)
        return 2
    print(output)
    return 0
