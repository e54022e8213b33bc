import ctypes
import gc
import pickle
import threading

import numpy as np
import pytest

import mfcma
from mfcma._library import library


def distance(x):
    return np.sum((x - 1) ** 2, axis=-1)


def step(optimizer, generations):
    for _ in range(generations):
        optimizer.tell(distance(optimizer.ask()))
    return optimizer


@pytest.mark.parametrize("method", ["large", "paper", "cma"])
def test_a_saved_or_pickled_optimizer_continues_exactly(method):
    original = step(mfcma.Optimizer(np.zeros(9), 1, method=method, lower=-2), 40)
    original.save("state")
    loaded = step(mfcma.Optimizer.load("state"), 1)
    fitness = distance(original.ask())
    copy = pickle.loads(pickle.dumps(original))
    for optimizer in (original, copy):
        optimizer.tell(fitness)
    means = [step(optimizer, 5).mean for optimizer in (original, loaded, copy)]
    assert np.array_equal(means[0], means[1])
    assert np.array_equal(means[0], means[2])


def test_a_pickle_keeps_its_stop():
    optimizer = step(mfcma.Optimizer([0, 0], max_generations=2, target=1e-9), 2)
    assert pickle.loads(pickle.dumps(optimizer)).stop == "max-generations"


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_changes_nothing(error):
    calls = iter(range(10**9))

    def fails_once(x):
        if next(calls) == 50:
            raise error
        return distance(x)

    optimizer = mfcma.Optimizer(np.zeros(5), seed=1, target=1e-9)
    with pytest.raises(error):
        optimizer.minimize(fails_once)
    assert distance(optimizer.result.x) == optimizer.result.fun
    unbroken = mfcma.minimize(distance, np.zeros(5), seed=1, target=1e-9)
    assert optimizer.minimize(fails_once).fun == unbroken.fun


def test_calls_out_of_order_leave_it_usable():
    optimizer = mfcma.Optimizer(np.zeros(5), backend="cpu")
    with pytest.raises(RuntimeError, match="ask"):
        optimizer.tell([1, 2])
    first = optimizer.ask().copy()
    with pytest.raises(ValueError, match="2 values"):
        optimizer.tell([1, 2])
    with pytest.raises(ValueError, match="cuda"):
        optimizer.ask_device()
    assert np.array_equal(optimizer.ask(), first)
    optimizer.tell(distance(first)[:, None])
    assert optimizer.result.fun == distance(first).min()


@pytest.mark.parametrize("precision", [32, 64])
def test_numpy_sees_the_engines_memory(precision):
    optimizer = step(mfcma.Optimizer(np.zeros(131), precision=precision), 1)
    view = optimizer.ask()
    before = view.copy()
    assert (view.dtype, view.flags.writeable) == (np.dtype(f"float{precision}"), False)
    assert np.array_equal(step(optimizer, 1).ask(), view)
    assert not np.array_equal(view, before)


def test_a_view_outlives_restarts_and_its_optimizer():
    # Large enough that freeing would unmap it, and reading would crash.
    optimizer = mfcma.Optimizer(np.zeros(300_000), restarts=1, window=2)
    step(optimizer, 1)
    while True:
        points = optimizer.ask()
        if optimizer.result.restarts == 1:
            break
        old = points[1:]
        optimizer.tell(np.zeros(len(points)))
    copies = old.copy(), points.copy()
    del optimizer
    gc.collect()
    assert np.array_equal(old, copies[0])
    assert np.array_equal(points, copies[1])


def test_the_gil_is_released_and_threads_get_their_solo_runs():
    assert not library.mfcma_ask._flags_ & ctypes._FUNCFLAG_PYTHONAPI
    results = {}

    def solve(seed):
        results[seed] = mfcma.minimize(
            distance, np.zeros(500), vectorized=True, seed=seed, max_generations=100
        ).fun

    threads = [threading.Thread(target=solve, args=(seed,)) for seed in (1, 2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    together = dict(results)
    solve(1)
    solve(2)
    assert together == results
