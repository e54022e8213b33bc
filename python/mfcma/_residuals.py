"""A fit's residuals, as fun or `tell` gives them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._constraints import listed
from ._numbers import Floats, real_array

SCALAR_ADVICE = "give the vector of residuals itself, not its sum of squares"


def unmasked(values: Any) -> Any:
    """A masked datum adds nothing to the sum of squares."""
    return values.filled(0) if isinstance(values, np.ma.MaskedArray) else values


def residuals_of(value: Any) -> Floats:
    """One point's, as a copy: fun may reuse its array. A lone NaN is a failure, and gives none."""
    values = real_array("the residuals", unmasked(value))
    if values.ndim == 0 and math.isfinite(values):
        raise ValueError(f"residuals were promised, but a point has one number; {SCALAR_ADVICE}")
    if values.size == 0:
        raise ValueError("residuals were promised, but a point has none")
    return values if values.ndim == 0 else values.flatten()


def residual_rows(values: Any, count: int, known: int) -> Floats:
    """A row for each point. With only failures, and no `known` length, the rows are empty."""
    values = listed(values)
    if isinstance(values, Sequence):
        vectors = [residuals_of(value) for value in values]
        sizes = {vector.size for vector in vectors if vector.ndim} or {known}
        if len(sizes) > 1:
            first = known or next(vector.size for vector in vectors if vector.ndim)
            other = min(sizes - {first})
            raise ValueError(
                f"the count of residuals can't change: it is {first}, and then {other}"
            )
        failure = np.full(sizes.pop(), np.nan)
        rows = np.array([vector if vector.ndim else failure for vector in vectors])
    else:
        rows = real_array("the residuals", unmasked(values))
        if rows.ndim < 2 and count > 0:
            raise ValueError(
                f"residuals were promised as a row for each point, but have the shape {rows.shape};"
                f" {SCALAR_ADVICE}"
            )
        if rows.size == 0 and count > 0:
            raise ValueError("residuals were promised, but a point has none")
    if rows.shape[:1] != (count,):
        raise ValueError(
            f"the residuals must have a row for each of {count} points, not the shape {rows.shape}"
        )
    return np.ascontiguousarray(rows.reshape(count, math.prod(rows.shape[1:])))
