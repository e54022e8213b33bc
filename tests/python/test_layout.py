"""The direction of includes, and Python's copies of what the C header defines."""

import ctypes
import graphlib
import importlib
import re
import shutil
import sys
from pathlib import Path

import pytest

from mfcma import _result
from support import BUILD, ROOT, execute, output_of

_library = importlib.import_module("mfcma._library")

CHECK = Path(sys.executable), ROOT / "scripts/check_includes.py"


def test_no_include_points_the_wrong_way():
    assert output_of(*CHECK) == ""


@pytest.mark.parametrize(
    ("file", "include"),
    [
        ("methods/paper/paper.c", '"search/search.h"'),
        ("methods/paper/paper.c", '"methods/large/large.h"'),
        ("methods/large/columns.c", '"backends/cpu/cpu.h"'),
        ("search/search.c", '"methods/cma/cma.h"'),
        ("files/stream.c", '"../run/solver.h"'),
        ("cli/run.c", "<run/solver.h>"),
    ],
)
def test_a_wrong_include_is_named(file, include):
    shutil.copytree(ROOT / "src", "src")
    with Path("src", file).open("a") as source:
        source.write(f"#include {include}\n")
    done = execute(*CHECK, Path.cwd())
    assert done.returncode == 1
    assert file in done.stderr and include[1:-1] in done.stderr


def assert_in_c(conditions):
    lines = [f'_Static_assert({condition}, "{condition}");' for condition in conditions]
    Path("check.c").write_text("\n".join(['#include "mfcma/mfcma.h"', *lines]))
    output_of("cc -fsyntax-only -I", ROOT / "include", "check.c")


C_TYPES = {
    ctypes.c_int64: ["int64_t"],
    ctypes.c_uint64: ["uint64_t"],
    ctypes.c_int32: ["int32_t", "mfcma_stop"],
    ctypes.c_double: ["double"],
    ctypes.c_char_p: ["const char *"],
    ctypes.c_void_p: ["void *", "const void *", "double *"],
}


@pytest.mark.parametrize(
    ("name", "copy"),
    [
        ("mfcma_progress", _library.Progress),
        ("mfcma_batch", _library.Batch),
        ("mfcma_option_info", _library.OptionInfo),
    ],
)
def test_structures_match_the_header(name, copy):
    conditions = [f"sizeof({name}) == {ctypes.sizeof(copy)}"]
    for field, kind in copy._fields_:
        cases = ", ".join(f"{c_type}: 1" for c_type in C_TYPES[kind])
        conditions.append(f"offsetof({name}, {field}) == {getattr(copy, field).offset}")
        conditions.append(f"_Generic((({name} *)0)->{field}, {cases}, default: 0)")
    assert_in_c(conditions)


def test_numbers_match_the_header():
    raised = {
        "INPUT": ValueError,
        "TOO_LARGE": MemoryError,
        "UNAVAILABLE": _library.UnavailableError,
    }
    raised |= {"MEMORY": MemoryError, "IO": OSError}
    assert list(_library.EXCEPTIONS.values()) == list(raised.values())
    conditions = [
        f"MFCMA_ERROR_{name} == {number}"
        for name, number in zip(raised, _library.EXCEPTIONS, strict=True)
    ]
    conditions += [f"MFCMA_{k} == {v}" for k, v in vars(_result).items() if k.startswith("STOP_")]
    assert_in_c([*conditions, f"sizeof(mfcma_error) == {ctypes.sizeof(_library.Message)}"])


def test_functions_take_as_many_arguments_as_the_header_says():
    header = "".join(path.read_text() for path in (ROOT / "include").rglob("*.h"))
    for name in _library.SIGNATURES:
        arguments = re.search(rf"MFCMA_API[^;(]*\bmfcma_{name}\(([^)]*)\)", header)[1]
        count = 0 if arguments == "void" else arguments.count(",") + 1
        assert len(getattr(_library.library, f"mfcma_{name}").argtypes) == count, name


def test_the_files_of_a_run_call_each_other_in_no_circle():
    objects = [o for part in ("run", "config") for o in BUILD.glob(f"CMakeFiles/*/src/{part}/*.o")]
    objects = [o for o in objects if (ROOT / "src" / o.parent.name / o.stem).exists()]
    defined, needed = {}, {}
    for path in objects:
        symbols = re.findall(r"(\w) (mfcma_\w+)$", output_of("nm -g", path), re.MULTILINE)
        defined |= {name: path.stem for kind, name in symbols if kind != "U"}
        needed[path.stem] = [name for kind, name in symbols if kind == "U"]
    calls = {file: {defined[n] for n in names if n in defined} for file, names in needed.items()}
    graphlib.TopologicalSorter(calls).prepare()
    assert "schedule.c" in calls["progress.c"]
    assert (calls["schedule.c"], calls["answer.c"]) == (set(), set())
