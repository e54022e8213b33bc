"""Inputs that tempt a run to give a wrong answer, or to call one a success."""

import itertools
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, isotonic_regression

import mfcma
from support import BUILD, COMMAND, execute, output_of, run

SEEDS = (1, 2, 3)


def squares(x):
    return np.einsum("...i,...i", x, x)


def rastrigin(x):
    return np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x), axis=-1)


def solve(f, x0=None, sigma=None, seed=1, **options):
    return mfcma.minimize(f, x0, sigma, seed=seed, vectorized=True, threads=1, **options)


@pytest.mark.parametrize(("n", "held", "start"), [(200, 100, 2), (100, 100, -1), (20, 20, -1)])
def test_a_search_steps_inside_many_constraints_before_it_ends(n, held, start):
    result = solve(squares, np.full(n, start), 0.5, constraints=lambda x: 1 - x[:, :held])
    assert result.success and result.x[:held].min() >= 1
    assert result.fun == squares(result.x) == pytest.approx(held, rel=1e-6)


@pytest.mark.parametrize("held", [100, 1000])
def test_and_before_its_budget_does(held):
    result = solve(
        squares, np.full(2000, 2), 0.5, constraints=lambda x: 1 - x[:, :held], max_evals=100_000
    )
    assert result.feasible and held <= result.fun < 1.02 * held


@pytest.mark.parametrize("seed", SEEDS)
def test_a_chain_of_constraints(seed):
    goal = np.linspace(1, -1, 40)
    options = {"constraints": lambda x: -np.diff(x), "max_evals": 40_000}
    result = solve(lambda x: squares(x - goal), -goal, 0.3, seed, **options)
    assert result.feasible and result.fun == pytest.approx(squares(goal), abs=0.005)


@pytest.mark.parametrize("seed", SEEDS)
def test_stepping_inside_does_not_keep_a_long_chain_from_narrowing(seed):
    data = np.linspace(0, 1, 120) + np.random.default_rng(1).normal(0, 0.5, 120)
    options = {"constraints": lambda x: -np.diff(x), "max_evals": 60_000}
    result = solve(lambda x: squares(x - data), np.linspace(0, 2, 120), 0.3, seed, **options)
    assert result.fun == pytest.approx(squares(isotonic_regression(data).x - data), rel=1e-3)


@pytest.mark.parametrize("n", [10, 100])
@pytest.mark.parametrize(
    "form",
    [lambda d: 1.0 * (d > 0), np.sign, lambda d: np.where(d > 0, np.nan, -1), lambda d: d.clip(0)],
    ids=["step", "sign", "nan", "clipped"],
)
def test_a_constraint_that_hides_its_slope(n, form):
    result = solve(
        lambda x: squares(x - 1), np.zeros(n), constraints=lambda x: form(x.mean(1) - 0.5)
    )
    assert result.feasible
    assert result.fun == pytest.approx(n / 4, rel=1e-6 if result.success else 0.01)


def test_a_search_that_cannot_get_inside_says_so():
    def cusp(x):
        return [x[1] - (1 - x[0]) ** 3, 1 - 0.3 * x[0] ** 2 - x[1]]

    results = [
        mfcma.minimize(lambda x: x[1] - 3 * x[0], [-1, 1], constraints=cusp, seed=seed)
        for seed in range(10)
    ]
    assert all(r.fun == pytest.approx(1, abs=1e-4) for r in results if r.success)
    assert "infeasible" in [r.stop for r in results]


