"""Ask and tell with an executor: each value is told as it comes, in whatever order.

Dask's client.get_executor(), and the executors of Ray and submitit, serve in the pool's place. With
the record and the checkpoint, a run that is killed goes on, and pays for no evaluation twice.
"""

from concurrent.futures import ProcessPoolExecutor, as_completed

import numpy as np
from numpy.typing import NDArray

import mfcma


def simulate(x: NDArray[np.float64]) -> float:
    return float(np.sum(np.abs(x - 1) ** 1.5))


def main() -> None:
    optimizer = mfcma.Optimizer(
        np.zeros(8),
        0.5,
        seed=1,
        max_evals=800,
        record="evaluations.csv",
        checkpoint="run.state",
        resume_if_present=True,
    )
    with ProcessPoolExecutor(2) as pool:
        while not optimizer.stop:
            numbers = {pool.submit(simulate, x): k for k, x in optimizer.pending().items()}
            for future in as_completed(numbers):
                optimizer.tell(future.result(), number=numbers[future])
    result = optimizer.result
    print(f"f fell from {result.start_fun:.3g} to {result.fun:.3g} in {result.nfev} evaluations")


if __name__ == "__main__":
    main()
