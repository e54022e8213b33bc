"""Shaped parameters: from x0's structure to one vector, and back."""

import copy
import dataclasses
import enum
import functools
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._labels import Labels, labels_of
from ._numbers import Floats, is_tensor, real_array

DEEPEST = 250


@dataclass
class Leaf:
    """An array's place in the vector. One that isn't optimised has a `constant` instead."""

    library: str  # "numpy", "torch" or "jax"; "number" for a bare one
    shape: tuple[int, ...]
    dtype: Any
    device: Any
    start: int
    constant: Any = None
    labels: Labels | None = None

    @property
    def place(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))


@dataclass
class Branch:
    kind: Any  # the container's type, a dataclass itself, or JAX's description of its own node
    children: dict[Any, "Node"]


Node = Leaf | Branch | None


def is_record(value: Any) -> bool:
    return dataclasses.is_dataclass(value) and not isinstance(value, type)


def check_depth(x0: Any) -> None:
    """Level by level, so that a container which holds itself is refused too."""
    level = [x0]
    for _ in range(DEEPEST + 1):
        found = (
            v if isinstance(v, list | tuple) else (parts_of(v) or (None, {}))[1].values()
            for v in level
            if not hasattr(v, "shape")
        )
        level = list({id(p): p for parts in found for p in parts if type(p) is not float}.values())
        if not level:
            return
    raise ValueError(f"x0 is nested more than {DEEPEST} deep")


def is_numbers(value: Any) -> bool:
    """Whether it is a number, or lists of them that make one array."""
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return all(map(is_numbers, value)) and len({np.shape(item) for item in value}) <= 1
    return isinstance(value, numbers.Number)


def is_vector(value: Any) -> bool:
    """Whether it needs no structure: a number, a file, or any kind of vector."""
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return all(type(item) is float or is_scalar(item) for item in value)
    if is_record(value):
        return False
    if hasattr(value, "shape"):
        return len(value.shape) <= 1
    return not isinstance(value, Mapping | tuple) and jax_node(value) is None


def is_scalar(value: Any) -> bool:
    return (
        not isinstance(value, list | tuple) and is_vector(value) and not getattr(value, "shape", ())
    )


def jax_node(value: Any) -> tuple[Any, dict[Any, Any]] | None:
    if "jax" not in sys.modules or value is None:
        return None
    parts, kind = sys.modules["jax"].tree.flatten(value, is_leaf=lambda part: part is not value)
    return None if parts and parts[0] is value else (kind, dict(enumerate(parts)))


def parts_of(value: Any) -> tuple[Any, dict[Any, Any]] | None:
    if isinstance(value, Mapping):
        return type(value), dict(value)
    if isinstance(value, list | tuple):
        return type(value), dict(enumerate(value))
    if (node := jax_node(value)) or not is_record(value):
        return node
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value, {name: part for name, part in fields.items() if holds_numbers(part)}


def holds_numbers(value: Any) -> bool:
    """A dataclass's other fields, such as names and switches, stay as they are."""
    if isinstance(value, list | tuple | Mapping):
        parts = list(value.values() if isinstance(value, Mapping) else value)
        return bool(parts) and all(part is None or holds_numbers(part) for part in parts)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool | enum.Enum)
    return is_number or is_record(value) or (hasattr(value, "shape") and not isinstance(value, str))


def assembled(kind: Any, parts: dict[Any, Any]) -> Any:
    if is_record(kind):
        record = copy.copy(kind)
        for name, part in parts.items():
            object.__setattr__(record, name, part)  # it may be frozen
        return record
    if hasattr(kind, "unflatten"):
        return kind.unflatten(parts.values())
    if hasattr(kind, "keys"):
        return parts if hasattr(kind, "default_factory") else kind(parts)
    return kind(*parts.values()) if hasattr(kind, "_fields") else kind(parts.values())


def library_of(value: Any) -> str:
    if is_tensor(value):
        return "torch"
    if "jax" in sys.modules and isinstance(value, sys.modules["jax"].Array):
        return "jax"
    return "number" if isinstance(value, numbers.Number) else "numpy"


def adopted(library: str, points: Any) -> Any:
    """The same memory, as that library's array."""
    if library == "torch":
        return sys.modules["torch"].from_dlpack(points)
    if library == "jax":
        numpy = sys.modules["jax"].numpy
        return (
            numpy.asarray(points) if isinstance(points, np.ndarray) else numpy.from_dlpack(points)
        )
    if not isinstance(points, np.ndarray):
        raise TypeError("on the device, a shaped x0 must be made of PyTorch's or JAX's arrays")
    return points


@functools.lru_cache(maxsize=16)
def jax_splitter(leaves: tuple[tuple[int, tuple[int, ...], Any], ...]) -> Callable[[Any], Any]:
    """Compiled, a slice, its new shape and its new type are one copy, and not one each."""

    def split(points: Any) -> dict[tuple[int, tuple[int, ...]], Any]:
        return {
            (start, shape): points[..., start : start + math.prod(shape)]
            .reshape(points.shape[:-1] + shape)
            .astype(dtype)
            for start, shape, dtype in leaves
        }

    splitter: Callable[[Any], Any] = sys.modules["jax"].jit(split)
    return splitter


