import dataclasses
import functools
import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import mfcma

Pair = namedtuple("Pair", "gain offset")


def start():
    return {"w": np.zeros((2, 3)), "rest": [Pair(0.0, np.zeros(2)), None]}


def flat(x):
    return np.r_[x["w"].ravel(), x["rest"][0].gain, x["rest"][0].offset]


def distance(vector):
    return np.sum((vector - np.arange(9)) ** 2, axis=-1)


def test_a_structure_gives_the_run_of_its_vector():
    sigma = {"w": np.full((2, 3), 2.0), "rest": 0.5}
    shaped = mfcma.minimize(lambda x: distance(flat(x)), start(), sigma, seed=1)
    plain = mfcma.minimize(distance, np.zeros(9), [2] * 6 + [0.5] * 3, seed=1)
    assert np.array_equal(flat(shaped.x), plain.x) and np.array_equal(flat(shaped.mean), plain.mean)
    assert shaped.x["rest"][1] is None and isinstance(shaped.x["rest"][0].gain, float)


@pytest.mark.parametrize("x0", [np.zeros((2, 3)), [[0, 0, 0], [0, 0, 0]], np.zeros((3, 2)).T])
def test_an_array_keeps_its_shape_and_its_order(x0):
    goal = np.arange(6).reshape(2, 3)
    assert mfcma.minimize(lambda x: np.sum((x - goal) ** 2), x0).x == pytest.approx(goal, abs=1e-6)


def test_a_batch_is_views_with_a_leading_axis_and_survives_pickling():
    optimizer = pickle.loads(pickle.dumps(mfcma.Optimizer(start(), population=8)))
    batch = optimizer.ask()
    assert (batch["w"].shape, batch["rest"][0].gain.shape) == ((8, 2, 3), (8,))
    assert np.shares_memory(batch["w"], optimizer.ask()["w"])


@pytest.mark.parametrize(
    "limits",
    [
        {"lower": -1, "upper": {"w": 2, "rest": [Pair(3, [4, 9]), None]}},
        {"bounds": {"w": (-1, 2), "rest": [((None, 3), [(-1, 4), (-1, None)]), None]}},
        {"bounds": (-1, {"w": np.full((2, 3), 2), "rest": [(3, np.array([4, 9])), None]})},
    ],
)
def test_bounds_may_have_the_structure(limits):
    result = mfcma.minimize(lambda x: distance(flat(x)), start(), 1, seed=1, **limits)
    assert flat(result.x) == pytest.approx([0, 1, 2, 2, 2, 2, 3, 4, 8], abs=1e-5)


@pytest.mark.parametrize(
    ("sigma", "said"),
    [
        ({"w": 1}, "lacks 'rest'"),
        ({"w": 1, "rest": 1, "v": 1}, "no 'v'"),
        ({"w": np.ones(5), "rest": 1}, r"sigma\['w'\] has the shape \(5,\)"),
    ],
)
def test_another_structure_is_refused_by_its_place(sigma, said):
    with pytest.raises(ValueError, match=said):
        mfcma.Optimizer(start(), sigma)


def test_an_optimizer_takes_scipys_bounds():
    points = mfcma.Optimizer(bounds=[(0, 5), (2, 10)]).ask()
    assert np.all((points >= [0, 2]) & (points <= [5, 10]))


@dataclasses.dataclass(frozen=True)
class Design:
    shape: np.ndarray
    gain: float
    parts: dict
    name: str = "first"
    is_open: bool = True


def test_a_dataclass_comes_back_as_it_went_in_and_sigma_0_holds_a_leaf():
    def loss(design):
        assert (design.name, design.is_open, design.parts["fixed"]) == ("first", True, 0.1)
        return np.sum((design.shape - 1) ** 2) + (design.gain - 2) ** 2

    start = Design(np.zeros((2, 2)), 0.0, {"fixed": 0.1})
    result = mfcma.minimize(loss, start, {"shape": 1, "gain": 1, "parts": 0}, seed=1, target=1e-9)
    assert type(result.x) is Design and loss(result.x) == result.fun < 1e-9 and start.gain == 0
    assert result.deviation.parts["fixed"] == 0 < result.deviation.shape[1, 1] < 1e-3
    assert mfcma.minimize(loss, result.x, result.deviation, max_generations=2).fun <= result.fun


def test_a_series_keeps_its_labels_and_fun_may_go_by_either():
    def loss(x):
        return (x["a"] - 1) ** 2 + np.sum((x[1:] - x[:-1] - 1) ** 2) + (x[2] - x.loc["c"]) ** 2

    start = pd.Series([0.0, 0, 0], index=list("abc"), name="p")
    upper = pd.Series({"c": 2.5, "a": 9, "b": 9})
    result = mfcma.minimize(loss, start, 1, upper=upper, seed=1)
    assert (
        list(result.x.index) == list(result.deviation.index) == list("abc") and result.x.name == "p"
    )
    assert result.x["c"] == pytest.approx(2.5)
    nested = mfcma.minimize(lambda p: loss(p["s"]), {"s": start}, 1, seed=1).x["s"]
    pd.testing.assert_series_equal(nested, start + np.array([1, 2, 3]), atol=1e-6)


@pytest.mark.parametrize("wrap", [lambda x: [x, 1.0], lambda x: {"a": x}])
def test_deep_nesting_is_refused_with_its_limit(wrap):
    def nested(depth):
        return functools.reduce(lambda x, _: wrap(x), range(depth), np.zeros(2))

    assert mfcma.minimize(lambda x: 0.0, nested(100), max_generations=1).nit == 1
    with pytest.raises(ValueError, match=r"nested more than \d+ deep"):
        mfcma.minimize(lambda x: 0.0, nested(2000))
