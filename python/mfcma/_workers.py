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
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any

from ._failures import Catching, Failure
from ._forking import Generators, Name, mend_libraries
from ._library import Progress
from ._objective import Outcome, PointCall

Workers = int | Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
Evaluator = Callable[[Iterable[Any]], list[Outcome]]
DEATH = (
    "a worker died while evaluating fun (a crash, or no memory left?); the run is whole up to its "
    "last batch"
)


def serve(connection: Any, call: PointCall, generators: Generators, is_forked: bool) -> None:
    os.setpgid(0, 0)
    # The parent hears these, saves the run, and ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
    if is_forked:
        mend_libraries()
    connection.send(None)  # ready
    while (task := connection.recv()) is not None:
        evaluation, vector, drawn = task
        generators.seed_for(evaluation, drawn)
        try:
            outcome: Any = call(vector)
        except BaseException as error:
            outcome = Failure(error)
        connection.send((outcome, generators.drawn_besides(drawn)))


class Worker:
    def __init__(self, call: PointCall, generators: Generators, method: str) -> None:
        context: Any = multiprocessing.get_context(method)
        self.connection, theirs = context.Pipe()
        arguments = theirs, call, generators, method == "fork"
        self.process = context.Process(target=serve, args=arguments)
        with theirs:
            self.process.start()
        self.place: int | None = None  # of the point that it has
        self.task: tuple[int, Any] = 0, None  # that evaluation's number, and the point
        self.is_ready, self.began = False, math.inf  # its imports don't count towards a timeout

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
        self.drawn: set[Name] = set()  # the generators that f was seen to advance
        self.workers: list[Worker] = []
        self.method = multiprocessing.get_start_method(allow_none=True) or "fork"
        self.is_method_sure = self.method == "fork"

    def new_worker(self) -> Worker:
        """By the user's start method, if that can carry f; a lambda can only be inherited."""
        if self.is_method_sure:
            return Worker(self.call, self.generators, self.method)
        self.is_method_sure = True
        try:
            worker = Worker(self.call, self.generators, self.method)
            worker.is_ready = worker.receive() is None
        except Exception as error:
            warnings.warn(
                f"mfcma: the workers are forked, since fun didn't reach one by {self.method} "
                f"({error.__cause__ or error!r}). Define it at the top of a file",
                RuntimeWarning,
                stacklevel=2,
            )
            self.method = "fork"
            return self.new_worker()
        return worker

    def free_worker(self) -> Worker | None:
        free = next((worker for worker in self.workers if worker.place is None), None)
        if free is None and len(self.workers) < self.count:
            self.workers.append(free := self.new_worker())
        return free

    def send_task(self, worker: Worker) -> None:
        worker.send((*worker.task, self.drawn))
        worker.began = time.monotonic() if worker.is_ready else math.inf

    def hear(self, worker: Worker, place: int, outcomes: list[Outcome]) -> None:
        if (answer := worker.receive()) is None:
            worker.is_ready, worker.began = True, time.monotonic()
            return
        outcome, newly_drawn = answer
        self.drawn |= newly_drawn
        if isinstance(outcome, Failure):
            worker.place = None
            outcome.raise_it()
        if newly_drawn and worker.task[0] > 0:  # other evaluations may have had the same noise
            self.send_task(worker)
        else:
            outcomes[place], worker.place = outcome, None

    def collect(self, outcomes: list[Outcome]) -> None:
        """Waits until a worker has answered, died or run out of time."""
        busy = [worker for worker in self.workers if worker.place is not None]
        patience = min(3600, min(w.began for w in busy) + self.timeout - time.monotonic())
        wait([way for w in busy for way in (w.connection, w.process.sentinel)], max(0, patience))
        for worker in busy:
            if worker.place is not None and worker.connection.poll():
                self.hear(worker, worker.place, outcomes)
            elif not worker.process.is_alive():
                raise RuntimeError(DEATH)
            elif time.monotonic() >= worker.began + self.timeout:
                self.workers.remove(worker)
                worker.end()

    def finish(self, outcomes: list[Outcome]) -> None:
        while any(worker.place is not None for worker in self.workers):
            self.collect(outcomes)

    def evaluate(self, vectors: Iterable[Any]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for vector in vectors:
            while not (worker := self.free_worker()):
                self.collect(outcomes)
            worker.place, worker.task = len(outcomes), (self.sent, vector)
            outcomes.append((math.nan, None))
            self.send_task(worker)
            if self.sent == 0 and self.generators.others:  # alone, to show which of them f advances
                self.finish(outcomes)
            self.sent += 1
        self.finish(outcomes)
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
