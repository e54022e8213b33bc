"""The peers behind one interface: each runs until its objective raises Finished.

They get the same start and step size as mfcma, CMA-ES's usual population, their own defaults
otherwise, and no restarts or stops of their own.
"""

import contextlib
import functools
import importlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Objective = Callable[[Any], Array]  # from rows of points to their values
ENDLESS = 2**31 - 1


class Finished(Exception):
    """Raised by an objective to end the run."""


@dataclass
class Setup:
    objective: Objective
    x0: Array
    sigma: float
    population: int
    seed: int
    precision: int = 64
    budget: int | None = None  # mfcma is told it
    on_ready: Callable[[], None] = lambda: None  # called after imports and compilation


def default_population(n: int) -> int:
    return 2 * ((5 + int(3 * np.log(n))) // 2)


def pycma(variant: str, setup: Setup) -> None:
    cma = importlib.import_module("cma")
    options = {"popsize": setup.population, "seed": setup.seed, "verbose": -9}
    if variant == "vkd":
        samplers = importlib.import_module("cma.restricted_gaussian_sampler")
        options = samplers.GaussVkDSampler.extend_cma_options(options)
    else:
        options["CMA_diagonal"] = True
    strategy = cma.CMAEvolutionStrategy(setup.x0, setup.sigma, options)
    setup.on_ready()
    while True:
        points = strategy.ask()
        strategy.tell(points, list(setup.objective(points)))


def pypop7(name: str, setup: Setup) -> None:
    solver = getattr(importlib.import_module(f"pypop7.optimizers.es.{name.lower()}"), name)
    n = len(setup.x0)
    problem = {
        "fitness_function": lambda x: setup.objective(x[None])[0],
        "ndim_problem": n,
        "lower_boundary": np.full(n, -5.0),
        "upper_boundary": np.full(n, 5.0),
    }
    options = {
        "mean": setup.x0,
        "sigma": setup.sigma,
        "n_individuals": setup.population,
        "seed_rng": setup.seed,
        "is_restart": False,
        "verbose": 0,
    }
    optimizer = solver(problem, options)
    setup.on_ready()
    optimizer.optimize()


def evosax(name: str, setup: Setup) -> None:
    jax = importlib.import_module("jax")
    jax.config.update("jax_enable_x64", setup.precision == 64)
    mean = jax.numpy.asarray(setup.x0, dtype=f"float{setup.precision}")
    strategy = getattr(importlib.import_module("evosax.algorithms"), name)(setup.population, mean)
    parameters = strategy.default_params.replace(std_init=setup.sigma)

    def ask(key: Any, state: Any) -> Any:
        key, subkey = jax.random.split(key)
        return key, *strategy.ask(subkey, state, parameters)

    def tell(key: Any, points: Any, values: Any, state: Any) -> Any:
        return strategy.tell(key, points, values, state, parameters)[0]

    ask, tell = jax.jit(ask), jax.jit(tell)

    def run(objective: Objective, generations: int) -> None:
        key = jax.random.key(setup.seed)
        state = strategy.init(key, mean, parameters)
        for _ in range(generations):
            key, points, state = ask(key, state)
            state = tell(key, points, objective(np.asarray(points)).astype(mean.dtype), state)

    run(lambda points: np.arange(len(points), dtype=float), 3)
    setup.on_ready()
    run(setup.objective, ENDLESS)


def fcmaes(setup: Setup) -> None:
    strategy = importlib.import_module("fcmaes.crfmnescpp").CRFMNES_C(
        len(setup.x0),
        x0=setup.x0,
        input_sigma=setup.sigma,
        popsize=setup.population,
        rg=np.random.default_rng(setup.seed),
    )
    setup.on_ready()
    while (points := strategy.ask()) is not None:
        strategy.tell(setup.objective(points))


PEERS: dict[str, Callable[[Setup], None]] = {
    "pycma diagonal": functools.partial(pycma, "diagonal"),
    "pycma VkD": functools.partial(pycma, "vkd"),
    "pypop7 MMES": functools.partial(pypop7, "MMES"),
    "pypop7 LM-MA-ES": functools.partial(pypop7, "LMMAES"),
    "pypop7 LM-CMA": functools.partial(pypop7, "LMCMA"),
    "evosax Sep-CMA-ES": functools.partial(evosax, "Sep_CMA_ES"),
    "evosax CR-FM-NES": functools.partial(evosax, "CR_FM_NES"),
    "fcmaes CR-FM-NES": fcmaes,
}
HAS_FLOAT32 = {name for name in PEERS if name.startswith("evosax")}


def mfcma(setup: Setup) -> None:
    """With its real defaults."""
    optimizer = importlib.import_module("mfcma").Optimizer(
        setup.x0, setup.sigma, seed=setup.seed, max_evals=setup.budget, backend="cpu"
    )
    setup.on_ready()
    optimizer.minimize(setup.objective, vectorized=True)


def run_peer(name: str, setup: Setup) -> None:
    with contextlib.suppress(Finished), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        {"mfcma": mfcma, **PEERS}[name](setup)
