"""Fits and designs of many kinds, and some on which a linear model misleads."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from bench.fits.task import Task


def peaks(rng: np.random.Generator) -> Task:
    """The heights, places and widths of eight overlapping spectral lines."""
    grid = np.linspace(0, 9, 300)

    def spectrum(x: np.ndarray) -> np.ndarray:
        height, place, log_width = x.reshape(len(x), 3, 8, 1).swapaxes(0, 1)
        return (height / (1 + ((grid - place) / np.exp(log_width)) ** 2)).sum(1)

    x0 = np.r_[np.ones(8), np.arange(1.0, 9), np.full(8, -1.2)]
    data = spectrum(x0 + rng.normal(0, 0.25, (1, 24))) + rng.normal(0, 0.01, 300)
    return Task(x0, 0.2, 30, lambda x: (spectrum(x) - data) / (0.01 * 300**0.5))


def noisy_peaks(rng: np.random.Generator) -> Task:
    return replace(peaks(rng), noise=300**-0.5, sweeps=100)


def failing_peaks(rng: np.random.Generator) -> Task:
    """A fifth of the evaluations fail, wherever they are."""
    task = peaks(rng)

    def residuals(x: np.ndarray) -> np.ndarray:
        fails = 1e12 * abs(x - task.x0).sum(1, keepdims=True) % 5 >= 4
        return np.where(fails, np.nan, task.objective(x))

    return replace(task, objective=residuals)


def network(rng: np.random.Generator) -> Task:
    """Ten tanh units learn from three others."""
    inputs = rng.normal(size=(6, 200))

    def outputs(x: np.ndarray) -> np.ndarray:
        units = x.reshape(len(x), -1, 7)
        return (units[..., 6:] * np.tanh(units[..., :6] @ inputs)).sum(1)

    data = outputs(rng.normal(0, 0.7, (1, 21)))
    return Task(rng.normal(0, 0.3, 70), 0.2, 30, lambda x: (outputs(x) - data) / 200**0.5)


def unmixing(rng: np.random.Generator) -> Task:
    """Amounts that can't be negative, most of which are 0."""
    spectra = rng.random((100, 150)) ** 4
    data = np.maximum(rng.normal(-0.5, 1, 100), 0) @ spectra + rng.normal(0, 0.05, 150)
    return Task(np.full(100, 0.3), 0.2, 20, lambda x: (x @ spectra - data) / 0.6, lower=0)


def many_bounds(rng: np.random.Generator) -> Task:
    """A linear fit with more variables than the window, half of which end on their bound."""
    matrix = rng.normal(size=(800, 1200)) / 1200**0.5
    data = rng.normal(size=800) @ matrix
    return Task(np.full(800, 0.3), 0.2, 10, lambda x: x @ matrix - data, lower=0)


def arm(rng: np.random.Generator) -> Task:
    """Sixty limited joints put three places of an arm on their marks: m is far below n."""

    def places(x: np.ndarray) -> np.ndarray:
        ends = np.exp(1j * x.cumsum(1)).cumsum(1)[:, 19::20]
        return np.c_[ends.real, ends.imag]

    marks = places(rng.uniform(-0.15, 0.25, (1, 60)))
    return Task(np.zeros(60), 0.05, 10, lambda x: places(x) - marks, lower=-0.25, upper=0.25)


def valley(rng: np.random.Generator) -> Task:
    """Rosenbrock's function."""

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.c_[10 * (x[:, 1:] - x[:, :-1] ** 2), 1 - x[:, :-1]]

    return Task(rng.normal(0, 0.1, 20), 0.3, 100, residuals)


def dose_response(rng: np.random.Generator) -> Task:
    """A fit with constraints: a curve that must rise, and bend downwards."""
    doses = np.linspace(0, 1, 30)
    data = np.sqrt(doses) + rng.normal(0, 0.05, 30)

    def shape(x: np.ndarray) -> np.ndarray:
        return np.c_[np.diff(np.exp(x), 2), -np.diff(x)]

    return Task(np.log(0.2 + doses / 2 - doses**2 / 8), 0.2, 50, lambda x: np.exp(x) - data, shape)


def beam(rng: np.random.Generator) -> Task:
    """The lightest cantilever of 20 steps, under limits on stress, slenderness and sag."""
    arms = np.arange(20, 0, -1) / 20 * rng.uniform(0.9, 1.1)

    def limits(x: np.ndarray) -> np.ndarray:
        width, height = x[:, :20], x[:, 20:]
        sag = (arms**2 / (width * height**3)).mean(1)
        return np.c_[arms / (width * height**2), height / (5 * width), sag / 0.4] - 1

    def weight(x: np.ndarray) -> np.ndarray:
        return (x[:, :20] * x[:, 20:]).mean(1)

    return Task(np.full(40, 1.5), 0.2, 30, weight, limits, lower=0.05, upper=3)


