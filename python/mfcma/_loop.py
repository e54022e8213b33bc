"""The loop over ask, evaluate and tell."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._constraints import Constraint
from ._objective import PointCall, join_constraints, rows_of
from ._progress_bar import progress_bar
from ._result import STOP_CALLBACK, Result
from ._signals import ending_by_exception
from ._workers import Workers, spread_over

if TYPE_CHECKING:
    from ._in_place import InPlace
    from ._optimizer import Optimizer


def wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy tells its two kinds of callback apart by this name."""
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # a built-in, such as list.append
        return False


@dataclass
class Loop:
    optimizer: Optimizer
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: list[Constraint]
    vectorized: bool
    on_device: bool
    workers: Workers
    timeout: float | None
    callback: Callable[..., Any] | None
    gives_residuals: bool

    def run(self, shows_progress: bool) -> Result:
        optimizer, progress = self.optimizer, self.optimizer._solver.progress
        self.check_residuals()
        gives_result = self.callback is not None and wants_result(self.callback)
        in_batches = self.vectorized or self.on_device
        rechecks = optimizer._wants_recheck(in_batches)
        has_children = not callable(self.workers) and (self.workers, self.timeout) != (1, None)
        if progress.stop and not rechecks:
            return optimizer.result
        with (
            ending_by_exception(optimizer._options.get("checkpoint") is not None or has_children),
            self.saving_after_errors(),
            progress_bar(progress, shows_progress) as advance_bar,
            self.evaluator() as evaluate,
        ):
            while rechecks or not progress.stop:
                generation = progress.generations
                values, inequalities, equalities = evaluate()
                if self.gives_residuals:
                    optimizer.tell(
                        residuals=values, constraints=inequalities, equalities=equalities
                    )
                else:
                    optimizer.tell(values, constraints=inequalities, equalities=equalities)
                rechecks = rechecks and optimizer._wants_recheck(in_batches)
                if progress.generations == generation:
                    continue
                advance_bar()
                if self.callback is not None and self.is_stopped_by(self.callback, gives_result):
                    optimizer._keep_checkpoint()
                    return optimizer._result(progress.stop or STOP_CALLBACK)
        return optimizer.result

    @contextlib.contextmanager
    def saving_after_errors(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with contextlib.suppress(OSError, RuntimeError):  # the first error is the news
                self.optimizer._keep_checkpoint()
            if self.optimizer._in_place:
                with contextlib.suppress(RuntimeError):
                    self.optimizer._point("get_best")
            raise

    @contextlib.contextmanager
    def evaluator(self) -> Iterator[Callable[[], tuple[Any, Any, Any]]]:
        """Gives the function that asks for a batch and evaluates it."""
        optimizer, in_batches = self.optimizer, self.vectorized or self.on_device
        if in_batches and (self.workers != 1 or self.timeout is not None):
            raise ValueError(
                "workers and timeout take a point each, so not with vectorized or on_device"
            )
        if optimizer._in_place:
            self.check_in_place(optimizer._in_place)
        batched = [c for c in self.constraints if in_batches and c.takes == "same"]
        single = [c for c in self.constraints if not in_batches or c.takes != "same"]
        call = PointCall(
            None if in_batches else self.fun,
            self.args,
            single,
            optimizer._structure,
            optimizer._labels,
            self.gives_residuals,
        )
        widths: list[int] = []
        points = optimizer.ask if optimizer._in_place else optimizer._own_copies
        ask = optimizer._device_or_host_asker() if self.on_device else optimizer.ask

        with spread_over(
            self.workers, self.timeout, call, optimizer._solver.progress
        ) as evaluate_points:

            def on_batch(function: Callable[..., Any], *args: Any) -> Any:
                return (
                    ask().evaluate(function, *args)
                    if optimizer._in_place
                    else function(ask(), *args)
                )

            def evaluate() -> tuple[Any, Any, Any]:
                outcomes = evaluate_points(points()) if single or not in_batches else []
                values: list[Any] = [*rows_of(outcomes, len(single), widths)]
                values += [on_batch(c.function) for c in batched]
                if in_batches:
                    fitness = on_batch(self.fun, *self.args)
                else:
                    each = [f for f, _ in outcomes]
                    fitness = each if self.gives_residuals else np.array(each)
                if not values:
                    return fitness, None, None
                return fitness, *join_constraints(single + batched, values, optimizer._solver.count)

            yield evaluate

    def check_residuals(self) -> None:
        """Before anything costly is evaluated."""
        progress = self.optimizer._solver.progress
        if not isinstance(self.gives_residuals, bool | np.bool_):
            raise TypeError("residuals must be True or False; it is fun that returns them")
        if self.gives_residuals and progress.maximize:
            raise ValueError(
                "maximize doesn't go with residuals, whose sum of squares is minimised; leave one "
                "of them out"
            )
        if progress.residuals and not self.gives_residuals:
            raise ValueError(f"the run has {progress.residuals} residuals; pass residuals=True")

    def check_in_place(self, in_place: InPlace) -> None:
        if self.on_device or self.workers != 1 or self.timeout is not None:
            raise ValueError(
                "a module is evaluated in this process, on its own device, so it doesn't go with "
                "on_device, workers or timeout"
            )
        if self.vectorized:
            in_place.check_one_pass()
        if any(c.takes == "vector" for c in self.constraints):
            raise TypeError("a module's constraints must be functions of the module")

    def is_stopped_by(self, callback: Callable[..., Any], gives_result: bool) -> bool:
        try:
            news = self.optimizer.result if gives_result else self.optimizer._point("get_best")
            if self.optimizer._in_place:  # the callback may run the module too
                self.optimizer._in_place.statistics.reset()
            answer = callback(intermediate_result=news) if gives_result else callback(news)
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)
