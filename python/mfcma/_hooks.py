"""Forward hooks that give each block of a batch its own candidate's weights."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from ._layers import Factors, Rule, rule_for
from ._weights import Part, Weights

BLOCKS = "the leading axis of what the loss feeds the module must be `count` equal blocks"


class Hooks:
    """`signs` has a row for each candidate, and `sigmas` a number for each part's name."""

    def __init__(self, weights: Weights, signs: Any, sigmas: dict[Any, float]) -> None:
        self.weights, self.sigmas, self.count = weights, sigmas, len(signs)
        widths = [part.sign_count for part in weights.parts]
        self.signs = dict(zip((p.name for p in weights.parts), signs.split(widths, 1), strict=True))
        self.made: dict[tuple[Any, Any, Any], Factors] = {}
        self.leading = self.count  # the last such axis that was made of blocks
        self.kinds: set[Any] = set()  # of the outputs, which autocast may narrow

    def factors(self, part: Part, like: Any) -> Factors:
        key = part.name, like.dtype, like.device
        if key not in self.made:
            signs = self.signs[part.name].to(like.device).to(like.dtype)
            rows, columns = part.matrix
            a, b = signs[:, columns:], signs[:, :columns]
            if rows == 1:
                a = signs.new_ones(self.count, 1)
            if part.tensor.shape[1:] == (1,):
                a, b = b, a
            self.made[key] = Factors(a[:, None], b[:, None] * self.sigmas[part.name])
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
                f"count is {self.count}; if that layer sees no batch, give its parameters sigma 0"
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
        x, y = self.in_blocks(name, (*args, *kwargs.values())[0], y, rule.input_axes)
        y = y.contiguous()
        self.kinds.add(y.dtype)
        blocks = y.view(self.count, -1, y.shape[-1])
        if "weight" in parts:
            rows = x.reshape(*blocks.shape[:2], *x.shape[x.ndim - rule.input_axes :])
            rule.add(layer, rows, blocks, self.factors(parts["weight"], y))
        if "bias" in parts:
            blocks.add_(self.factors(parts["bias"], y).b)
        return y

    def layers(self) -> dict[Any, dict[str, Part]]:
        found: dict[Any, dict[str, Part]] = {}
        for part in self.weights.parts:
            for path, _, last in (name.rpartition(".") for name in part.aliases):
                found.setdefault(self.weights.subject.get_submodule(path), {})[last] = part
        return found

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        """They come before the user's own, which must see the candidates' outputs."""
        with contextlib.ExitStack() as stack:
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
