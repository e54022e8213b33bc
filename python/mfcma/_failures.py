"""Carrying the user's exception back from a worker, or through a map that would swallow it."""

import contextlib
import pickle
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn


class WorkerTraceback(Exception):
    """Shows where in the worker the exception came from."""


def copied(value: Any) -> Any:
    """As another process would get it; its text, if it can't get there."""
    try:
        return pickle.loads(pickle.dumps(value))
    except Exception:
        return repr(value)


def descendants(kind: type[BaseException]) -> Iterator[type[BaseException]]:
    yield kind
    for child in kind.__subclasses__():
        yield from descendants(child)


def full_name(kind: type) -> str:
    """A spawned worker knows the main script by another name."""
    return f"{kind.__module__.replace('__mp_main__', '__main__')}.{kind.__qualname__}"


def rebuilt(name: str, identity: int, args: Any, attributes: dict[str, Any]) -> BaseException:
    """Without its __init__, which may take other arguments. A forked worker shares our classes."""
    kinds: list[Any] = [k for k in descendants(BaseException) if full_name(k) == name]
    for kind in sorted(kinds, key=lambda kind: id(kind) != identity):
        with contextlib.suppress(TypeError):
            error: BaseException = kind.__new__(kind)
            error.args = args
            vars(error).update(attributes)
            return error
    return RuntimeError(f"{name}{args}")


def arrived(whole: BaseException | None, parts: Any, trace: str) -> "Failure":
    error = rebuilt(*parts) if whole is None else whole
    error.__cause__ = WorkerTraceback(f"\n{trace}")
    return Failure(error)


@dataclass
class Failure:
    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        error, kind, twin = self.error, type(self.error), copied(self.error)
        whole = twin if type(twin) is kind and str(twin) == str(error) else None
        attributes = {name: copied(value) for name, value in vars(error).items()}
        name, args = full_name(kind), tuple(map(copied, error.args))
        return arrived, (
            whole,
            (name, id(kind), args, attributes),
            "".join(traceback.format_exception(error)),
        )

    def raise_it(self) -> NoReturn:
        raise self.error


@dataclass
class Catching:
    """The function, returning its exception as a Failure."""

    function: Callable[[Any], Any]

    def __call__(self, argument: Any) -> Any:
        try:
            return self.function(argument)
        except Exception as error:
            return Failure(error)