class Structure:
    """How x0 is made of arrays."""

    def __init__(self, x0: Any) -> None:
        self.size = 0
        self.root = self._describe(x0, "x0", {})
        if self.size == 0:
            raise ValueError("x0 has no real numbers to optimise")

    def _describe(self, value: Any, path: str, tensors: dict[Any, tuple[Any, Leaf]]) -> Node:
        if value is None:
            return None
        if not is_numbers(value) and (found := parts_of(value)):
            children = {
                key: self._describe(part, f"{path}[{key!r}]", tensors)
                for key, part in found[1].items()
            }
            return Branch(found[0], children)
        library = library_of(value)
        array = value if library in ("torch", "jax") else np.asarray(value)
        is_float = "float" in str(array.dtype)
        device = array.device if library == "torch" else None
        leaf = Leaf(
            library, tuple(array.shape), array.dtype if is_float else float, device, self.size
        )
        leaf.labels = labels_of(value)
        if library in ("torch", "jax") and not is_float and "complex" not in str(array.dtype):
            leaf.constant = value  # a counter or a mask
            return leaf
        if library == "torch":
            # A state_dict lists tied weights as two tensors with the same memory.
            first, twin = tensors.setdefault(
                (value.data_ptr(), value.shape, value.stride()), (value, leaf)
            )
            if first is not value:
                return twin
        self.size = leaf.place.stop
        return leaf

    def leaves(self, node: Node) -> Iterator[Leaf]:
        if isinstance(node, Branch):
            for child in node.children.values():
                yield from self.leaves(child)
        elif node is not None and node.constant is None:
            yield node

    @property
    def is_narrow(self) -> bool:
        """Whether float32 holds every array exactly."""
        return all(
            leaf.dtype is not float and leaf.dtype.itemsize <= 4 for leaf in self.leaves(self.root)
        )

    def flatten(self, name: str, value: Any) -> Any:
        """A number stands for all below it. A file, or a whole vector, passes as it is."""
        if value is None or isinstance(value, str | os.PathLike | numbers.Number):
            return value
        if not is_record(value) and hasattr(value, "shape") and tuple(value.shape) == (self.size,):
            return value
        vector = np.empty(self.size)
        self._fill(vector, self.root, value, name)
        return vector

    def _fill(self, vector: Floats, node: Node, value: Any, path: str) -> None:
        if isinstance(node, Branch):
            for key, part in matched(node, value, path).items():
                self._fill(vector, node.children[key], part, f"{path}[{key!r}]")
        elif node is not None and node.constant is None:
            values = real_array(path, node.labels.in_order(value) if node.labels else value)
            try:
                vector[node.place].reshape(node.shape)[...] = values
            except ValueError:
                raise ValueError(
                    f"{path} has the shape {values.shape}, but x0's is {node.shape}"
                ) from None

    def _jax_splitter(self) -> Callable[[Any], Any]:
        own = [leaf for leaf in self.leaves(self.root) if leaf.library == "jax"]
        return jax_splitter(tuple((leaf.start, leaf.shape, leaf.dtype) for leaf in own))

    def restore(self, points: Any, with_labels: bool = False) -> Any:
        """One point, or a matrix of them, in x0's structure; as views, where the types agree."""
        converted: dict[str, Any] = {}
        leading = tuple(points.shape[:-1])

        def array_for(leaf: Leaf) -> Any:
            if leaf.constant is not None:
                module = (
                    sys.modules["torch"] if leaf.library == "torch" else sys.modules["jax"].numpy
                )
                return module.broadcast_to(leaf.constant, leading + leaf.shape)
            if leaf.library not in converted:
                converted[leaf.library] = adopted(leaf.library, points)
                if leaf.library == "jax":
                    converted["jax"] = self._jax_splitter()(converted["jax"])
            if leaf.library == "jax":
                return converted["jax"][leaf.start, leaf.shape]
            array = converted[leaf.library][..., leaf.place].reshape(leading + leaf.shape)
            if leaf.library == "torch":
                return array.to(leaf.device, leaf.dtype)
            if leaf.dtype is not float:
                array = array.astype(leaf.dtype, copy=False)
            if leaf.labels and not leading:
                return leaf.labels.around(array) if with_labels else leaf.labels.view(array)
            return array[()] if leaf.library == "number" else array

        return rebuilt(self.root, array_for)


def rebuilt(node: Node, array_for: Callable[[Leaf], Any]) -> Any:
    if isinstance(node, Branch):
        parts = {key: rebuilt(child, array_for) for key, child in node.children.items()}
        return assembled(node.kind, parts)
    return node and array_for(node)


def matched(node: Branch, value: Any, path: str) -> dict[Any, Any]:
    """The value's part for each of the node's children."""
    found = parts_of(value)
    if found is None and not getattr(value, "shape", ()):
        return dict.fromkeys(node.children, value)
    parts = found[1] if found else {}
    for key, child in node.children.items():
        if key not in parts and child is not None and getattr(child, "constant", None) is None:
            raise ValueError(f"{path} must have x0's structure, but it lacks {key!r}")
    for key in parts.keys() - node.children.keys():
        raise ValueError(f"{path} must have x0's structure, but x0 has no {key!r}")
    return parts
