"""The library's own processor time for each evaluation of a fit, on one thread."""

import time

import numpy as np
import scipy.sparse

import mfcma
from bench.common.jobs import argument_parser, markdown_table, publish

# n, m, and the generations to time. Each of them does the whole window's work.
SIZES = [(1000, 1000, 20), (10_000, 10_000, 4), (1_000_000, 1000, 2)]
TERMS = 20  # the variables in a residual


def seconds_per_evaluation(n: int, m: int, generations: int) -> float:
    rng = np.random.default_rng(1)
    places = np.repeat(np.arange(m), TERMS), rng.integers(n, size=m * TERMS)
    matrix = scipy.sparse.csr_array((rng.normal(size=m * TERMS), places), (m, n))
    data = matrix @ rng.normal(size=n)
    optimizer = mfcma.Optimizer(np.zeros(n), 0.3, seed=1, threads=1)
    seconds, evaluations = 0.0, 0
    for generation in range(1 + generations):
        start = time.process_time()
        points = optimizer.ask()
        asked = time.process_time()
        misses = np.array([matrix @ x - data for x in points])
        residuals = misses + 0.3 * np.sin(misses)
        evaluated = time.process_time()
        optimizer.tell(residuals=residuals)
        if generation > 0:  # the first is the ranking's
            seconds += asked - start + time.process_time() - evaluated
            evaluations += len(points)
    return seconds / evaluations


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    rows = []
    for n, m, generations in SIZES[:1] if arguments.quick else SIZES:
        seconds = seconds_per_evaluation(n, m, generations)
        rows.append([f"{n:,}", f"{m:,}", f"{1e3 * seconds:.2f}", f"{1e9 * seconds / (n + m):.0f}"])
    header = ["n", "m", "ms an evaluation", "ns over n + m"]
    publish(arguments, "fits_own_time.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
