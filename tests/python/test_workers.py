import contextlib
import copy
import os
import pickle
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mfcma
from programs import is_gone, rows_of, wait_until
from support import output_of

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


def by_state(generator):
    twin = np.random.default_rng()
    twin.bit_generator.state = generator.bit_generator.state
    return twin.random()


def putting_back(generator):
    state, value = generator.get_state(), generator.rand()
    generator.set_state(state)
    return value


@pytest.mark.parametrize(
    ("kind", "peek"),
    [
        (np.random.default_rng, by_state),
        (np.random.default_rng, lambda g: pickle.loads(pickle.dumps(g)).random()),
        (np.random.default_rng, lambda g: np.random.Generator(g.bit_generator.jumped()).random()),
        (np.random.RandomState, putting_back),
        (random.Random, lambda g: copy.copy(g).random()),
    ],
)
def test_a_generator_that_f_does_not_advance_is_left_alone(kind, peek):
    def exact(x, fixed):
        return f(x - peek(fixed))

    one, two = (mfcma.minimize(exact, args=(kind(1),), workers=w, **RUN) for w in (1, 2))
    assert np.array_equal(one.x, two.x)


def test_a_generator_first_drawn_from_late_still_gives_distinct_noise_beside_a_fixed_twin():
    fixed, late = np.random.default_rng(5), np.random.default_rng(5)
    first = by_state(fixed)

    def noisy_near_the_end(x):
        assert by_state(fixed) == first
        return f(x) if f(x) > 3 else late.random()

    def values_told(workers):
        optimizer, values = mfcma.Optimizer(**RUN), []
        tell = optimizer.tell
        optimizer.tell = lambda told, **more: (values.extend(told), tell(told, **more))
        optimizer.minimize(noisy_near_the_end, workers=workers)
        return values

    noise = [value for value in values_told(2) if value < 1]
    assert len(set(noise)) == len(noise) > 9
    assert values_told(2) == values_told(3)


STARTED = """
import copy, multiprocessing, sys, time, warnings, numpy as np, mfcma
FIXED, NOISE, marks = np.random.default_rng(1), np.random.default_rng(2), []
if __name__ != "__main__":
    time.sleep(float(sys.argv[2]))

class TwoPart(Exception):
    def __init__(self, code, place):
        super().__init__(f"{code} at {place}")

def exact(x):
    assert not marks, "forked"
    return np.sum((x - copy.deepcopy(FIXED).random()) ** 2)

def noisy(x):
    with open("noise", "a") as file:
        print(value := NOISE.random(), other := np.random.rand(), file=file)
    return value + other

def failing(x):
    raise TwoPart(3, "here")

def run(f, **options):
    return mfcma.minimize(f, np.zeros(3), seed=1, max_generations=4, **options)

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    alone = run(exact)
    with warnings.catch_warnings(record=True) as said:
        assert run(lambda x: exact(x), workers=2).fun == alone.fun
    assert "forked" in str(said[0].message)
    marks.append(1)
    spread = run(exact, workers=2, timeout=1)
    assert (spread.fun, spread.non_finite) == (alone.fun, 0)
    result = run(noisy, workers=2)
    assert len(set(open("noise").read().split())) == 2 * result.nfev
    assert run(noisy, workers=3).fun == result.fun
    try:
        run(failing, workers=2)
    except TwoPart as error:
        print(error)
"""


@pytest.mark.parametrize(("method", "import_seconds"), [("spawn", "1.1"), ("forkserver", "0")])
def test_workers_start_by_the_users_method(method, import_seconds):
    Path("script.py").write_text(STARTED)
    assert output_of(Path(sys.executable), "script.py", method, import_seconds) == "3 at here\n"


def test_a_function_that_no_file_holds_is_forked_with_a_warning():
    code = (
        "import multiprocessing, mfcma\ndef f(x): return x @ x\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(mfcma.minimize(f, dim=3, workers=2, max_generations=2).nit)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "2\n" and "workers are forked" in done.stderr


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


def test_a_timeout_ends_descendants_in_other_groups():
    def stuck_once(x):
        with contextlib.suppress(FileExistsError):
            os.mkdir("first")
            subprocess.run(["timeout", "100", "sh", "-c", "echo $$ > child; exec sleep 100"])
        return f(x)

    result = mfcma.minimize(stuck_once, timeout=1, record="record.csv", **RUN)
    assert result.non_finite == 1 and rows_of().cause[0] == "took over 1 s"
    wait_until(lambda: is_gone(int(Path("child").read_text())))


def test_a_new_worker_tries_again_after_a_crash():
    def crashing_thrice(x):
        with contextlib.suppress(FileExistsError):
            os.mkdir(f"crash{x.tobytes().hex()[:16]}" if len(os.listdir()) < 3 else ".")
            os.kill(os.getpid(), signal.SIGKILL)
        return f(x)

    result = mfcma.minimize(crashing_thrice, workers=2, **RUN)
    assert len(os.listdir()) >= 3 and result.non_finite == 0
    assert np.array_equal(result.x, mfcma.minimize(f, **RUN).x)


def test_idle_workers_are_named():
    with pytest.warns(RuntimeWarning, match="of the 9 workers will be idle; population 7"):
        mfcma.minimize(f, workers=9, **RUN | {"population": 4})