@pytest.mark.parametrize("n", [10, 100])
def test_an_inactive_constraint_changes_nothing_under_noise(n):
    def result_with(constraints):
        noise = np.random.default_rng(1)
        return solve(
            lambda x: squares(x) / n + noise.normal(size=len(x)),
            np.ones(n),
            constraints=constraints,
            max_evals=50_000,
        )

    free, constrained = result_with(None), result_with(lambda x: x[:, 0] - 100)
    assert squares(constrained.x) == pytest.approx(squares(free.x), rel=1e-9)
    assert squares(free.x) / n < 0.1
    assert constrained.fun == pytest.approx(squares(free.x) / n, abs=0.7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("centre", [(400_000, 16_000), (999_990, 3)])
def test_integers_near_the_bounds_of_a_wide_box(centre, seed):
    box = {"dim": 2, "lower": 0, "upper": 1e6, "integer": 1}
    assert solve(lambda x: squares(x - centre), seed=seed, target=0, max_evals=1000, **box).success


@pytest.mark.parametrize("n", [40, 200])
def test_a_run_of_nearly_all_integers_ends_soon_after_it_is_solved(n):
    def result_with(**limits):
        return solve(lambda x: squares(x - 3), np.zeros(n), 2, integer=np.arange(n) >= 2, **limits)

    result = result_with()
    assert result.success and result.fun < 1e-12
    assert result.nfev < 4 * result_with(target=1e-8).nfev


def test_hops_visit_only_free_integers():
    marks = np.isin(np.arange(1000), [3, 700])
    lower, upper = np.full(1000, -9.0), np.full(1000, 9.0)
    lower[3] = upper[3] = 0
    optimizer = mfcma.Optimizer(np.zeros(1000), 1, integer=marks, lower=lower, upper=upper, seed=1)
    hopped = 0
    for _ in range(30):
        points = optimizer.ask()
        assert len(np.unique(points, axis=0)) >= len(points) - 3  # the mean twice, and two probes
        if np.array_equal(points[0], points[1]):
            hopped += 1
            assert [list(np.flatnonzero(x != points[0])) for x in points[2:4]] == [[700], [700]]
        optimizer.tell(squares(points))
    assert hopped > 3


def test_a_search_does_not_yield_unless_a_restart_follows():
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(80, 80)))[0]
    stretch = rotation * 100 ** np.linspace(0, 1, 80)
    result = solve(
        lambda x: 99 + np.sqrt(1 + squares(x @ stretch) / 80), np.full(80, 2), max_generations=8000
    )
    assert result.fun - 100 < 1e-8


def finished_run(n, **options):
    return solve(squares, np.ones(n), 0.3, checkpoint="state", **{"target": 1e-6, **options})


def with_a_new_term(x):
    return squares(x) + (x[..., 0] - 1) ** 2


@pytest.mark.parametrize("n", [5, 100])
@pytest.mark.parametrize("first", [{}, {"target": None}, {"target": None, "max_evals": 30_000}])
def test_resuming_evaluates_the_best_point_again(n, first):
    before = finished_run(n, **first)
    with pytest.warns(RuntimeWarning, match="objective has changed.* is now (1|0.99)"):
        result = solve(with_a_new_term, resume="state", max_evals=before.nfev + 30_000)
    assert result.fun == with_a_new_term(result.x) == pytest.approx(0.5, abs=1e-3)


def test_even_when_no_generation_follows_and_also_its_constraints():
    finished_run(5, constraints=lambda x: x[:, 0] - 1, max_generations=50, target=None)
    with pytest.warns(RuntimeWarning, match="constraints have changed"):
        result = solve(squares, resume="state", constraints=lambda x: 1 - x[:, 0])
    assert (result.nit, result.feasible) == (50, False)


@pytest.mark.parametrize("failures", [1, 3, 99])
def test_a_call_that_fails_by_chance_on_resuming_loses_nothing(failures):
    first = solve(squares, np.ones(5), 0.5, max_evals=400, checkpoint="state")
    calls = itertools.count()
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        again = solve(
            lambda x: squares(x) + (np.nan if next(calls) < failures else 0), resume="state"
        )
    assert (again.fun == first.fun) == (not notices) == (failures < 99)


def test_an_unchanged_objective_costs_one_more_call_and_changes_nothing():
    before, calls = finished_run(5), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        after = mfcma.minimize(lambda x: calls.append(x) or squares(x), resume="state")
    assert np.array_equal(calls, [before.x])
    assert (after.success, after.fun, after.nfev) == (True, before.fun, before.nfev)


@pytest.mark.parametrize("options", [{}, {"batch_size": 4}, {"method": "cma"}], ids=str)
def test_ask_and_tell_notice_a_changed_objective_too(options):
    finished_run(10, **options)
    optimizer = mfcma.Optimizer.load("state", max_generations=400)
    with pytest.warns(RuntimeWarning, match="objective has changed"):
        while not optimizer.stop:
            points = optimizer.ask()
            assert len(points) <= options.get("batch_size", optimizer.result.population + 2)
            optimizer.tell(with_a_new_term(points))
    assert optimizer.result.fun == with_a_new_term(optimizer.result.x)


