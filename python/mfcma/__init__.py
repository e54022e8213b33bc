"""Matrix-free CMA-ES for black-box problems with up to a billion variables."""

from ._device import DeviceBatch
from ._library import library as _library
from ._minimize import minimize
from ._optimizer import Optimizer
from ._options import OPTIONS
from ._plot import plot
from ._result import Result

__all__ = ["OPTIONS", "DeviceBatch", "Optimizer", "Result", "minimize", "plot"]
__version__: str = _library.mfcma_version().decode()
