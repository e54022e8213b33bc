import pickle
from collections import namedtuple

import numpy as np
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