def test_the_command_says_that_the_objective_has_changed_and_whether_it_succeeded():
    for name, constant in (("before", 0), ("after", 1)):
        body = f"double mfcma_objective(const double *x) {{ return x[0] * x[0] + {constant}; }}"
        Path(f"{name}.c").write_text(body)
        output_of(f"cc -shared -fPIC {name}.c -o {name}.so")
    assert run("--objective ./before.so --dim 1 --seed 1 --target 1e-6 --checkpoint state")[
        "success"
    ]
    done = execute(COMMAND, "run --objective ./after.so --resume state")
    assert "objective has changed" in done.stderr
    assert re.search(r"^success +no: the target was not reached$", done.stdout, re.MULTILINE)
    assert float(re.search(r"best f +(\S+)", done.stdout)[1]) == pytest.approx(1)
    plugin = BUILD / "examples/constrained_plugin.so"
    assert run("--dim 4 --seed 1 --objective", plugin)["success"]


@pytest.mark.parametrize("n", [2, 70])
def test_an_answer_stays_when_a_restart_finds_noise_and_the_mean_is_its_searchs(n):
    optimizer = mfcma.Optimizer(np.zeros(n), 0.01, restarts=1, seed=1)
    noise, first = np.random.default_rng(1), None
    while not optimizer.stop:
        points = optimizer.ask()
        first = first or (optimizer.result if optimizer.result.restarts else None)
        later = 1 + 1e-9 * noise.normal(size=len(points)) if first else 0
        optimizer.tell(rastrigin(points - 0.01) + later)
    result = optimizer.result
    assert result.noisy and result.fun == first.fun < 1e-12
    assert np.array_equal(result.x, first.x) and np.array_equal(result.mean, first.mean)
    assert np.abs(result.mean - result.x).max() < 1e-6
    assert not np.array_equal(optimizer.mean, result.mean)


def test_no_restart_replays_another():
    seen = []
    result = solve(
        lambda x: seen.append(x[np.abs(x - np.round(x)).max(1) > 0.1]) or rastrigin(x),
        [3, 3],
        population=2,
        max_evals=1.5e6,
    )
    points = np.concatenate(seen)  # those at the minima meet by rounding
    assert result.restarts > 12
    assert len(np.unique(points, axis=0)) == len(points)


def test_success_is_not_claimed_for_a_plateau_or_a_lucky_point():
    assert not solve(lambda x: np.ones(len(x)), np.zeros(3)).success
    calls = []
    lucky = mfcma.minimize(
        lambda x: calls.append(0) or squares(x) - 9 * (len(calls) == 50),
        [1, 1],
        noisy=False,
        seed=1,
    )
    assert (lucky.stop, lucky.success) == ("converged", False)
    assert "no search converged there" in lucky.message


def is_short(x):
    return x[0] < 1


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": is_short},
        {"constraints": is_short, "workers": 2},
        {"constraints": [is_short, lambda x: x[1] > 9]},
        {"constraints": lambda x: [x[1] - 9, bool(x[0] < 1)]},
        {"constraints": lambda x: (x[i] < 1 - 9 * i for i in (0, 1))},
        {"constraints": lambda x: x < [1, -9], "vectorized": True},
        {"constraints": lambda x: [[is_short(row)] for row in x], "vectorized": True},
        {"constraints": NonlinearConstraint(is_short, -np.inf, 0)},
        {"constraints": NonlinearConstraint(lambda x: x[0] >= 1, 1, np.inf)},
        {"constraints": {"type": "eq", "fun": is_short}},
    ],
)
def test_truth_values_are_constraints_with_one_warning(options):
    with pytest.warns(RuntimeWarning, match=r"True or False.*1 - x\[0\]") as said:
        result = mfcma.minimize(squares, [2, 2], max_evals=2000, seed=1, **options)
    assert len(said) == 1
    assert result.feasible and result.x[0] >= 1 and result.fun < 1.1


def test_truth_values_may_be_told():
    optimizer = mfcma.Optimizer([2, 2], max_evals=2000, seed=1)
    with pytest.warns(RuntimeWarning, match="True or False"):
        while not optimizer.stop:
            points = optimizer.ask()
            optimizer.tell(squares(points), constraints=points[:, 0] < 1)
    assert optimizer.result.x[0] >= 1 and optimizer.result.fun < 1.1


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "form", [{"type": "ineq", "fun": lambda x: x[0] >= 1}, NonlinearConstraint(is_short, 0, 1)]
)
def test_truth_values_are_refused_where_both_would_be_feasible(form, workers):
    with pytest.raises(TypeError, match=r"not True or False.*1 - x\[0\]"):
        mfcma.minimize(squares, [0, 0], constraints=form, workers=workers)


