"""minimize, which is also a method for scipy.optimize.minimize."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._keywords import Keywords
from ._library import UnavailableError
from ._optimizer import Optimizer
from ._options import takes_options
from ._placement import lacking_cuda, libraries_of
from ._result import STOP_INTERRUPTED, Result
from ._weights import is_in_place, is_module
from ._workers import Workers

if TYPE_CHECKING:
    from typing_extensions import Unpack

SCIPY_NAMES = {"maxiter": "max_generations", "maxfev": "max_evals", "tol": "ftol"}
SCIPY_UNUSED = ("jac", "hess", "hessp")


class ScipyKeywords(Keywords, total=False):
    maxiter: float | None
    maxfev: float | None
    tol: float | None
    disp: bool


def translate_scipy(options: dict[str, Any]) -> None:
    for name in SCIPY_UNUSED:
        if options.pop(name, None) is not None:
            warnings.warn(f"mfcma doesn't use {name}", RuntimeWarning, stacklevel=3)
    if options.get("maxfev") is not None and options.get("restarts") is None:
        options["restarts"] = 0  # to SciPy it is a cap, and no budget to spend
    for theirs, ours in SCIPY_NAMES.items():
        value = options.pop(theirs, None)
        if value is None or (theirs == "tol" and options.get(ours) is not None):
            continue
        if options.get(ours) is not None:
            raise TypeError(f"{ours} is given twice, once in SciPy's form")
        options[ours] = value


def optimizer_for(on_device: bool, options: dict[str, Any]) -> Optimizer:
    """It starts on the card where it can, since the host may have no room for the run."""
    is_open = on_device and options.get("backend") in (None, "auto")
    if is_open and not is_in_place(options["x0"]) and not lacking_cuda(libraries_of(options["x0"])):
        with contextlib.suppress(UnavailableError):  # the loop says why
            on_cuda: dict[str, Any] = {**options, "backend": "cuda"}
            return Optimizer(**on_cuda)
    return Optimizer(**options)


@takes_options
def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    sigma: Any = None,
    *,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = None,
    residuals: bool = False,
    vectorized: bool = False,
    on_device: bool = False,
    workers: Workers = 1,
    timeout: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    dim: int | None = None,
    **options: Unpack[ScipyKeywords],
) -> Result:
    """Minimises fun(x, *args), starting from x0 with step size sigma.

    It also serves as scipy.optimize.minimize(fun, x0, method=mfcma.minimize, options={...}),
    and takes SciPy's maxiter, maxfev, tol and disp. An exception or Ctrl-C passes through, with the
    best point so far in the exception's attribute `mfcma_result`.

    Parameters
    ----------
    x0 : a vector; or an array or tensor of any shape, or nested dicts, lists and tuples of them.
        fun and the result get the same structure, and the other vectors may have it. Or a
        torch.nn.Module, or its parameters(), which are tuned in place: fun gets the module
    bounds : a (low, high) pair for each variable, None for no bound; or scipy.optimize.Bounds
    constraints : a function of x whose values are at most 0 where feasible; SciPy's forms; a list
    residuals : fun returns a vector, and f is the sum of its squares; a fit then takes far fewer
        evaluations
    vectorized : fun takes a read-only matrix, one point a row, and returns a value for each.
        With a module it is fun(module, count), which feeds the module `count` equal blocks
    on_device : the same with a DeviceBatch, where there is a GPU
    workers : the processes that evaluate fun, -1 for every core; or a function like map
    timeout : the seconds after which a worker is ended, and its evaluation counts as failed
    callback : called after each generation with the best x; or, if its one parameter is named
        intermediate_result, with the Result so far. It stops the run by returning True or raising
        StopIteration
    args : further arguments of fun
    progress : show a progress bar
    dim : the number of variables, if no vector shows it
    """
    given: dict[str, Any] = {"x0": x0, "sigma": sigma, "dim": dim, "bounds": bounds, **options}
    progress = given.pop("disp", False) or progress
    translate_scipy(given)
    if given.get("batch_size") is None:
        # A module takes one candidate at a time, so a checkpoint can keep each value.
        given["batch_size"] = 1 if is_in_place(x0) and not (vectorized or on_device) else "auto"
    if vectorized and is_module(x0) and given.get("draws") in (None, "auto"):
        given["draws"] = "rank-one"
    optimizer = optimizer_for(on_device, given)
    try:
        result = optimizer.minimize(
            fun,
            args=tuple(args) if isinstance(args, list) else args,
            constraints=constraints,
            residuals=residuals,
            vectorized=vectorized,
            on_device=on_device,
            workers=workers,
            timeout=timeout,
            callback=callback,
            progress=progress,
        )
    except BaseException as error:
        with contextlib.suppress(AttributeError, RuntimeError):  # the first error is the news
            error.mfcma_result = optimizer._result(STOP_INTERRUPTED)  # type: ignore[attr-defined]
        raise
    optimizer._let_go()
    return result
