"""`bounds`, in SciPy's forms or x0's structure, as lower and upper."""

import math
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any

import numpy as np

from ._numbers import real_array
from ._shapes import Branch, Leaf, Node, Structure, is_scalar, matched

ADVICE = "bounds must be a (low, high) pair a variable; or give lower and upper"


def ends_of(pair: Any) -> tuple[Any, Any]:
    if isinstance(pair, Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise ValueError(ADVICE)
    return -math.inf if pair[0] is None else pair[0], math.inf if pair[1] is None else pair[1]


def columns_of(pairs: Any) -> tuple[Any, Any]:
    if not all(np.shape(pair) == (2,) for pair in pairs):
        raise ValueError(ADVICE)
    ends = real_array("bounds", [ends_of(pair) for pair in pairs]).reshape(-1, 2)
    return ends[:, 0], ends[:, 1]


def leaf_limits(leaf: Leaf, bounds: Any) -> tuple[Any, Any]:
    """A pair for each element, as in SciPy; else one pair, of numbers or arrays."""
    is_pair = len(bounds) == 2 and any(map(is_scalar, bounds))
    if (
        leaf.shape
        and not is_pair
        and np.shape(bounds) in ((*leaf.shape, 2), (math.prod(leaf.shape), 2))
    ):
        lower, upper = columns_of(np.reshape(np.array(bounds, object), (-1, 2)))
        return lower.reshape(leaf.shape), upper.reshape(leaf.shape)
    return ends_of(bounds)


def is_one_pair(bounds: Any) -> bool:
    """Else it has an entry for each part, which may be None."""
    given = [end for end in bounds if end is not None]
    return not given or any(map(is_scalar, given))


def listed(bounds: Any) -> Any:
    """A zip or a generator can be read only once."""
    return list(bounds) if isinstance(bounds, Iterator | ValuesView) else bounds


def shaped_limits(node: Node, bounds: Any, path: str) -> tuple[Any, Any]:
    bounds = listed(bounds)
    if bounds is None or node is None:
        return -math.inf, math.inf
    if not hasattr(bounds, "__len__"):
        raise ValueError(ADVICE)
    if not isinstance(node, Branch):
        return leaf_limits(node, bounds)
    is_in_order = list(node.children) == list(range(len(bounds)))
    if not isinstance(bounds, Mapping) and not (is_in_order and not is_one_pair(bounds)):
        return ends_of(bounds)
    parts = {
        key: shaped_limits(node.children[key], part, f"{path}[{key!r}]")
        for key, part in matched(node, bounds, path).items()
    }
    return {k: ends[0] for k, ends in parts.items()}, {k: ends[1] for k, ends in parts.items()}


def limits_in(bounds: Any, structure: Structure | None) -> tuple[Any, Any]:
    if structure and not hasattr(bounds, "lb"):
        return shaped_limits(structure.root, bounds, "bounds")
    lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else columns_of(listed(bounds))
    # One value serves for all.
    return (np.squeeze(lower), np.squeeze(upper)) if np.size(lower) == 1 else (lower, upper)
