"""evosax's strategies on the tasks: a small grid on seed 1, then its best cell on five seeds.

Scores don't depend on the machine, so they are kept beside this file and never run twice.
"""

import importlib
import itertools
import json
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bench.common.jobs import Job, output_of, run_jobs
from bench.real.solvers import TASKS
from bench.real.tasks import Task

VERSION = "0.3.2"
SCORES = Path(__file__).with_name(f"evosax-{VERSION}.jsonl")
PEERS = ("Open_ES", "PGPE", "SNES", "Sep_CMA_ES")


def grid(peer: str, task: str) -> list[tuple[float, int, float]]:
    """σ over the task's, the population, and Adam's first rate over σ (0 where there is none)."""
    large, small = (32, 16) if task == "swimmer" else (128, 32)
    if peer in ("Open_ES", "PGPE"):
        return list(itertools.product((0.333, 1, 3), [large], (0.1, 0.3)))
    return list(itertools.product((0.333, 1, 3), (large, small), [0]))


def solve(peer: str, task: Task, seed: int, factor: float, population: int, rate: float) -> float:
    """Scores the final mean. Adam's rate falls linearly to 0."""
    jax, optax, algorithms = map(importlib.import_module, ("jax", "optax", "evosax.algorithms"))
    sigma, generations = factor * task.sigma, task.budget // population
    mean = jax.numpy.asarray(task.x0, dtype="float32")
    settings: dict[str, Any] = {}
    if rate:
        settings["optimizer"] = optax.adam(optax.linear_schedule(rate * sigma, 0, generations))
    if peer == "Open_ES":
        settings["std_schedule"] = optax.constant_schedule(sigma)
    strategy = getattr(algorithms, peer)(population, mean, **settings)
    parameters = strategy.default_params
    if peer != "Open_ES":
        parameters = parameters.replace(std_init=sigma)
    ask, tell = jax.jit(strategy.ask), jax.jit(strategy.tell)
    keys = jax.random.split(jax.random.key(seed), generations)
    state = strategy.init(keys[0], mean, parameters)
    for generation, key in enumerate(keys):
        points, state = ask(key, state, parameters)
        values = task.evaluate(np.asarray(points), generation).astype(np.float32)
        state, _ = tell(key, points, values, state, parameters)
    return float(np.nan_to_num(task.score(np.asarray(state.mean, float)), nan=np.inf))


def peer_scores(tasks: Iterable[str], seeds: range, workers: int) -> dict[Job, list[float]]:
    """By peer and task."""

    def run(jobs: Iterable[Job]) -> dict[Job, Any]:
        command = [sys.executable, "-m", "bench.real.peers"]
        return run_jobs(jobs, lambda *job: output_of([*command, json.dumps(job)]), SCORES, workers)

    scores: dict[Job, list[float]] = {}
    for task, peer in itertools.product(tasks, PEERS):
        tried = run((peer, task, 1, *cell) for cell in grid(peer, task))
        cell = min(tried, key=tried.__getitem__)[3:]
        scores[peer, task] = list(run((peer, task, seed, *cell) for seed in seeds).values())
    return scores


if __name__ == "__main__":
    if version("evosax") != VERSION:
        sys.exit(f"the scores in {SCORES.name} are evosax {VERSION}'s; install that")
    name, problem, number, *setting = json.loads(sys.argv[1])
    print(json.dumps(solve(name, TASKS[problem](number), number, *setting)))
