"""The two procedures that SciPy lacks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

Array = NDArray[np.float64]


def holm(p_values: ArrayLike) -> Array:
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def quade(results: Array) -> tuple[float, Array, Array]:
    """For a row a problem and a column a method: p, the methods' weighted ranks, and Holm's
    p-values of the first method against each other one (Derrac et al., 2011)."""
    n, k = results.shape
    ranks = stats.rankdata(results, axis=1)
    weights = stats.rankdata(np.ptp(results, axis=1))[:, None]
    scores = weights * (ranks - (k + 1) / 2)
    total, between = np.sum(scores**2), np.sum(scores.sum(axis=0) ** 2) / n
    p = stats.f.sf((n - 1) * between / (total - between), k - 1, (k - 1) * (n - 1))
    weighted_ranks = np.sum(weights * ranks, axis=0) / (n * (n + 1) / 2)
    spread = np.sqrt(k * (k + 1) * (2 * n + 1) * (k - 1) / (18 * n * (n + 1)))
    z = np.abs(weighted_ranks[1:] - weighted_ranks[0]) / spread
    return float(p), weighted_ranks, holm(2 * stats.norm.sf(z))
