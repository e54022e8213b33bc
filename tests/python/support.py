"""Where the build is, and how to run the command."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MFCMA_BUILD", ROOT / "build")).resolve()
COMMAND = BUILD / "mfcma"
TROUBLED = BUILD / "tests/libtroubled_plugin.so"
SIMULATED = {"MFCMA_CUDA_MODULE": str(BUILD / "tests/libsimulated_cuda.so")}

needs_toolkit = pytest.mark.skipif(
    not Path(SIMULATED["MFCMA_CUDA_MODULE"]).exists(), reason="a CPU-only build"
)
BACKENDS = ["cpu", pytest.param("cuda", marks=needs_toolkit)]


def execute(*words, env=None, timeout=120, **more):
    """A string is split at its spaces; a path stays whole."""
    parts = [part for w in words for part in (w.split() if isinstance(w, str) else [str(w)])]
    environment = {**os.environ, **(env or {})}
    return subprocess.run(
        parts, env=environment, capture_output=True, text=True, timeout=timeout, **more
    )


def output_of(*words, **more):
    done = execute(*words, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run(*words, **more):
    return json.loads(output_of(COMMAND, "run --json", *words, **more))


def assert_refused(done, status, *words):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1), done.stderr
    for word in words:
        assert word in done.stderr