def test_keep_feasible_is_warned_of():
    for form in (
        LinearConstraint([[1, 0]], 1, 2, True),
        NonlinearConstraint(sum, 1, 2, keep_feasible=True),
    ):
        with pytest.warns(RuntimeWarning, match="keep_feasible"):
            mfcma.minimize(squares, [1.5, 0], constraints=form, max_generations=1)


@pytest.mark.parametrize(
    "x0", [[2, 2, 2], None, np.full((1, 3), 2)], ids=["list", "none", "shaped"]
)
def test_bounds_and_constraints_may_be_iterators(x0):
    result = mfcma.minimize(
        lambda x: np.sum(x * x),
        x0,
        bounds=zip([1, -5, -5], [5, 5, 5], strict=True),
        constraints=(lambda x, i=i: i - x.flat[i] for i in (1, 2)),
        seed=1,
    )
    assert result.fun == pytest.approx(6)


@pytest.mark.parametrize(("n", "population"), [(80, 3), (100, 2)])
def test_a_tiny_population_runs_wherever_it_did(n, population):
    assert solve(squares, np.ones(n), 0.1, population=population, max_evals=900).fun < n


def test_a_full_matrix_at_large_n_comes_with_a_notice():
    with pytest.warns(RuntimeWarning, match="step-rule csa makes auto take method cma"):
        mfcma.Optimizer(dim=1000, step_rule="csa")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mfcma.Optimizer(dim=1000, step_rule="csa", method="cma")


LIMITED = """
import re, resource, sys, numpy as np, mfcma

def leave_room_for(megabytes):
    used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 10**6, resource.RLIM_INFINITY))
"""


def in_limited_memory(script):
    Path("limited.py").write_text(LIMITED + script)
    return output_of(Path(sys.executable), "limited.py")


def test_memory_that_passes_the_check_suffices_with_integers_constraints_and_a_restart():
    script = """
n = 300_000
holes = [bytearray(30000) for _ in range(800)]
del holes[::2]  # free, but too small for an array
options = dict(dim=n, population=8, threads=1, restarts=1, xtol=1e9, backend="cpu", seed=1)
for more, width in (({}, 0), ({"integer": 1}, 0), ({}, n)):
    for megabytes in range(30, 300):
        leave_room_for(megabytes)
        try:
            optimizer = mfcma.Optimizer(**options, **more)
            optimizer._solver.call("set_constraints", width, 0)
        except MemoryError as error:
            assert "are available" in str(error), error
            optimizer = None
            continue
        while optimizer._solver.progress.restarts == 0:
            count = len(optimizer.ask())
            room, values = optimizer._solver.asked.contents.constraints, np.arange(float(count))
            optimizer._solver.tell("tell_constrained", values.ctypes.data, room, count, width)
            optimizer.set_limits(max_generations=5) if width or more else None
            if optimizer.stop == "max-generations":
                break
        print(megabytes, optimizer._solver.progress.restarts)
        optimizer = None
        break
"""
    (plain, restarts), (integers, _), (constraints, _) = (
        map(int, line.split()) for line in in_limited_memory(script).splitlines()
    )
    assert restarts == 1 and plain < integers and plain < constraints


def test_a_restart_that_finds_no_memory_loses_nothing():
    script = """
optimizer = mfcma.Optimizer(np.ones(10**6), population=8, threads=1, restarts=1, xtol=1e9, seed=1)
held = optimizer.ask()
optimizer.tell(np.arange(len(held)))
before = optimizer.result
leave_room_for(40)
try:
    optimizer.ask()
except MemoryError as error:
    print(error)
leave_room_for(2000)
optimizer.save("state")
for again in (optimizer, mfcma.Optimizer.load("state")):
    assert np.array_equal(again.result.x, before.x) and again.result.fun == before.fun
    assert np.array_equal(again.result.mean, before.mean)
assert np.array_equal(again.ask(), optimizer.ask())
"""
    assert "cannot restart" in in_limited_memory(script)
