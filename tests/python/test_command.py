import csv
import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import (
    BACKENDS,
    BUILD,
    COMMAND,
    SIMULATED,
    TROUBLED,
    assert_refused,
    execute,
    needs_toolkit,
    output_of,
    run,
)

SPHERE = "--objective sphere --dim 10"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("frobnicate", ["frobnicate"]),
        ("run --dim 10", ["--objective"]),
        ("run --objective sphere", ["--dim"]),
        ("run --objective sphre --dim 10", ["sphre", "sphere"]),
        ("run --objective ./absent.so --dim 10", ["absent.so"]),
        ("run --objective sphere --dim 0", ["dim"]),
        ("run --objective sphere --dim 1e10", ["1000000000"]),
        ("run --objective sphere --dim 5000 --method paper", ["bytes", "available", "large"]),
        ("run --objective sphere --dim 1e9 --method large", ["bytes", "available"]),
        ("run --objective cec2017:1 --dim 10 --cec-data nowhere", ["nowhere"]),
        (f"run {SPHERE} --populaton 8", ["populaton", "population"]),
        (f"run {SPHERE} --population 1", ["population"]),
        (f"run {SPHERE} --population 1e8", ["population", "16777216"]),
        (f"run {SPHERE} --sigma -1", ["sigma"]),
        (f"run {SPHERE} --seed", ["--seed"]),
        (f"run {SPHERE} --output no/folder", ["no/folder"]),
        (f"run {SPHERE} --log no/folder", ["no/folder"]),
        (f"run {SPHERE} --checkpoint no/folder", ["no/folder"]),
        (f"run {SPHERE} --checkpoint same --output same", ["same"]),
        (f"run {SPHERE} --resume absent", ["absent"]),
        (f"run {SPHERE} --x0 /dev/zero", ["limit"]),
        (f"eval {SPHERE}", ["--x"]),
    ],
)
def test_bad_usage_is_one_line_and_status_2(arguments, words):
    assert_refused(execute(COMMAND, arguments), 2, *words)


def test_explicit_cuda_never_falls_back():
    hidden = {"CUDA_VISIBLE_DEVICES": ""}
    assert_refused(execute(COMMAND, "run --backend cuda", SPHERE, env=hidden), 2, "CUDA")
    result = run("--objective sphere --dim 1e5 --max-generations 1", env=hidden)
    assert (result["backend"], result["method"]) == ("cpu", "large")


def test_a_library_without_the_symbol_is_refused():
    done = execute(COMMAND, "run --dim 3 --objective", BUILD / "libmfcma.so")
    assert_refused(done, 2, "mfcma_objective")


def test_a_failing_objective_is_status_1_and_keeps_the_best_point():
    words = ("run --dim 5 --output best.txt --objective", TROUBLED)
    assert_refused(execute(COMMAND, *words, env={"TROUBLE": "error"}), 1, "code 7")
    assert np.loadtxt("best.txt").shape == (5,)


@pytest.mark.parametrize("name", ["best.txt", "best.npy"])
def test_the_output_has_the_reported_value(name):
    result = run("--objective rosenbrock --dim 7 --max-evals 500 --output", name)
    x = np.load(name) if name.endswith("npy") else np.loadtxt(name)
    expected = np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
    assert result["best_f"] == pytest.approx(expected, rel=1e-13)
    assert (
        float(output_of(COMMAND, "eval --objective rosenbrock --dim 7 --x", name))
        == result["best_f"]
    )
    assert (result["stop"], result["evaluations"] <= 500) == ("max-evals", True)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<i8", ">i4", "u1"])
@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_npy_files_from_numpy(dtype, shape):
    np.save("x.npy", np.array([1, 2, 4], dtype).reshape(shape))
    assert float(output_of(COMMAND, "eval --objective sphere --dim 3 --x x.npy")) == 21


@pytest.mark.parametrize(
    "array", [np.ones((2, 2)), np.ones(5), np.ones(4, complex), np.array([*"abcd"])]
)
def test_other_npy_files_are_refused(array):
    np.save("x.npy", array)
    assert_refused(execute(COMMAND, "eval --objective sphere --dim 4 --x x.npy"), 2, "x.npy")


