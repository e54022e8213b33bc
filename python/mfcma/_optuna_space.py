"""Optuna's parameters as variables: each goes from 0 to its number of steps, or else to 1."""

import math
from typing import Any

Space = dict[str, Any]  # Optuna's distributions, by name


def is_counted(distribution: Any) -> bool:
    return distribution.step is not None and not distribution.log


def extent(distribution: Any) -> int:
    width = distribution.high - distribution.low
    return round(width / distribution.step) if is_counted(distribution) else 1


def value_at(distribution: Any, x: float) -> float:
    low, high = distribution.low, distribution.high
    if is_counted(distribution):
        value = low + round(x) * distribution.step
    else:
        value = low * (high / low) ** x if distribution.log else low + x * (high - low)
    value = min(max(value, low), high)
    return round(value) if isinstance(low, int) else float(value)


def place_of(distribution: Any, value: float) -> float:
    low, high = distribution.low, distribution.high
    value = min(max(value, low), high)
    if distribution.log:
        return math.log(value / low) / math.log(high / low)
    return float((value - low) / (high - low) * extent(distribution))


def length_of(distribution: Any, sigma: float, x: float) -> float:
    """Of a step that is given in the parameter's own units."""
    low, high = distribution.low, distribution.high
    if distribution.log:
        return sigma / value_at(distribution, x) / math.log(high / low)
    return float(sigma / (high - low) * extent(distribution))
