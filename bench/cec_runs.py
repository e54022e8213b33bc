"""The CEC'2017 runs behind the tables, the ECDF curves and the statistics."""

import argparse
import os
from pathlib import Path
from typing import Any

from jobs import Job, argument_parser, output_of, run_jobs

ALGORITHMS = {"mf": "MF-CMA-ES", "csa": "CMA-ES-CSA", "ppmf": "CMA-ES-PPMF"}
FUNCTIONS = range(1, 31)
CUT = 1e-8


def parse_arguments(description: str | None, runs: str = "10:51,30:51,50:51") -> argparse.Namespace:
    parser = argument_parser(description)
    folder = os.environ.get("MFCMA_CEC2017_DIR")
    parser.add_argument("--cec-data", default=folder and f"{folder}/data", required=not folder)
    parser.add_argument(
        "--published",
        type=Path,
        default=folder and f"{folder}/published",
        help="a folder with the authors' final_errors.csv, to compare with",
    )
    parser.add_argument("--runs", default=runs, help="DIM:RUNS,... (default: %(default)s)")
    arguments = parser.parse_args()
    pairs = (pair.split(":") for pair in ("10:2" if arguments.quick else arguments.runs).split(","))
    arguments.runs = {int(dimension): int(count) for dimension, count in pairs}
    return arguments


def run_suite(arguments: argparse.Namespace, algorithms: list[str]) -> dict[Job, list[Any]]:
    """The runs' results by (algorithm, function, dimension)."""
    driver = arguments.build / "bench/mfcma_paper_driver"
    jobs = [
        (algorithm, function, dimension, 1_000_000 * dimension + 1000 * function + run)
        for dimension, count in arguments.runs.items()
        for run in range(count)
        for function in FUNCTIONS
        for algorithm in algorithms
    ]
    results = run_jobs(
        jobs,
        lambda *job: output_of([driver, "cec", *job, arguments.cec_data]),
        arguments.results / "cec.jsonl",
        arguments.jobs,
    )
    grouped: dict[Job, list[Any]] = {}
    for job, result in results.items():
        grouped.setdefault(job[:3], []).append(result)
    return grouped