def noisy_beam(rng: np.random.Generator) -> Task:
    return replace(beam(rng), noise=0.003, sweeps=100)


def portfolio(rng: np.random.Generator) -> Task:
    """The greatest return at a given risk, from shares that sum to 1."""
    factors, gains = rng.normal(0.3, 0.5, (50, 5)), rng.uniform(0, 1, 50)

    def risk(x: np.ndarray) -> np.ndarray:
        return ((x @ factors) ** 2 + 0.2 * (x**2).sum(1, keepdims=True)).sum(1, keepdims=True) - 0.2

    def total(x: np.ndarray) -> np.ndarray:
        return x.sum(1, keepdims=True) - 1

    return Task(np.full(50, 0.02), 0.02, 50, lambda x: 1 - x @ gains, risk, total, 0, 1)


def packing(rng: np.random.Generator) -> Task:
    """Twelve points in a square, as far apart as can be. The last variable is their distance."""
    first, second = np.triu_indices(12, 1)

    def overlaps(x: np.ndarray) -> np.ndarray:
        z = x[:, :12] + 1j * x[:, 12:24]
        return x[:, 24:] - abs(z[:, first] - z[:, second])

    x0 = np.r_[rng.uniform(0.1, 0.9, 24), 0.01]
    return Task(x0, 0.1, 50, lambda x: 1 - x[:, 24], overlaps, lower=0, upper=1)


def ellipsoid(rng: np.random.Generator) -> Task:
    """A rotated bowl with a condition of 1e6, whose least point three planes cut off."""
    root = np.linalg.qr(rng.normal(size=(10, 10)))[0] * np.logspace(0, 3, 10)
    normals, best = rng.normal(size=(10, 3)), rng.normal(size=10)
    pull = normals.sum(1)

    def bowl(x: np.ndarray) -> np.ndarray:
        return (((x - best) @ root) ** 2).sum(1) - (x - best) @ pull

    return Task(np.zeros(10), 1, 500, bowl, lambda x: (x - best) @ normals)


def chain(rng: np.random.Generator) -> Task:
    """The nearest rising sequence. The score is the excess over the least, as its share."""
    goal = np.linspace(0, 1, 200) + rng.normal(size=200)
    least = ((isotonic_regression(goal).x - goal) ** 2).sum()

    def distance(x: np.ndarray) -> np.ndarray:
        return ((x - goal) ** 2).sum(1) / least

    return Task(np.zeros(200), 0.5, 1000, distance, lambda x: -np.diff(x), least=1)


def kinked(rng: np.random.Generator) -> Task:
    """Σ|x − goal| in a ball."""
    goal = rng.normal(size=20)

    def ball(x: np.ndarray) -> np.ndarray:
        return (x**2).sum(1, keepdims=True) - 1.1 * goal @ goal

    return Task(np.zeros(20), 0.5, 200, lambda x: abs(x - goal).sum(1), ball)


def pass_or_fail(rng: np.random.Generator) -> Task:
    """A bowl behind a constraint that says only whether it is met."""
    goal = np.r_[1, rng.normal(size=9)]

    def wall(x: np.ndarray) -> np.ndarray:
        return np.where(x[:, :1] > 0.5, 1.0, -1.0)

    return Task(np.zeros(10), 0.3, 300, lambda x: ((x - goal) ** 2).sum(1), wall, least=0.25)


def rippled(rng: np.random.Generator) -> Task:
    """A linear fit under fine ripples."""
    matrix, goal = rng.normal(size=(20, 60)) / 60**0.5, rng.normal(size=20)

    def residuals(x: np.ndarray) -> np.ndarray:
        return (x - goal) @ matrix + 0.01 * np.sin(3000 * x @ matrix)

    return Task(np.zeros(20), 0.5, 100, residuals)


def rounded(rng: np.random.Generator) -> Task:
    """A linear fit whose simulator prints two decimals."""
    matrix, goal = rng.normal(size=(20, 60)) / 60**0.5, rng.normal(size=20)
    return Task(np.zeros(20), 0.5, 100, lambda x: np.round(x @ matrix, 2) - goal @ matrix)


FITS = [peaks, noisy_peaks, failing_peaks, network, unmixing, many_bounds, arm, valley]
DESIGNS = [dose_response, beam, noisy_beam, portfolio, packing, ellipsoid, chain]
MISLEADING = [kinked, pass_or_fail, rippled, rounded]
