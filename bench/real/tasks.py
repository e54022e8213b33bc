"""Noisy, kinked and short problems. Each is made from a seed; a lower score is better."""

import ctypes
import functools
import gzip
import importlib
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.common.jobs import ROOT

Array = NDArray[Any]
FASHION = Path("/usr/share/datasets/fashion-mnist")  # Debian's dataset-fashion-mnist
PIXEL_MEAN, PIXEL_DEVIATION = 0.286, 0.32


@dataclass
class Task:
    x0: Array
    sigma: float
    budget: int
    evaluate: Callable[[Array, int], Array]  # rows of points, and the generation
    score: Callable[[Array], float]
    least: float = 0  # no score is lower
    precision: int = 64


@functools.cache
def simulations() -> ctypes.CDLL:
    flags = "-O3 -march=native -fopenmp-simd -fno-trapping-math -fno-math-errno -shared -fPIC"
    with tempfile.TemporaryDirectory() as folder:
        source, built = ROOT / "bench/real/simulations.c", f"{folder}/simulations.so"
        includes = [f"-I{ROOT}/src", f"-I{ROOT}/include"]
        subprocess.run(["cc", *flags.split(), *includes, source, "-o", built], check=True)
        library = ctypes.CDLL(built)
    library.swing_up.restype = library.lennard_jones.restype = ctypes.c_double
    library.swing_up.argtypes = ctypes.c_void_p, ctypes.c_void_p
    library.lennard_jones.argtypes = ctypes.c_void_p, ctypes.c_int64
    return library


@functools.cache
def fashion(part: str) -> tuple[Array, Array]:
    """Pictures halved to 14 by 14, from 0 to 1, and their labels."""
    pixels = gzip.decompress((FASHION / f"{part}-images-idx3-ubyte.gz").read_bytes())[16:]
    labels = gzip.decompress((FASHION / f"{part}-labels-idx1-ubyte.gz").read_bytes())[8:]
    rows = np.frombuffer(pixels, np.uint8).reshape(-1, 28, 28).astype(np.float32)
    halved = rows[:, ::2] + rows[:, 1::2]
    pictures = (halved[:, :, ::2] + halved[:, :, 1::2]) / (4 * 255)
    return pictures, np.frombuffer(labels, np.uint8).astype(np.intp)


def classifier(seed: int, loss: Callable[[Array, Array], Array]) -> Task:
    """A 196-32-10 network on minibatches of 128. The score is the test error in percent."""
    inputs, hidden, classes = 196, 32, 10
    cuts = np.cumsum([inputs * hidden, hidden, hidden * classes])

    def logits(points: Array, pictures: Array) -> Array:
        w1, b1, w2, b2 = np.split(points.astype(np.float32, copy=False), cuts, axis=1)
        columns = (pictures.reshape(-1, inputs).T - PIXEL_MEAN) / PIXEL_DEVIATION
        active = w1.reshape(-1, hidden, inputs) @ np.ascontiguousarray(columns)
        active += b1[..., None]
        return w2.reshape(-1, classes, hidden) @ active.clip(0, out=active) + b2[..., None]

    def evaluate(points: Array, generation: int) -> Array:
        pictures, labels = fashion("train")
        chosen = np.random.default_rng([seed, generation]).integers(len(labels), size=128)
        return loss(logits(points, pictures[chosen]), labels[chosen])

    def score(x: Array) -> float:
        pictures, labels = fashion("t10k")
        return 100 * float(error_rate(logits(x[None], pictures), labels)[0])

    fan_in = np.repeat([inputs, hidden], [(inputs + 1) * hidden, (hidden + 1) * classes])
    x0 = np.random.default_rng(seed).uniform(-1, 1, fan_in.size) / np.sqrt(fan_in)
    return Task(x0, 0.03, 60_000, evaluate, score)


def margins(logits: Array, labels: Array) -> Array:
    """Each class's logit less the right one's."""
    return logits - logits[:, labels, np.arange(labels.size)][:, None]


def error_rate(logits: Array, labels: Array) -> Array:
    return 1 - (margins(logits, labels).max(axis=1) <= 0).mean(axis=1)  # NaN is wrong too


def cross_entropy(logits: Array, labels: Array) -> Array:
    excess = margins(logits, labels)
    peak = excess.max(axis=1, keepdims=True)
    return (peak[:, 0] + np.log(np.exp(excess - peak).sum(axis=1))).mean(axis=1, dtype=float)


def cart(seed: int) -> Task:
    """Swing-up from 8 starts a generation. The score is 1000 less the reward on 96 fresh ones."""

    def evaluate(points: Array, generation: int) -> Array:
        starts = np.random.default_rng([seed, generation]).normal(0, 0.2, (4, 8))
        starts[2] += np.pi
        starts, policies = starts.astype(np.float32), np.ascontiguousarray(points, np.float32)
        run = simulations().swing_up
        return np.array([run(policy.ctypes.data, starts.ctypes.data) for policy in policies])

    def score(x: Array) -> float:
        return 1000 + float(np.mean([evaluate(x[None], 10**9 + k) for k in range(12)]))

    return Task(np.zeros(385), 0.05, 40_000, evaluate, score)


