"""CEC'2013's large-scale suite at 120,000 evaluations, beside the best published mean.

It needs cec2013lsgo (pip install --no-build-isolation, after cython, wheel and setuptools<80).
--published names a CSV file with the columns evals and F1 to F15, and a row for each algorithm.
"""

import csv
import importlib
import os
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

import mfcma
from bench.common.jobs import argument_parser, markdown_table, output_of, publish, run_jobs

BUDGET, FUNCTIONS = 120_000, range(1, 16)


def solve(number: int, seed: int) -> float:
    """From a uniform start, with the bounds and no σ."""
    suite = importlib.import_module("cec2013lsgo.cec2013").Benchmark()
    about = suite.get_info(number)
    start = np.random.default_rng(seed).uniform(about["lower"], about["upper"], about["dimension"])
    return mfcma.minimize(
        suite.get_function(number),
        start,
        lower=about["lower"],
        upper=about["upper"],
        max_evals=BUDGET,
        seed=seed,
        threads=1,
    ).fun


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--published", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--one", type=int, nargs=2, help="for the script's own use: one run")
    arguments = parser.parse_args()
    if arguments.one:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)  # the suite writes results_f*.csv where it runs
            print(solve(*arguments.one))
        return
    with (arguments.published or sys.exit("this comparison needs --published")).open() as file:
        theirs = [row for row in csv.DictReader(file) if int(row["evals"]) == BUDGET]
    seeds = range(1, 2 if arguments.quick else arguments.seeds + 1)
    values = run_jobs(
        [(number, seed) for seed in seeds for number in FUNCTIONS],
        lambda *job: output_of([sys.executable, "-m", "bench.search.lsgo", "--one", *job]),
        arguments.results / "lsgo.jsonl",
        arguments.jobs,
    )
    rows = []
    for number in FUNCTIONS:
        ours = statistics.mean(values[number, seed] for seed in seeds)
        best = min(float(row[f"F{number}"]) for row in theirs)
        rows.append([number, f"**{ours:.3g}**" if ours < best else f"{ours:.3g}", f"{best:.3g}"])
    publish(arguments, "lsgo.md", markdown_table(["F", "mfcma", "Best published"], rows))


if __name__ == "__main__":
    main()
