"""The record of evaluations, and values that come one at a time."""

import csv
import math
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mfcma
from programs import SPHERE, START, rows_of, same_rows, script
from support import COMMAND, assert_refused, execute, run

RUN = {"x0": np.ones(5), "sigma": 0.5, "seed": 1, "max_evals": 300}
FILES = {"record": "record.csv", "checkpoint": "state", "resume_if_present": True}


def f(x):
    return math.nan if x[0] > 1.2 else float(np.sum(np.abs(x)))


def residuals(x):
    return math.nan if x[0] > 1.1 else np.append(x - 0.5, x[0] * x[1])


KINDS = {
    "plain": (f, {}),
    "lean": (f, {"method": "lean", "batch_size": 3, "precision": 32}),
    "maximised": (lambda x: -f(x), {"maximize": True, "integer": [1, 0, 0, 0, 1]}),
    "noisy": (lambda x: f(x) + np.random.normal(0, 0.1), {"workers": 2}),
    "constrained": (f, {"constraints": [lambda x: 1 - x[1:3], {"type": "eq", "fun": np.sum}]}),
    "fit": (residuals, {"residuals": True}),
    "batches": (lambda points: list(map(f, points)), {"vectorized": True, "batch_size": 4}),
    "restarts": (lambda x: np.floor(f(x)), {"max_evals": 3000}),
}


def test_a_row_has_all_that_is_known_of_its_evaluation():
    seen = []

    def watched(x):
        assert len(pd.read_csv("record.csv")) >= len(seen) - 3 if seen[3:] else True
        seen.append(x.copy())
        return -f(x)

    options = {"constraints": lambda x: x[1] - 2, "maximize": True, "outage_seconds": 0}
    result = mfcma.minimize(watched, **RUN, **options, record="record.csv")
    rows = rows_of()
    first = ["number", "generation", "purpose", "state", "cause", "seconds", "f", "g0"]
    assert list(rows) == [*first, "x0", "x1", "x2", "x3", "x4"]
    assert list(rows.number) == list(range(result.nfev)) and rows.generation.max() == result.nit - 1
    assert np.array_equal(rows.filter(regex="^x"), seen) and rows.g0.equals(rows.x1 - 2)
    assert np.array_equal(rows.f, [-f(x) for x in seen], equal_nan=True)
    assert (rows.state == "failed").sum() == rows.cause.count() == result.non_finite > 0
    assert {"candidate", "trial"} <= set(rows.purpose) and rows.seconds.between(0, 9).all()


class Killed(BaseException):
    pass


@pytest.mark.filterwarnings("ignore:mfcma. this run")
@pytest.mark.parametrize("kind", KINDS)
def test_a_resumed_run_pays_for_no_row_again(kind):
    function, options = KINDS[kind]
    options = RUN | options | {"outage_seconds": 0}

    def minimize(fun, **more):
        np.random.seed(0)
        return mfcma.minimize(fun, **options, **more)

    unbroken = minimize(function, record="unbroken.csv")
    lines = Path("unbroken.csv").read_text().splitlines(keepends=True)

    def killed(x):
        raise Killed

    with pytest.raises(Killed):
        minimize(killed, checkpoint="first")

    def counted(x):
        with open("calls", "a") as file:
            file.write("." * (len(x) if kind == "batches" else 1))
        return function(x)

    for kept in (2, 61, len(lines) - 4, len(lines) - 1):
        shutil.copy("first", "state")
        Path("calls").write_text("")
        Path("record.csv").write_text("".join(lines[: kept + 1]) + "".join(lines[kept + 1 :])[:50])
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "mfcma. the (record|objective)")
            resumed = minimize(counted, **FILES)
        assert (resumed.fun, resumed.sigma) == (unbroken.fun, unbroken.sigma)
        assert same_rows("record.csv", "unbroken.csv")
        again = 4 + 4 if kind == "batches" else 1  # the answer; and a batch comes whole
        assert 0 <= len(Path("calls").read_text()) - (unbroken.nfev - kept) <= again


def begin_and_lose_the_checkpoint():
    mfcma.minimize(f, **RUN, checkpoint="first", callback=lambda _: True)
    result = mfcma.minimize(f, **RUN, record="record.csv")
    shutil.copy("first", "state")
    shutil.copy("record.csv", "whole.csv")
    return result


@pytest.mark.parametrize("damage", ["rounded", "gap", "twice", "text"])
def test_rows_that_are_not_the_runs_are_set_aside_and_evaluated_again(damage):
    whole = begin_and_lose_the_checkpoint()
    lines = Path("record.csv").read_text().splitlines(keepends=True)
    changed = {
        "rounded": lines[99][:-5] + "\n",
        "gap": "",
        "twice": lines[99] * 2,
        "text": lines[99].replace("finite", "good"),
    }
    Path("record.csv").write_text("".join([*lines[:99], changed[damage], *lines[100:]]))
    with pytest.warns(RuntimeWarning, match="kept as record.csv.old"):
        assert mfcma.minimize(f, **RUN, **FILES).fun == whole.fun
    assert same_rows("record.csv", "whole.csv")
    assert Path("record.csv.old").read_text().endswith(lines[-1])


