"""Calling the user's functions: a point at a time, here or in workers, or on whole batches."""

import ctypes
import operator
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._constraints import Constraint, as_rows, constraint_values
from ._numbers import Floats, real_array
from ._shapes import Structure

Workers = int | Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
Outcome = tuple[float, list[Floats]]


@dataclass
class PointCall:
    """All that is computed for one point. It can be pickled if the user's functions can."""

    fun: Callable[..., Any] | None
    args: tuple[Any, ...]
    constraints: list[Constraint]
    structure: Structure | None

    def shaped(self, vector: Floats) -> Any:
        return self.structure.restore(vector) if self.structure else vector

    def __call__(self, vector: Floats) -> Outcome:
        """Each function may keep or change its argument."""
        rows = []
        for c in self.constraints:
            x = vector.copy() if c.takes == "vector" else self.shaped(vector.copy())
            rows.append(constraint_values("a constraint's result", c.function(x, *c.args)))
        value = self.fun(self.shaped(vector), *self.args) if self.fun else 0.0
        if not isinstance(value, float):
            value = real_array("fun's result", value)
            if value.size != 1:
                raise ValueError("fun must return one number; for a batch, pass vectorized=True")
            value = value.item()
        return value, rows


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


calls_in_worker: list[PointCall] = []


def start_worker(call: PointCall) -> None:
    calls_in_worker.append(call)
    np.random.seed()  # forked workers would all repeat the same noise
    # The parent hears these, saves the run, and ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def call_in_worker(vector: Floats) -> Outcome:
    return calls_in_worker[0](vector)


@contextmanager
def in_processes(
    call: PointCall, count: int
) -> Iterator[Callable[[Iterable[Floats]], list[Outcome]]]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=start_worker, initargs=(call,))
    try:
        yield lambda vectors: list(pool.map(call_in_worker, vectors))
    except BaseException as error:
        for process in list(pool._processes.values()):  # its point may take hours
            process.kill()
        if not isinstance(error, BrokenProcessPool):
            raise
        raise RuntimeError(
            "a worker died while evaluating fun (a crash, or no memory left?); the run is whole "
            "up to its last batch"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def spread_over(
    workers: Workers, call: PointCall
) -> Iterator[Callable[[Iterable[Floats]], list[Outcome]]]:
    """Gives the function that evaluates points, in their order."""
    if callable(workers) or workers == 1:
        mapper: Any = workers if callable(workers) else map
        yield lambda vectors: list(mapper(call, list(vectors) if callable(workers) else vectors))
        return
    if operator.index(workers) < 1 and workers != -1:
        raise ValueError(f"workers must be at least 1, -1 for every core, or a map; not {workers}")
    with in_processes(call, len(os.sched_getaffinity(0)) if workers == -1 else workers) as evaluate:
        yield evaluate
