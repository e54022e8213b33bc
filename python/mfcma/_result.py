"""What a run has found."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._library import Progress, library

STOP_CALLBACK, STOP_INTERRUPTED = 5, 6  # mfcma_stop's fixed numbers


class Result(dict[str, Any]):
    """Like SciPy's OptimizeResult: a dictionary whose keys are attributes too.

    x, fun : the best point seen, and its value; if `noisy`, the recommended point and an estimate
    start_fun : f at x0, measured as fun is; NaN if it has no value
    residuals : a fit's, from the latest evaluation at x; else None
    mean : the centre of the search that found x; None for a module, which holds x
    deviation : each variable's standard deviation at that search's end, shaped as x
    noisy : f gave another value for the same point
    feasible, violation : whether x meets the constraints, and the most that it misses one by
    nfev, nit : evaluations and generations
    success : the target was met; or with none, the run ended of itself, and a search converged at x
    stop, status, message : why it stopped, as a word, a number and a sentence
    sigma, population, restarts, non_finite, seconds, seed, method, backend : about the run
    """

    x: Any
    fun: float
    start_fun: float
    residuals: Any
    mean: Any
    deviation: Any
    noisy: bool
    feasible: bool
    violation: float
    nfev: int
    nit: int
    success: bool
    stop: str
    status: int
    message: str
    sigma: float
    population: int
    restarts: int
    non_finite: int
    seconds: float
    seed: int
    method: str
    backend: str

    if not TYPE_CHECKING:  # which would then allow any name

        def __getattr__(self, name: str) -> Any:
            if name not in self:
                raise AttributeError(name)
            return self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        with np.printoptions(threshold=8):
            return "\n".join(f"{name:>10}: {value}" for name, value in self.items())


def result_of(progress: Progress, best: Any, mean: Any, deviation: Any, status: int) -> Result:
    """The status is the library's, unless Python has cut the run short."""
    why = library.mfcma_stop_message(status)
    remarks = why, progress.shortfall, progress.comparison, progress.advice
    return Result(
        x=best,
        fun=progress.best_f,
        start_fun=progress.start_f,
        residuals=None,
        mean=mean,
        deviation=deviation,
        noisy=bool(progress.noisy),
        feasible=progress.violation == 0,
        violation=progress.violation,
        nfev=progress.evaluations,
        nit=progress.generations,
        success=bool(progress.success) and status == progress.stop,
        stop=library.mfcma_stop_name(status).decode(),
        status=status,
        message=b"; ".join(filter(None, remarks)).decode(),
        sigma=progress.sigma,
        population=progress.population,
        restarts=progress.restarts,
        non_finite=progress.non_finite_evaluations,
        seconds=progress.seconds,
        seed=progress.seed,
        method=progress.method.decode(),
        backend=progress.backend.decode(),
    )
