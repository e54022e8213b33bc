"""Forward hooks that give each block of a batch its own candidate's weights."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._layers import Factors, Rule, rule_for
from ._slots import at_path
from ._weights import Part, Weights

BLOCKS = "the leading axis of what the loss feeds the module must be `count` equal blocks"


class Hooks:
    """`signs` has a row for each candidate, and `sigmas` a number for each part's name."""

    def __init__(self, weights: Weights, signs: Any, sigmas: dict[Any, float]) -> None:
        self.weights, self.signs, self.sigmas, self.count = weights, signs, sigmas, len(signs)
        self.made: dict[tuple[Any, Any], dict[Any, Factors]] = {}  # by type and device
        self.leading = self.count  # the last such axis that was made of blocks
        self.kinds: set[Any] = set()  # of the outputs, which autocast may narrow

    @property
    def have_run(self) -> bool:
        return bool(self.kinds)

    def factors(self, like: Any) -> dict[Any, Factors]:
        """All parts' at once: a few large operations cost far less than some for each part."""
        key = like.dtype, like.device
        if key in self.made:
            return self.made[key]
        parts = self.weights.parts
        widths = [w for part in parts for w in (part.matrix[1], part.sign_count - part.matrix[1])]
        scales = np.repeat([s for part in parts for s in (self.sigmas[part.name], 1.0)], widths)
        scaled = self.signs.to(like.device).to(like.dtype)
        scaled.mul_(self.weights.torch.from_numpy(scales).to(like))
        pieces, one = scaled[:, None].split(widths, 2), scaled.new_ones(self.count, 1, 1)
        self.made[key] = {}
        for part, b, a in zip(parts, pieces[::2], pieces[1::2], strict=True):
            pair = (a if a.numel() else one), b
            is_column = part.tensor.shape[1:] == (1,)
            self.made[key][part.name] = Factors(*(pair[::-1] if is_column else pair))
        return self.made[key]

    def in_blocks(self, name: str, x: Any, y: Any, input_axes: int) -> tuple[Any, Any]:
        """An input that all rows share, as positions often are, is first given to each."""
        leading = x.shape[0] if x.ndim > input_axes else None
        if self.count == 1:
            return x, y
        if leading == 1:
            return x.expand(self.leading, *x.shape[1:]), y.expand(self.leading, *y.shape[1:])
        if leading is None or leading % self.count:
            raise ValueError(
                f"the layer of {name!r} got an input of shape {tuple(x.shape)}, but {BLOCKS}, and "
                f"count is {self.count}; put the batch's axis first, as batch_first=True does, or "
                "if that layer sees no batch, give its parameters sigma 0"
            )
        self.leading = leading
        return x, y

    def disturb(
        self,
        name: str,
        rule: Rule,
        parts: dict[str, Part],
        layer: Any,
        args: Any,
        kwargs: dict[str, Any],
        y: Any,
    ) -> Any:
        # A layer may fetch its input from another card, as under accelerate's device_map.
        x = (*args, *kwargs.values())[0].to(y.device)
        x, y = self.in_blocks(name, x, y, rule.input_axes)
        y = y.contiguous()
        self.kinds.add(y.dtype)
        blocks, factors = y.view(self.count, -1, y.shape[-1]), self.factors(y)
        if "weight" in parts:
            rows = x.reshape(*blocks.shape[:2], *x.shape[x.ndim - rule.input_axes :])
            rule.add(layer, rows, blocks, factors[parts["weight"].name])
        if "bias" in parts:
            blocks.add_(factors[parts["bias"].name].b)
        return y

    def layers(self) -> dict[Any, dict[str, Part]]:
        found: dict[Any, dict[str, Part]] = {}
        for part in self.weights.parts:
            for slot in part.aliases:
                if at_path(self.weights.subject, slot) is None:
                    raise RuntimeError(
                        f"the parameter {slot!r} was pruned or wrapped during the run, and no hook "
                        "reaches it; make a new optimiser"
                    )
                path, _, last = slot.rpartition(".")
                found.setdefault(self.weights.subject.get_submodule(path), {})[last] = part
        return found

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        """They come before the user's own, which must see the candidates' outputs."""
        compiler = self.weights.torch.compiler
        with contextlib.ExitStack() as stack:
            # Compiled code wouldn't see that the hooks are new. Asking would import the compiler.
            if "torch._dynamo" in sys.modules and hasattr(compiler, "set_stance"):
                stack.enter_context(compiler.set_stance("force_eager"))
            for layer, parts in self.layers().items():
                name, rule = next(iter(parts.values())).name, rule_for(layer)
                if rule is None:
                    raise RuntimeError(
                        f"the layer of {name!r} was replaced, and no hook reaches it"
                    )
                hook = functools.partial(self.disturb, name, rule, parts)
                stack.enter_context(
                    layer.register_forward_hook(hook, prepend=True, with_kwargs=True)
                )
            yield
