"""NIST's certified nonlinear regressions, each from both of its starts.

The 27 .dat files are at https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml.
Name their folder in MFCMA_NIST_DATA.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.fits.task import Batch, Task

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arctan", "pi")}


def equation_in(lines: list[str]) -> str:
    """The model's right side less its left, without the error term."""
    first = next(i for i, line in enumerate(lines) if line.split("=")[0].strip() in ("y", "log[y]"))
    last = next(i for i in range(first, len(lines)) if lines[i].split()[-2:] == ["+", "e"])
    left, right = " ".join(lines[first : last + 1]).rsplit("+", 1)[0].split("=")
    return f"({right}) - {left}".translate(str.maketrans("[]", "()"))


def residuals_in(lines: list[str]) -> Batch:
    header = max(i for i, line in enumerate(lines) if line.startswith("Data:"))
    columns = dict(zip(lines[header].split()[1:], np.loadtxt(lines[header + 1 :]).T, strict=True))
    code = compile(equation_in(lines), "model", "eval")

    def residuals(points: np.ndarray) -> np.ndarray:
        parameters = {f"b{i}": b[:, None] for i, b in enumerate(points.T, 1)}
        with np.errstate(all="ignore"):
            return eval(code, {"__builtins__": {}, **FUNCTIONS, **columns, **parameters})

    return residuals


def fits(sweeps: float) -> Iterator[Task]:
    folder = os.environ.get("MFCMA_NIST_DATA")
    for path in sorted(Path(folder).glob("*.dat")) if folder else []:
        lines = path.read_text().splitlines()
        rows = [line.split() for line in lines]
        starts = [row[2:4] for row in rows if len(row) == 6 and row[0][0] == "b" and row[1] == "="]
        least = next(float(row[-1]) for row in rows if row[:2] == ["Residual", "Sum"])
        for x0 in np.array(starts, float).T:
            yield Task(x0, 0.3 * abs(x0), sweeps, residuals_in(lines), least=least)


def is_solved(task: Task, x: np.ndarray) -> bool:
    return task.score(x) < 1e-6 * max(task.least, 1e-12)
