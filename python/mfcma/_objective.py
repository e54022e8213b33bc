"""Calling the user's functions on one point, and joining the constraints' values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._constraints import Constraint, as_rows, constraint_values
from ._labels import Labels
from ._numbers import Floats, real_array
from ._residuals import residuals_of
from ._shapes import Structure

# f or the residuals, and each constraint's values; None after a timeout
Outcome = tuple[float | Floats, list[Floats] | None]


@dataclass
class PointCall:
    """All that is computed for one point. It can be pickled if the user's functions can."""

    fun: Callable[..., Any] | None
    args: tuple[Any, ...]
    constraints: list[Constraint]
    structure: Structure | None
    labels: Labels | None
    gives_residuals: bool = False

    def shaped(self, vector: Floats) -> Any:
        if self.labels:
            return self.labels.view(vector)
        return self.structure.restore(vector) if self.structure else vector

    def __call__(self, vector: Any) -> Outcome:
        """Each function may keep or change its argument."""
        rows = []
        for c in self.constraints:
            own = vector.copy() if isinstance(vector, np.ndarray) else vector  # or a module
            x = own if c.takes == "vector" else self.shaped(own)
            rows.append(constraint_values("a constraint's result", c.function(x, *c.args)))
        value = self.fun(self.shaped(vector), *self.args) if self.fun else 0.0
        if self.fun and self.gives_residuals:
            return residuals_of(value), rows
        if not isinstance(value, float):
            value = real_array("fun's result", value)
            if value.size != 1:
                raise ValueError(
                    "fun must return one number; for a batch, pass vectorized=True, and for a fit, "
                    "residuals=True"
                )
            value = value.item()
        return value, rows


def rows_of(outcomes: list[Outcome], count: int, widths: list[int]) -> list[list[Floats]]:
    """Each constraint's rows. A point that timed out has NaN; `widths` remembers how many."""
    for _, rows in outcomes:
        if rows is not None and len(widths) < count:
            widths += [row.size for row in rows]
    if len(widths) < count:
        raise RuntimeError("every point of the first batch ran past the timeout")
    return [
        [np.full(widths[k], np.nan) if rows is None else rows[k] for _, rows in outcomes]
        for k in range(count)
    ]


def join_constraints(
    constraints: list[Constraint], values: Iterable[Any], count: int
) -> tuple[Floats | None, Floats | None]:
    """From each constraint's values for a batch: all the inequalities', and the equalities'."""
    parts = [
        c.split(as_rows("constraints", rows, count))
        for c, rows in zip(constraints, values, strict=True)
    ]
    if not parts:
        return None, None
    return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])
