import contextlib
import os
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mfcma

RUN = {"x0": np.zeros((2, 3)), "seed": 1, "max_generations": 12}


def f(x):
    return np.sum((x - 1) ** 2)


def test_results_do_not_depend_on_the_workers():
    run = {**RUN, "constraints": lambda x: x.sum() - 1}
    alone = mfcma.minimize(f, **run)
    with ThreadPoolExecutor(3) as pool:
        for workers in (2, -1, pool.map):
            assert np.array_equal(mfcma.minimize(f, workers=workers, **run).x, alone.x)


def test_workers_are_other_processes_with_their_own_noise():
    def record(x):
        value = np.random.rand()
        Path(f"{os.getpid()} {value}").touch(exist_ok=False)
        return value

    result = mfcma.minimize(record, workers=2, **RUN)
    processes, values = zip(*(path.name.split() for path in Path().iterdir()), strict=True)
    assert str(os.getpid()) not in processes and len(set(values)) == result.nfev


def test_a_dying_worker_is_a_clear_error_and_loses_nothing():
    def fragile(x):
        if f(x) < 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return f(x)

    with pytest.raises(RuntimeError, match="worker died") as caught:
        mfcma.minimize(fragile, workers=2, checkpoint="state", **RUN)
    assert caught.value.mfcma_result.nit > 0
    assert np.array_equal(mfcma.minimize(f, resume="state", **RUN).x, mfcma.minimize(f, **RUN).x)


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 2, "vectorized": True}, {"workers": map, "timeout": 1}]
)
def test_bad_workers_are_refused(options):
    with pytest.raises(ValueError, match="workers"):
        mfcma.minimize(f, **RUN, **options)


SIGNALLED = """
import os, sys, mfcma
main = os.getpid()
def stop_at_five(intermediate_result):
    if intermediate_result.nit == 5:
        os.kill(main, int(sys.argv[1]))
mfcma.minimize(sum, dim=4, checkpoint="state", callback=stop_at_five, workers=int(sys.argv[2]))
"""


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGTERM, 1), (signal.SIGUSR1, 2)])
def test_a_schedulers_signal_saves_the_run_and_ends_the_program(number, workers):
    done = subprocess.run([sys.executable, "-c", SIGNALLED, str(int(number)), str(workers)])
    assert done.returncode == 128 + number
    assert mfcma.Optimizer.load("state").result.nit == 5


GENERATOR, OLD_GENERATOR = np.random.default_rng(1), np.random.RandomState(1)


@pytest.mark.parametrize(
    "draw", [GENERATOR.random, OLD_GENERATOR.rand, random.random, np.random.rand]
)
def test_any_generator_gives_distinct_noise_and_a_seeded_run_repeats(draw):
    def noise_seen(workers):
        def record(x):
            with open(f"{workers}.txt", "a") as file:
                print(value := draw(), file=file)
            return f(x) + value

        np.random.seed(3)
        result = mfcma.minimize(record, workers=workers, **RUN)
        assert len(set(Path(f"{workers}.txt").read_text().split())) == result.nfev
        return result.fun

    assert noise_seen(2) == noise_seen(3)


@pytest.mark.parametrize("workers", [1, 2, map])
def test_the_users_own_exception_comes_back(workers):
    class TwoPart(Exception):
        def __init__(self, code, place):
            super().__init__(f"{code} at {place}")
            self.code, self.unsendable = code, lambda: 0

    for error in (
        TwoPart(3, "here"),
        StopIteration("done"),
        OSError(2, "gone", "a.txt"),
        SystemExit(4),
    ):

        def failing(x, error=error):
            raise error

        with pytest.raises(type(error)) as caught:
            mfcma.minimize(failing, workers=workers, **RUN)
        assert str(caught.value) == str(error)
        assert getattr(caught.value, "code", 0) == getattr(error, "code", 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_is_a_failed_evaluation_and_ends_the_children(workers):
    def stuck_once(x):
        with contextlib.suppress(FileExistsError), open("child", "x") as file:
            child = subprocess.Popen(["sleep", "100"])
            print(child.pid, file=file, flush=True)
            child.wait()
        return f(x)

    result = mfcma.minimize(
        stuck_once, workers=workers, timeout=2, constraints=lambda x: x[0] - 9, **RUN
    )
    assert (result.non_finite, result.nit) == (1, 12)
    state = Path(f"/proc/{int(Path('child').read_text())}/stat")
    assert not state.exists() or ") Z" in state.read_text()
