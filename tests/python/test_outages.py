"""Failures that aren't about x."""

import json
import math
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import mfcma
from programs import SPHERE, START, lines_of, rows_of, same_rows, script
from support import COMMAND, execute, run

RUN = {"x0": np.ones(12), "sigma": 0.5, "seed": 1, "max_evals": 1000}


def f(x):
    return float(np.sum(np.arange(1, 13) * x**2))


class Outage:
    def __init__(self, first, length, function=f):
        self.calls, self.down, self.function = 0, range(first, first + length), function

    def __call__(self, x):
        self.calls += 1
        return math.nan if self.calls - 1 in self.down else self.function(x)


def outcome(result):
    return list(result.x), result.fun, result.sigma, result.nfev, result.non_finite


@pytest.mark.filterwarnings("ignore:mfcma")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "lean", "batch_size": 5},
        {"method": "large", "population": 300},
        {"constraints": lambda x: 1 - x[0], "bounds": [(-3, 3)] * 12, "integer": [0, 1] * 6},
    ],
)
def test_a_run_goes_on_from_where_it_was_wherever_the_outage_begins(options):
    unbroken = outcome(mfcma.minimize(f, **RUN, **options))
    for first in (3, *range(200, 216)):
        assert outcome(mfcma.minimize(Outage(first, 200), **RUN, **options)) == unbroken


def test_a_long_outage_brings_one_warning_and_leaves_no_row():
    mfcma.minimize(f, **RUN, record="unbroken.csv")
    with pytest.warns(RuntimeWarning, match="an outage.*gave NaN") as caught:
        mfcma.minimize(Outage(120, 1000), **RUN, record="record.csv")
    assert len(caught) == 1 and same_rows("record.csv", "unbroken.csv")


@pytest.mark.filterwarnings("ignore:mfcma")
def test_batches_and_fits_wait_too():
    def rows(points):
        return np.asarray(points) - 2 + 0.1 * np.sin(points)

    def with_outage(points, down=Outage(9, 20, lambda _: 0)):  # noqa: B008
        return rows(points) + down(points)

    options = RUN | {"vectorized": True, "residuals": True}
    assert outcome(mfcma.minimize(with_outage, **options)) == outcome(
        mfcma.minimize(rows, **options)
    )


@pytest.mark.filterwarnings("ignore:mfcma")
def test_an_outage_that_lasts_stops_the_run_and_a_resume_waits_out_the_rest():
    unbroken = outcome(mfcma.minimize(f, **RUN))
    options = RUN | {"checkpoint": "state", "resume_if_present": True, "outage_seconds": 0.05}
    for down in (Outage(120, 10**9), Outage(0, 10**9)):
        stopped = mfcma.minimize(down, **options)
        assert (stopped.stop, stopped.success, stopped.non_finite) == ("no-finite-value", False, 0)
        assert "outage-seconds" in stopped.message and stopped.fun == f(stopped.x)
    for length in range(40, 45):  # it may end between any two of the checks
        resumed = mfcma.minimize(Outage(0, length), resume="state", outage_seconds=30)
        assert outcome(resumed) == unbroken


@pytest.mark.filterwarnings("ignore:mfcma")
def test_the_same_optimizer_goes_on_after_giving_up():
    optimizer = mfcma.Optimizer(**RUN, outage_seconds=0.01)
    assert optimizer.minimize(Outage(50, 10**9)).stop == "no-finite-value"
    assert outcome(optimizer.minimize(f)) == outcome(mfcma.minimize(f, **RUN))


def test_failures_that_x_causes_count_and_cost_few_calls():
    def walled(x):
        return math.nan if x[0] < 0.5 or np.sin(1e6 * x[1]) > 0.99 else f(x)

    counted = Outage(0, 0, walled)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = mfcma.minimize(counted, **RUN | {"max_evals": 10_000})
    unwatched = mfcma.minimize(walled, **RUN | {"max_evals": 10_000}, outage_seconds=0)
    assert outcome(result) == outcome(unwatched) and result.non_finite > 500
    assert counted.calls < 1.01 * result.nfev


