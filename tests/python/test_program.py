"""A program as the objective."""

import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support import COMMAND, ROOT, assert_refused, execute, output_of, run

SPHERE = """awk '{ s += ($1 - 1) ^ 2 } END { printf "%.17g\\n", s }'"""
START = "--dim 4 --x0 0 --sigma 0.5 --seed 1"


def script(body, name="sim.sh"):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return f"-- ./{name}"


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(pid):
    try:
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def lines_of(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def test_results_are_those_of_the_values_whatever_the_workers():
    program = script(f'seq 30000; echo noise >&2; test "$1" = "--mpi" && {SPHERE}; echo')
    results = [
        run(START, f"--max-evals 160 --workers {k} --output {k}.npy", program, "--mpi")
        for k in (1, 3, 20)
    ]
    assert results[0]["best_f"] == pytest.approx(np.sum((np.load("1.npy") - 1) ** 2), rel=1e-14)
    assert results[0]["best_f"] < 0.1 and results[0]["failed"] == 0
    assert len({Path(f"{k}.npy").read_bytes() for k in (1, 3, 20)}) == 1


def test_further_numbers_are_constraints_and_maximize_holds():
    program = script(
        """awk '{ s += ($1 - 1) ^ 2; t += $1 } END { if ($1 < -0.2) exit 3; print -s, t - 2 }'"""
    )
    result = run(START, "--max-evals 1000 --workers 2 --maximize", program)
    assert result["feasible"] and result["best_f"] == pytest.approx(-1, abs=0.02)


def test_failures_of_each_kind_are_counted_and_a_timeout_ends_the_children():
    program = script(f"""
        echo >> calls
        case $(wc -l < calls) in
            1) echo 1; exit 3 ;;
            2) kill -SEGV $$ ;;
            3) echo 1,5 ;;
            4) sleep 100 & echo $! > child; wait ;;
            5) echo nan ;;
            *) {SPHERE} ;;
        esac""")
    summary = output_of(COMMAND, "run", START, "--max-evals 40 --timeout 2", program)
    assert "4: 2 crashed, 1 timed out, 1 unreadable" in summary and "5 not finite" in summary
    wait_until(lambda: is_gone(int(lines_of("child")[0])))


def test_a_first_generation_that_fails_stops_the_run_and_quotes_the_error():
    done = execute(COMMAND, "run", START, script("echo 'no licence server' >&2; exit 7"))
    assert_refused(done, 1, "no licence server", "status 7")


def test_a_broken_program_costs_a_resumed_run_nothing():
    before = run(START, "--max-evals 80 --checkpoint state", script(SPHERE))
    files = "--resume state --checkpoint state --max-evals 160"
    assert_refused(execute(COMMAND, "run", files, script("exit 1")), 1, "failed on all")
    assert run(files, "--max-evals 80", script(SPHERE))["best_f"] == before["best_f"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupt_ends_the_children_and_loses_no_finished_evaluation(number):
    words = f"{START} --max-evals 40 --population 8 --workers 3"
    unbroken = run(words, script(SPHERE))
    program = script(f"""
        echo >> begun
        if [ $(wc -l < begun) -gt 16 ] && mkdir stuck; then sleep 9 & echo $! > child; wait; fi
        {SPHERE}; echo >> calls""")
    files = "--checkpoint state --checkpoint-seconds 0"
    process = subprocess.Popen([COMMAND, "run", *f"{words} {files} {program}".split()])
    wait_until(lambda: len(lines_of("calls")) == 23 and lines_of("child"))
    time.sleep(1)
    process.send_signal(number)
    assert process.wait(5) == (-number if number == signal.SIGKILL else 130)
    assert number == signal.SIGKILL or is_gone(int(lines_of("child")[0]))
    resumed = run("--resume state", program)
    assert len(lines_of("calls")) == 40 + 1  # and the best point again
    assert (resumed["best_f"], resumed["sigma"]) == (unbroken["best_f"], unbroken["sigma"])


def test_mistakes_show_the_way():
    script(SPHERE)
    Path("plain").write_text("echo 1\n")
    for words, advice in {
        "--objective ./sim.sh": "-- ./sim.sh",
        "--objective sim.sh": "-- ./sim.sh",
        "--objective /bin/true": "-- /bin/true",
        "-- sim.sh": "./",
        "-- ./plain": "chmod",
        "-- ./absent": "No such file",
        "--": "program",
        "./sim.sh": "follows --",
        "--objective sphere --workers 2": "--workers",
        "--workers 0 -- ./sim.sh": "--workers",
        "--timeout soon -- ./sim.sh": "--timeout",
    }.items():
        assert_refused(execute(COMMAND, "run", START, words), 2, advice)


def test_a_changed_problem_starts_from_the_last_answer_and_its_scales():
    words = "--objective ellipsoid --dim 8 --seed 1"
    run(words, "--target 1e-2 --output x.txt --output-deviation s.json")
    scales = json.loads(Path("s.json").read_text())
    assert scales[0] > 100 * scales[-1]
    warm = run(words, "--target 1e-4 --x0 x.txt --sigma s.json")
    assert warm["evaluations"] < run(words, "--target 1e-4")["evaluations"] / 3


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_ngspice_sizes_the_filter():
    example = ROOT / "examples/size_filter.sh"
    start = float(output_of(example, input="0\n" * 35))
    assert (
        run("--dim 35 --x0 0 --sigma 0.2 --seed 1 --max-evals 400 --workers 2 --", example)[
            "best_f"
        ]
        < 0.6 * start
    )