def focus(seed: int) -> Task:
    """Phases that focus light through a scatterer, read with 2% noise. The score is the loss."""
    random = np.random.default_rng(seed)
    real, imaginary = random.standard_normal((2, 4096))
    amplitude = (np.hypot(real, imaginary) / np.hypot(real, imaginary).sum()).astype(np.float32)
    delay = np.arctan2(imaginary, real).astype(np.float32)

    def brightness(points: Array) -> Array:
        phases = np.add(points, delay, dtype=np.float32)
        return np.hypot(np.cos(phases) @ amplitude, np.sin(phases) @ amplitude, dtype=float) ** 2

    def evaluate(points: Array, generation: int) -> Array:
        return -brightness(points) * random.normal(1, 0.02, len(points))

    return Task(np.zeros(4096), 0.3, 60_000, evaluate, lambda x: 1 - float(brightness(x[None])[0]))


def deblur(seed: int) -> Task:
    """A 56 by 56 picture from its blur, with a total-variation term. The score is f / f(x0)."""
    tiles = fashion("t10k")[0][16 * seed : 16 * (seed + 1)]
    picture = np.vstack([np.hstack(list(row)) for row in tiles.reshape(4, 4, 14, 14)])
    kernel = np.exp(-((np.subtract.outer(range(56), range(56)) / 1.5) ** 2) / 2)
    kernel[kernel < 1e-15] = 0  # subnormal numbers are slow
    kernel = (kernel / kernel.sum(axis=1)[:, None]).astype(np.float32)
    blurred, x0 = kernel @ picture @ kernel.T, np.full(56 * 56, 0.5)

    def evaluate(points: Array, generation: int) -> Array:
        guesses = points.astype(np.float32).reshape(-1, 56, 56)
        terms = [(kernel @ guesses @ kernel.T - blurred) ** 2]
        terms += [0.002 * np.abs(np.diff(guesses, axis=axis)) for axis in (1, 2)]
        return np.sum([term.sum(axis=(1, 2), dtype=float) for term in terms], axis=0)

    start = evaluate(x0[None], 0)[0]
    return Task(x0, 0.2, 50_000, evaluate, lambda x: float(evaluate(x[None], 0)[0] / start))


def cluster(seed: int) -> Task:
    """150 Lennard-Jones atoms from a shaken lattice. The score is the energy above the record."""
    atoms, best_known = 150, -893.31
    y, x, z = np.indices((9, 9, 9)).reshape(3, -1) - 4.0
    sites = np.column_stack([x + 0.1, y + 0.2, z + 0.3])
    ball = sites[np.argsort((sites**2).sum(axis=1))[:atoms]]
    x0 = np.random.default_rng(seed).normal(1.2 * ball, 0.05).T.ravel()

    def evaluate(points: Array, generation: int) -> Array:
        rows = np.ascontiguousarray(points, float)
        return np.array([simulations().lennard_jones(row.ctypes.data, atoms) for row in rows])

    return Task(x0, 0.1, 60_000, evaluate, lambda x: float(evaluate(x[None], 0)[0]) - best_known)


def short(seed: int) -> Task:
    """The sphere, with half an evaluation for each variable. The score is f / f(x0)."""

    def evaluate(points: Array, generation: int) -> Array:
        return np.array([row @ row for row in np.asarray(points, float)])

    return Task(np.ones(20_000), 0.33, 10_000, evaluate, lambda x: float(np.mean(x**2)))


def swimmer(seed: int) -> Task:
    """Gymnasium's Swimmer-v5 for 200 steps, with an 8-16-2 tanh policy and one start a generation.

    The score is minus the return from 10 fresh starts.
    """
    world = importlib.import_module("gymnasium").make("Swimmer-v5").unwrapped

    def episode(x: Array, start: int) -> float:
        w1, b1, w2, b2 = np.split(np.asarray(x, float), [128, 144, 176])
        w1, w2, total = w1.reshape(16, 8), w2.reshape(2, 16), 0.0
        seen, _ = world.reset(seed=start)
        for _ in range(200):
            seen, reward, *_ = world.step(np.tanh(w2 @ np.tanh(w1 @ seen + b1) + b2))
            total += reward
        return -total

    def evaluate(points: Array, generation: int) -> Array:
        return np.array([episode(x, 10**6 * seed + generation) for x in points])

    def score(x: Array) -> float:
        return float(np.mean([episode(x, 10**9 + k) for k in range(10)]))

    return Task(np.zeros(178), 0.1, 2000, evaluate, score, least=-100)


SIMULATED: dict[str, Callable[[int], Task]] = {
    "network": functools.partial(classifier, loss=cross_entropy),
    "error": functools.partial(classifier, loss=error_rate),
    "cart": cart,
    "focus": focus,
    "deblur": deblur,
    "cluster": cluster,
    "short": short,
    "swimmer": swimmer,
}
