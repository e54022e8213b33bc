"""Populations and fitness values in GPU memory: DLPack and __cuda_array_interface__."""

import ctypes
from ctypes import POINTER, c_char_p, c_int32, c_int64, c_uint8, c_uint16, c_void_p, py_object
from typing import Any

import numpy as np

from ._library import FOLDER, Batch, fields
from ._numbers import can_come_to_host
from ._solver import HeldBatch, Solver

DLPACK_CUDA, DLPACK_FLOAT = 2, 2
LEGACY_STREAM, NO_STREAM = 1, -1

make_capsule = ctypes.PyDLL(str(FOLDER / "lib/libmfcma_dlpack.so")).mfcma_dlpack_capsule
make_capsule.restype = py_object
make_capsule.argtypes = [c_void_p, POINTER(Batch), ctypes.c_bool, ctypes.c_bool]


class Tensor(ctypes.Structure):
    """DLPack's DLTensor."""

    _fields_ = (
        ("data", c_void_p),
        *fields(c_int32, "device_type device dimensions"),
        *fields(c_uint8, "code bits"),
        ("lanes", c_uint16),
        *fields(POINTER(c_int64), "shape strides"),
        ("byte_offset", ctypes.c_uint64),
    )


tensor_in = ctypes.PYFUNCTYPE(POINTER(Tensor), py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class DeviceBatch:
    """A population in GPU memory, one point a row.

    The from_dlpack of PyTorch, JAX and CuPy, and Numba's as_cuda_array, take it without a copy.
    Read it, but don't write to it. After `tell`, the memory holds later populations.
    """

    def __init__(self, solver: Solver, shown: Batch | None = None) -> None:
        self._solver = solver
        with solver.lock:
            if shown is None:
                solver.call("ask_device", solver.asked)
            self._held = HeldBatch(solver, shown)
        self._tells = solver.tells
        self._readers: set[int] = set()
        self.shape: tuple[int, int] = (self._held.batch.count, self._held.batch.n)

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        # PyTorch refuses a read-only array.
        return {**self._held.interface(read_only=False), "stream": self._held.batch.stream}

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._held.batch.device

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        batch, solver = self._held.batch, self._solver
        if dl_device not in (None, self.__dlpack_device__()):
            raise BufferError("a device batch is only shared where it is; ask() gives host memory")
        with solver.lock:
            if solver.tells != self._tells:
                raise BufferError("this batch has been told; ask for the next one")
            is_versioned = max_version is not None and max_version[0] >= 1
            capsule = make_capsule(solver.handle, batch, is_versioned, bool(copy))
            if stream != NO_STREAM:
                reader = stream or LEGACY_STREAM
                solver.call("order_streams", batch.stream, reader)
                self._readers.add(reader)
            return capsule

    def _wait_for_readers(self) -> None:
        """The next population must not overwrite one that a consumer's stream is still reading."""
        while self._readers:
            self._solver.call("order_streams", self._readers.pop(), self._held.batch.stream)

    def _tell(self, fitness: Any) -> None:
        batch = self._held.batch
        if hasattr(fitness, "__dlpack__"):
            capsule = fitness.__dlpack__(stream=batch.stream)  # it owns the values meanwhile
            tensor = tensor_in(capsule, b"dltensor").contents
            if tensor.device != batch.device:
                raise ValueError(f"fitness is on device {tensor.device}, not {batch.device}")
            shape, pointer = tensor.shape[: tensor.dimensions], tensor.data + tensor.byte_offset
            bits = tensor.bits if tensor.code == DLPACK_FLOAT else 0
            dense = not tensor.strides or not shape or tensor.strides[0] == 1
        else:
            interface = fitness.__cuda_array_interface__
            shape, pointer = list(interface["shape"]), interface["data"][0]
            bits = {"<f4": 32, "<f8": 64}.get(interface["typestr"], 0)
            dense = not interface.get("strides") or interface["strides"][0] == bits // 8
            if interface.get("stream"):
                self._solver.call("order_streams", interface["stream"], batch.stream)
        if shape[1:] not in ([], [1]) or not shape or not dense or bits not in (32, 64):
            raise ValueError("fitness on the device must be a contiguous float32 or float64 vector")

        self._solver.tell("tell_device", pointer, bits, shape[0])


def stays_on_device(values: Any) -> bool:
    """The values are for the host's selection, so any array that can come by itself does."""
    if isinstance(values, np.ndarray | list) or can_come_to_host(values):
        return False
    if hasattr(values, "__dlpack_device__"):
        return bool(values.__dlpack_device__()[0] == DLPACK_CUDA)
    return hasattr(values, "__cuda_array_interface__")
