"""The loop over ask, evaluate and tell."""

from __future__ import annotations

import contextlib
import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._constraints import Constraint
from ._evaluation import Evaluation
from ._library import library
from ._objective import PointCall
from ._progress_bar import progress_bar
from ._result import STOP_CALLBACK, Result
from ._signals import ending_by_exception
from ._workers import Workers, count_of, spread_over

if TYPE_CHECKING:
    from ._in_place import InPlace
    from ._optimizer import Optimizer

POINTS, BATCHES = 1, 2  # as mfcma_detail_begin_watch takes them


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
        self.check_residuals()
        with self.watching_for_outages():
            is_stopped = self.run_to_stop(shows_progress)
        status = self.optimizer._solver.progress.stop
        return self.optimizer._result(status or (STOP_CALLBACK if is_stopped else 0))

    def run_to_stop(self, shows_progress: bool) -> bool:
        """Returns whether the callback has stopped it."""
        optimizer, solver = self.optimizer, self.optimizer._solver
        progress = solver.progress
        gives_result = self.callback is not None and wants_result(self.callback)
        rechecks = optimizer._wants_recheck(self.in_batches)
        has_children = not callable(self.workers) and (self.workers, self.timeout) != (1, None)
        if progress.stop and not rechecks:
            return False
        with (
            ending_by_exception(optimizer._options.get("checkpoint") is not None or has_children),
            self.saving_after_errors(),
            progress_bar(progress, shows_progress) as advance_bar,
            self.evaluation() as evaluation,
        ):
            solver.give_notices()
            while rechecks or not progress.stop:
                generation = progress.generations
                evaluation.take_a_batch()
                rechecks = rechecks and optimizer._wants_recheck(self.in_batches)
                if progress.generations == generation:
                    if pause := library.mfcma_detail_pause(solver.handle):
                        time.sleep(pause)
                    continue
                advance_bar()
                if self.callback is not None and self.is_stopped_by(self.callback, gives_result):
                    optimizer._keep_checkpoint()
                    return True
        return False

    @property
    def in_batches(self) -> bool:
        return self.vectorized or self.on_device

    @contextlib.contextmanager
    def watching_for_outages(self) -> Iterator[None]:
        solver = self.optimizer._solver
        caller, workers = (BATCHES, 1) if self.in_batches else (POINTS, count_of(self.workers))
        with solver.lock:
            library.mfcma_detail_begin_watch(solver.handle, caller, min(workers, 2**31))
        try:
            yield
        finally:
            with solver.lock:
                if not library.mfcma_detail_end_watch(solver.handle):
                    self.optimizer._asked, self.optimizer._device_batch = False, None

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
    def evaluation(self) -> Iterator[Evaluation]:
        optimizer, in_batches = self.optimizer, self.in_batches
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
        ask = optimizer._device_or_host_asker() if self.on_device else optimizer.ask
        with spread_over(self.workers, self.timeout, call, optimizer._solver.progress) as evaluate:
            yield Evaluation(self, single, batched, ask, evaluate)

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
