"""A PyTorch module's parameters as the variables, tuned where they are."""

from __future__ import annotations

import ctypes
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._layers import reached_paths
from ._sigmas import reached_sigmas, sigmas_for
from ._slots import Slots
from ._solver import Solver

BEST, MEAN, DEVIATION, ORIGIN = -1, -2, -3, -4  # in place of a point's number, as in in_place.h
HOST = -1  # in place of a card's number, as there too
HOST_CHUNK, DEVICE_CHUNK = 1 << 20, 1 << 23  # rows that change their type at once


@dataclass
class Part:
    """A tensor's place among the variables."""

    name: Any
    aliases: list[Any]  # the slots of all that were tied to it, and its own first
    tensor: Any  # as it was last seen
    first: int
    sigma: Any
    card: int  # where it was at the start

    @property
    def end(self) -> int:
        return int(self.first + self.tensor.numel())

    @property
    def matrix(self) -> tuple[int, int]:
        """Its rows and columns under draws rank-one, where a vector is one row."""
        shape = self.tensor.shape
        return (shape[0], shape[1]) if len(shape) == 2 and shape[1] > 1 else (1, shape.numel())

    @property
    def sign_count(self) -> int:
        rows, columns = self.matrix
        return columns + (rows if rows > 1 else 0)


def card_holding(tensor: Any) -> int:
    return int(tensor.device.index) if tensor.is_cuda else HOST


def chunk_on(card: int) -> int:
    return HOST_CHUNK if card == HOST else DEVICE_CHUNK


def check_tunable(name: Any, parameter: Any) -> None:
    if hasattr(parameter, "device_mesh"):
        raise ValueError(
            f"the parameter {name!r} is a DTensor, as under FSDP2, and this process holds only "
            "a shard of it; give each process a whole copy of the module"
        )
    if parameter.is_meta:
        raise ValueError(
            f"the parameter {name!r} is on the meta device, so it has no values; load its "
            "weights, without offloading, or freeze it"
        )
    if not parameter.is_floating_point():
        raise ValueError(f"the parameter {name!r} is complex; only real weights can be tuned")


def place_of(tensor: Any) -> tuple[Any, int, int]:
    return tensor.device, tensor.data_ptr(), tensor.numel()


def is_in_same_order(a: Any, b: Any) -> bool:
    """Whether two views of one memory count its weights alike, as a transpose doesn't."""
    is_same_view = (a.shape, a.stride()) == (b.shape, b.stride())
    return bool(is_same_view or (a.is_contiguous() and b.is_contiguous()))


def trainable_aliases(named: Mapping[Any, Any], slots: Slots) -> dict[Any, list[Any]]:
    """Each distinct tensor's slots, under the first of its names."""
    found: dict[Any, list[Any]] = {}
    for name, parameter in named.items():
        if parameter.requires_grad and parameter.numel() > 0:
            check_tunable(name, parameter)
            found.setdefault(place_of(parameter), []).append(name)
    return {
        names[0]: [slot for name in names for slot in slots.of_name[name]]
        for names in found.values()
    }


