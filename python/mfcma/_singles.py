"""Points and values one at a time, by their evaluations' numbers."""

import math
import operator
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ._constraints import as_rows, listed
from ._numbers import Floats, real_array
from ._residuals import residuals_of
from ._solver import Solver


class PendingCandidates(Mapping[int, Any]):
    """For a module. Taking one puts its weights in place, and gives the module."""

    def __init__(self, candidates: Sequence[Any], places: dict[int, int]) -> None:
        self._candidates, self._places = candidates, places

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[int]:
        return iter(self._places)

    def __getitem__(self, number: int) -> Any:
        return self._candidates[self._places[number]]


def constraint_row(solver: Solver, constraints: Any, equalities: Any) -> Floats | None:
    if constraints is None and equalities is None:
        return None
    parts = [
        np.empty(0) if values is None else as_rows(name, [listed(values)], 1)[0]
        for name, values in (("constraints", constraints), ("equalities", equalities))
    ]
    solver.call("set_constraints", *(part.size for part in parts))
    row = np.concatenate(parts)
    return row if row.size else None


def one_value(fitness: Any) -> float:
    value = real_array("fitness", fitness)
    if value.size != 1:
        raise ValueError(f"with a number, tell takes one point's value, not {value.shape}")
    return float(value.item())


def tell_one(
    solver: Solver,
    number: int,
    fitness: Any,
    residuals: Any,
    constraints: Any,
    equalities: Any,
    seconds: float = math.nan,
    cause: str | None = None,
) -> None:
    number = max(-(2**62), min(operator.index(number), 2**62))  # ctypes would wrap it round
    terms = None if residuals is None else residuals_of(residuals)
    f = one_value(fitness if terms is None else terms if terms.ndim == 0 else 0.0)
    with solver.lock:
        if terms is not None and terms.ndim:
            solver.call("set_residuals", terms.size)
        else:
            terms = None
        row = constraint_row(solver, constraints, equalities)
        rows = (None if values is None else values.ctypes.data for values in (terms, row))
        arguments = number, f, *rows, seconds, cause and os.fsencode(cause)
        # The last value ends the batch.
        (solver.tell if solver.waiting == 1 else solver.call)("detail_tell_one", *arguments)
