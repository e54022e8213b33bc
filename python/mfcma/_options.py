"""Keywords, from the C library's table of options."""

import inspect
import itertools
import numbers
import os
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ._library import call, library
from ._numbers import real_array

Function = TypeVar("Function", bound=Callable[..., Any])
PYTHON_TYPES = {
    "integer": "int",
    "real": "float",
    "choice": "str",
    "flag": "bool",
    "vector": "float | ArrayLike | PathLike",
    "path": "PathLike",
}


@dataclass(frozen=True)
class Option:
    name: str
    type: str
    section: str
    choices: tuple[str, ...]
    default: str  # in words
    help: str


def read_table() -> Iterator[Option]:
    for row in itertools.takewhile(bool, map(library.mfcma_option_at, itertools.count())):
        info = row.contents
        yield Option(
            info.name.decode().replace("-", "_"),
            info.type.decode(),
            info.section.decode(),
            tuple(info.choices.decode().split("|")) if info.choices else (),
            info.fallback.decode(),
            info.help.decode(),
        )


# The section left out is about objectives written in C.
OPTIONS = {option.name: option for option in read_table() if option.section != "Objective"}


def python_type(option: Option) -> str:
    choices = (choice if choice.isdigit() else repr(choice) for choice in option.choices)
    return f"Literal[{', '.join(choices)}]" if option.choices else PYTHON_TYPES[option.type]


def takes_options(function: Function) -> Function:
    """Spells **options out in the signature and the docstring, for help() and completion."""
    signature = inspect.signature(function)
    parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    lines = [inspect.cleandoc(function.__doc__ or ""), "", "Options", "-------"]
    for name, option in OPTIONS.items():
        lines.append(f"{name} : {python_type(option)}")
        lines += textwrap.wrap(
            f"{option.help} (default: {option.default})",
            88,
            initial_indent="    ",
            subsequent_indent="    ",
        )
        if name not in signature.parameters:
            kind, annotation = inspect.Parameter.KEYWORD_ONLY, python_type(option)
            parameters.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
    function.__doc__ = "\n".join(lines)
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return function


def c_text(name: str, value: str | os.PathLike[str]) -> bytes:
    text = os.fsencode(value)
    if b"\0" in text:
        raise ValueError(f"{name} has a NUL character in it")
    return text


def text_of(option: Option, value: Any) -> bytes:
    if isinstance(value, str | os.PathLike):
        return c_text(option.name, value)
    is_flag = isinstance(value, bool | np.bool_)
    if is_flag and option.type == "flag":
        return b"true" if value else b"false"
    if is_flag and "yes" in option.choices:
        return b"yes" if value else b"no"
    if isinstance(value, numbers.Real) and not is_flag and option.type != "path":
        return repr(int(value) if isinstance(value, numbers.Integral) else float(value)).encode()
    raise TypeError(f"{option.name} must be {python_type(option)}, not {type(value).__name__}")


def refuse_unknown(handle: int, name: str) -> None:
    """The library knows near misses, and other libraries' names."""
    try:
        call("options_set", handle, c_text("an option's name", name), b"")
    except ValueError as error:
        advice = str(error).partition("; ")[2].replace("-", "_") or "it is for objectives in C"
        raise TypeError(f"unknown option {name!r}; {advice} (mfcma.OPTIONS lists them)") from None


def set_option(handle: int, name: str, value: Any) -> None:
    if name not in OPTIONS:
        refuse_unknown(handle, name)
    if value is None:
        return
    if OPTIONS[name].type == "vector" and not isinstance(value, str | os.PathLike):
        vector = real_array(name, value)
        if vector.ndim > 1:
            raise ValueError(
                f"{name} must have one dimension, like x0, but its shape is {vector.shape}"
            )
        if vector.ndim == 1:
            call("options_set_vector", handle, name.encode(), vector.ctypes.data, vector.size)
            return
        value = float(vector)
    call("options_set", handle, name.encode(), text_of(OPTIONS[name], value))


@contextmanager
def c_options(options: Mapping[str, Any]) -> Iterator[int]:
    handle = library.mfcma_options_create()
    try:
        for name, value in options.items():
            set_option(handle, name, value)
        yield handle
    finally:
        library.mfcma_options_destroy(handle)
