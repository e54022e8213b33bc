"""What a fit or a design is, to the solvers that are compared on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Batch = Callable[[np.ndarray], np.ndarray]  # takes a row a point


@dataclass
class Task:
    x0: np.ndarray
    sigma: float | np.ndarray
    sweeps: float  # the budget, over n
    objective: Batch  # a row of residuals for each point, or its f
    inequalities: Batch | None = None
    equalities: Batch | None = None
    lower: float = -np.inf
    upper: float = np.inf
    noise: float = 0  # the deviation that is added to each residual, or to the objective
    least: float = 0  # taken from the score, where it is known

    @property
    def budget(self) -> int:
        return int(self.sweeps * len(self.x0))

    def f(self, points: np.ndarray) -> np.ndarray:
        values = self.objective(points)
        return (values**2).sum(1) if values.ndim == 2 else values

    def rows(self, points: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        """What a solver sees: f, the residuals, the inequalities and the equalities."""
        empty = points[:, :0]
        with np.errstate(all="ignore"):
            g, h = (
                part(points) if part else empty for part in (self.inequalities, self.equalities)
            )
            values = self.objective(points)
            values = values + rng.normal(0, self.noise, values.shape) if self.noise else values
            return [(values**2).sum(1), values, g, h] if values.ndim == 2 else [values, empty, g, h]

    def score(self, x: np.ndarray) -> float:
        """f without noise, and 100 for each unit of the worst violation beyond 1e-6."""
        _, _, g, h = self.rows(x[None], np.random.default_rng(0))
        violation = max(g.max(initial=0), abs(h).max(initial=0))
        return float(self.f(x[None])[0] - self.least + 100 * max(0, violation - 1e-6))
