"""minimize, which is also a method for scipy.optimize.minimize."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ._optimizer import Optimizer, Vector
from ._options import takes_options
from ._result import STOP_INTERRUPTED, Result

SCIPY_NAMES = {"maxiter": "max_generations", "maxfev": "max_evals"}
SCIPY_UNUSED = ("jac", "hess", "hessp", "tol")


def limits_in(bounds: Any) -> dict[str, Any]:
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    elif all(np.shape(pair) == (2,) for pair in bounds):
        lower = [-np.inf if low is None else low for low, _ in bounds]
        upper = [np.inf if high is None else high for _, high in bounds]
    else:
        raise ValueError("bounds must be a (low, high) pair a variable; or give lower and upper")
    return {"lower": np.squeeze(lower), "upper": np.squeeze(upper)}  # one value serves for all


def translate_scipy(options: dict[str, Any], bounds: Any) -> None:
    if options.pop("constraints", None):
        raise ValueError("constraints aren't supported: use bounds, or add a penalty to fun")
    for name in SCIPY_UNUSED:
        if options.pop(name, None) is not None:
            warnings.warn(f"mfcma doesn't use {name}", RuntimeWarning, stacklevel=3)
    given = {ours: options.pop(theirs) for theirs, ours in SCIPY_NAMES.items() if theirs in options}
    for name, value in (given | ({} if bounds is None else limits_in(bounds))).items():
        if options.get(name) is not None:
            raise TypeError(f"{name} is given twice, once in SciPy's form")
        options[name] = value


@takes_options
def minimize(
    fun: Callable[..., Any],
    x0: Vector = None,
    sigma: Vector = None,
    *,
    args: tuple[Any, ...] = (),
    bounds: Any = None,
    vectorized: bool = False,
    on_device: bool = False,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    dim: int | None = None,
    **options: Any,
) -> Result:
    """Minimises fun(x, *args), starting from x0 with step size sigma.

    It also serves as scipy.optimize.minimize(fun, x0, method=mfcma.minimize, options={...}),
    and takes SciPy's maxiter, maxfev and disp. An exception or Ctrl-C passes through, with the
    best point so far in the exception's attribute `mfcma_result`.

    Parameters
    ----------
    bounds : a (low, high) pair for each variable, None for no bound; or scipy.optimize.Bounds
    vectorized : fun takes a read-only matrix, one point a row, and returns a value for each
    on_device : fun takes a DeviceBatch and returns a value for each point; it implies cuda
    callback : callback(x) or callback(intermediate_result), after each generation; it stops
        the run by returning True or raising StopIteration
    progress : show a progress bar
    dim : the number of variables, if no vector shows it
    """
    progress = options.pop("disp", False) or progress
    translate_scipy(options, bounds)
    if on_device:
        options.setdefault("backend", "cuda")
    if dim is None and bounds is not None and x0 is None:
        dim = np.size(options["lower"])
    optimizer = Optimizer(x0, sigma, dim=dim, **options)
    try:
        return optimizer.minimize(
            lambda x: fun(x, *args),
            vectorized=vectorized,
            on_device=on_device,
            callback=callback,
            progress=progress,
        )
    except BaseException as error:
        with contextlib.suppress(AttributeError, RuntimeError):  # the first error is the news
            error.mfcma_result = optimizer._result(STOP_INTERRUPTED)  # type: ignore[attr-defined]
        raise
