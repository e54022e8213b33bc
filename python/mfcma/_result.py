"""What a run has found."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Progress, library

STOP_CALLBACK, STOP_INTERRUPTED = 5, 6  # mfcma_stop's fixed numbers
CONVERGED = ("no-progress", "precision", "flat", "all-fixed")


class Result(dict[str, Any]):
    """Like SciPy's OptimizeResult: a dictionary whose keys are attributes too.

    x, fun : the best point seen, and its value; if `noisy`, the recommended point and an estimate
    mean : the centre of the search's distribution
    noisy : f gave another value for the same point
    nfev, nit : evaluations and generations
    success : the target was reached or, with no target, the search converged
    stop, status, message : why it stopped, as a word, a number and a sentence
    sigma, population, restarts, non_finite, seconds, seed, method, backend : about the run
    """

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        with np.printoptions(threshold=8):
            return "\n".join(f"{name:>10}: {value}" for name, value in self.items())


def result_of(
    progress: Progress,
    best: NDArray[np.float64],
    mean: NDArray[np.float64],
    status: int,
    aimed: bool,
) -> Result:
    stop = library.mfcma_stop_name(status).decode()
    return Result(
        x=best,
        fun=progress.best_f,
        mean=mean,
        noisy=bool(progress.noisy),
        nfev=progress.evaluations,
        nit=progress.generations,
        success=stop == "target" or (stop in CONVERGED and not aimed),
        stop=stop,
        status=status,
        message=library.mfcma_stop_message(status).decode(),
        sigma=progress.sigma,
        population=progress.population,
        restarts=progress.restarts,
        non_finite=progress.non_finite_evaluations,
        seconds=progress.seconds,
        seed=progress.seed,
        method=progress.method.decode(),
        backend=progress.backend.decode(),
    )
