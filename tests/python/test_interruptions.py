import json
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support import COMMAND, TROUBLED, assert_refused, execute, run

PROBLEM = "--objective ellipsoid --dim 3000 --method large --seed 1"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_saves_a_run_that_continues_exactly(name):
    problem = ("--dim 120 --seed 2 --max-generations 30 --objective", TROUBLED)
    done = execute(COMMAND, "run --json --checkpoint state", *problem, env={"TROUBLE": name})
    stopped = json.loads(done.stdout)
    assert (done.returncode, stopped["stop"], stopped["generations"]) == (130, "interrupted", 6)
    assert run(*problem, "--resume state")["best_f"] == run(*problem)["best_f"]


def test_kill_9_never_costs_the_checkpoint_or_the_log():
    moments = random.Random(9)
    files = "--checkpoint state --log log.csv"
    run(PROBLEM, files, "--max-generations 1")
    endless = f"run {PROBLEM} {files} --resume state --checkpoint-seconds 0 --max-generations 1e9"
    generations = 1
    for _ in range(50):
        written = Path("state").stat().st_mtime_ns
        with subprocess.Popen([COMMAND, *endless.split()]) as process:
            while Path("state").stat().st_mtime_ns == written and process.poll() is None:
                time.sleep(0.001)
            time.sleep(moments.uniform(0, 0.02))
            process.kill()
        assert process.returncode == -signal.SIGKILL
        reached = run(PROBLEM, "--resume state --max-generations 1")["generations"]
        assert reached > generations
        generations = reached
    end = f"--max-generations {generations + 2}"
    assert run(PROBLEM, files, "--resume state", end)["best_f"] == run(PROBLEM, end)["best_f"]
    logged = np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 0]
    assert list(logged) == list(range(1, generations + 3))


def test_a_full_disk_keeps_the_last_checkpoint():
    def leave_little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    run(PROBLEM, "--max-generations 3 --checkpoint state")
    good = Path("state").read_bytes()
    words = (COMMAND, "run", PROBLEM, "--resume state --checkpoint state --max-generations 9")
    assert_refused(execute(*words, preexec_fn=leave_little_room), 1, "state")
    assert Path("state").read_bytes() == good
    assert [path.name for path in Path().iterdir()] == ["state"]


def test_a_bad_checkpoint_is_status_2():
    run(PROBLEM, "--max-generations 3 --checkpoint state")
    good = Path("state").read_bytes()
    for bad in (good[:-1], good[:9000] + bytes([good[9000] ^ 1]) + good[9001:], b"", good + b"\n"):
        Path("bad").write_bytes(bad)
        assert_refused(execute(COMMAND, "run", PROBLEM, "--resume bad"), 2, "bad")
    other = "run --objective ellipsoid --dim 30 --resume state"
    assert_refused(execute(COMMAND, other), 2, "3000")


def test_a_signal_ends_a_huge_generation_before_it_is_complete():
    words = "run --json --objective cartpole:1000 --population 20000 --precision 32 --seed 1"
    done = execute("timeout --preserve-status 2", COMMAND, words)
    assert done.returncode == 130 and json.loads(done.stdout)["generations"] == 0
