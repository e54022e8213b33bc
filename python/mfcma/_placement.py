"""Whether a run's points can go to the user's code on a GPU, and on which."""

import os
import sys
from collections.abc import Iterator
from typing import Any

from ._device import DLPACK_CUDA
from ._shapes import is_vector, library_of, parts_of

CONSUMERS = ("jax", "torch", "cupy", "numba")


def arrays_in(value: Any) -> Iterator[Any]:
    found = None if is_vector(value) else parts_of(value)
    if found is None:
        yield value
        return
    for part in found[1].values():
        yield from arrays_in(part)


def card_of(x0: Any) -> int | None:
    """The CUDA device that holds x0, or its first array that is on one."""
    for array in arrays_in(x0):
        try:
            kind, number = array.__dlpack_device__()
        except (AttributeError, BufferError, TypeError, ValueError):  # or it is spread over several
            continue
        if kind == DLPACK_CUDA:
            return int(number)
    return None


def has_a_card() -> bool:
    return os.path.exists("/dev/nvidiactl") or "MFCMA_CUDA_MODULE" in os.environ


def has_cuda(library: str) -> bool:
    module = sys.modules[library]
    if library == "jax":
        return bool(module.default_backend() == "gpu")
    return library != "torch" or bool(module.cuda.is_available())


def libraries_of(x0: Any) -> set[str]:
    return {library_of(array) for array in arrays_in(x0)} & set(CONSUMERS)


def lacking_cuda(x0_libraries: set[str]) -> str | None:
    """A library that would get the points, and can't take them from a GPU.

    Unless x0 shows which that is, it is any that is loaded.
    """
    if x0_libraries:
        return next((name for name in sorted(x0_libraries) if not has_cuda(name)), None)
    loaded = [name for name in CONSUMERS if name in sys.modules]
    return loaded[0] if loaded and not any(map(has_cuda, loaded)) else None
