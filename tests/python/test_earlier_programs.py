"""Programs and files that 0.2.0 took. test_frameworks.py has the one that uses JAX."""

import copy
from pathlib import Path

import numpy as np
import pytest

import mfcma
from support import COMMAND, execute


def squares(x):
    return np.einsum("...i,...i", x, x)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": lambda x: x[0] < 1},
        {"constraints": lambda x: [-1 - x[1], bool(x[0] < 1)]},
        {"constraints": lambda x: x[:, :1] < 1, "vectorized": True},
    ],
    ids=["alone", "beside_a_number", "vectorized"],
)
def test_a_constraint_may_be_true_where_it_is_violated(options):
    with pytest.warns(RuntimeWarning, match="True"):
        result = mfcma.minimize(squares, [2, 2], max_evals=2000, seed=1, **options)
    assert result.feasible and result.x[0] >= 1 and result.fun < 1.1


@pytest.mark.parametrize("is_dense", [False, True])
def test_a_short_budget_meets_a_linear_constraint(is_dense):
    normal = np.random.default_rng(1).normal(size=2000) if is_dense else np.eye(1, 2000)[0]
    normal /= np.linalg.norm(normal)
    options = {"constraints": lambda x: 1 - x @ normal, "max_evals": 200, "vectorized": True}
    for seed in (1, 2, 3):
        result = mfcma.minimize(squares, np.zeros(2000), 1, seed=seed, threads=1, **options)
        assert result.feasible and result.x @ normal >= 1


@pytest.mark.parametrize(
    ("n", "options"), [(10, {}), (100, {}), (100, {"method": "lean"})], ids=str
)
def test_a_resumed_run_keeps_to_whole_batches(n, options):
    sizes = []

    def f(points):
        sizes.append(len(points))
        return squares(points)

    first = {"population": 16, "max_generations": 5, "checkpoint": "state", "seed": 1, **options}
    mfcma.minimize(f, np.ones(n), vectorized=True, **first)
    result = mfcma.minimize(f, resume="state", max_generations=10, vectorized=True)
    assert result.nit == 10 and set(sizes) == {16}


@pytest.mark.parametrize("way", ["set_limits", "resume"])
def test_a_first_short_budget_does_not_bind_the_method(way):
    scales = 10 ** np.linspace(0, 1, 1000)

    def ellipsoid(x):
        return squares(x * scales)

    optimizer = mfcma.Optimizer(np.ones(1000), 1, max_evals=100, seed=1, threads=1)
    optimizer.minimize(ellipsoid, vectorized=True)
    if way == "resume":
        optimizer.save("state")
        optimizer = mfcma.Optimizer.load("state", max_evals=150_000, target=1e-6, threads=1)
    else:
        optimizer.set_limits(max_evals=150_000, target=1e-6)
    assert optimizer.minimize(ellipsoid, vectorized=True).fun <= 1e-6


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState])
def test_workers_leave_a_generator_alone_that_f_only_copies(kind):
    fixed = kind(1)

    def f(x):
        return squares(x - copy.deepcopy(fixed).normal(size=x.size))

    one, two = (mfcma.minimize(f, np.ones(4), max_evals=200, seed=1, workers=w) for w in (1, 2))
    assert np.array_equal(one.x, two.x) and (one.fun, False) == (two.fun, two.noisy)


@pytest.mark.parametrize("dim", ["", "--dim 3"])
@pytest.mark.parametrize(
    "text",
    [
        '"name","value"\n"a","1.5"\n"b","-2.25"\n"c","7"\n',
        "0,1,2\n1.5,-2.25,7\n",
        "[1] 1.5 -2.25 7\n",
        "[1]  1.50 -2.25\n[3]  7.00\n",
    ],
    ids=["quoted", "pandas", "r", "r_wrapped"],
)
def test_a_vector_file_is_read_rightly(text, dim):
    Path("x.txt").write_text(text)
    done = execute(COMMAND, "run --objective sphere --x0 x.txt --sigma 0 --output read.txt", dim)
    assert done.returncode == 0, done.stderr
    assert list(np.loadtxt("read.txt")) == [1.5, -2.25, 7]


def test_rs_index_is_never_a_value():
    Path("x.txt").write_text("[1] 1.5 -2.25 7\n")
    assert execute(COMMAND, "eval --objective sphere --dim 4 --x x.txt").returncode == 2
