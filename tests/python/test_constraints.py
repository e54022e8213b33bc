from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mfcma
from support import BUILD, COMMAND, output_of, run

PLUGIN = BUILD / "examples/constrained_plugin.so"


def sphere(x):
    return np.sum(x * x, axis=-1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: np.stack([1 - x[..., 0], x[..., 1] + 2], axis=-1),
        [lambda x: 1 - x[..., 0], {"type": "ineq", "fun": lambda x, b: -x[1] - b, "args": (2,)}],
        LinearConstraint(np.eye(2, 4), [1, -np.inf], [5, -2]),
        [NonlinearConstraint(lambda x: x[0] ** 3, 1, 1), {"type": "eq", "fun": lambda x: x[1] + 2}],
    ],
)
def test_every_form_reaches_the_optimum(constraints, vectorized):
    result = mfcma.minimize(
        sphere, np.ones(4), constraints=constraints, vectorized=vectorized, seed=1
    )
    assert result.x == pytest.approx([1, -2, 0, 0], abs=3e-3)
    assert result.fun == pytest.approx(5, abs=1e-4)
    assert (result.feasible, result.success, result.violation) == (True, True, 0)


def test_through_scipy_it_agrees_with_slsqp():
    problem = {"constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x}}
    expected = scipy.optimize.minimize(
        scipy.optimize.rosen, np.zeros(3), method="SLSQP", tol=1e-12, **problem
    )
    found = scipy.optimize.minimize(
        scipy.optimize.rosen, np.zeros(3), method=mfcma.minimize, options={"seed": 1}, **problem
    )
    assert found.fun == pytest.approx(expected.fun, abs=1e-6)


def test_an_infeasible_result_says_so_and_its_log_can_be_drawn():
    result = mfcma.minimize(
        sphere,
        dim=2,
        constraints=lambda x: [x[0] + 1, 1 - x[0]],
        max_evals=2000,
        log="log.csv",
        seed=1,
    )
    assert (result.feasible, result.success) == (False, False) and "no feasible" in result.message
    logged = np.genfromtxt("log.csv", delimiter=",", names=True)["violation"]
    assert logged[-1] == pytest.approx(result.violation) == pytest.approx(1, abs=1e-3)
    assert mfcma.plot("log.csv", "log.png").axes[-1].get_ylabel() == "violation"
    assert Path("log.png").stat().st_size > 1000


def test_a_count_that_changes_is_refused_and_the_batch_can_be_told_again():
    with pytest.raises(ValueError, match="count of constraints can't change"):
        mfcma.minimize(sphere, dim=3, constraints=lambda x: x[: 1 + (x[0] > 0)], seed=1)
    optimizer = mfcma.Optimizer(dim=3)
    optimizer.tell(sphere(x := optimizer.ask()), constraints=x[:, :2])
    with pytest.raises(ValueError, match="can't change"):
        optimizer.tell(sphere(x := optimizer.ask()), constraints=x)
    optimizer.tell(sphere(x), constraints=x[:, :2])
    assert optimizer.result.nit == 2


def test_a_plugin_exports_its_constraints():
    result = run("--dim 4 --seed 1 --objective", PLUGIN)
    assert result["feasible"] and result["best_f"] == pytest.approx(16 / 3.8, rel=1e-5)
    Path("marks.txt").write_text("1\n1\n1\n1\n")
    summary = output_of(
        COMMAND, "run --integer marks.txt --max-evals 3000 --seed 1 --objective", PLUGIN
    )
    assert "best f       6\nfeasible     yes" in summary


def heat_exchanger(x):
    return [
        0.0025 * (x[3] + x[5]) - 1,
        0.0025 * (x[4] + x[6] - x[3]) - 1,
        0.01 * (x[7] - x[4]) - 1,
        833.33252 * x[3] + 100 * x[0] - x[0] * x[5] - 83333.333,
        1250 * (x[4] - x[3]) + x[1] * (x[3] - x[6]),
        1250000 + x[2] * (x[4] - x[7]) - 2500 * x[4],
    ]


# In the first two, from CEC 2006 (g06, g10), f presses the search against its bounds outside the
# feasible set. In the next two the Lagrangian curves downwards. In the last, γ is 0.
HARD = [
    (
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        lambda x: [100 - sphere(x - 5), sphere(x - [6, 5]) - 82.81],
        {"lower": [13, 0], "upper": 100},
        -6961.81388,
    ),
    (
        lambda x: x[:3].sum(),
        heat_exchanger,
        {"lower": [100, 1000, 1000] + [10] * 5, "upper": [1e4] * 3 + [1000] * 5},
        7049.248,
    ),
    (sphere, {"type": "eq", "fun": lambda x: x[0] ** 3 - 1}, {"x0": np.ones(4)}, 1),
    (lambda x: -sphere(x), lambda x: np.abs(x).max() - 1, {"dim": 3}, -3),
    (
        lambda x: (1 - x[0]) ** 2 + 1,
        {"type": "eq", "fun": lambda x: x[1] - x[0] ** 2},
        {"dim": 2},
        1,
    ),
]


@pytest.mark.parametrize(("f", "constraints", "options", "optimum"), HARD)
def test_one_search_solves_problems_that_are_not_convex(f, constraints, options, optimum):
    results = [
        mfcma.minimize(f, constraints=constraints, maxfev=20_000, seed=seed, **options)
        for seed in range(3)
    ]
    assert sum(r.feasible and r.fun == pytest.approx(optimum, rel=1e-5) for r in results) >= 2


def test_too_many_constraints_are_refused_before_they_take_memory():
    with pytest.raises(ValueError, match="at most 50000000 constraints"):
        mfcma.minimize(np.sum, np.zeros(3), constraints=lambda x: np.broadcast_to(-1.0, 10**8))
