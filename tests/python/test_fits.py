import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import mfcma
from support import BUILD, COMMAND, ROOT, assert_refused, execute, output_of, run

GOAL = np.arange(8.0) - 3
MATRIX = np.random.default_rng(1).normal(size=(30, 8)) * np.geomspace(1, 30, 8)
PLUGIN = BUILD / "examples/fit_plugin.so"


def residuals(x):
    linear = (MATRIX * (x - GOAL)).sum(1)
    return linear + 0.3 * np.sin(linear / 10)


def fit(fun=residuals, **more):
    options = {"max_evals": 300, "seed": 1, "residuals": True, **more}
    return mfcma.minimize(fun, np.zeros(8), 1, **options)


def test_a_fit_takes_far_fewer_evaluations_and_gives_its_residuals():
    result = fit()
    assert result.x == pytest.approx(GOAL, abs=1e-6)
    assert np.array_equal(result.residuals, residuals(result.x))
    assert result.fun == pytest.approx(result.residuals @ result.residuals, rel=1e-12, abs=0)


def test_points_batches_workers_and_telling_give_one_run():
    expected, reused = fit().x, np.empty(30)
    assert np.array_equal(fit(lambda x: np.add(residuals(x), 0, out=reused)).x, expected)
    assert np.array_equal(fit(workers=2).x, expected)
    in_rows = fit(lambda xs: np.array([residuals(x) for x in xs]), vectorized=True, batch_size=3)
    assert np.array_equal(in_rows.x, expected)
    optimizer = mfcma.Optimizer(np.zeros(8), 1, max_evals=300, seed=1)
    while not optimizer.stop:
        optimizer.tell(residuals=[residuals(x) for x in optimizer.ask()])
    assert np.array_equal(pickle.loads(pickle.dumps(optimizer)).result.x, expected)


def test_a_nan_is_a_failed_evaluation_even_before_the_length_is_known():
    calls = []

    def failing(x):
        calls.append(None)
        if len(calls) <= 15:
            return np.nan
        return np.where((np.arange(30) == 4) & (len(calls) % 5 == 0), np.nan, residuals(x))

    result = fit(failing, max_evals=500)
    assert result.non_finite == 15 + (result.nfev - 15) // 5
    assert result.x == pytest.approx(GOAL, abs=1e-4)


def test_integers_and_fixed_variables_stay_what_they_are():
    def checked(x):
        assert x[7] == round(x[7]) and x[0] == GOAL[0]
        return residuals(x)

    lower, upper = np.r_[GOAL[0], np.full(7, -9)], np.r_[GOAL[0], np.full(7, 9)]
    x0, integer = np.r_[GOAL[0], np.zeros(7)], np.arange(8) == 7
    options = {"lower": lower, "upper": upper, "integer": integer, "max_evals": 5000, "seed": 1}
    result = mfcma.minimize(checked, x0, 1, residuals=True, target=1e-10, **options)
    assert result.success


@pytest.mark.parametrize("method", ["lean", "paper"])
def test_methods_without_a_model_rank_the_sum_of_squares(method):
    def in_order(x):
        return np.cumsum(residuals(x) ** 2)[-1]

    result = fit(method=method)
    assert np.array_equal(result.x, fit(in_order, residuals=False, method=method).x)
    assert np.array_equal(result.residuals, residuals(result.x))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda r: r[1:], "count of residuals can't change"),
        (lambda r: r @ r, "has one number"),
        (lambda r: r[:0], "has none"),
    ],
)
def test_a_slip_is_named_and_the_run_can_be_resumed(slip, words):
    calls = []

    def slipping(x):
        calls.append(None)
        return slip(residuals(x)) if len(calls) > 55 else residuals(x)

    with pytest.raises(ValueError, match=words):
        fit(slipping, checkpoint="state")
    with pytest.raises(ValueError, match="pass residuals=True"):
        fit(resume="state", residuals=False)
    assert np.array_equal(fit(resume="state").x, fit().x)


def test_what_cannot_be_a_fit_is_refused():
    with pytest.raises(ValueError, match="maximize"):
        fit(lambda x: pytest.fail("evaluated"), maximize=True)
    with pytest.raises(ValueError, match="a row for each point"):
        fit(lambda xs: xs.sum(1), vectorized=True)
    with pytest.raises(ValueError, match="residuals=True"):
        fit(residuals=False)


def test_constraints_steer_a_long_chain():
    goal = np.linspace(1, -1, 80)
    result = mfcma.minimize(
        lambda xs: ((xs - goal) ** 2).sum(1),
        np.linspace(-1, 1, 80),
        0.3,
        constraints=lambda xs: -np.diff(xs),
        vectorized=True,
        max_evals=1600,
        seed=1,
    )
    assert result.feasible and result.fun < 1.02 * (goal @ goal)


