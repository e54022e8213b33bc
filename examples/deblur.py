"""Recovers 2304 pixels of a built-in picture from a blur, knowing only the values of a loss."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import mfcma

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("figure", nargs="?", type=Path, help="a new PNG file, to draw the result in")
path = parser.parse_args().figure
if path and (path.exists() or not path.parent.is_dir()):
    parser.error(f"{path} is there already, or its folder isn't; name a new file to write")

SIDE = 48
rows, columns = np.indices((SIDE, SIDE))
ring = np.abs(np.hypot(rows - 15, columns - 15) - 8) < 2.5
bars = (rows > 29) & (rows < 43) & (columns > 5) & (columns < 42) & (columns % 8 < 4)
truth = ring + 0.8 * bars + 0.5 * (np.abs(rows - 15) + np.abs(columns - 35) < 9)
kernel = np.exp(-((rows - columns) ** 2) / 6)
kernel /= kernel.sum(axis=1, keepdims=True)
blurred = kernel @ truth @ kernel.T


def loss(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The misfit of each guess's blur, and a kinked term that favours few edges."""
    guesses = points.reshape(-1, SIDE, SIDE)
    misfit = ((kernel @ guesses @ kernel.T - blurred) ** 2).sum(axis=(1, 2))
    edges = sum(np.abs(np.diff(guesses, axis=axis)).sum(axis=(1, 2)) for axis in (1, 2))
    return misfit + 0.002 * edges


def error_of(picture: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean((picture - truth) ** 2)))


grey = np.full(SIDE * SIDE, 0.3)
result = mfcma.minimize(loss, grey, 0.2, vectorized=True, max_evals=100_000, seed=1)
recovered = result.x.reshape(SIDE, SIDE)
print(f"error of the blur {error_of(blurred):.3f}, and of the result {error_of(recovered):.3f}")

figure = Figure(figsize=(7.5, 2.7), layout="constrained")
pictures = {"The blur": blurred, f"After {result.nfev:,} evaluations": recovered, "Truth": truth}
for axes, (title, picture) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
    axes.imshow(picture, cmap="gray", vmin=0, vmax=1)
    axes.set(title=title, xticks=[], yticks=[])
if path:
    figure.savefig(path, dpi=80, format="png")
