"""Evaluating points in other processes, each of which can be ended alone."""

import contextlib
import ctypes
import math
import multiprocessing
import numbers
import operator
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any

from ._failures import Catching, Failure
from ._forking import Generators, mend_libraries
from ._library import Progress
from ._objective import Outcome, PointCall

Workers = int | Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
Evaluator = Callable[[Iterable[Any]], list[Outcome]]
DEATH = (
    "a worker died while evaluating fun (a crash, or no memory left?); the run is whole up to its "
    "last batch"
)


def serve(connection: Any, call: PointCall, generators: Generators) -> None:
    os.setpgid(0, 0)
    # The parent hears these, saves the run, and ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    mend_libraries()
    while (task := connection.recv()) is not None:
        generators.seed_for(task[0])
        try:
            outcome: Any = call(task[1])
        except BaseException as error:
            outcome = Failure(error)
        connection.send(outcome)


class Worker:
    def __init__(self, call: PointCall, generators: Generators) -> None:
        context = multiprocessing.get_context("fork")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, call, generators))
        self.process.start()
        theirs.close()
        self.place: int | None = None  # of the point that it has
        self.deadline = math.inf

    def send(self, task: object) -> None:
        try:
            self.connection.send(task)
        except OSError as error:
            raise RuntimeError(DEATH) from error

    def receive(self) -> Any:
        try:
            return self.connection.recv()
        except (EOFError, OSError) as error:
            raise RuntimeError(DEATH) from error

    def end(self) -> None:
        """A busy one is killed with its children, since its point may take hours."""
        with contextlib.suppress(OSError):
            if self.place is None:
                self.connection.send(None)
                self.process.join(1)
            elif self.process.pid:
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()
        self.connection.close()


class Pool:
    def __init__(self, call: PointCall, count: int, timeout: float, progress: Progress) -> None:
        self.call, self.count, self.timeout = call, count, timeout
        self.generators, self.sent = Generators(progress.seed), progress.evaluations
        self.workers: list[Worker] = []

    def free_worker(self) -> Worker | None:
        free = next((worker for worker in self.workers if worker.place is None), None)
        if free is None and len(self.workers) < self.count:
            self.workers.append(free := Worker(self.call, self.generators))
        return free

    def collect(self, outcomes: list[Outcome]) -> None:
        """Waits until a worker has answered, died or run out of time."""
        busy = [worker for worker in self.workers if worker.place is not None]
        patience = min(3600, min(worker.deadline for worker in busy) - time.monotonic())
        wait([way for w in busy for way in (w.connection, w.process.sentinel)], max(0, patience))
        for worker in busy:
            if worker.place is not None and worker.connection.poll():
                outcome = worker.receive()
                if isinstance(outcome, Failure):
                    worker.place = None
                    outcome.raise_it()
                outcomes[worker.place], worker.place = outcome, None
            elif not worker.process.is_alive():
                raise RuntimeError(DEATH)
            elif time.monotonic() >= worker.deadline:
                self.workers.remove(worker)
                worker.end()

    def evaluate(self, vectors: Iterable[Any]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for vector in vectors:
            while not (worker := self.free_worker()):
                self.collect(outcomes)
            worker.place, worker.deadline = len(outcomes), time.monotonic() + self.timeout
            outcomes.append((math.nan, None))
            worker.send((self.sent, vector))
            self.sent += 1
        while any(worker.place is not None for worker in self.workers):
            self.collect(outcomes)
        return outcomes


def through_map(mapper: Any, call: PointCall, vectors: Iterable[Any]) -> list[Outcome]:
    outcomes = list(mapper(Catching(call), list(vectors)))
    for outcome in outcomes:
        if isinstance(outcome, Failure):
            outcome.raise_it()
    return outcomes


@contextlib.contextmanager
def spread_over(
    workers: Workers, timeout: Any, call: PointCall, progress: Progress
) -> Iterator[Evaluator]:
    """Gives the function that evaluates points, in their order."""
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    if callable(workers):
        if timeout is not None:
            raise ValueError("timeout needs a count of workers: a map's can't be ended")
        yield lambda vectors: through_map(workers, call, vectors)
        return
    if operator.index(workers) < 1 and workers != -1:
        raise ValueError(f"workers must be at least 1, -1 for every core, or a map; not {workers}")
    if workers == 1 and timeout is None:
        yield lambda vectors: [call(vector) for vector in vectors]
        return
    count = len(os.sched_getaffinity(0)) if workers == -1 else workers
    pool = Pool(call, count, math.inf if timeout is None else float(timeout), progress)
    try:
        yield pool.evaluate
    finally:
        for worker in pool.workers:
            worker.end()
