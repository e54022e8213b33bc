"""Fits, designs and plans: small problems that are exact, or noisy in their own ways."""

import functools
import importlib
from collections.abc import Callable

import numpy as np

from bench.real.tasks import Array, Task, cross_entropy


def exact(x0: Array, sigma: float, sweeps: int, f: Callable[[Array], Array]) -> Task:
    return Task(x0, sigma, sweeps * x0.size, lambda x, _: f(x), lambda x: float(f(x[None])[0]))


def digits(seed: int) -> Task:
    """A logistic regression with a ridge, on 300 of scikit-learn's digits."""
    pictures, labels = importlib.import_module("sklearn.datasets").load_digits(return_X_y=True)
    inputs = np.vstack([pictures[:300].T / 16, np.ones(300)])

    def loss(points: Array) -> Array:
        logits = (points.reshape(-1, 65) @ inputs).reshape(-1, 10, 300)
        return cross_entropy(logits, labels[:300]) + 5e-4 * np.square(points).sum(axis=1)

    return exact(np.zeros(650), 0.3, 30, loss)


def huber(seed: int) -> Task:
    """A robust cubic regression on scikit-learn's diabetes data."""
    inputs, outcome = importlib.import_module("sklearn.datasets").load_diabetes(return_X_y=True)
    cubic = importlib.import_module("sklearn.preprocessing").PolynomialFeatures(3)
    terms = cubic.fit_transform(inputs / inputs.std(axis=0)).T
    outcome = (outcome - outcome.mean()) / outcome.std()

    def loss(points: Array) -> Array:
        size = np.abs(points @ terms - outcome)
        each = np.where(size < 0.3, size**2 / 2, 0.3 * (size - 0.15))
        return each.mean(axis=1) + 1e-3 * np.square(points).sum(axis=1)

    return exact(np.zeros(286), 0.1, 200, loss)


def antenna(seed: int) -> Task:
    """A symmetric array's highest side lobe, in dB."""
    pattern = np.cos((np.arange(128)[:, None] + 0.5) * np.linspace(0.05, np.pi, 700))

    def side_lobe(points: Array) -> Array:
        return 20 * np.log10(np.abs(points @ pattern).max(axis=1) / np.abs(points.sum(axis=1)))

    task = exact(np.ones(128), 0.2, 300, side_lobe)
    task.least = -60
    return task


def steering(seed: int) -> Task:
    """Accelerations and turn rates that follow a figure of eight."""
    angle = np.linspace(0, 2 * np.pi, 200)
    road = np.exp(-0.7j) * (4 * np.sin(angle) + 2j * np.sin(2 * angle))

    def cost(points: Array) -> Array:
        gained, heading = np.moveaxis(0.05 * points.reshape(-1, 2, 200).cumsum(axis=2), 1, 0)
        track = 0.05 * ((1 + gained) * np.exp(1j * heading)).cumsum(axis=1)
        return np.square(np.abs(track - road)).mean(axis=1) + 0.01 * np.square(points).mean(axis=1)

    return exact(np.zeros(400), 0.3, 100, cost)


def circuit(seed: int) -> Task:
    """Sixteen layers on six qubits, with 200 shots a basis. The score is the excess energy."""
    random = np.random.default_rng(seed)
    bits = np.indices((2,) * 6).reshape(6, 64)[::-1]
    spins = 1 - 2 * bits
    coupling, field = -(spins[:-1] * spins[1:]).sum(axis=0), -spins.sum(axis=0)
    entangler = 1 - 2 * ((bits[:-1] & bits[1:]).sum(axis=0) % 2)
    hadamard = functools.reduce(np.kron, [np.array([[1, 1], [1, -1]])] * 6) / 8
    ground = np.linalg.eigvalsh(np.diag(coupling) + hadamard @ np.diag(field) @ hadamard).min()

    def outcomes(points: Array) -> tuple[Array, Array]:
        state = np.tile(np.eye(1, 64), (len(points), 1))
        for layer in points.T.reshape(16, 6, -1, 1) / 2:
            for qubit, angle in enumerate(layer):
                partner = state[:, np.arange(64) ^ 1 << qubit]
                state = np.cos(angle) * state - np.sin(angle) * spins[qubit] * partner
            state *= entangler
        plain, turned = state**2, (state @ hadamard) ** 2
        return plain / plain.sum(axis=1)[:, None], turned / turned.sum(axis=1)[:, None]

    def evaluate(points: Array, generation: int) -> Array:
        plain, turned = (random.multinomial(200, chances) for chances in outcomes(points))
        return (plain @ coupling + turned @ field) / 200

    def score(x: Array) -> float:
        plain, turned = outcomes(x[None])
        return float(plain[0] @ coupling + turned[0] @ field - ground)

    return Task(random.uniform(-0.3, 0.3, 96), 0.3, 10_000, evaluate, score)


def stock(seed: int) -> Task:
    """Orders of 200 goods, for 16 fresh days at each call. The score is the % above the least."""
    random = np.random.default_rng(seed)
    demand, shortage_cost = random.uniform(10, 60, 200), random.uniform(1, 6, 200)

    def cost(orders: Array, factors: Array) -> Array:
        surplus = orders[..., None, :] - demand * factors
        return np.asarray(np.maximum(surplus, -shortage_cost * surplus).mean(axis=(-2, -1)))

    every_day = np.linspace(0.5, 1.5, 500)[:, None]
    least = cost(demand * (1.5 - 1 / (1 + shortage_cost)), every_day)
    return Task(
        np.full(200, 35.0),
        10,
        20_000,
        lambda points, _: cost(points, random.uniform(0.5, 1.5, (len(points), 16, 200))),
        lambda x: float(100 * (cost(x, every_day) / least - 1)),
    )


def shared(seed: int) -> Task:
    """A bowl whose centre is disturbed alike for a whole generation."""
    random = np.random.default_rng(seed)

    def evaluate(points: Array, generation: int) -> Array:
        return np.asarray(np.square(points - 1 + random.normal(0, 0.5, 40)).sum(axis=1))

    return Task(np.zeros(40), 0.5, 40_000, evaluate, lambda x: float(np.square(x - 1).sum()))


MODELS = {f.__name__: f for f in (digits, huber, antenna, steering, circuit, stock, shared)}
