"""Runs the manual's programs as a reader would: in the root of a checkout, with a venv active."""

import os
import re
import sys
from pathlib import Path

import pytest

import test_mpi
from manual import matches, programs_in
from support import BUILD, ROOT, SIMULATED, needs_toolkit, output_of

WITH_PROGRAMS = [
    ROOT / "README.md",
    ROOT / "docs/install.md",
    *sorted(ROOT.glob("docs/start/*.md")),
    *sorted(ROOT.glob("docs/guides/*.md")),
    ROOT / "docs/python.md",
]
# The only blocks of those pages that don't run here, by their first lines.
NOT_RUN = (
    "scripts/quickstart   # installs what is missing, builds build/mfcma, and solves a problem",
    "python3 -m venv .venv && . .venv/bin/activate",
    "cmake -S . -B build && cmake --build build --parallel",
    "find_package(mfcma REQUIRED)",  # test_installation.py builds in these two ways
    "export PKG_CONFIG_PATH=/opt/mfcma/lib/pkgconfig",
    "#SBATCH --nodes=2 --ntasks-per-node=4 --gpus-per-node=4 --time=04:00:00",
)
NEEDS = {"nvcc": needs_toolkit, "mpirun": test_mpi.pytestmark}


def each_program(with_torch):
    return [
        pytest.param(
            program,
            id=f"{page.stem}-{number}",
            marks=[mark for tool, mark in NEEDS.items() if tool in program.code],
        )
        for page in WITH_PROGRAMS
        for number, program in enumerate(programs_in(page.read_text(), NOT_RUN), 1)
        if ("torch" in program.code) == with_torch
    ]


def simulating_nvcc():
    """The real nvcc must take the command. Then its source is built for the simulated device."""
    cache = (BUILD / "CMakeCache.txt").read_text()
    compiler = re.search(r"CUDA_COMPILER:\w+=(.*)", cache)[1]
    headers = re.search(r"CURAND_HEADERS:\w+=(.*)", cache)[1]
    device = BUILD / "tests/simulated_device"
    return f"""nvcc() {{
        '{compiler}' "$@"
        for word; do case $word in *.cu) source=$word;; *.so) library=$word;; esac; done
        c++ -std=c++17 -O1 -shared -fPIC -Iinclude -isystem '{headers}' \\
            -include '{ROOT}/tests/simulated_device/device.h' -x c++ "$source" -o "$library" \\
            -L'{device}' -Wl,-rpath,'{device}' -lsimulated_device
    }}
    """


def save_files(program):
    for name, code in program.files.items():
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code)


def check(program):
    save_files(program)
    Path("build").symlink_to(BUILD)
    for folder in ("include", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    env["OMP_NUM_THREADS"] = "1"  # idle threads would spin beside the other tests
    code = program.code
    if "nvcc" in code:
        code, env = simulating_nvcc() + code, env | SIMULATED
    if "mpirun" in code:
        env |= test_mpi.ONE_MACHINE | {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
    Path("program").write_text(code)
    interpreter = "bash -e -o pipefail" if program.language == "sh" else "python"
    printed = output_of(interpreter, "program", env=env)
    assert matches(printed, program.output), f"{printed}\nbut the page shows:\n{program.output}"
