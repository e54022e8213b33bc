"""Ownership of the C library's solver, and of the memory behind a batch."""

import ctypes
import operator
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Batch, Progress, call, library
from ._options import c_options

LARGEST_KEPT_VIEW = 1_000_000


def free_with(owner: object, free: Any, handle: object) -> None:
    # Not at exit, when another thread may still be using it.
    weakref.finalize(owner, free, handle).atexit = False


def free_torchs_cache() -> None:
    """The card counts it as used, so the check of memory would refuse a run that fits."""
    torch = sys.modules.get("torch")
    if torch is not None and torch.cuda.is_initialized():
        torch.cuda.empty_cache()


def dimension_of(handle: int, dim: int | None) -> int:
    if dim is not None:
        return max(-1, min(operator.index(dim), 2**62))  # ctypes would wrap it round
    n = ctypes.c_int64()
    doubt = call("options_dimension", handle, n)
    if n.value == 0:
        raise ValueError(f"{doubt or 'the dimension is unknown'}: give x0 as a vector, or give dim")
    return n.value


class Solver:
    """The lock stands in for the GIL, which is released while C works."""

    def __init__(
        self,
        dim: int | None,
        options: Mapping[str, Any],
        set_source: Callable[[int], None] | None = None,
    ) -> None:
        self.handle = ctypes.c_void_p()
        self.lock = threading.RLock()
        free_with(self, library.mfcma_destroy, self.handle)
        if options.get("backend") == "cuda" or options.get("device") is not None:
            free_torchs_cache()
        with c_options(options) as handle:
            if set_source:
                set_source(handle)
            call("create", dimension_of(handle, dim), handle, self.handle)
        self.progress: Progress = library.mfcma_get_progress(self.handle).contents
        self.asked = ctypes.POINTER(Batch)()
        self.last_view: tuple[tuple[int, int], NDArray[Any]] | None = None
        self.before_change: list[weakref.WeakMethod[Callable[[], None]]] = []

        self.tells = self.notices_given = self.widest_batch = 0
        self.give_notices()

    @property
    def count(self) -> int:
        """Of the points last asked for."""
        return int(self.asked.contents.count)

    @property
    def waiting(self) -> int:
        """How many of them have no value yet."""
        return int(self.asked.contents.waiting)

    def waiting_places(self) -> dict[int, int]:
        """Their places in the batch, by their evaluations' numbers."""
        batch = self.asked.contents
        numbers = range(batch.first_number, batch.first_number + batch.count)
        is_whole = batch.waiting == batch.count
        return {
            number: place
            for place, number in enumerate(numbers)
            if is_whole or library.mfcma_is_waiting(self.handle, number)
        }

    def give_notices(self, stacklevel: int = 4) -> None:
        notices = self.progress.notices
        unsaid, self.notices_given = notices[self.notices_given :], len(notices)
        for notice in unsaid.decode(errors="replace").splitlines():
            warnings.warn(f"mfcma: {notice}", RuntimeWarning, stacklevel=stacklevel)

    def tell(self, name: str, *arguments: object) -> None:
        """Only bad input leaves the batch waiting for its values."""
        self.tells += 1
        self.widest_batch = max(self.widest_batch, self.count)
        try:
            self.call(name, *arguments)
        except ValueError:
            self.tells -= 1
            raise

    def call(self, name: str, *arguments: object) -> None:
        with self.lock:
            if not name.startswith("get_") and name not in ("save", "detail_keep_checkpoint"):
                self.warn_of_change()
            call(name, self.handle, *arguments)

    def warn_of_change(self) -> None:
        """Whoever still wants the vectors as they are must read them now."""
        while self.before_change:
            if (read := self.before_change[-1]()) is not None:
                read()
            self.before_change.pop()

    def vector(self, getter: str, length: int | None = None) -> NDArray[np.float64]:
        values = np.empty(length or self.progress.n)
        self.call(getter, values.ctypes.data)
        return values

    def show_point(self, point: int, on_device: bool) -> Batch:
        shown = Batch()
        self.call("detail_show_point", point, on_device, shown)
        return shown

    def host_view(self) -> NDArray[Any]:
        with self.lock:
            self.call("ask", self.asked)
            return self.last_asked()

    def last_asked(self) -> NDArray[Any]:
        """The memory rarely moves, so the last view usually serves.

        A large one isn't kept: it would hold a search's memory while a restart needs it.
        """
        with self.lock:
            batch = self.asked.contents
            place = batch.x, batch.count
            if self.last_view is not None and self.last_view[0] == place:
                return self.last_view[1][:]
            view = np.asarray(HostBatch(self)).view(Population)
            self.last_view = (place, view) if view.size <= LARGEST_KEPT_VIEW else None
            return view[:]


class HeldBatch:
    """The batch just asked for, whose memory stays allocated for as long as this object lives."""

    def __init__(self, solver: Solver, shown: Batch | None = None) -> None:
        self.batch = shown or Batch.from_buffer_copy(solver.asked.contents)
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


class WritableAlias:
    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array
        self.__array_interface__ = {**array.__array_interface__, "data": (array.ctypes.data, False)}


class Population(np.ndarray[Any, Any]):
    """A read-only view that JAX can take too: the older DLPack has no way to say "read-only"."""

    def __dlpack__(self, **wishes: Any) -> Any:
        if (wishes.get("max_version") or (0, 0))[0] >= 1:
            return super().__dlpack__(**wishes)
        return np.asarray(WritableAlias(self)).__dlpack__(**wishes)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if plain.ndim == 0 else plain

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.array(self).__reduce_ex__(protocol)
