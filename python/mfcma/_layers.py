"""What W + σ·a·bᵀ adds to a layer's output, for many candidates at once.

A rule takes the layer, its input and its output, and adds to the output in place. Both tensors
have a first axis of candidates and a second of rows.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, NamedTuple


class Factors(NamedTuple):
    """Each is a matrix of one row, for each candidate. One has σ in it, and a vector's a is 1."""

    a: Any
    b: Any


class Rule(NamedTuple):
    """For a layer's `weight`. Its `bias` is simply added."""

    add: Callable[[Any, Any, Any, Factors], None]
    input_axes: int  # the last ones, which make one row


def add_product(x: Any, y: Any, inner: Any, outer: Any) -> None:
    y.addcmul_(inner.bmm(x.to(y.dtype).mT).mT, outer)  # several times as fast as x @ inner.mT


def add_linear(layer: Any, x: Any, y: Any, z: Factors) -> None:
    add_product(x, y, z.b, z.a)


def add_transposed(layer: Any, x: Any, y: Any, z: Factors) -> None:
    add_product(x, y, z.a, z.b)


def add_embedding(layer: Any, x: Any, y: Any, z: Factors) -> None:
    y.addcmul_(z.a.mT.gather(1, x.long()[:, :, None]), z.b)


def add_gain(normalised: Any, y: Any, z: Factors) -> None:
    y.addcmul_(normalised.to(y.dtype), z.b)


def add_layer_norm(layer: Any, x: Any, y: Any, z: Factors) -> None:
    functional = sys.modules["torch"].nn.functional
    add_gain(functional.layer_norm(x, layer.normalized_shape, eps=layer.eps), y, z)


def add_rms_norm(layer: Any, x: Any, y: Any, z: Factors) -> None:
    functional = sys.modules["torch"].nn.functional
    add_gain(functional.rms_norm(x, layer.normalized_shape, eps=layer.eps), y, z)


def rule_for(layer: Any) -> Rule | None:
    """It goes by `forward`, since a subclass with its own may do anything with the weights."""
    nn, forward = sys.modules["torch"].nn, type(layer).forward
    if forward is nn.Linear.forward:
        return Rule(add_linear, 1)
    if forward is nn.Embedding.forward and layer.max_norm is None:
        return Rule(add_embedding, 0)
    if forward.__qualname__ == "Conv1D.forward" and forward.__module__.startswith("transformers."):
        return Rule(add_transposed, 1)
    norms = {nn.LayerNorm.forward: add_layer_norm}
    if hasattr(nn, "RMSNorm"):
        norms[nn.RMSNorm.forward] = add_rms_norm
    is_covered = forward in norms and len(layer.normalized_shape) == 1
    return Rule(norms[forward], 1) if is_covered else None


def reached_paths(module: Any) -> set[str]:
    """Of the parameters that a rule covers. MultiheadAttention never calls its out_proj."""
    attention = sys.modules["torch"].nn.MultiheadAttention
    uncalled = {layer.out_proj for layer in module.modules() if isinstance(layer, attention)}
    return {
        f"{path}.{name}".lstrip(".")
        for path, layer in module.named_modules(remove_duplicate=False)
        for name in ("weight", "bias")
        if name in layer._parameters and layer not in uncalled and rule_for(layer)
    }
