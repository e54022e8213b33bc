"""Peak memory and time as n and the population grow: float32, in small batches."""

import json
import os
import subprocess

import numpy as np

from bench.common.jobs import argument_parser, markdown_table, publish

CASES = [("large", 10**6, 256, 4), ("large", 10**7, 256, 4), ("lean", 10**9, 32, 1)]
GENERATIONS = 3


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    arguments.results.mkdir(parents=True, exist_ok=True)
    log, rows = arguments.results / "scale.csv", []
    for method, n, population, batch in CASES[:1] if arguments.quick else CASES:
        log.unlink(missing_ok=True)
        words = (
            f"run --objective sphere --dim {n} --population {population} --batch-size {batch} "
            f"--precision 32 --x0 1 --sigma 1 --seed 1 --backend cpu --json "
            f"--method {method} --step-rule paced --max-generations {GENERATIONS}"
        )
        command = [arguments.build / "mfcma", *words.split(), "--log", log]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            peak = 1024 * os.wait4(process.pid, 0)[2].ru_maxrss
            best = json.loads(process.communicate()[0])["best_f"]
        seconds = np.diff(np.genfromtxt(log, delimiter=",", names=True)["seconds"]).mean()
        cost = f"{1e9 * seconds / n / population:.2f}"
        rows.append(
            [
                method,
                f"{n:,}",
                population,
                batch,
                f"{peak / 1e9:.2f}",
                f"{seconds:.3g}",
                cost,
                f"{n - best:.3g}",
            ]
        )
    header = [
        "Method",
        "n",
        "λ",
        "Batch",
        "Peak GB",
        "s a generation",
        "ns a coordinate",
        "Fall of f",
    ]
    publish(arguments, "scale.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
