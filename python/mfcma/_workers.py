"""Evaluating points in other processes, each of which can be ended alone."""

import contextlib
import ctypes
import itertools
import math
import multiprocessing
import numbers
import operator
import os
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import wait
from typing import Any

from ._descendants import kill_family
from ._failures import Catching, Failure
from ._forking import Generators, Name, mend_libraries
from ._library import Progress
from ._objective import Outcome, PointCall

Workers = int | Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]
Task = tuple[int, Any]  # an evaluation's number, and its point
Hearer = Callable[[int, Outcome, float], None]  # takes the number, and the seconds last
Evaluator = Callable[[Iterable[Task], Hearer], None]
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


@dataclass
class Job:
    number: int
    seed: int  # of its noise
    vector: Any
    has_killed: bool = False  # a worker


class Worker:
    def __init__(self, call: PointCall, generators: Generators, method: str) -> None:
        context: Any = multiprocessing.get_context(method)
        self.connection, theirs = context.Pipe()
        arguments = theirs, call, generators, method == "fork"
        self.process = context.Process(target=serve, args=arguments)
        with theirs:
            self.process.start()
        self.job: Job | None = None
        self.is_ready, self.began = False, math.inf  # its imports don't count towards a timeout

    def receive(self) -> Any:
        try:
            return self.connection.recv()
        except (EOFError, OSError) as error:
            raise RuntimeError(DEATH) from error

    def end(self) -> None:
        """A busy one is killed with its children, since its point may take hours."""
        with contextlib.suppress(OSError):
            if self.job is None:
                self.connection.send(None)
                self.process.join(1)
            elif self.process.pid:
                kill_family(self.process.pid)
        self.process.kill()
        self.process.join()
        self.connection.close()


class Pool:
    def __init__(self, call: PointCall, count: int, timeout: float, progress: Progress) -> None:
        self.call, self.count, self.timeout = call, count, timeout
        self.generators = Generators(progress.seed)
        self.spare_seeds = itertools.count(2**62 + progress.evaluations)  # for uncounted calls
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
        free = next((worker for worker in self.workers if worker.job is None), None)
        if free is None and len(self.workers) < self.count:
            self.workers.append(free := self.new_worker())
        return free

    def dismiss(self, worker: Worker) -> None:
        self.workers.remove(worker)
        worker.end()

    def send(self, worker: Worker, job: Job) -> None:
        worker.job = job
        try:
            worker.connection.send((job.seed, job.vector, self.drawn))
        except OSError:
            self.replace(worker, job)
        worker.began = time.monotonic() if worker.is_ready else math.inf

    def replace(self, dead: Worker, job: Job) -> None:
        """A crash may be chance, but not twice at one point."""
        self.dismiss(dead)
        if job.has_killed:
            raise RuntimeError(DEATH)
        job.has_killed = True
        self.workers.append(worker := self.new_worker())
        self.send(worker, job)

    def listen(self, worker: Worker, job: Job, hear: Hearer) -> None:
        try:
            answer = worker.receive()
        except RuntimeError:
            self.replace(worker, job)
            return
        if answer is None:
            worker.is_ready, worker.began = True, time.monotonic()
            return
        outcome, newly_drawn = answer
        self.drawn |= newly_drawn
        worker.job = None
        if isinstance(outcome, Failure):
            outcome.raise_it()
        if newly_drawn and job.number != 0:  # other evaluations may have had the same noise
            self.send(worker, job)
        else:
            hear(job.number, outcome, time.monotonic() - worker.began)

    def collect(self, hear: Hearer) -> None:
        """Waits until a worker has answered, died or run out of time."""
        busy = {worker: worker.job for worker in self.workers if worker.job is not None}
        patience = min(3600, min(w.began for w in busy) + self.timeout - time.monotonic())
        wait([way for w in busy for way in (w.connection, w.process.sentinel)], max(0, patience))
        for worker, job in busy.items():
            if worker.connection.poll():
                self.listen(worker, job, hear)
            elif not worker.process.is_alive():
                self.replace(worker, job)
            elif time.monotonic() >= worker.began + self.timeout:
                self.dismiss(worker)
                hear(job.number, (math.nan, None), self.timeout)

    def finish(self, hear: Hearer) -> None:
        while any(worker.job is not None for worker in self.workers):
            self.collect(hear)

    def evaluate(self, tasks: Iterable[Task], hear: Hearer) -> None:
        for number, vector in tasks:
            while not (worker := self.free_worker()):
                self.collect(hear)
            self.send(
                worker, Job(number, number if number >= 0 else next(self.spare_seeds), vector)
            )
            if number == 0 and self.generators.others:  # alone, to show which of them f advances
                self.finish(hear)
        self.finish(hear)


@dataclass
class Timed:
    call: PointCall

    def __call__(self, vector: Any) -> tuple[Outcome, float]:
        start = time.perf_counter()
        return self.call(vector), time.perf_counter() - start


def in_this_process(call: PointCall, tasks: Iterable[Task], hear: Hearer) -> None:
    for number, vector in tasks:
        start = time.perf_counter()
        hear(number, call(vector), time.perf_counter() - start)


def through_map(mapper: Any, call: PointCall, tasks: Iterable[Task], hear: Hearer) -> None:
    vectors, failures = dict(tasks), []
    answers = mapper(Catching(Timed(call)), list(vectors.values()))
    for number, answer in zip(vectors, answers, strict=True):
        if isinstance(answer, Failure):
            failures.append(answer)
        else:
            hear(number, *answer)
    if failures:
        failures[0].raise_it()


def count_of(workers: Workers) -> int:
    """0 for a map, which doesn't tell."""
    if callable(workers):
        return 0
    if operator.index(workers) < 1 and workers != -1:
        raise ValueError(f"workers must be at least 1, -1 for every core, or a map; not {workers}")
    return len(os.sched_getaffinity(0)) if workers == -1 else operator.index(workers)


@contextlib.contextmanager
def spread_over(
    workers: Workers, timeout: Any, call: PointCall, progress: Progress
) -> Iterator[Evaluator]:
    """Gives the function that evaluates points, and passes on each outcome as it comes."""
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    if callable(workers):
        if timeout is not None:
            raise ValueError("timeout needs a count of workers: a map's can't be ended")
        yield partial(through_map, workers, call)
        return
    if workers == 1 and timeout is None:
        yield partial(in_this_process, call)
        return
    pool = Pool(call, count_of(workers), math.inf if timeout is None else float(timeout), progress)
    try:
        yield pool.evaluate
    finally:
        for worker in pool.workers:
            worker.end()
