"""--template, and a run through every kind of fault."""

import json
import os
import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from programs import SPHERE, START, is_gone, lines_of, rows_of, script, wait_until
from support import COMMAND, assert_refused, execute, output_of, run

WRITING = f"test ! -e result && {SPHERE} > result && cat result"


def template(name="case"):
    Path(name, "mesh").mkdir(parents=True)
    Path(name, "mesh/grid").write_text("fine\n")
    return f"--template {name}"


def names_in(folder):
    return sorted(name for name in os.listdir(folder) if not name.startswith("."))


@pytest.mark.parametrize("more", ["", "--workers 3 --noisy yes", "--method lean --precision 32"])
def test_each_evaluation_has_its_own_copy_and_the_answers_is_kept(more):
    program = script(f"echo >> ../../calls; grep -q fine mesh/grid && {WRITING}")
    result = run(START, "--max-evals 120 --output x.txt", more, template(), program)
    assert result["failed"] == 0 and len(lines_of("calls")) == result["evaluations"]
    assert result["best_folder"] == "case.runs/best" and names_in("case.runs") == ["best"]
    x = np.loadtxt("x.txt")
    assert np.array_equal(np.loadtxt("case.runs/best/mfcma-input.txt"), x)
    assert np.loadtxt("case.runs/best/result") == pytest.approx(np.sum((x - 1) ** 2), rel=1e-14)
    assert names_in("case") == ["mesh"]


def test_the_first_failures_are_kept_with_their_causes_and_a_new_run_leaves_them():
    program = script(f"""tee x | {SPHERE} > result
        head -1 x | grep -q '^0.[0-4]' && echo diverged >&2 && exit 9; cat result""")
    words = COMMAND, "run", START, "--max-evals 80 --record record.csv", template(), program
    summary = output_of(*words)
    assert "case.runs/best" in summary and "case.runs/failed-*" in summary
    failed = rows_of().query("state == 'failed'")
    assert len(failed) > 3
    assert names_in("case.runs") == ["best", *sorted(f"failed-{k}" for k in failed.number[:3])]
    first = Path(f"case.runs/failed-{failed.number.iloc[0]}")
    assert "diverged" in (first / "mfcma-cause.txt").read_text()
    assert (first / "x").read_text() == (first / "mfcma-input.txt").read_text()
    assert "case.runs2/best" in output_of(*words) and first.exists()


def test_a_copy_works_as_the_template_does():
    template('c"se')
    Path("shared").write_text("outside\n")
    Path('c"se/outside').symlink_to("../shared")
    Path('c"se/mesh/inside').symlink_to(Path('c"se/mesh/grid').absolute())
    script(SPHERE, 'c"se/solver')
    os.utime('c"se/solver', (1e9, 1e9))
    os.mkfifo('c"se/pipe')
    os.chdir('c"se')
    program = script("""
        set -e; grep -q outside outside; echo coarse > mesh/inside; grep -q coarse mesh/grid
        test $(stat -c %Y solver) = 1000000000 -a ! -e record.csv -a "$PWD" = "$(pwd -P)"
        mkdir locked; touch locked/file; chmod 0 locked; ./solver""")
    result = run(START, "--max-evals 20 --template . --record record.csv", program)
    assert result["failed"] == 0 and Path("mesh/grid").read_text() == "fine\n"
    assert Path(result["best_folder"]) == Path('../c"se.runs/best').resolve()
    assert names_in(result["folders"]) == ["best"]


def test_a_users_folder_of_the_same_name_is_left_alone():
    Path("case.runs/busy-mine").mkdir(parents=True)
    assert run(START, "--max-evals 20", template(), script(SPHERE))["folders"] == "case.runs2"
    assert names_in("case.runs") == ["busy-mine"]


def test_mistakes_are_refused():
    program = script(SPHERE)
    for words, cause in {
        f"--template absent {program}": "No such file",
        f"--template sim.sh {program}": "a folder",
        "--template . --objective sphere": "needs a program",
    }.items():
        assert_refused(execute(COMMAND, "run", START, words), 2, cause)


def faulty_program(dice):
    """Each call's fate is drawn beforehand. A call kills the run through its keeper's parent."""
    fates = []
    while len(fates) < 1000:
        fates += ["good"] * dice.randint(1, 25)
        fault = dice.choice(["outage", "long outage", "hang", "garbled", "garbled", "kill", "kill"])
        fates += {"outage": ["down"] * dice.randint(1, 12), "long outage": ["down"] * 45}.get(
            fault, [fault]
        )
    Path("fates").write_text("\n".join(fates))
    return script(f"""
        top={Path.cwd()}
        echo $$ $PPID >> $top/calls
        case $(sed -n "$(grep -n "^$$ " $top/calls | tail -1 | cut -d: -f1)p" $top/fates) in
            down) echo 'no seat' >&2; exit 3 ;;
            hang) timeout 99 sh -c "echo \\$\\$ >> $top/children; exec sleep 99" ;;
            garbled) printf '%s\\n' '1,5' '3 4' '*****' '' | sed -n "$(($$ % 4 + 1))p"; exit ;;
            kill) sleep 99 & echo $! >> $top/children; kill -9 $(cat $top/run); wait ;;
        esac
        {WRITING}""")


@pytest.mark.parametrize("seed", range(int(os.environ.get("MFCMA_FAULT_CASES", "3"))))
def test_a_run_comes_through_outages_hangs_garbled_lines_and_kills(seed):
    dice = random.Random(seed)
    words = f"""run --json --dim 4 --x0 0 --sigma 0.5 --seed {seed} --max-evals 120 --timeout 1
        --workers {1 + seed % 3} --batch-size {dice.choice([4, 99])} --outage-seconds 0.3
        --checkpoint state --checkpoint-seconds {dice.choice([0, 60])} --resume-if-present
        --record record.csv --output x.txt {template()} {faulty_program(dice)}"""
    statuses, deadline = [], time.monotonic() + 100
    while 0 not in statuses:
        shell = ["sh", "-c", 'echo $$ > run; exec "$@"', "sh", COMMAND, *words.split()]
        done = subprocess.run(shell, capture_output=True, text=True, timeout=100)
        statuses.append(done.returncode)
        assert done.returncode in (0, 1, -9) and time.monotonic() < deadline, done.stderr
        assert "changed" not in done.stderr and "kept as" not in done.stderr
    result, rows = json.loads(done.stdout), rows_of()
    assert result["stop"] == "max-evals" and len(statuses) > 1
    assert list(rows.number) == list(range(result["evaluations"]))
    good = rows.query("state == 'finite'")
    assert list(good.f) == pytest.approx(list(((good.filter(regex="^x") - 1) ** 2).sum(axis=1)))
    assert len(rows) - len(good) == result["non_finite"] < 20
    assert result["best_f"] == good.f.min() == np.loadtxt("case.runs/best/result")
    processes = " ".join(lines_of("calls") + lines_of("children")).split()
    wait_until(lambda: all(is_gone(int(pid)) for pid in processes))
    assert [path.name for path in Path().glob("case*") if path.name != "case"] == ["case.runs"]
    others = [name for name in names_in("case.runs") if name != "best"]
    assert len(others) <= 3 and all(name.startswith("failed-") for name in others)
