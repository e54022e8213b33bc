import sys
from pathlib import Path

import numpy as np
import pytest

import mfcma
from support import BUILD, ROOT, SIMULATED, needs_toolkit, output_of, run

PLUGIN_RUN = "--dim 150 --seed 3 --max-generations 12 --objective"


@pytest.mark.parametrize(
    ("plugin", "backend"),
    [
        ("examples/batch_plugin.so", "cpu"),
        pytest.param("examples/plugin.so", "cuda", marks=needs_toolkit),
        pytest.param("tests/libsimulated_sum_plugin.so", "cuda", marks=needs_toolkit),
        pytest.param("tests/libsimulated_point_plugin.so", "cuda", marks=needs_toolkit),
    ],
)
def test_every_kind_of_plugin_follows_the_simplest(plugin, backend):
    expected = run(PLUGIN_RUN, BUILD / "examples/plugin.so", "--backend cpu")["best_f"]
    found = run(PLUGIN_RUN, BUILD / plugin, "--backend", backend, env=SIMULATED)["best_f"]
    assert found == pytest.approx(expected, rel=1e-5)


def sum_in_order(values):
    return np.cumsum(values)[-1]


def test_c_and_python_agree_bit_for_bit():
    result = mfcma.minimize(
        lambda x: sum_in_order((x - 0.25) ** 2),
        dim=200,
        lower=0,
        upper=1,
        target=1e-10,
        seed=7,
        population=24,
    )
    assert float(output_of(BUILD / "examples/ask_tell")) == result.fun <= 1e-10


def test_the_command_and_python_agree_bit_for_bit():
    weights = 1 + np.arange(150) % 3
    result = mfcma.minimize(
        lambda x: sum_in_order(weights * (x - 1) * (x - 1)), dim=150, seed=3, max_generations=12
    )
    command = run(PLUGIN_RUN, BUILD / "examples/plugin.so", "--output best.npy")
    assert (command["best_f"], command["sigma"]) == (result.fun, result.sigma)
    assert np.array_equal(np.load("best.npy"), result.x)


def test_futures_tell_values_as_they_come():
    printed = output_of(Path(sys.executable), ROOT / "examples/futures.py")
    plain = mfcma.minimize(
        lambda x: np.sum(np.abs(x - 1) ** 1.5), np.zeros(8), 0.5, seed=1, max_evals=800
    )
    assert printed == f"f fell from 8 to {plain.fun:.3g} in {plain.nfev} evaluations\n"
