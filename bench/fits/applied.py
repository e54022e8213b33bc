"""Calibrations and designs of the size that simulators have."""

from dataclasses import replace

import numpy as np

from bench.fits.task import Task


def epidemic(rng: np.random.Generator) -> Task:
    """Weekly rates of infection, seeds and reporting shares of ten regions, from daily counts."""
    regions, weeks = 10, 16
    people = 10 ** rng.uniform(5.5, 6.5, regions)
    mixing = 0.95 * np.eye(regions) + 0.05 * rng.dirichlet(np.full(regions, 0.5), regions).T

    def counts(x: np.ndarray) -> np.ndarray:
        *rates, seeds, shares = np.exp(x.clip(-20, 20)).reshape(len(x), -1, regions).swapaxes(0, 1)
        healthy, exposed, ill, days = np.ones_like(seeds), 1e-4 * seeds, 1e-4 * seeds, []
        for day in range(7 * weeks):
            spared = healthy * np.exp(-0.24 * rates[day // 7] * (ill @ mixing))
            days.append(0.3 * exposed)
            healthy, exposed, ill = spared, 0.7 * exposed + healthy - spared, 0.8 * ill + days[-1]
        return np.hstack([0.3 * people * shares * fallen for fallen in days])

    season = 0.3 * np.cos(0.4 * np.arange(weeks))[:, None]
    walk = rng.normal(0, 0.05, (weeks, regions)).cumsum(0)
    spreads = np.repeat([0.5, 0.2], regions)
    seen = rng.poisson(counts(np.r_[(season + walk).ravel(), rng.normal(0, spreads)][None]))

    def residuals(x: np.ndarray) -> np.ndarray:
        misfit = 2 * (np.sqrt(counts(x) + 3 / 8) - np.sqrt(seen + 3 / 8))
        changes = x[:, regions : -2 * regions] - x[:, : -3 * regions]
        return np.c_[misfit, changes / 0.15, x[:, -2 * regions :] / spreads] / seen.size**0.5

    return Task(np.zeros((weeks + 2) * regions), 0.1, 5, residuals)


def noisy_epidemic(rng: np.random.Generator) -> Task:
    """The simulator adds 30% of the data's own noise."""
    return replace(epidemic(rng), noise=0.3 / 1120**0.5, sweeps=10)


def kinetics(rng: np.random.Generator) -> Task:
    """The 120 rates of a reversible network of 30 species, of which 12 are seen."""
    species = np.tile(np.arange(30), 2)
    products = (species + np.r_[np.ones(30, int), rng.integers(2, 29, 30)]) % 30
    sources, sinks = np.r_[species, products], np.r_[products, species]
    flows = np.eye(30)[sinks] - np.eye(30)[sources]
    inhibitors, seen = rng.integers(30, size=120), rng.choice(30, 12, replace=False)
    starts = 2 * rng.random((3, 1, 30)) ** 3

    def courses(x: np.ndarray) -> np.ndarray:
        rates, amounts, readings = 1 / (4 + 10 * np.exp(-x.clip(-30, 30))), starts, []
        for _ in range(40):
            amounts = (
                amounts + rates * amounts[..., sources] / (1 + amounts[..., inhibitors]) @ flows
            )
            readings.append(np.hstack(list(amounts[..., seen])))
        return np.hstack(readings[1::2])

    data = rng.normal(courses(rng.normal(size=(1, 120))), 0.01)
    return Task(
        np.zeros(120), 0.3, 10, lambda x: np.c_[100 * (courses(x) - data), x / 2] / data.size**0.5
    )


def tomography(rng: np.random.Generator) -> Task:
    """A 64 by 64 map of slowness from 400 travel times, in a quarter of a Jacobian's cost."""
    paths = np.zeros((400, 64, 64))
    for ray, path in enumerate(paths):
        entry, exit_ = rng.uniform(0, 64, 2)
        crossed = np.linspace(entry, exit_, 128).astype(int)
        np.add.at(path.T if ray % 2 else path, (np.arange(128) // 2, crossed), 1 / 128)
    orders = np.arange(8)
    modes = np.cos(np.outer(np.linspace(0, np.pi, 64), orders))
    field = modes @ (rng.normal(0, 0.3, (8, 8)) / (1 + orders + orders[:, None])) @ modes.T
    rays = paths.reshape(400, -1).T
    times = np.exp(field.ravel()) @ rays
    return Task(np.zeros(4096), 0.1, 0.25, lambda x: 25 * (np.exp(x) @ rays - times))


def truss(rng: np.random.Generator) -> Task:
    """The log areas of a cantilever's 104 bars, under limits on sag and on stress."""
    joints = [complex(column, row) for column in range(1, 9) for row in range(4)]
    bars = [
        (joint, way)
        for joint in joints
        for way in (-1, -1 + 1j, -1 - 1j, 1j)
        if 0 <= (joint + way).imag < 4
    ]
    lengths = np.array([abs(way) for _, way in bars])
    pulls = np.array(
        [[way * ((at == end + way) - (at == end)) for at in joints] for end, way in bars]
    )
    strains = np.c_[pulls.real, pulls.imag] / lengths[:, None] ** 2
    loads, tip = np.zeros((64, 2)), 60
    loads[tip, 0], loads[31, 1], loads[35::4, 1] = (
        -1,
        rng.uniform(0.5, 1),
        -rng.uniform(0.1, 0.4, 8),
    )

    def limits(x: np.ndarray) -> np.ndarray:
        stiffness = (strains.T * (np.exp(x) * lengths)[:, None]) @ strains
        moves = np.linalg.solve(stiffness, loads[None])
        return abs(np.c_[(strains @ moves).reshape(len(x), -1), moves[:, tip] / 60]) - 1

    area = 1.05 * (1 + limits(np.zeros((1, len(bars)))).max())
    shares = lengths / (area * lengths.sum())
    x0 = np.full(len(bars), np.log(area))
    return Task(x0, 0.5, 10, lambda x: np.exp(x) @ shares, limits, None, np.log(0.02), np.log(10))


def wind(rng: np.random.Generator) -> Task:
    """The percentage of energy that 36 turbines in a circle lose to each other's wakes."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    rose = np.exp(np.cos(angles - 4.5)) + rng.uniform(0, 0.5, 16)
    first, second = np.triu_indices(36, 1)

    def loss(x: np.ndarray) -> np.ndarray:
        z = (x[:, :36] + 1j * x[:, 36:])[:, None] * np.exp(-1j * angles)[:, None]
        offset = z[..., :, None] - z[..., None, :]
        width = 0.0325 * abs(offset.real) + 8**-0.5
        depth = (1 - np.sqrt(1 - (3 * width) ** -2)) * (offset.real > 0)
        deficit = np.linalg.norm(
            depth * np.exp(-0.5 * np.minimum((offset.imag / width) ** 2, 60)), axis=-1
        )
        power = (1 - 9.8 / 5.8 * deficit).clip(0) ** 3
        return 100 - 100 * np.average(power.mean(-1), 1, rose)

    def limits(x: np.ndarray) -> np.ndarray:
        z = x[:, :36] + 1j * x[:, 36:]
        return np.c_[3 - abs(z[:, first] - z[:, second]), abs(z) - 15.4]

    turns = np.arange(0.5, 36)
    spiral = (
        15 * np.sqrt(turns / 36) * np.exp(1j * (np.pi * (3 - 5**0.5) * turns + rng.uniform(0, 6)))
    )
    return Task(np.r_[spiral.real, spiral.imag], 1, 10, loss, limits, None, -15.4, 15.4)


def wide_wind(rng: np.random.Generator) -> Task:
    """With the σ that the bounds alone suggest."""
    return replace(wind(rng), sigma=0.3 * 30.8, sweeps=30)


APPLIED = [epidemic, noisy_epidemic, kinetics, tomography, truss, wind, wide_wind]