def test_a_record_as_an_editor_saves_it_is_still_read():
    whole = begin_and_lose_the_checkpoint()
    with open("whole.csv") as given, open("record.csv", "w", encoding="utf-8-sig") as saved:
        csv.writer(saved, quoting=csv.QUOTE_ALL).writerows(list(csv.reader(given))[:200])
    calls = []
    assert mfcma.minimize(lambda x: calls.append(x) or f(x), **RUN, **FILES).fun == whole.fun
    assert same_rows("record.csv", "whole.csv") and len(calls) < whole.nfev - 190


def test_a_changed_objective_leaves_no_number_twice():
    begin_and_lose_the_checkpoint()
    lines = Path("record.csv").read_text().splitlines(keepends=True)
    Path("record.csv").write_text("".join(lines[:100]))
    with pytest.warns(RuntimeWarning, match="objective") as caught:
        result = mfcma.minimize(lambda x: f(x) + 1, **RUN, **FILES)
    assert len(caught) == 2 and list(rows_of().number) == list(range(result.nfev))


def test_other_files_are_never_written_over():
    Path("record.csv").write_text("my,data\n1,2\n")
    with pytest.warns(RuntimeWarning, match="kept as record.csv.old"):
        mfcma.minimize(f, **RUN, record="record.csv", checkpoint="state")
    with pytest.raises(ValueError, match="record's header"):
        mfcma.minimize(f, resume="state", record="record.csv.old")
    assert Path("record.csv.old").read_text() == "my,data\n1,2\n"
    mfcma.minimize(f, np.ones(2), max_evals=20, record="narrow.csv")
    for options, words in [
        ({"resume": "state", "record": "narrow.csv"}, "columns"),
        ({"resume": "state", "record": "state"}, "same file"),
        ({**RUN, "checkpoint": "new", "record": "./new"}, "same file"),
        ({**RUN, "record": "absent/record.csv"}, "No such file"),
    ]:
        with pytest.raises(ValueError, match=words):
            mfcma.minimize(f, **options)


def test_a_full_disk_stops_the_run_with_a_checkpoint():
    done = execute(COMMAND, "run", START, "--record /dev/full --checkpoint state", script(SPHERE))
    assert_refused(done, 1, "record", "No space")
    assert run("--resume state --max-evals 20 -- ./sim.sh")["evaluations"] > 0


def test_a_programs_words_stay_text():
    Path("words").write_bytes(b'=1+1,"@x";=cmd|\xff\xc3\xa9\n-2\t\xed\xa0\x80')
    program = script(f"if mkdir first; then cat words >&2; exit 3; fi; {SPHERE}")
    run(START, "--max-evals 20 --record record.csv", program)
    assert rows_of().cause[0].startswith("ended with status 3")
    assert rows_of().cause[0].endswith('=1+1,"@x",=cmd|?é -2 ???')
    assert rows_of().f.dtype == rows_of().x3.dtype == float


def test_a_huge_record_is_announced():
    with pytest.warns(RuntimeWarning, match="record will be huge.* 2 MB.* 2 GB"):
        mfcma.Optimizer(dim=100_000, max_evals=1000, record="record.csv")


@pytest.mark.parametrize("kind", ["plain", "constrained", "fit"])
def test_single_values_give_the_same_run_in_any_order_and_across_pickles(kind):
    def values(x):
        told = {"residuals": residuals(x)} if kind == "fit" else {"fitness": f(x)}
        has_rows = kind == "constrained" and not math.isnan(f(x))
        return told | ({"constraints": 1 - x[1:3], "equalities": x[4]} if has_rows else {})

    def result_of(order):
        optimizer = mfcma.Optimizer(**RUN)
        while not optimizer.stop:
            points = optimizer.pending()
            for number in order(list(points)):
                optimizer.tell(**values(points[number]), number=number)
            if optimizer.generation < 3:
                optimizer = pickle.loads(pickle.dumps(optimizer))
        return list(optimizer.result.x), optimizer.result.sigma

    dice = np.random.default_rng(0)
    assert result_of(list) == result_of(lambda numbers: dice.permutation(numbers)[:3])


def test_a_wrong_number_is_refused_and_the_batch_still_waits():
    optimizer = mfcma.Optimizer(**RUN)
    points = optimizer.pending()
    optimizer.tell(1.0, number=0)
    for number, value, words in [
        (0, 1, "already"),
        (2**70, 1, "has 0 to"),
        (1, [1, 2], "one point"),
    ]:
        with pytest.raises(ValueError, match=words):
            optimizer.tell(value, number=number)
    with pytest.raises(ValueError, match="count of constraints"):
        optimizer.tell(1.0, number=1, constraints=[0])
    assert list(optimizer.pending()) == list(points)[1:]
    optimizer.tell(np.full(len(points), 2.0))
    assert optimizer.result.fun == 1.0
