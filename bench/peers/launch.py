"""Installs the peers from PyPI, beside this checkout's package, and runs them."""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Any

from bench.common.jobs import ROOT, output_of, run_jobs
from bench.peers.run import TARGET
from bench.peers.solvers import PEERS


def parse_arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("--python", type=Path, help="one that has mfcma and the peers already")
    arguments = parser.parse_args()
    if arguments.python is None:
        folder = arguments.build / "peers"
        arguments.python = folder / "bin/python"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        packages = ["-r", str(ROOT / "bench/peers/requirements.txt"), str(ROOT)]
        subprocess.run([arguments.python, "-m", "pip", "install", "-q", *packages], check=True)
    check_on_the_sphere(arguments)
    return arguments


def run_alone(arguments: argparse.Namespace, *words: object, **limits: Any) -> Any:
    command = [arguments.python, "-m", "bench.peers.run", arguments.build, *words]
    return output_of(command, **limits)


def check_on_the_sphere(arguments: argparse.Namespace) -> None:
    """A peer that we drive wrongly would flatter us."""
    jobs = [("solve", peer, "sphere", 128, 1, 100_000) for peer in PEERS]
    journal = arguments.results / "peers.jsonl"
    runs = run_jobs(jobs, lambda *job: run_alone(arguments, *job), journal, arguments.jobs)
    for job, run in runs.items():
        if not run["best_f"] <= TARGET:
            sys.exit(f"{job[1]} doesn't solve the sphere: f = {run['best_f']}")
