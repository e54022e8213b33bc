"""The command, given files and flags that are not quite what it expects."""

import fcntl
import json
import os
import pickle
import pty
import re
import struct
import subprocess
import termios
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from support import COMMAND, assert_refused, execute, output_of, run

SPHERE = "--objective sphere --dim 3 --seed 1"
FILES = "--checkpoint state --log log.csv"


def evaluated(text, dim="--dim 3"):
    Path("x.csv").write_text(text)
    return execute(COMMAND, "eval --objective sphere --x x.csv", dim)


def test_a_repeated_command_keeps_the_old_files_and_says_so():
    run(SPHERE, FILES, "--max-generations 9")
    old = [Path(name).read_bytes() for name in ("state", "log.csv")]
    for ending in (".old", ".old2"):
        done = execute(COMMAND, "run", SPHERE, FILES, "--max-generations 2")
        assert done.returncode == 0
        assert f"state{ending};" in done.stderr and f"log.csv{ending};" in done.stderr
    assert [Path(name).read_bytes() for name in ("state.old", "log.csv.old")] == old


def test_resume_if_present_starts_and_then_continues():
    for generations in (4, 9):
        run(SPHERE, FILES, f"--resume-if-present --max-generations {generations}")
    assert list(np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 0]) == list(range(1, 10))
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "state"]


def test_the_dimension_comes_from_a_file_that_shows_it():
    run(SPHERE, "--checkpoint state --max-generations 1 --output x.npy")
    Path("x.txt").write_text("1 2 3 4\n")
    Path("doubtful.txt").write_text("1,5\n")
    for words, n in (("--resume state", 3), ("--x0 x.npy", 3), ("--x0 x.txt", 4)):
        assert run("--objective sphere --max-generations 2", words)["dim"] == n
    assert_refused(execute(COMMAND, "run --objective sphere --x0 doubtful.txt"), 2, "--dim")


def test_two_columns_are_never_silently_read_as_one():
    assert_refused(evaluated("lower,upper\n" + "-5,5\n" * 3), 2, "two columns", "lower,upper")
    assert "two columns" in evaluated("-5,5\n" * 3).stderr
    assert "row numbers" in evaluated("lower,upper\n0,5.5\n1,6\n2,7\n").stderr
    decimal_commas = evaluated("Wert\n1,5\n2,5\n0,5\n")
    assert (decimal_commas.stdout, decimal_commas.stderr) == ("8.75\n", "")


def test_pandas_heads_a_series_with_0():
    whole, short = evaluated("0\n1.5\n2.5\n0.5\n"), evaluated("0\n1.5\n2.5\n")
    assert (whole.stdout, whole.stderr) == ("8.75\n", "")
    assert "header" in short.stderr and "one value short" in short.stderr
    assert_refused(evaluated("0\n1.5\n2.5\n", dim=""), 2, "--dim")
    assert evaluated("0\n0\n3\n").stderr == ""


def test_json_is_written_as_json_and_other_formats_are_warned_of():
    result = run(SPHERE, "--max-generations 2 --output best.json")
    assert np.sum(np.square(json.loads(Path("best.json").read_text()))) == pytest.approx(
        result["best_f"]
    )
    assert float(output_of(COMMAND, "eval --objective sphere --x best.json")) == result["best_f"]
    for name in ("best.npz", "best.pt", "best.mat"):
        done = execute(COMMAND, "run", SPHERE, "--max-generations 1 --output", name)
        assert done.returncode == 0 and ".npy, .json or text" in done.stderr


def test_an_input_of_another_format_is_named_with_the_way_out():
    np.savez("x.npz", np.ones(3))
    scipy.io.savemat("x.mat", {"x": np.ones(3)})
    Path("x.pkl").write_bytes(pickle.dumps([1, 2, 3]))
    with zipfile.ZipFile("x.pt", "w") as archive:
        archive.writestr("x/data.pkl", "")
    for name, said in {
        "x.npz": "NumPy",
        "x.mat": "MATLAB",
        "x.pkl": "pickle",
        "x.pt": "PyTorch",
    }.items():
        assert_refused(execute(COMMAND, "run", SPHERE, "--x0", name), 2, said, "save")


def test_a_long_double_npy_is_read():
    np.save("x.npy", np.array([1, 2, 4], np.longdouble))
    assert float(output_of(COMMAND, "eval --objective sphere --x x.npy")) == 21


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (f"{SPHERE} --maxiter 5", "max-generations"),
        (f"{SPHERE} --popsize 5", "population"),
        (f"{SPHERE} --tolfun 5", "ftol"),
        ("--dim 3 --objective f.py", "mfcma.minimize"),
        ("--dim 3 --objective ./f.py:loss", "mfcma.minimize"),
        ("--dim 3 --objective ./f.c", "-shared"),
    ],
)
def test_a_wrong_name_gets_the_right_one(words, said):
    assert_refused(execute(COMMAND, "run", words), 2, said)


def test_progress_fits_a_narrow_terminal():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 32, 0, 0))
    subprocess.run([COMMAND, "run", *SPHERE.split()], stdout=subprocess.PIPE, stderr=theirs)
    lines = re.findall(r"\r([^\r\033]+)", os.read(ours, 4096).decode())
    assert "best f" in lines[0] and max(map(len, lines)) < 32


def test_progress_comes_now_and_then_to_a_file():
    words = "run --objective sphere --dim 1e5 --threads 1 --max-seconds 6"
    assert re.fullmatch(r"gen \d+  best f [^\r\033\n]+\n", execute(COMMAND, words).stderr)


def test_a_long_text_file_is_read_in_little_memory():
    count = 1_000_000
    for name, text in {"column": f"{0.5:.18e}\n" * count, "row": f"{0.5:.18e}, " * count}.items():
        Path(name).write_text(text)
        words = [COMMAND, "eval", "--objective", "sphere", "--x", name]
        if "sanitized" not in str(COMMAND):
            words = ["prlimit", f"--data={20 * count}", *words]
        assert float(output_of(*words)) == count / 4
