"""Many candidates' values from one forward pass, while the module holds the mean."""

from __future__ import annotations

import contextlib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._hooks import Hooks
from ._numbers import Floats, real_array
from ._one_pass_checks import (
    Dice,
    Schedule,
    compare_in_place,
    refuse_batch_statistics,
    refusing_stray_uses,
)
from ._weights import ORIGIN

if TYPE_CHECKING:
    from ._in_place import InPlace

DRAWN = -1  # in place of a twin's number, as in in_place.h


def wrapped_by(function: Any) -> Iterator[Any]:
    if isinstance(function, functools.partial):
        yield function.func
    if inspect.ismethod(function):
        yield function.__func__
    yield getattr(function, "__wrapped__", None)
    for cell in getattr(function, "__closure__", None) or ():
        with contextlib.suppress(ValueError):  # the cell is still empty
            yield cell.cell_contents


def identity_of(loss: Callable[..., Any]) -> frozenset[Any]:
    """Its code, and that of all it wraps: a decorator gives every loss the same wrapper.

    So a lambda that is made anew for each generation is still the same loss.
    """
    found, waiting = {}, [loss]
    while waiting:
        function = waiting.pop()
        if callable(function) and id(function) not in found:
            owner = function.__self__ if inspect.ismethod(function) else None
            found[id(function)] = getattr(function, "__code__", type(function)), id(owner)
            waiting.extend(wrapped_by(function))
    return frozenset(found.values())


class OnePass:
    """It lives for one call, on some points of the waiting batch."""

    def __init__(self, run: InPlace, loss: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.run, self.loss, self.args = run, loss, args

    def evaluate(self, points: Sequence[int]) -> Floats:
        """The referee's trials take passes of their own, with the weights truly in place."""
        solver, weights = self.run.solver, self.run.weights
        width = sum(part.sign_count for part in weights.parts)
        signs, twins = np.empty((solver.count, width), np.int8), np.empty(solver.count, np.int64)
        solver.call("detail_get_factors", width, signs.ctypes.data, twins.ctypes.data)
        values: dict[int, Any] = {}
        for twin in np.unique(twins[list(points)]):
            group = [point for point in points if twins[point] == twin]
            if twin == DRAWN:
                found = self.of_drawn(group, weights.torch.from_numpy(signs[group]))
            else:
                self.run.load_point(group[0])
                found = self.call(len(group))
            values.update(zip(group, found, strict=True))
        return np.array([values[point] for point in points])

    def call(self, count: int) -> Floats:
        values = self.loss(self.run.weights.subject, count, *self.args)
        values = real_array("the loss's result", values)
        if values.shape[:1] != (count,):
            raise ValueError(
                f"the loss must return a value for each of its {count} blocks, not an array of "
                f"shape {values.shape}"
            )
        return values.copy()  # the loss may use its array again

    def of_drawn(self, points: list[int], signs: Any) -> Floats:
        self.run.load_point(ORIGIN)
        hooks = Hooks(self.run.weights, signs, self.run.deviation())
        if len(points) > 1:
            refuse_batch_statistics(self.run.weights)
        case = identity_of(self.loss), len(points) > 1
        if schedule := self.due_check(*case):
            return self.checked(points, hooks, schedule)
        with hooks.attached():
            values = self.call(len(points))
        # The loss may have had no need of the module, or may replay a recording of it.
        is_suspect = not hooks.have_run and np.isfinite(values).any()
        if is_suspect and (schedule := self.due_check(*case, "no hook ran")):
            return self.checked(points, hooks, schedule)
        return values

    def due_check(self, *case: Any) -> Schedule | None:
        schedule = self.run.checks.setdefault(case, Schedule())
        return schedule if self.run.solver.progress.generations >= schedule.due else None

    def checked(self, points: list[int], hooks: Hooks, schedule: Schedule) -> Floats:
        before = Dice(self.run.weights)
        with hooks.attached(), refusing_stray_uses(hooks):
            values = self.call(len(points))
        after = Dice(self.run.weights)

        def in_place(k: int | None) -> Floats:
            self.run.load_point(ORIGIN if k is None else points[k])
            before.restore()
            return self.call(len(points))

        def alone(k: int) -> Floats:
            signs = hooks.signs.new_zeros(hooks.signs.shape)
            signs[k] = hooks.signs[k]
            with Hooks(hooks.weights, signs, hooks.sigmas).attached():
                return in_place(None)

        is_settled = compare_in_place(values, in_place, alone, hooks)
        after.restore()
        schedule.note(is_settled, self.run.solver.progress.generations)
        is_autocast = (
            any(kind.itemsize < 4 for kind in hooks.kinds) and not self.run.weights.is_narrow
        )
        if is_autocast and schedule.tries == 1 and not self.run.solver.progress.noisy:
            warnings.warn(
                "mfcma: under autocast a batched value is only near the one in place; give "
                "noisy=True, so that the answer is measured",
                RuntimeWarning,
                stacklevel=2,
            )
        return values
