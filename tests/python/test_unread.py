"""A lean run's result copies a vector only when it is read."""

import copy
import gc
import pickle
import tracemalloc

import numpy as np
import pytest

import mfcma

LEAN = {"method": "lean", "seed": 1, "max_evals": 64}


def f(x):
    return float(np.square(x[:9] - 1).sum())


def test_only_the_vector_that_is_read_takes_memory():
    n = 100_000
    optimizer = mfcma.Optimizer(dim=n, **LEAN)
    optimizer.minimize(f)
    tracemalloc.start()
    result = optimizer.result
    before = tracemalloc.get_traced_memory()[1]
    assert f(result.x) == result.fun and result.x is result["x"]
    after = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert before < n and 8 * n <= after < 9 * n


def test_a_result_keeps_its_moment_when_the_run_goes_on():
    read, unread = [], []
    for results, look in ((read, copy.deepcopy), (unread, lambda result: result)):
        optimizer = mfcma.Optimizer(dim=50, **LEAN)
        while not optimizer.stop:
            points = optimizer.ask()
            results.append(look(optimizer.result))
            optimizer.tell([f(x) for x in points])
            results.append(look(optimizer.result))
    for name in ("x", "mean", "deviation"):
        assert np.array_equal([r[name] for r in read], [r[name] for r in unread])
    assert not np.array_equal(unread[0].mean, unread[-1].mean)


@pytest.mark.parametrize(
    "x_of",
    [
        lambda r: dict(r)["x"],
        lambda r: {**r}["x"],
        lambda r: ({} | r)["x"],
        lambda r: r.copy()["x"],
        lambda r: r.get("x"),
        lambda r: r.pop("x"),
        lambda r: next(iter(r.values())),
        lambda r: dict(r.items())["x"],
        lambda r: pickle.loads(pickle.dumps(r)).x,
    ],
)
def test_it_serves_as_any_dictionary(x_of):
    result = mfcma.minimize(f, dim=50, batch_size=1, **LEAN)
    assert f(x_of(result)) == result.fun


@pytest.mark.parametrize(("batch_size", "is_kept"), [(1, True), (16, False)])
def test_a_result_keeps_no_solver_whose_batch_outweighs_the_vectors(batch_size, is_kept):
    def solvers():
        gc.collect()
        return sum(type(thing) is mfcma._solver.Solver for thing in gc.get_objects())

    before = solvers()
    result = mfcma.minimize(f, dim=50, batch_size=batch_size, **LEAN)
    assert solvers() == before + is_kept and f(result.x) == result.fun
