"""Every real task, and how mfcma and the plain ES solve one."""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.real.models import MODELS
from bench.real.tasks import SIMULATED, Array, Task
from bench.real.tuning import TUNING

TASKS: dict[str, Callable[[int], Task]] = {**SIMULATED, **MODELS, **TUNING}


def by_mfcma(task: Task, seed: int, is_told: bool = True, **options: Any) -> Array:
    import mfcma

    options = {"sigma": task.sigma, "max_evals": task.budget if is_told else None, **options}
    options["precision"] = task.precision
    optimizer = mfcma.Optimizer(task.x0, seed=seed, threads=1, **options)
    generation, spent = 0, 0
    while not optimizer.stop and spent + len(points := optimizer.ask()) <= task.budget:
        optimizer.tell(task.evaluate(np.asarray(points), generation))
        generation, spent = generation + 1, spent + len(points)
    return np.asarray(optimizer.result.x)


def by_plain_es(task: Task, seed: int, radius: float, walk: float) -> Array:
    """It adapts nothing: signs at a fixed radius, and steps of one length that add up to `walk`.

    Both are multiples of σ. With a budget of n or more, it weighs by ranks and averages its last
    quarter; with less, the values themselves and the last mean do better.
    """
    n, random = task.x0.size, np.random.default_rng(seed)
    is_short = task.budget < n
    population = max(4, int(min(32 if is_short else 128, 2 + 1.25 * n**0.5, task.budget / 64)))
    generations = task.budget // population
    quantile = statistics.NormalDist().inv_cdf
    scores = np.array([quantile((rank + 0.5) / population) for rank in range(population)])
    mean = task.x0.astype(f"f{task.precision // 8}")
    average, averaged = np.zeros(n), 1 if is_short else generations // 4
    for generation in range(generations):
        bits = np.unpackbits(np.frombuffer(random.bytes(population * n // 8 + 1), np.uint8))
        signs = (2 * bits[: population * n].view(np.int8) - 1).reshape(-1, n).astype(mean.dtype)
        values = task.evaluate(mean + radius * task.sigma * signs, generation)
        weights = values if is_short else scores[values.argsort().argsort()]
        weights = weights - weights.mean()
        length = walk * task.sigma / generations**0.5 / (np.linalg.norm(weights) or 1)
        mean -= (length * weights).astype(mean.dtype) @ signs
        if generation >= generations - averaged:
            average += mean
    return average / averaged
