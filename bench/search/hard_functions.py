"""Our own hard functions, on which restarts are tuned. Each has its least value, 0, at z = 0.

A function takes a row z for each point: x less a hidden optimum, and in most cases rotated.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = Callable[[Array], Array]


def graded(z: Array, ratio: float) -> Array:
    return np.asarray(z * ratio ** np.linspace(0, 1, z.shape[1]))


def mean(terms: Array) -> Array:
    return np.asarray(terms.mean(axis=1))


def wave(z: Array) -> Array:
    """A triangle wave of period 1, which is 0 at the integers."""
    return np.asarray(2 * np.abs(z - np.rint(z)))


def ripples(z: Array) -> Array:
    return mean(20 * z**2 + 120 * wave(graded(z, 2)) ** 2)


def ackley(z: Array) -> Array:
    z = 6 * z
    bowl = np.exp(-0.2 * np.sqrt(mean(z**2)))
    return np.asarray(20 * (1 - bowl) + np.e - np.exp(mean(np.cos(2 * np.pi * z))))


def levy(z: Array) -> Array:
    return mean(10 * z**2 * (1 + 10 * wave(np.roll(z, 1, axis=1)) ** 2))


def fractal(z: Array) -> Array:
    """As rough at every scale."""
    size = np.abs(graded(z, 4)) + 1e-300
    return mean(size * (1 + 1.5 * wave(2 * np.log(size))))


def terraces(z: Array) -> Array:
    return mean(np.rint(3 * graded(z, 5)) ** 2) + 1e-6 * mean(z**2)


def roots(z: Array) -> Array:
    return 10 * mean(np.sqrt(np.abs(z))) ** 2


def absolute(z: Array) -> Array:
    return 10 * mean(np.abs(graded(z, 10)))


def lasso(z: Array) -> Array:
    """Steep and smooth from afar, and kinked nearby."""
    return 1e3 * mean(z**2) + absolute(z)


def walled(z: Array) -> Array:
    """Rough, inside walls that rise exponentially."""
    return fractal(z) + mean(np.exp(np.minimum(z**2 / 4, 50)) - 1)


def largest(z: Array) -> Array:
    return np.asarray(10 * np.abs(z).max(axis=1))


def crease(z: Array) -> Array:
    """An exact penalty that leaves eight directions free."""
    return 5 * mean(z[:, :8] ** 2) + 300 * np.sqrt(mean(z[:, 8:] ** 2))


def hinges(z: Array) -> Array:
    return mean(10 * z**2 + 30 * np.maximum(z, 0))


def penalty(z: Array) -> Array:
    """Three equations, held by a quadratic penalty."""
    return 10 * mean(z**2) + 1e4 * mean(z[:, :3] ** 2)


def spectrum(z: Array) -> Array:
    return mean(graded(z, 100) ** 2)


def distance(z: Array) -> Array:
    """A root mean square error: smooth but for its tip."""
    return np.sqrt(mean(graded(z, 50) ** 2))


def misfit(z: Array) -> Array:
    """The same where the fit isn't exact: a cone from afar, and smooth nearby."""
    return np.sqrt(1 + spectrum(z)) - 1


def logistic(z: Array) -> Array:
    return mean(np.logaddexp(graded(z, 50), -graded(z, 50)) - np.log(2))


def chain(z: Array) -> Array:
    """A curved valley."""
    return mean(z[:, :-1] ** 2 + 60 * (z[:, 1:] - z[:, :-1] - 0.6 * z[:, :-1] ** 2) ** 2)


def quartic(z: Array) -> Array:
    half = z.shape[1] // 2
    return 10 * mean(z[:, :half] ** 2) + 10 * mean(z[:, half:] ** 4)


ROTATED = [ripples, ackley, levy, fractal, terraces, roots, absolute, largest, crease, hinges]
ROTATED += [lasso, walled, penalty, spectrum, distance, misfit, logistic, chain, quartic]
FUNCTIONS: dict[str, tuple[Function, bool]] = {
    **{function.__name__: (function, True) for function in ROTATED},
    **{f"{function.__name__}, unrotated": (function, False) for function in (ripples, fractal)},
}


def instance(name: str, n: int, seed: int) -> tuple[Function, Array]:
    """The function of x, and a start."""
    function, rotated = FUNCTIONS[name]
    random = np.random.default_rng([seed, n])
    optimum, start = random.uniform(-3, 3, (2, n))
    if not rotated:
        return lambda x: function(x - optimum), start
    rotation = np.linalg.qr(random.standard_normal((n, n)))[0]
    return lambda x: function((x - optimum) @ rotation), start
