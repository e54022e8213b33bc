"""Whether one forward pass gives each candidate its own value, as the search needs."""

from __future__ import annotations

import contextlib
import random
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._hooks import BLOCKS, Hooks
from ._numbers import Floats
from ._weights import Weights

# Two of three must agree, since rounding may flip a discrete reward.
COMPARED, AGREEING = 3, 2
REPEATS = 6  # that must all be equal before a loss counts as exact
CLEAR = 0.1  # a value is confirmed only to within this share of its candidate's effect
TRIES = 5  # the wait between them doubles
TF32_EPSILON = 2**-10
MIXED = (
    f"so the loss seems to mix up the blocks: {BLOCKS}, as from inputs.repeat(count, 1), and value "
    "k must come from block k alone, as from losses.view(count, -1).mean(1)"
)
UNHOOKED = (
    "since no layer's hook ran, as in a compiled, traced or captured graph; call the module "
    "itself, or leave out vectorized"
)


@dataclass
class Schedule:
    """When a loss is checked. A generation whose candidates change no value shows nothing."""

    tries: int = 0
    due: float = 0  # the generation

    def note(self, is_settled: bool, generation: int) -> None:
        self.due = generation + 2**self.tries
        self.tries += 1
        if is_settled or self.tries == TRIES:
            self.due = np.inf
        if not is_settled and self.tries == TRIES:
            warn_unchecked("too few candidates change the loss", "try a larger sigma")


def warn_unchecked(cause: str, advice: str) -> None:
    warnings.warn(
        f"mfcma: {cause}, so it couldn't be checked that each value comes from its own block; "
        f"{advice}",
        RuntimeWarning,
        stacklevel=2,
    )


def refuse_batch_statistics(weights: Weights) -> None:
    for name, layer in weights.subject.named_modules():
        is_norm = isinstance(layer, weights.torch.nn.modules.batchnorm._BatchNorm)
        if is_norm and (layer.training or layer.running_mean is None):
            advice = (
                "it has no running statistics, so leave out vectorized"
                if layer.running_mean is None
                else "call eval() on the module, so that it uses running statistics"
            )
            raise ValueError(
                f"the layer {name!r} normalises by its batch, which would mix the candidates; "
                f"{advice}"
            )


@contextlib.contextmanager
def refusing_stray_uses(hooks: Hooks) -> Iterator[None]:
    """A parameter that is read outside its layer's call is the mean's for every candidate."""
    weights, torch = hooks.weights, hooks.weights.torch
    inside: list[bool] = []
    names = {id(weights.slots.parameter(s)): s for part in weights.parts for s in part.aliases}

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
                            "where no hook reaches it. A loss that reads the weights, as for "
                            "weight decay, can't be vectorized; else give that parameter sigma 0"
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
    batched: Floats,
    in_place: Callable[[int | None], Floats],
    alone: Callable[[int], Floats],
    hooks: Hooks,
) -> bool:
    """Returns whether that settles it.

    `in_place` gives every block's value with a candidate's weights, or with None the mean's. That
    rounds otherwise than the batch, which may hide the candidate's effect, and a discrete loss may
    agree with it by chance. So then `alone` must agree too. It rounds just as the batch did, but
    keeps only one block's candidate, and gives the other blocks the mean.
    """
    centre, agreeing, misses = in_place(None), 0, []
    rounding = rounding_of(hooks)
    share = np.clip(64 * rounding, 0.02, 0.5)  # of the change that a candidate makes
    effects = largest(batched - centre)
    chosen = np.argsort(-effects, kind="stable")[:COMPARED]
    needed = min(AGREEING, len(chosen))
    has_ties = len(np.unique(batched, axis=0)) < len(batched)
    for k in chosen:
        again, how = in_place(k), "with its weights in place"
        allowed = share * effects[k] + 4 * rounding * largest(again)[k]
        is_weak = len(batched) > 1 and effects[k] > 0 and (has_ties or allowed > CLEAR * effects[k])
        if is_weak and largest(batched - again)[k] <= allowed:
            again, how, allowed = alone(k), "as the batch's only candidate", CLEAR * effects[k]
        if largest(batched - again)[k] > allowed:
            misses.append(f"{batched[k]} in the batch, and {again[k]} {how}")
        elif effects[k] > 0 or len(batched) == 1:
            agreeing += 1
        if agreeing == needed:
            return True
    if len(chosen) - len(misses) >= needed:
        return False
    if all(np.array_equal(in_place(None), centre, equal_nan=True) for _ in range(REPEATS)):
        raise ValueError(
            f"a candidate's value is {misses[0]}, {MIXED if hooks.have_run else UNHOOKED}"
        )
    warn_unchecked("the loss is noisy", "seed the noise with optimizer.generation")
    return True
