"""Users' numbers, in whatever form, as float64 in host memory."""

import math
import numbers
import sys
import textwrap
from collections.abc import Iterator, ValuesView
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def is_tensor(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def can_come_to_host(value: Any) -> bool:
    return any(hasattr(value, way) for way in ("__array__", "cpu", "get", "copy_to_host"))


def on_host(value: Any) -> Any:
    """An array's own library knows best which device and stream to wait for."""
    if is_tensor(value):
        value = value.detach().cpu()
        return (value if value.is_complex() else value.double()).numpy()
    if hasattr(value, "__cuda_array_interface__"):
        for way in ("get", "copy_to_host"):  # CuPy, Numba
            if hasattr(value, way):
                return getattr(value, way)()
    return value


def plain(value: Any) -> Any:
    if isinstance(value, list | tuple | Iterator | ValuesView):
        return [item if type(item) is float else plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return plain(value.tolist()) if value.dtype == object else value
    if isinstance(value, numbers.Rational | Decimal):
        try:
            return float(value)
        except OverflowError:
            return -math.inf if value < 0 else math.inf
    return on_host(value)


def real_array(name: str, values: Any) -> Floats:
    """NumPy would quietly turn None into NaN, and drop an imaginary part."""
    try:
        array = np.asarray(plain(values))
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply to be an array") from None
    if array.dtype.kind not in "fiub" and "float" not in array.dtype.name:  # as in bfloat16
        raise TypeError(f"{name} must be real numbers, not {textwrap.shorten(repr(values), 60)}")
    return np.asarray(array, np.float64, order="C")
