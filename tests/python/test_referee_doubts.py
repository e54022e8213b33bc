"""Objectives that make a repeat, a mean or a far point misleading."""

import math

import numpy as np
import pytest

import mfcma
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:mfcma:RuntimeWarning")


def solve(f, x0, sigma, seed, **options):
    return mfcma.minimize(f, x0, sigma, seed=seed, threads=1, vectorized=True, **options)


def mean_square(x):
    return (x * x).mean(-1)


@pytest.mark.parametrize("n", [5, 100])
def test_noise_is_found_though_the_start_has_none(n):
    for seed in range(5):
        random = np.random.default_rng(seed)

        def risk(x, random=random):
            return (0.1 * x * x + x * random.normal(size=x.shape)).sum(1)

        result = solve(risk, np.zeros(n), 1, seed, max_evals=600)
        assert result.noisy and result.fun > -1


@pytest.mark.parametrize("method", ["auto", "lean"])
def test_a_coin_meets_no_target_beyond_its_odds(method):
    for seed in range(20):
        random = np.random.default_rng(seed)

        def loss(x, random=random):
            return 1.0 * (random.random(len(x)) > 0.5 * np.exp(-mean_square(x)))

        result = solve(
            loss, np.full(100, 0.3), 0.2, seed, target=0.05, max_evals=400, method=method
        )
        assert not result.success


def test_errors_far_above_a_faint_slope_are_no_failures():
    for seed in range(5):
        random = np.random.default_rng(seed)

        def loss(x, random=random):
            return (random.random(len(x)) < 0.5) + 1e-4 * mean_square(x)

        result = solve(loss, np.ones(20), 0.3, seed, target=0.1, max_evals=3000)
        assert result.noisy and not result.success and 0.25 < result.fun < 0.75


def test_rare_spikes_hide_no_gain():
    for seed in range(10):
        random = np.random.default_rng(seed)

        def loss(x, random=random):
            return mean_square(x) + 50 * (random.random(len(x)) < 0.02)

        assert mean_square(solve(loss, np.ones(5), 0.5, seed, max_evals=3000).x) < 0.1


@pytest.mark.parametrize("method", ["auto", "lean"])
def test_a_change_at_the_start_alone_keeps_the_answer(method, tmp_path):
    def hinged(x):
        return mean_square(x) + 10 * np.maximum(0, mean_square(x) - 0.6)

    path = tmp_path / "state"
    before = solve(
        mean_square, np.ones(100), 0.3, 1, max_evals=1000, method=method, checkpoint=path
    )
    for more in (100, 3000):
        result = mfcma.Optimizer.load(path, max_evals=1000 + more).minimize(hinged, vectorized=True)
        assert not result.noisy and result.fun <= before.fun
        assert result.start_fun == pytest.approx(5) or "before the resume" in result.message


def test_noise_that_shrinks_with_f_loses_no_resumed_run(tmp_path):
    random = np.random.default_rng(1)
    optimizer = mfcma.Optimizer(np.ones(10), 0.3, seed=1, max_evals=3000)
    while not optimizer.stop:
        points = optimizer.ask()
        optimizer.tell(mean_square(points) * (1 + 0.1 * random.normal(size=len(points))))
        if optimizer.generation == 250:
            optimizer.save(tmp_path / "state")
            optimizer = mfcma.Optimizer.load(tmp_path / "state")
    assert mean_square(optimizer.result.x) < 1e-3


def test_a_plateau_on_one_side_sends_no_variable_far_out():
    def f(x):
        return (x[0] - 1) ** 2 + max(0, 1 - math.exp(x[1]))

    for seed in range(3):
        assert mfcma.minimize(f, np.zeros(2), 0.3, seed=seed).fun < 1e-12


def test_lean_converges_with_more_points_than_variables():
    assert solve(mean_square, np.ones(5), 1, 1, method="lean", target=1e-12).success


def test_an_older_lean_checkpoint_gives_no_false_start():
    optimizer = mfcma.Optimizer.load(ROOT / "tests/checkpoints/version_4_lean.bin")
    optimizer.set_limits(max_generations=40)
    assert np.isnan(optimizer.minimize(mean_square, vectorized=True).start_fun)


def test_a_limit_that_cuts_the_test_of_convergence_short_is_named():
    whole = solve(mean_square, np.ones(5), 1, 1, method="cma", ftol=1e-6)
    cut = solve(
        mean_square, np.ones(5), 1, 1, method="cma", ftol=1e-6, max_generations=whole.nit - 5
    )
    assert whole.success and not cut.success and "had converged" in cut.message