def test_a_plugin_gives_residuals():
    found = run(
        "--dim 4 --x0 1 --sigma 0.3 --seed 1 --max-evals 600 --objective",
        PLUGIN,
        "--output x.npy --output-residuals r.npy",
    )
    assert found["best_f"] < 1e-12
    assert np.sum(np.load("r.npy") ** 2) == pytest.approx(found["best_f"], rel=1e-9, abs=0)
    evaluated = output_of(COMMAND, "eval --x x.npy --objective", PLUGIN)
    assert float(evaluated) == pytest.approx(found["best_f"], rel=1e-9, abs=0)
    assert_refused(execute(COMMAND, "run --dim 4 --residuals 7 --objective", PLUGIN), 2, "7", "60")


def awk_program(line):
    Path("fit.awk").write_text(f'{{ x[NR] = $1 }} END {{ OFMT = "%.17g"; print {line} }}')
    return "-- awk -f fit.awk"


def test_a_program_prints_residuals_and_then_constraints():
    program = awk_program("x[1] - 1, 100 * (x[2] - x[1]), x[2] - 1, x[1] - 0.5")
    found = run("--dim 2 --residuals 3 --seed 1 --max-evals 160 --workers 2", program)
    assert found["feasible"] and found["best_f"] == pytest.approx(0.5 - 0.25 / 10001, abs=1e-5)


def test_the_command_names_what_is_wrong_with_a_fit():
    for words, line, cause in [
        ("--residuals 3", "x[1]", "printed 1 number"),
        ("--residuals 2 --maximize", "x[1], x[2]", "maximize"),
        ("--output-residuals r.npy", "x[1], x[2]", "needs --residuals"),
        ("--residual 2", "x[1], x[2]", "--residuals"),
        ("--restart 2", "x[1]", "restarts"),
        ("--residuals many", "x[1], x[2]", "whole number"),
    ]:
        assert_refused(execute(COMMAND, "run --dim 2", words, awk_program(line)), 2, cause)
    assert_refused(execute(COMMAND, "run --dim 2 --residuals 3 --objective sphere"), 2, "only f")


def test_the_calibration_example_beats_f_alone():
    printed = output_of(Path(sys.executable), ROOT / "examples/calibrate.py", "fit.png")
    from_residuals, from_f = map(float, re.findall(r"[\d.]+\d", printed))
    assert from_residuals < 0.5 * from_f
    assert Path("fit.png").stat().st_size > 1000


def test_the_sample_checkpoint_of_a_fit_opens_and_goes_on():
    sample = ROOT / "tests/checkpoints/version_5_fit.bin"
    kept = mfcma.Optimizer.load(sample).result
    assert np.array_equal(kept.x, np.loadtxt(sample.with_suffix(".txt")))
    assert kept.residuals @ kept.residuals == pytest.approx(kept.fun)
    assert run("--max-evals 600 --objective", PLUGIN, "--resume", sample)["best_f"] < 1e-12


def test_a_masked_datum_is_not_fitted():
    def misses(x):
        return np.ma.array(np.r_[x - 1, x[0] - 99], mask=[0] * 5 + [1])

    result = mfcma.minimize(misses, np.zeros(5), 0.3, residuals=True, seed=1, max_evals=500)
    assert result.x == pytest.approx(1)


def over_seeds(f, **options):
    options = {"threads": 1, "vectorized": True, **options}
    return [mfcma.minimize(f, np.zeros(10), seed=seed, **options).x for seed in range(7)]


def test_a_model_that_a_kinked_constraint_jams_leaves_the_ranking_its_progress():
    found = over_seeds(
        lambda x: -x.sum(1), sigma=0.3, constraints=lambda x: abs(x).max(1) - 1, max_evals=2000
    )
    assert 10 - np.median(np.sum(found, 1)) < 0.15


def test_a_noisy_design_is_averaged_near_its_least():
    random = np.random.default_rng(1)

    def cost(x):
        return ((x - 1) ** 2).sum(1) + 0.1 * random.normal(size=len(x))

    found = over_seeds(cost, sigma=0.3, constraints=lambda x: x.sum(1) - 5, max_evals=6000)
    assert np.median(((np.array(found) - 1) ** 2).sum(1)) - 2.5 < 0.05


def test_a_fit_is_solved_again_once_its_integers_have_moved():
    matrix = np.random.default_rng(0).normal(size=(10, 40))
    goal = np.array([3, -2, 5, 1, -4, 0.3, -0.7, 0.1, 0.9, -0.4])
    options = {"sigma": 2, "integer": [1] * 5 + [0] * 5, "residuals": True, "max_evals": 1000}
    assert np.abs(over_seeds(lambda x: (x - goal) @ matrix, **options) - goal).max() < 1e-6
