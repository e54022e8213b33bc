"""The CEC'2017 runs behind the tables, the ECDF curves and the statistics."""

import argparse
import csv
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.common.jobs import Job, argument_parser, output_of, run_jobs

ALGORITHMS = {"mf": "MF-CMA-ES", "csa": "CMA-ES-CSA", "ppmf": "CMA-ES-PPMF"}
FUNCTIONS = range(1, 31)
CUT = 1e-8
FOLDER = os.environ.get("MFCMA_CEC2017_DIR")
Errors = dict[Job, NDArray[np.float64]]  # by (algorithm, function, dimension)


def add_published_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--published",
        type=Path,
        default=FOLDER and f"{FOLDER}/published",
        help="a folder with the authors' results, to compare with",
    )


def parse_arguments(description: str | None, runs: str = "10:51,30:51,50:51") -> argparse.Namespace:
    parser = argument_parser(description)
    parser.add_argument("--cec-data", default=FOLDER and f"{FOLDER}/data", required=not FOLDER)
    add_published_argument(parser)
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


def cut(errors: list[float]) -> NDArray[np.float64]:
    return np.where(np.array(errors) < CUT, 0, errors)


def our_errors(arguments: argparse.Namespace, algorithms: list[str]) -> Errors:
    suite = run_suite(arguments, algorithms)
    return {key: cut([run["error"] for run in runs]) for key, runs in suite.items()}


def published_errors(arguments: argparse.Namespace) -> Errors:
    """Empty without --published."""
    short_names = {name: short for short, name in ALGORITHMS.items()}
    errors: dict[Job, list[float]] = {}
    if arguments.published:
        with (arguments.published / "final_errors.csv").open() as file:
            for row in csv.DictReader(file):
                key = short_names[row["algorithm"]], int(row["function"]), int(row["dimension"])
                errors.setdefault(key, []).append(float(row["error"]))
    return {key: cut(values) for key, values in errors.items()}
