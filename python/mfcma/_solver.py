"""Ownership of the C library's solver, and of the memory behind a batch."""

import ctypes
import threading
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Batch, Progress, call, library
from ._options import c_options


def free_with(owner: object, free: Any, handle: object) -> None:
    # Not at exit, when another thread may still be using it.
    weakref.finalize(owner, free, handle).atexit = False


class Solver:
    """The lock stands in for the GIL, which is released while C works."""

    def __init__(self, n: int, options: Mapping[str, Any]) -> None:
        self.handle = ctypes.c_void_p()
        self.lock = threading.RLock()
        free_with(self, library.mfcma_destroy, self.handle)
        with c_options(options) as handle:
            call("create", n, handle, self.handle)
        self.progress: Progress = library.mfcma_get_progress(self.handle).contents
        self.asked = ctypes.POINTER(Batch)()
        self.last_view: tuple[tuple[int, int], NDArray[Any]] | None = None

    def call(self, name: str, *arguments: object) -> None:
        with self.lock:
            call(name, self.handle, *arguments)

    def host_view(self) -> NDArray[Any]:
        """Asks. The memory rarely moves, so the last view usually serves."""
        with self.lock:
            call("ask", self.handle, self.asked)
            batch = self.asked.contents
            place = batch.x, batch.count
            if self.last_view is None or self.last_view[0] != place:
                self.last_view = place, np.asarray(HostBatch(self))
            return self.last_view[1][:]


class HeldBatch:
    """The batch just asked for, whose memory stays allocated for as long as this object lives."""

    def __init__(self, solver: Solver) -> None:
        self.batch = Batch.from_buffer_copy(solver.asked.contents)
        free_with(self, library.mfcma_release, library.mfcma_hold_batch(solver.handle))

    def interface(self, read_only: bool) -> dict[str, Any]:
        size = self.batch.precision // 8
        return {
            "version": 3,
            "data": (self.batch.x, read_only),
            "typestr": f"<f{size}",
            "shape": (self.batch.count, self.batch.n),
            "strides": (self.batch.stride * size, size),
        }


class HostBatch(HeldBatch):
    """The base of the NumPy view. It is read-only because the best point is taken from it."""

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return self.interface(read_only=True)
