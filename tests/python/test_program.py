"""A program as the objective."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from programs import SPHERE, START, is_gone, lines_of, rows_of, script, wait_until
from support import COMMAND, ROOT, assert_refused, execute, output_of, run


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
    wait_until(lambda: is_gone(int(lines_of("child")[0])))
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
    result = run(
        "--dim 35 --x0 0 --sigma 0.2 --seed 1 --max-evals 400 --workers 2 --record filter.csv",
        *("--template", ROOT / "examples/filter", "--", example),
    )
    assert result["best_f"] == rows_of("filter.csv").f.min() < 0.6 * start
    gains = [line.split() for line in lines_of("filter.runs/best/gain.txt")]
    errors = [float(g[2]) - (float(g[1]) < 1e6) for g in gains if g and g[0].isdigit()]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(result["best_f"], rel=1e-8)


def value_of(output):
    Path("output").write_bytes(output)
    return run("--dim 1 --lower 0 --upper 0 -- cat output")["best_f"]


@pytest.mark.parametrize(
    ("output", "value"),
    [
        (b"-1.5000000-120\n", -1.5e-120),
        (b"  0.25+101\n", 0.25e101),
        (b"1.5D-03\r\n", 1.5e-3),
        (b"1\r2\r3\r0.5\n", 0.5),
        (b"step 100 of 100\r7", 7),
        (b"7\n50%\r   \r", 7),
        (b"7\nworking\r\x1b[K", 7),
        (b"9%\x1b[2K\x1b[1G\x1b[1;32m7\x1b(B\x1b[0m\n\n", 7),
        (b"\x1b]0;title\x07\xef\xbb\xbf99\b\b7\t\n", 7),
    ],
)
def test_a_line_is_read_as_a_terminal_shows_it(output, value):
    assert value_of(output) == value


@pytest.mark.parametrize("output", ["2026-120", "1.5-12", "1.5-1200", "7\r50%", "****"])
def test_what_only_looks_like_a_number_is_quoted(output):
    Path("output").write_text(output)
    done = execute(COMMAND, "run", START, "-- cat output")
    assert_refused(done, 1, f"printed '{output.split()[-1]}'")


@pytest.mark.parametrize("workers", [1, 3])
def test_a_lone_penalty_that_comes_first_does_not_set_the_count(workers):
    program = script("""
        echo >> calls
        if [ $(wc -l < calls) -le 3 ]; then echo 1e20; exit; fi
        awk '{ s += ($1 - 1) ^ 2; t += $1 } END { print s, t - 2 }'""")
    words = f"--json --max-evals 300 --workers {workers} --record record.csv"
    done = execute(COMMAND, "run", START, words, program)
    result, rows = json.loads(done.stdout), rows_of()
    assert result["feasible"] and result["best_f"] < 1.2 and "printed '1e20'" in done.stderr
    assert 1 <= result["failed"] <= 3 and rows.g0.notna().equals(rows.state == "finite")


def test_a_stray_number_on_the_first_line_makes_no_constraint():
    program = script(f"if mkdir first; then echo 1 2; else {SPHERE}; fi")
    result = run(START, "--max-evals 40 --record record.csv", program)
    assert result["failed"] == 1 and "g0" not in rows_of()


def test_lines_that_are_longer_than_the_first_are_refused_with_a_quote():
    program = script(f"echo >> calls; echo $({SPHERE}) $(test $(wc -l < calls) -gt 2 && echo -1)")
    done = execute(COMMAND, "run", START, "--max-evals 999 --population 16", program)
    assert done.returncode == 1 and " -1' last" in done.stderr and len(lines_of("calls")) < 30


def test_decimal_commas_end_the_run_early_though_the_start_has_a_whole_value():
    program = script(f"echo >> calls; {SPHERE} | tr . ,")
    done = execute(COMMAND, "run", START, "--max-evals 999", program)
    assert done.returncode == 1 and len(lines_of("calls")) < 30
    assert re.search(r"printed '\d+,\d+' last.*decimal point", done.stderr)


@pytest.mark.parametrize(
    "launch",
    [
        "timeout 100 sh -c 'echo $$ > child; exec sleep 100'",
        "(setsid sh -c 'trap \"\" TERM; echo $$ > child; exec sleep 100' &); sleep 100",
    ],
)
def test_a_timeout_ends_descendants_in_other_groups(launch):
    program = script(f"if mkdir first; then {launch}; fi; {SPHERE}")
    assert run(START, "--max-evals 20 --timeout 1", program)["failed"] == 1
    assert is_gone(int(lines_of("child")[0]))


@pytest.mark.parametrize("reader", ["head -1 /dev/tty", "timeout 100 head -1 /dev/tty"])
def test_a_program_that_reads_the_terminal_fails_with_that_cause(reader):
    ours, theirs = os.openpty()
    program = script(f"if mkdir first; then {reader}; fi; {SPHERE}")
    words = "setsid --ctty --wait", COMMAND, "run", START, "--max-evals 20 --record record.csv"
    output_of(*words, program, stdin=theirs, timeout=30)
    os.close(ours), os.close(theirs)
    assert "the terminal" in rows_of().cause[0] and rows_of().f[1:].notna().all()


def test_idle_workers_are_named_with_the_population_that_fills_them():
    def notice(words):
        done = execute(COMMAND, "run", START, "--max-generations 3", words, script(SPHERE))
        assert done.returncode == 0
        return done.stderr

    population = int(re.search(r"idle; population (\d+)", notice("--workers 32"))[1])
    assert notice(f"--workers 32 --population {population} --record record.csv") == ""
    assert rows_of().groupby("generation").size().between(30, 32).all()
    assert "batch-size" in notice("--workers 4 --batch-size 2")
