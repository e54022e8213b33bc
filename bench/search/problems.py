"""Cheap problems that differ in the ways that users' problems do. Each is made from its number."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.real.tasks import Array, Task

COUNT = 150
RIGHT_SIGMA = 0.5  # each coordinate's optimum is a standard normal away
MOST_COORDINATES = 5e7  # over a run's points: this keeps it to about a second
BLOCK = 50

SHAPES: dict[str, list[Callable[[Array], Array]]] = {
    "smooth": [np.square, lambda z: np.sqrt(0.01 + z * z) - 0.1],
    "kinked": [np.abs, lambda z: z * z + 0.3 * np.abs(z)],
    "rugged": [lambda z: z * z + 4 * np.square(2 * z - np.rint(2 * z))],
}
AXES = {
    "shape": ["smooth", "smooth", "kinked", "kinked", "rugged"],
    "symmetry": ["symmetric", "asymmetric"],
    "condition": ["well conditioned", "ill conditioned", "low rank"],
    "noise": ["exact"] * 2 + ["additive", "multiplicative", "shared", "heavy-tailed"],
    "sigma": ["σ right"] * 3 + ["σ ÷ 10", "σ × 10"],
}


@dataclass(frozen=True)
class Recipe:
    n: int
    budget: int
    shape: str
    symmetry: str
    condition: str
    noise: str
    sigma: str

    @property
    def kinds(self) -> list[str]:
        size = "n ≤ 64" if self.n <= 64 else "n > 64"
        sweeps = self.budget / self.n
        budget = "under 3n" if sweeps < 3 else "3n to 100n" if sweeps < 100 else "100n or more"
        return [size, budget, *(getattr(self, axis) for axis in AXES)]


def is_held_out(number: int) -> bool:
    """No rule or number may be chosen by these."""
    return number % 3 == 2


@functools.cache
def recipe(number: int) -> Recipe:
    random = np.random.default_rng([number, 0])
    n = round(np.exp(random.uniform(np.log(3), np.log(5000)))) if number % 2 else 0
    n = n or round(np.exp(random.uniform(np.log(65), np.log(5000))))  # most users have many
    n = n if n <= 4 * BLOCK else n // BLOCK * BLOCK
    least, most = max(n / 10, 150), min(1000 * n, MOST_COORDINATES / n)
    budget = round(least * (most / least) ** random.uniform() ** 0.5)
    return Recipe(n, budget, *(str(random.choice(choices)) for choices in AXES.values()))


def linear_map(made: Recipe, random: np.random.Generator) -> Callable[[Array], Array]:
    """Large problems are rotated in blocks; half of the others keep their axes."""
    n = made.n
    if made.condition == "low rank":
        basis = random.normal(0, n**-0.5, (n, min(max(2, n // 10), BLOCK)))
        return lambda x: x @ basis
    scales = random.permutation(np.geomspace(1, 30 if "ill" in made.condition else 2, n))
    scales /= np.sqrt(np.mean(scales**2))
    if random.uniform() < 0.5:
        return lambda x: x * scales
    side = n if n <= 4 * BLOCK else BLOCK
    rotation = np.linalg.qr(random.standard_normal((side, side)))[0]
    return lambda x: (x.reshape(-1, side) @ rotation).reshape(-1, n) * scales


def problem(number: int, seed: int) -> Task:
    """The score is the share of the start's excess that is left. f's least is 1, or 0.01."""
    made, random = recipe(number), np.random.default_rng([number, 1])
    optimum, mapped = random.standard_normal(made.n), linear_map(made, random)
    term = SHAPES[made.shape][random.integers(len(SHAPES[made.shape]))]
    level, chance = 10 ** random.uniform(-1.5, 0), np.random.default_rng([number, 2, seed])

    def excess(points: Array) -> Array:
        z = mapped(points - optimum)
        return term(np.maximum(z, 3 * z) if made.symmetry == "asymmetric" else z).mean(axis=1)

    start = excess(np.zeros((1, made.n)))[0]

    def evaluate(points: Array, generation: int) -> Array:
        f, size = excess(points) / start, level / made.n**0.5  # like a first population's spread
        if made.noise == "multiplicative":
            return np.asarray((f + 0.01) * np.exp(size * chance.standard_normal(len(f))))
        if made.noise == "shared":  # as from a minibatch
            tilt = chance.normal(0, 2 * level / made.n, made.n)
            return np.asarray(1 + f + points @ tilt + size * chance.standard_normal())
        freedom = 1.5 if made.noise == "heavy-tailed" else 1e9
        return np.asarray(
            1 + f + (made.noise != "exact") * size * chance.standard_t(freedom, len(f))
        )

    sigma = RIGHT_SIGMA * {"σ right": 1, "σ ÷ 10": 0.1, "σ × 10": 10}[made.sigma]
    return Task(
        np.zeros(made.n), sigma, made.budget, evaluate, lambda x: float(excess(x[None])[0] / start)
    )
