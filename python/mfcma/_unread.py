"""A result whose vectors stay in the solver until they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ._result import Result


class Unread:
    def __init__(self, read: Callable[[], Any]) -> None:
        self.read = read


def after_reading_all(name: str) -> Callable[..., Any]:
    def method(self: UnreadResult, *arguments: Any) -> Any:
        for operand in (self, *arguments):
            if isinstance(operand, UnreadResult):
                operand.read_all()
        return getattr(dict, name)(self, *arguments)

    return method


class UnreadResult(Result):
    """A lean run may have no room for three vectors of doubles."""

    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        if isinstance(value, Unread):
            value = self[name] = value.read()
        return value

    def __iter__(self) -> Iterator[str]:
        """Unless this is overridden, dict(result) and **result pass __getitem__ by."""
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def read_all(self) -> None:
        for name in self:
            self.get(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (dict(self),)


for _name in ("items", "values", "pop", "popitem", "setdefault", "__eq__", "__ne__"):
    setattr(UnreadResult, _name, after_reading_all(_name))
