import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from programs import SPHERE, START, lines_of, rows_of, script
from support import BACKENDS, BUILD, COMMAND, SIMULATED, TROUBLED, execute, output_of, run

pytestmark = pytest.mark.skipif(
    not (BUILD / "libmfcma_mpi.so").exists() or not shutil.which("mpirun"),
    reason="a build without MPI",
)
ROUNDING = 1e-7  # the squared normals are summed in float, in another order
ONE_MACHINE = {
    **SIMULATED,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def mpirun(ranks):
    return f"mpirun --oversubscribe -q -n {ranks}"


def run_on(ranks, *words):
    printed = output_of(mpirun(ranks), COMMAND, "run --mpi --json", *words, env=ONE_MACHINE)
    return json.loads(printed)  # which fails if two ranks print


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("method", "population"), [("large", 14), ("paper", 41), ("cma", 11), ("lean", 9)]
)
def test_ranks_follow_the_single_process(backend, method, population):
    problem = (
        f"--objective ellipsoid:100 --dim 9 --rotate --lower -3 --upper 4 --seed 5 "
        f"--backend {backend} --method {method} --population {population}"
    )
    alone = run(problem, "--max-generations 20 --output alone.npy", env=SIMULATED)
    for ranks in (1, 2, 3):
        spread = run_on(ranks, problem, "--max-generations 20 --output spread.npy")
        assert (spread["ranks"], spread["evaluations"]) == (ranks, alone["evaluations"])
        assert spread["sigma"] == pytest.approx(alone["sigma"], rel=ROUNDING)
        assert np.load("spread.npy") == pytest.approx(np.load("alone.npy"), abs=ROUNDING)
        assert run_on(ranks, problem, "--target 1e-8")["stop"] == "target"


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["large", "paper", "cma"])
def test_the_ranks_states_are_bit_identical(backend, method):
    lines = output_of(
        mpirun(3), BUILD / "examples/ranks", method, backend, env=ONE_MACHINE
    ).splitlines()
    assert (len(lines), len(set(lines))) == (3, 1)
    assert "nan" not in lines[0]


def troubled(trouble, rank, *words):
    environment = {**ONE_MACHINE, "TROUBLE": trouble, "TROUBLED_RANK": str(rank)}
    words = (COMMAND, "run --mpi --json --dim 120 --checkpoint state --objective", TROUBLED, *words)
    return execute(mpirun(3), *words, env=environment, timeout=60)


@pytest.mark.parametrize("rank", [0, 2])
def test_an_error_on_one_rank_ends_all_with_one_message(rank):
    done = troubled("error", rank)
    assert (done.returncode, done.stdout, done.stderr.count("mfcma:")) == (1, "", 1)
    assert "code 7" in done.stderr


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_on_one_rank_stops_all_with_a_checkpoint(name):
    done = troubled(name, 1)
    assert (done.returncode, json.loads(done.stdout)["stop"]) == (130, "interrupted")
    assert (
        run("--resume state --max-generations 1 --dim 120 --objective", TROUBLED)["generations"]
        == 6
    )


def test_a_time_limit_stops_all_though_one_is_slow():
    assert json.loads(troubled("slow", 2, "--max-seconds 0.2").stdout)["stop"] == "max-seconds"


@pytest.mark.parametrize(
    ("flag", "said"),
    [("--output no/folder", "no/folder"), ("--method paper --population 2", "3 ranks")],
)
def test_bad_usage_is_said_once(flag, said):
    done = troubled("none", 0, flag)
    assert (done.returncode, done.stderr.count(said)) == (2, 1)


def test_a_checkpoint_resumes_on_another_number_of_ranks():
    problem = (
        "--objective ellipsoid --dim 150 --method large --seed 4 --population 14 --log log.csv"
    )
    expected = run(problem, "--max-generations 20")["best_f"]
    Path("log.csv").unlink()
    run_on(3, problem, "--max-generations 9 --checkpoint state")
    resumed = run_on(2, problem, "--max-generations 20 --resume state")
    assert resumed["best_f"] == pytest.approx(expected, rel=ROUNDING)
    assert list(np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 0]) == list(range(1, 21))


@pytest.mark.parametrize("backend", BACKENDS)
def test_batches_signs_integers_and_constraints_follow_the_single_process(backend):
    Path("marks.txt").write_text("0 0 1 1 0 1 0\n")
    Path("x0.txt").write_text("0.31 0.73 0 1 0.17 2 0.59\n")  # so that no two violations tie
    problem = (
        "--x0 x0.txt --sigma 0.913",
        "--integer marks.txt --seed 5 --draws sign --population 19 --max-generations 20",
        f"--backend {backend} --objective",
        BUILD / "examples/constrained_plugin.so",
    )
    alone = run(*problem, "--output alone.npy", env=SIMULATED)
    spread = run_on(3, *problem, "--batch-size 2 --output spread.npy")
    assert spread["violation"] == pytest.approx(alone["violation"], abs=ROUNDING)
    assert np.load("spread.npy") == pytest.approx(np.load("alone.npy"), abs=ROUNDING)


def test_a_singleton_in_a_larger_slurm_job_is_refused():
    words = "run --mpi --objective sphere --dim 9 --checkpoint state"
    done = execute(COMMAND, words, env={**ONE_MACHINE, "SLURM_NTASKS": "4"})
    assert done.returncode == 2 and "4 tasks" in done.stderr and "--mpi=pmix" in done.stderr
    assert not Path("state").exists()


def test_ranks_with_unequal_memory_agree_on_their_batches():
    problem = (
        "run --mpi --json --objective sphere --dim 2e6 --seed 1 --max-generations 2 --threads 1"
    )
    Path("rank").write_text(
        f'[ "$OMPI_COMM_WORLD_RANK" = 0 ] || ulimit -v 1200000\nexec {COMMAND} {problem}\n'
    )
    spread = json.loads(output_of(mpirun(2), "sh rank", env=ONE_MACHINE))
    alone = run("--objective sphere --dim 2e6 --seed 1 --max-generations 2 --batch-size 8")
    assert spread["best_f"] == pytest.approx(alone["best_f"], rel=ROUNDING)


def test_ranks_wait_out_an_outage_on_one_of_them_and_resume_from_their_records():
    words = f"{START} --max-evals 90 --template case"
    Path("case").mkdir()
    run(words, "--record alone.csv", script(SPHERE))
    program = script(f"""
        if [ $OMPI_COMM_WORLD_RANK = 1 ]; then
            echo >> ../../calls; calls=$(wc -l < ../../calls)
            [ $calls -gt 11 -a $calls -lt 24 ] && exit 3
        fi
        echo >> ../../all
        {SPHERE}""")
    files = "--record record.csv --checkpoint state"
    run_on(2, words, files, "--max-generations 1", program)
    shutil.copy("state", "early")
    result = run_on(2, words, files, "--resume state --max-generations 99", program)
    assert result["non_finite"] == 0 and result["failed"] == 12
    rows = pd.concat(map(rows_of, ["record.csv", "record.1.csv"])).sort_values("number")
    assert list(rows.f) == pytest.approx(list(rows_of("alone.csv").f), rel=1e-5)
    assert Path(result["best_folder"], "mfcma-input.txt").exists()
    calls = len(lines_of("all"))
    again = run_on(2, words, files, "--resume early --max-generations 99", program)
    assert again["best_f"] == result["best_f"] and len(lines_of("all")) == calls + 1
