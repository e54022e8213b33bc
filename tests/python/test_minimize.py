import inspect
import math
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import mfcma
from mfcma._plot import read_log
from support import execute, output_of


def distance(x, centre=1.0):
    return np.sum((x - centre) ** 2, axis=-1)


@pytest.mark.parametrize("precision", [32, 64])
def test_one_point_and_vectorized_are_the_same_run(precision):
    def widened(x):
        return distance(x.astype(float))

    options = {"seed": 2**64 - 1, "target": 1e-8, "precision": precision}
    single = mfcma.minimize(widened, np.zeros(150), 0.5, **options)
    batched = mfcma.minimize(widened, np.zeros(150), 0.5, vectorized=True, **options)
    assert (single.success, single.stop, single.seed) == (True, "target", 2**64 - 1)
    assert (single.fun, single.nfev) == (batched.fun, batched.nfev)
    assert distance(single.x) == single.fun <= 1e-8


def test_a_one_point_function_may_keep_and_change_its_argument():
    seen = []

    def careless(x):
        x -= 1
        seen.append(x)
        return x @ x

    result = mfcma.minimize(careless, [0, 0], 1, max_evals=200, seed=1)
    assert distance(result.x) == pytest.approx(result.fun)
    assert len({x.ctypes.data for x in seen}) == result.nfev <= 200
    assert not result.success


def test_a_fixed_variable_is_exact_in_float32():
    seen = set()
    options = {"bounds": [(0.1, 0.1), (None, 5)], "precision": 32, "max_generations": 5}
    mfcma.minimize(lambda x: seen.add(x[0]) or distance(x), **options)
    assert seen == {0.1}


@pytest.mark.parametrize("bounds", [[(None, 0.5)] * 3, scipy.optimize.Bounds(-np.inf, 0.5)])
def test_as_a_scipy_method(bounds):
    points = []
    result = scipy.optimize.minimize(
        distance,
        np.zeros(3),
        args=(2.0,),
        method=mfcma.minimize,
        bounds=bounds,
        callback=points.append,
        options={"sigma": 0.3, "seed": 1, "maxiter": 1000},
    )
    assert result.x == pytest.approx([0.5] * 3)
    assert result.success
    assert len(points) == result["nit"]


def test_a_callback_stops_the_run_and_the_checkpoint_is_kept():
    def stop_at_four(intermediate_result):
        if intermediate_result.nit == 4:
            raise StopIteration

    result = mfcma.minimize(distance, [0, 0], callback=stop_at_four, checkpoint="state")
    assert (result.stop, result.nit) == ("callback", 4)
    assert mfcma.Optimizer.load("state").result.nit == 4
    assert mfcma.minimize(distance, [0, 0], callback=lambda x: True).nit == 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"populaton": 8}, TypeError, "did you mean 'population'"),
        ({"population": 1}, ValueError, "population"),
        ({"population": 8.5}, ValueError, "population"),
        ({"population": True}, TypeError, "must be int"),
        ({"method": "best"}, ValueError, "large"),
        ({"sigma": [1, 2]}, ValueError, "sigma"),
        ({"sigma": 1j}, TypeError, "real numbers"),
        ({"x0": [0, math.nan, 0]}, ValueError, "x0"),
        ({"x0": np.zeros(6), "sigma": np.ones((3, 2))}, ValueError, r"\(3, 2\)"),
        ({"x0": []}, ValueError, "x0"),
        ({"max_evals": 1}, ValueError, "less than one population"),
        ({"x0": 0}, ValueError, "dim"),
        ({"x0": 0, "dim": 2**64 + 3}, ValueError, "dimension"),
        ({"x0": 0, "dim": 5000, "method": "paper"}, MemoryError, "large"),
        ({"log": "a\0b"}, ValueError, "NUL"),
        ({"bounds": (0, 1)}, ValueError, "pair"),
        ({"bounds": [(0, 1)] * 3, "lower": 0}, TypeError, "twice"),
        ({"constraints": [{"type": "eq"}]}, ValueError, "constraints"),
        ({"fun": lambda x: None}, TypeError, "None"),
        ({"fun": lambda x: x}, ValueError, "one number"),
        ({"fun": np.sum, "vectorized": True}, ValueError, "1 values"),
    ],
)
def test_bad_input_is_an_ordinary_exception(options, error, message):
    with pytest.raises(error, match=message):
        mfcma.minimize(**{"fun": distance, "x0": np.zeros(3), **options})


def test_ctrl_c_leaves_the_best_point_and_a_checkpoint():
    values = []

    def interrupted(x):
        if len(values) == 100:
            signal.raise_signal(signal.SIGINT)
        values.append(distance(x))
        return values[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        mfcma.minimize(interrupted, np.zeros(4), population=10, checkpoint="state")
    result = caught.value.mfcma_result
    assert (result.fun, result.stop) == (min(values), "interrupted")
    assert mfcma.minimize(distance, resume="state", target=1e-9).success


def test_help_lists_every_option_with_its_type():
    assert set(mfcma.OPTIONS) <= set(inspect.signature(mfcma.minimize).parameters)
    assert "max_evals : int\n    stop before" in mfcma.minimize.__doc__
    assert "precision : Literal[32, 64]" in mfcma.Optimizer.__init__.__doc__


def test_the_progress_bar_is_shown_on_request(capsys):
    mfcma.minimize(distance, [0, 0], max_generations=5)
    assert capsys.readouterr().err == ""
    mfcma.minimize(distance, [0, 0], max_generations=5, progress=True)
    assert "100%" in capsys.readouterr().err


def test_plot_draws_a_log_and_refuses_other_files():
    log = Path(r"$\oops$.csv")
    mfcma.minimize(lambda x: distance(x) - 5, np.zeros(3), max_evals=3000, log=log)
    plot = (Path(sys.executable), "-m mfcma plot")
    with log.open("a") as file:
        file.write("999,12")
    output_of(*plot, log)
    assert log.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    Path("other.csv").write_text("a,b\n1,2\n")
    done = execute(*plot, "other.csv")
    assert (done.returncode, "no column" in done.stderr) == (2, True)


def test_plot_reads_a_log_that_a_spreadsheet_saved():
    result = mfcma.minimize(distance, np.zeros(3), max_generations=3, log="log.csv")
    saved = Path("log.csv").read_text().upper().replace(",", ";").replace(".", ",")
    Path("saved.csv").write_text(saved, encoding="utf-16")
    assert read_log(Path("saved.csv"))["best_f"][-1] == result.fun