class Weights:
    """`subject` is what the loss gets: the module, or the list of its parameters."""

    def __init__(
        self, subject: Any, named: Mapping[Any, Any], sigma: Any, options: Mapping[str, Any]
    ) -> None:
        self.torch, self.subject = sys.modules["torch"], subject
        self.listed = None if isinstance(subject, self.torch.nn.Module) else dict(named)
        self.slots = Slots(subject if self.listed is None else None, named)
        self.shapes = {slot: parameter.shape for slot, parameter in self.slots.seen.items()}
        aliases = trainable_aliases(named, self.slots)
        tensors = {name: named[name].detach() for name in aliases}
        self.transposed = {
            slot
            for name, slots in aliases.items()
            for slot in slots
            if not is_in_same_order(self.slots.seen[slot], tensors[name])
        }
        if named and not tensors:
            raise ValueError(
                "x0 has no parameter that requires grad, as is usual in an inference engine; call "
                "requires_grad_() on the module, or on the parameters to tune. No gradient is taken"
            )
        self.names, self.parts, self.size = list(tensors), [], 0
        sigmas = sigmas_for(tensors, sigma, options.get("max_evals"))
        self.is_rank_one = options.get("draws") == "rank-one"
        if self.is_rank_one:
            sigmas = reached_sigmas(sigmas, self.unreached(aliases))
        for name, own in sigmas.items():
            if not (isinstance(own, numbers.Real) and own == 0):
                card = card_holding(tensors[name])
                self.parts.append(Part(name, aliases[name], tensors[name], self.size, own, card))
                self.size = self.parts[-1].end
        if not self.parts:
            raise ValueError("x0 has no parameter to tune, or sigma is 0 for them all")
        self.precision = 64 if any(part.tensor.itemsize == 8 for part in self.parts) else 32
        self.is_narrow = any(part.tensor.itemsize < 4 for part in self.parts)
        cards = (part.card for part in self.parts if part.card != HOST)
        self.card = None if self.is_rank_one else next(cards, None)
        self.buffers: dict[int, Any] = {}  # by card

    def device_of(self, card: int) -> Any:
        return self.torch.device("cpu") if card == HOST else self.torch.device("cuda", card)

    def unreached(self, aliases: dict[Any, list[Any]]) -> set[Any]:
        if self.listed is not None:
            return set()
        reached = reached_paths(self.subject) - self.transposed
        return {name for name, slots in aliases.items() if not reached.issuperset(slots)}

    def targets(self) -> Iterator[tuple[Part, Any]]:
        """Where each part is now: `to()` or `p.data = ...` may move it, or untie it."""
        for part in self.parts:
            found: dict[Any, Any] = {}
            for name in part.aliases:
                parameter = self.slots.parameter(name)
                if parameter is None or parameter.shape != self.shapes[name]:
                    raise RuntimeError(
                        f"the parameter {name!r} was removed or reshaped during the run, so "
                        "candidates can't reach it; make a new optimiser"
                    )
                check_tunable(name, parameter)
                if name in self.transposed and place_of(parameter) not in found:
                    raise RuntimeError(
                        f"the parameter {name!r} was a transposed view of {part.name!r}, and "
                        "has been untied, as by to() or double(); convert the module first, then "
                        "tie them, then make the optimiser"
                    )
                found.setdefault(place_of(parameter), parameter.detach())
            part.tensor = next(iter(found.values()))
            yield from ((part, tensor) for tensor in found.values())

    def load_vector(self, vector: Any) -> Any:
        """From a whole point, in any memory."""
        values = self.torch.from_dlpack(vector)
        for part, tensor in self.targets():
            tensor.copy_(values[part.first : part.end].view(tensor.shape))
        self.torch.clear_autocast_cache()
        return self.subject

    def load_rows(self, solver: Solver, point: int, follows_module: bool) -> Any:
        """From a lean run: straight into each tensor that is of its kind, and beside its state.

        Unless the run `follows_module` to its cards, the rows come by way of the host.
        """
        torch = self.torch
        kind = torch.float32 if solver.progress.precision == 32 else torch.float64

        def fill(flat: Any, first: int, card: int) -> Any:
            stream = None if card == HOST else torch.cuda.current_stream(card).cuda_stream
            order = None if card == HOST else ctypes.byref(ctypes.c_void_p(stream))
            solver.call("detail_get_rows", point, first, flat.numel(), flat.data_ptr(), order)
            return flat

        for part, tensor in self.targets():
            card = part.card if follows_module else HOST
            place = self.device_of(card)
            # One that is mapped from a file may begin at any byte.
            is_aligned = tensor.data_ptr() % kind.itemsize == 0
            if not tensor.is_contiguous():
                whole = torch.empty(tensor.shape, dtype=kind, device=place)
                tensor.copy_(fill(whole, part.first, card))
            elif (tensor.dtype, tensor.device) == (kind, place) and is_aligned:
                fill(tensor, part.first, card)
                torch.autograd.graph.increment_version(tensor)
            else:
                rows = min(self.size, chunk_on(card))
                if card not in self.buffers:
                    self.buffers[card] = torch.empty(rows, dtype=kind, device=place)
                for k, piece in enumerate(tensor.view(-1).split(rows)):
                    piece.copy_(fill(self.buffers[card][: len(piece)], part.first + k * rows, card))
        torch.clear_autocast_cache()
        return self.subject

    def by_name(self, of_part: Callable[[Part], Any]) -> dict[Any, Any]:
        """A frozen tensor has 0."""
        return dict.fromkeys(self.names, 0.0) | {part.name: of_part(part) for part in self.parts}


def is_module(x0: Any) -> bool:
    return "torch" in sys.modules and isinstance(x0, sys.modules["torch"].nn.Module)


def is_in_place(x0: Any) -> bool:
    """As far as that shows without using an iterator up."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(x0, torch.nn.Module | Iterator)


def weights_in(x0: Any, sigma: Any, options: Mapping[str, Any]) -> tuple[Weights | None, Any]:
    """Also returns what stands for x0 otherwise, since looking at an iterator uses it up."""
    if not is_in_place(x0):
        return None, x0
    torch = sys.modules["torch"]
    if isinstance(x0, torch.nn.Module):
        return Weights(x0, dict(x0.named_parameters()), sigma, options), None
    items = list(x0)
    if items and all(isinstance(item, torch.nn.Parameter) for item in items):
        return Weights(items, dict(enumerate(items)), sigma, options), None
    pairs = all(
        isinstance(item, tuple) and isinstance(item[-1], torch.nn.Parameter) for item in items
    )
    return (
        (Weights(dict(items), dict(items), sigma, options), None)
        if items and pairs
        else (None, items)
    )
