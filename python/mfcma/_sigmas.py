"""The σ of each of a module's tensors."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

SAMPLE = 1 << 16
USUAL_BUDGET = 4000


def spread_of(tensor: Any) -> float:
    """The weights' standard deviation, from a sample and as if they were normal."""
    flat = tensor.reshape(-1)
    sample = flat[:: len(flat) // SAMPLE | 1].double()
    return float((sample - sample.mean()).abs().mean()) * math.sqrt(math.pi / 2)


def own_sigmas(tensors: Mapping[Any, Any], budget: Any) -> dict[Any, float]:
    """One whose weights are all alike, as new biases and gains are, takes the others' median.

    The fewer evaluations there are for each weight, the more of a step is harm, so σ is a smaller
    share of that spread: all of it from n/16 on, and a tenth at n/160,000.
    """
    size = sum(tensor.numel() for tensor in tensors.values())
    known = budget if isinstance(budget, numbers.Real) and float(budget) > 0 else USUAL_BUDGET
    share = min(1, 2 * (float(known) / max(1, size)) ** 0.25)
    spreads = {name: spread_of(tensor) for name, tensor in tensors.items()}
    shown = [spread for spread in spreads.values() if spread > 0]
    typical = float(np.median(shown)) if shown else 0.1
    return {name: share * (spread if spread > 0 else typical) for name, spread in spreads.items()}


def sigmas_for(tensors: Mapping[Any, Any], sigma: Any, budget: Any) -> dict[Any, Any]:
    if isinstance(sigma, numbers.Real):
        return dict.fromkeys(tensors, sigma)
    if sigma is not None and not isinstance(sigma, Mapping):
        raise TypeError("for a module, sigma must be a number, or a dictionary by parameter")
    for name in (sigma or {}).keys() - tensors.keys():
        raise ValueError(f"sigma names {name!r}, which is no trainable parameter")
    return own_sigmas(tensors, budget) | dict(sigma or {})


def reached_sigmas(sigmas: dict[Any, Any], unreached: set[Any]) -> dict[Any, Any]:
    """For draws rank-one: without the parameters that no hook could disturb."""
    if any(np.ndim(own) for own in sigmas.values()):
        raise ValueError("draws rank-one takes one sigma for each parameter, not one a weight")
    left = [name for name, own in sigmas.items() if own and name in unreached]
    remark = (
        "draws rank-one reaches only the parameters of Linear, GPT-2's Conv1D, Embedding without "
        "max_norm, and LayerNorm and RMSNorm over one axis, and no transposed tie. No checkpoint "
        f"holds the others, and these stay as they are: {', '.join(left)}"
    )
    if left and len(left) == sum(map(bool, sigmas.values())):
        raise ValueError(remark)
    if left:
        warnings.warn(f"mfcma: {remark}", RuntimeWarning, stacklevel=5)
    return {name: float(own) for name, own in sigmas.items() if name not in left}
