"""`constraints`, as a function or in SciPy's forms."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ._numbers import Floats, real_array

MOST_CONSTRAINTS = 50_000_000  # as in the library
DISTANCE_ADVICE = (
    "for x[0] >= 1, return 1 - x[0], which is at most 0 where that holds (in SciPy's 'ineq' "
    "dictionaries, x[0] - 1)"
)
TRUTH_WARNING = (
    "mfcma: a constraint gave True or False. True counts as 1, and so as violated unless an lb "
    f"asks for it. A distance from feasible guides the search better: {DISTANCE_ADVICE}"
)


class Truths(np.ndarray[Any, Any]):
    """Numbers of which some were True or False. The type carries that back from a worker."""


@dataclass
class Constraint:
    """lower <= function(x, *args) <= upper"""

    given: Callable[..., Any]
    lower: Any
    upper: Any
    args: tuple[Any, ...] = ()
    takes: str = "point"  # or "vector", with no structure; or "same", as the objective
    warned: set[str] = field(default_factory=set)  # shared by a run's constraints

    def function(self, x: Any, *args: Any) -> Any:
        values = listed(self.given(x, *args))
        if not has_truth_values(values):
            return values
        if np.all(np.less_equal(self.lower, 0) & np.greater_equal(self.upper, 1)):
            raise TypeError(
                "a constraint that both 0 and 1 meet must give numbers, not True or False, or it "
                f"would never be violated: {DISTANCE_ADVICE}"
            )
        return constraint_values("a constraint's result", values).view(Truths)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """From a row a point: the inequalities' values, and the equalities'."""
        if isinstance(values, Truths) and TRUTH_WARNING not in self.warned:
            self.warned.add(TRUTH_WARNING)
            warnings.warn(TRUTH_WARNING, RuntimeWarning, stacklevel=2)
        values = np.asarray(values)
        try:
            lower, upper = (
                np.broadcast_to(end, values.shape[1:]) for end in (self.lower, self.upper)
            )
        except ValueError:
            raise ValueError(
                f"a constraint gave {values.shape[1]} values, which its lb and ub don't fit"
            ) from None
        equal = lower == upper
        above, below = ~equal & (lower > -math.inf), ~equal & (upper < math.inf)
        sides = [lower[above] - values[:, above], values[:, below] - upper[below]]
        return np.hstack(sides), values[:, equal] - lower[equal]


def constraint_of(form: Any) -> Constraint:
    if callable(form):
        return Constraint(form, -math.inf, 0, takes="same")
    if isinstance(form, Mapping):
        kind = str(form.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(form.get("fun")):
            raise ValueError(
                "constraints: a dictionary needs a 'fun', and the 'type' 'ineq' or 'eq'"
            )
        return Constraint(
            form["fun"], 0, 0 if kind == "eq" else math.inf, tuple(form.get("args", ()))
        )
    if not hasattr(form, "lb"):
        raise TypeError(
            f"constraints must be functions or SciPy's forms, not {type(form).__name__}"
        )
    if np.any(np.asarray(form.lb) > form.ub):
        raise ValueError("constraints: lb is above ub")
    if np.any(getattr(form, "keep_feasible", False)):
        warnings.warn(
            "mfcma ignores keep_feasible: fun is evaluated outside the constraints too, and may "
            "return NaN there. Only bounds are never crossed",
            RuntimeWarning,
            stacklevel=5,
        )
    if hasattr(form, "fun"):
        return Constraint(form.fun, form.lb, form.ub)
    return Constraint(
        form.A.dot if hasattr(form, "A") else np.asarray, form.lb, form.ub, takes="vector"
    )


def constraints_in(given: Any) -> list[Constraint]:
    is_many = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    forms = [] if given is None else given if is_many and not callable(given) else [given]
    warned: set[str] = set()
    return [replace(constraint_of(form), warned=warned) for form in forms]


def listed(values: Any) -> Any:
    return list(values) if isinstance(values, Iterator | ValuesView) else values


def has_truth_values(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(type(item) is not float and has_truth_values(item) for item in values)
    kind = str(getattr(values, "dtype", ""))
    if kind == "object":
        return has_truth_values(values.tolist())
    return isinstance(values, bool) or "bool" in kind


def constraint_values(name: str, values: Any) -> Floats:
    if max(getattr(values, "shape", ()), default=0) > MOST_CONSTRAINTS:  # before any copy
        raise ValueError(f"a run takes at most {MOST_CONSTRAINTS} constraints")
    return values if isinstance(values, Truths) else real_array(name, values)


def as_rows(name: str, values: Any, count: int) -> Floats:
    values = listed(values)
    if has_truth_values(values):  # from `tell`; a function's come as Truths
        warnings.warn(TRUTH_WARNING, RuntimeWarning, stacklevel=2)
    is_marked = False
    if isinstance(values, Sequence):
        values = [np.ravel(constraint_values(name, row)) for row in values]
        is_marked = any(isinstance(row, Truths) for row in values)
        if len(sizes := {row.size for row in values}) > 1:
            raise ValueError(
                f"the count of {name} can't change: it is {min(sizes)}, and then {max(sizes)}"
            )
    rows = constraint_values(name, values)
    if rows.shape[:1] != (count,):
        raise ValueError(
            f"{name} must have a row for each of {count} points, not the shape {rows.shape}"
        )
    rows = rows.reshape(count, math.prod(rows.shape[1:]))
    return rows.view(Truths) if is_marked else rows
