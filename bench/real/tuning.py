"""Tuning a trained 196-256-256-10 classifier, for pictures moved by two pixels, in n/30 calls."""

import functools
import importlib
import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.real.tasks import (
    PIXEL_DEVIATION,
    PIXEL_MEAN,
    Array,
    Task,
    cross_entropy,
    error_rate,
    fashion,
)

WIDTHS = (196, 256, 256, 10)


@functools.cache
def inputs(part: str, shift: int) -> Array:
    pictures = np.roll(fashion(part)[0], shift, axis=2)
    return np.asarray((pictures.reshape(-1, 196) - PIXEL_MEAN) / PIXEL_DEVIATION)


def trained_weights() -> Array:
    kept = Path(tempfile.gettempdir(), "mfcma-trained-classifier.npy")
    if not kept.exists():
        learner = importlib.import_module("sklearn.neural_network").MLPClassifier
        network = learner(WIDTHS[1:-1], max_iter=3, random_state=0)
        network.fit(inputs("train", 0), fashion("train")[1])
        layers = zip(network.coefs_, network.intercepts_, strict=True)
        np.save(kept, np.concatenate([np.vstack(layer).ravel() for layer in layers]))
    return np.asarray(np.load(kept), float)


def logits(points: Array, signal: Array) -> Array:
    rest = points.astype(np.float32, copy=False)
    for depth, (fan_in, units) in enumerate(itertools.pairwise(WIDTHS)):
        layer, rest = np.split(rest, [(fan_in + 1) * units], axis=1)
        layer = layer.reshape(-1, fan_in + 1, units)
        signal = (signal.clip(0) if depth > 0 else signal) @ layer[:, :-1] + layer[:, -1:]
    return signal.transpose(0, 2, 1)


def tuning(seed: int, loss: Callable[[Array, Array], Array], batch: int, pool: int) -> Task:
    """The score is the test error in percent; or f, where it always sees the same pictures."""

    def evaluate(points: Array, generation: int) -> Array:
        rows = np.sort(np.random.default_rng([seed, generation]).choice(pool, batch, replace=False))
        return loss(logits(points, inputs("train", 2)[rows]), fashion("train")[1][rows])

    def score(x: Array) -> float:
        if batch == pool:
            return float(evaluate(x[None], 0)[0])
        return 100 * float(error_rate(logits(x[None], inputs("t10k", 2)), fashion("t10k")[1])[0])

    return Task(trained_weights(), 0.05, 4000, evaluate, score, precision=32)


TUNING: dict[str, Callable[[int], Task]] = {
    "shifted": functools.partial(tuning, loss=cross_entropy, batch=64, pool=60_000),
    "reward": functools.partial(tuning, loss=error_rate, batch=64, pool=60_000),
    "few_shot": functools.partial(tuning, loss=cross_entropy, batch=100, pool=100),
}