def test_a_terminal_gets_a_progress_line_and_a_summary():
    ours, theirs = pty.openpty()
    words = [COMMAND, "run", *SPHERE.split(), "--max-generations", "5"]
    summary = subprocess.run(words, stdout=subprocess.PIPE, stderr=theirs, text=True).stdout
    line = os.read(ours, 4096).decode()
    assert all(word in line for word in ("gen 1", "best f", "σ", "evals/s", "left"))
    assert "max-generations" in summary


def test_bench_gives_the_same_cases_as_csv_and_json():
    words = "bench --dim 300,500 --population 8 --precision 32 --backend cpu --seconds 0.01"
    rows = list(csv.DictReader(io.StringIO(output_of(COMMAND, words, "--csv"))))
    objects = json.loads(output_of(COMMAND, words, "--json"))
    assert [int(row["dim"]) for row in rows] == [row["dim"] for row in objects] == [300, 500]
    assert list(rows[0]) == list(objects[0])


@pytest.mark.parametrize("more", ["--dim 1000", "--dim 3000 --draws sign --batch-size 4"])
def test_benchs_stages_add_up_and_no_share_exceeds_its_peak(more):
    for row in json.loads(output_of(COMMAND, "bench --backend cpu --seconds 0.05 --json", more)):
        stages = [v for name, v in row.items() if name.endswith("_ms") and name != "generation_ms"]
        shares = [v for name, v in row.items() if "peak" in name]
        assert sum(stages) == pytest.approx(row["generation_ms"], rel=1e-3)
        assert shares and all(0 <= share <= 100 for share in shares)


@pytest.mark.parametrize("backend", BACKENDS)
def test_verify_passes(backend):
    assert "FAIL" not in output_of(COMMAND, "verify --backend", backend, env=SIMULATED)


@needs_toolkit
@pytest.mark.parametrize("module", sorted(BUILD.glob("tests/libbug_*.so")), ids=lambda m: m.stem)
def test_verify_catches_a_planted_bug(module):
    def verify(order):
        environment = {"MFCMA_CUDA_MODULE": str(module), "MFCMA_SIMULATED_ORDER": order}
        return execute(COMMAND, "verify --backend cuda", env=environment)

    failure = next(done for done in map(verify, ["forward", "reverse"]) if done.returncode != 0)
    crashed_on_a_guard_page = failure.returncode < 0
    assert crashed_on_a_guard_page or "verification failed" in failure.stderr, failure


def test_only_our_names_are_exported():
    symbols = output_of("nm -D --defined-only -j", BUILD / "libmfcma.so").split()
    assert "mfcma_create" in symbols
    assert [name for name in symbols if not name.startswith("mfcma_")] == []


def test_a_plain_run_loads_neither_mpi_nor_cuda():
    loaded = execute(COMMAND, "run", SPHERE, env={"LD_DEBUG": "files"}).stderr
    assert "libc.so" in loaded
    assert "libmpi" not in loaded
    assert "libcublas" not in loaded


def test_a_decimal_comma_locale_changes_nothing():
    if execute("localedef -i de_DE -f UTF-8 ./de_DE.UTF-8").returncode != 0:
        pytest.skip("the package locales is missing")
    script = (
        "import locale, mfcma; locale.setlocale(locale.LC_ALL, 'de_DE.UTF-8');"
        "print(locale.str(1.5));"
        "print(mfcma.minimize(sum, 'x.txt', 0.25, dim=2, lower=0.5, upper=1.5, log='log.csv',"
        "max_generations=1).nit, mfcma.Optimizer('x.txt', dim=2).mean)"
    )
    Path("x.txt").write_text("0.75\n1.25\n")
    printed = output_of(Path(sys.executable), "-c", Path(script), env={"LOCPATH": os.getcwd()})
    assert printed == "1,5\n1 [0.75 1.25]\n"
    assert np.loadtxt("log.csv", delimiter=",", skiprows=1).shape == (12,)
