"""Whether one forward pass gives each candidate its own value, as the search needs."""

from __future__ import annotations

import contextlib
import random
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._hooks import BLOCKS, Hooks
from ._numbers import Floats
from ._weights import Weights

# Two of three must agree, since rounding may flip a discrete reward.
COMPARED, AGREEING = 3, 2
REPEATS = 6  # that must all be equal before a loss counts as exact
TF32_EPSILON = 2**-10


def refuse_batch_statistics(weights: Weights) -> None:
    for name, layer in weights.subject.named_modules():
        is_norm = isinstance(layer, weights.torch.nn.modules.batchnorm._BatchNorm)
        if is_norm and (layer.training or layer.running_mean is None):
            raise ValueError(
                f"the layer {name!r} normalises by its batch, which would mix the candidates; "
                "call eval() on the module, so that it uses running statistics"
            )


@contextlib.contextmanager
def refusing_stray_uses(hooks: Hooks) -> Iterator[None]:
    """A parameter that is read outside its layer's call is the mean's for every candidate."""
    weights, torch = hooks.weights, hooks.weights.torch
    inside: list[bool] = []
    names = {id(weights.parameter(name)): name for part in weights.parts for name in part.aliases}

    class Watch(torch.overrides.TorchFunctionMode):  # type: ignore[name-defined]
        def __torch_function__(
            self, function: Any, types: Any, args: Any = (), kwargs: Any = None
        ) -> Any:
            result = function(*args, **(kwargs or {}))
            if inside or not isinstance(result, torch.Tensor) or reads_no_values(function):
                return result
            for given in (*args, *(kwargs or {}).values()):
                for item in given if isinstance(given, list | tuple) else [given]:
                    if id(item) in names:
                        raise ValueError(
                            f"the parameter {names[id(item)]!r} is used outside its layer's call, "
                            "where no hook reaches it; give it sigma 0, or leave out vectorized"
                        )
            return result

    with contextlib.ExitStack() as stack:
        for layer in hooks.layers():
            stack.enter_context(layer.register_forward_pre_hook(lambda *_: inside.append(True)))
            stack.enter_context(layer.register_forward_hook(lambda *_: inside.clear()))
        with Watch():
            yield


def reads_no_values(function: Any) -> bool:
    name = getattr(function, "__name__", "")
    return name.startswith("new_") or name.endswith("_like") or name == "type_as"


class Dice:
    """The global generators' state, so that dropout and sampling can be made to repeat."""

    def __init__(self, weights: Weights) -> None:
        self.torch = weights.torch
        cards = {part.tensor.device for part in weights.parts if part.tensor.is_cuda}
        self.on_cards = {card: self.torch.cuda.get_rng_state(card) for card in cards}
        self.on_host = self.torch.get_rng_state(), np.random.get_state(), random.getstate()

    def restore(self) -> None:
        self.torch.set_rng_state(self.on_host[0])
        np.random.set_state(self.on_host[1])
        random.setstate(self.on_host[2])
        for card, state in self.on_cards.items():
            self.torch.cuda.set_rng_state(state, card)


def rounding_of(hooks: Hooks) -> float:
    torch, parts = hooks.weights.torch, hooks.weights.parts
    kinds = {torch.float32, *hooks.kinds, *(part.tensor.dtype for part in parts)}
    may_use_tf32 = any(part.tensor.is_cuda for part in parts)
    return float(max(TF32_EPSILON * may_use_tf32, *(torch.finfo(kind).eps for kind in kinds)))


def largest(values: Floats) -> Any:
    """Of each candidate's values; a failed one tells nothing."""
    return np.nan_to_num(np.abs(values), posinf=0).reshape(len(values), -1).max(1, initial=0)


@np.errstate(invalid="ignore")
def compare_in_place(
    batched: Floats, in_place: Callable[[int | None], Floats], rounding: float
) -> None:
    """`in_place` gives every block's value with a candidate's weights, or with None the mean's."""
    centre, agreeing, misses = in_place(None), 0, []
    share = np.clip(64 * rounding, 0.02, 0.5)  # of the change that a candidate makes
    effects = largest(batched - centre)
    chosen = np.argsort(-effects, kind="stable")[:COMPARED]
    for k in chosen:
        placed = in_place(k)
        allowed = share * effects[k] + 4 * rounding * largest(placed)[k]
        if largest(batched - placed)[k] > allowed:
            misses.append(f"{batched[k]} in the batch, and {placed[k]} with its weights in place")
        elif (agreeing := agreeing + 1) == min(AGREEING, len(chosen)):
            return
    if all(np.array_equal(in_place(None), centre, equal_nan=True) for _ in range(REPEATS)):
        raise ValueError(
            f"a candidate's value is {misses[0]}, so the loss seems to mix up the blocks: "
            f"{BLOCKS}, as from inputs.repeat(count, 1), and value k must come from block k "
            "alone, as from losses.view(count, -1).mean(1)"
        )
    warnings.warn(
        "mfcma: the loss is noisy, so it couldn't be checked that each value comes from its own "
        "block; seed the noise with optimizer.generation",
        RuntimeWarning,
        stacklevel=2,
    )