def test_with_no_patience_every_failure_counts():
    down = Outage(120, 30)
    result = mfcma.minimize(down, **RUN, outage_seconds=0)
    assert (result.non_finite, result.nfev) == (30, down.calls)


@pytest.mark.filterwarnings("ignore:mfcma. an outage")
@pytest.mark.parametrize("vectorized", [False, True])
def test_bad_minibatches_pass_and_leave_the_search_as_it_was(vectorized):
    def tuned(bad, **files):
        optimizer = mfcma.Optimizer(**RUN, **files)

        def loss(x):
            k = optimizer.generation
            shared = np.random.default_rng(k - sum(b < k for b in bad)).normal()
            return np.sum(np.square(x), axis=-1) + (math.nan if k in bad else 0.01 * shared)

        return optimizer, lambda: outcome(optimizer.minimize(loss, vectorized=vectorized))

    bad = 1, 20, 21, 22, 23, 24, 40
    optimizer, minimize = tuned(bad, record="record.csv")
    optimizer.save("state")
    assert minimize() == tuned(())[1]()
    assert set(rows_of().generation).isdisjoint(bad)
    assert outcome(tuned(bad, record="record.csv", resume="state")[0].result) == minimize()


LICENSED = f"""
    echo >> calls
    if [ $(wc -l < calls) -gt 120 -a ! -e mended ]; then
        echo 'no licence seat is free' >&2; exit 3
    fi
    {SPHERE}"""


@pytest.mark.parametrize("files", ["--checkpoint state --resume-if-present", ""])
def test_a_program_that_stays_down_ends_the_command_and_it_resumes(files):
    words = f"{START} --max-evals 160"
    unbroken = run(words, "--record unbroken.csv", script(SPHERE))
    words += f" --record record.csv --outage-seconds 0.2 {files}"
    done = execute(COMMAND, "run", words, script(LICENSED))
    waiting, way_on, error = done.stderr.splitlines()
    assert done.returncode == 1 and "waits" in waiting and len(rows_of()) == 120
    assert "status 3" in error and "no licence seat is free" in error
    Path("mended").touch()
    calls = len(lines_of("calls"))
    resumed = run(words, way_on.partition("command with")[2], "-- ./sim.sh")
    assert (resumed["best_f"], resumed["sigma"]) == (unbroken["best_f"], unbroken["sigma"])
    assert same_rows("record.csv", "unbroken.csv")
    assert len(lines_of("calls")) == calls + resumed["evaluations"] - 120 + 1


def test_a_program_that_is_mended_in_time_goes_on():
    program = script(f"[ $(cat calls | wc -l) = 150 ] && touch mended\n{LICENSED}")
    done = execute(COMMAND, "run --json", START, "--max-evals 160", program)
    assert "works again" in done.stderr
    assert (
        json.loads(done.stdout)["best_f"] == run(START, "--max-evals 160", script(SPHERE))["best_f"]
    )


def test_files_stay_where_they_were_named_when_f_changes_directory():
    home = Path.cwd()
    Path("elsewhere").mkdir()

    def wandering(x):
        os.chdir(home / "elsewhere")
        return f(x)

    files = {"checkpoint": "state", "record": "record.csv", "log": "log.csv"}
    mfcma.minimize(wandering, **RUN, **files, callback=lambda _: True)
    assert sorted(os.listdir(home)) == ["elsewhere", "log.csv", "record.csv", "state"]
    assert os.listdir() == []


def test_outputs_stay_where_they_were_named_when_a_plug_in_changes_directory():
    Path("elsewhere").mkdir()
    Path("f.c").write_text("""#include <unistd.h>
        double mfcma_objective(const double *x, size_t n) {
            return chdir("elsewhere") * 0 + *x;
        }""")
    assert execute("cc -shared -fPIC f.c -o f.so").returncode == 0
    run(START, "--objective ./f.so --max-evals 30 --output x.txt --checkpoint state")
    assert os.listdir("elsewhere") == [] and Path("x.txt").exists() and Path("state").exists()
