"""The simulated device's memory is host memory, so ctypes can play the consumer."""

import ctypes
import gc

import numpy as np
import pytest

import mfcma
from mfcma._device import Tensor, tensor_in
from support import BUILD, SIMULATED, needs_toolkit, output_of

pytestmark = needs_toolkit
TO_DEVICE, TO_HOST, NON_BLOCKING = 1, 2, 1
COUNTERS = [
    "calls",
    "fills",
    "seeks",
    "gemms",
    "gemm_depth",
    "tf32_gemms",
    "launches",
    "allocations",
    "host_waits",
    "stream_waits",
    "bytes_to_device",
    "bytes_to_host",
    "largest_copy",
    "live_objects",
    "violations",
]


class Device:
    def __init__(self):
        self.runtime = ctypes.CDLL(str(BUILD / "tests/simulated_device/libsimulated_device.so"))
        self.runtime.simulated_device.restype = ctypes.POINTER(ctypes.c_int64)

    def count(self, name):
        return self.runtime.simulated_device()[COUNTERS.index(name)]

    def new_stream(self):
        stream = ctypes.c_void_p()
        assert self.runtime.cudaStreamCreateWithFlags(ctypes.byref(stream), NON_BLOCKING) == 0
        return stream.value

    def allocate(self, function, size):
        pointer = ctypes.c_void_p()
        assert function(ctypes.byref(pointer), ctypes.c_size_t(size)) == 0
        return pointer.value

    def pinned(self, size):
        address = self.allocate(self.runtime.cudaMallocHost, size)
        return np.frombuffer((ctypes.c_char * size).from_address(address), np.uint8)

    def queue_copy(self, to, source, size, direction, stream):
        pointers = map(ctypes.c_void_p, (to, source, size))
        assert self.runtime.cudaMemcpyAsync(*pointers, direction, ctypes.c_void_p(stream)) == 0

    def download(self, pointer, shape, stride, dtype, stream):
        rows = self.pinned(shape[0] * stride * np.dtype(dtype).itemsize)
        self.queue_copy(rows.ctypes.data, pointer, rows.nbytes, TO_HOST, stream)
        assert self.runtime.cudaStreamSynchronize(ctypes.c_void_p(stream)) == 0
        return rows.view(dtype).reshape(-1, stride)[:, : shape[1]]

    def queue_upload(self, values, stream):
        staged = self.pinned(values.nbytes)
        staged[:] = values.view(np.uint8)
        pointer = self.allocate(self.runtime.cudaMalloc, values.nbytes)
        self.queue_copy(pointer, staged.ctypes.data, values.nbytes, TO_DEVICE, stream)
        return pointer


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setenv("MFCMA_CUDA_MODULE", SIMULATED["MFCMA_CUDA_MODULE"])
    simulated = Device()
    yield simulated
    assert simulated.count("violations") == 0


def optimizer_on(backend, precision=64):
    return mfcma.Optimizer(np.zeros(131), backend=backend, precision=precision, seed=1, noisy=False)


@pytest.mark.parametrize("precision", [32, 64])
def test_the_array_interface_names_the_points_and_their_stream(device, precision):
    batch = optimizer_on("cuda", precision).ask_device()
    interface, size = batch.__cuda_array_interface__, precision // 8
    assert (interface["version"], interface["strides"][1]) == (3, size)
    assert interface["stream"] > 2
    stride = interface["strides"][0] // size
    points = device.download(
        interface["data"][0], interface["shape"], stride, interface["typestr"], interface["stream"]
    )
    assert points == pytest.approx(optimizer_on("cpu", precision).ask(), abs=1e-4)


@pytest.mark.parametrize("stream", ["own", None, 1])
def test_dlpack_makes_the_consumers_stream_wait(device, stream):
    stream = device.new_stream() if stream == "own" else stream
    batch = optimizer_on("cuda").ask_device()
    capsule = batch.__dlpack__(stream=stream)
    tensor = tensor_in(capsule, b"dltensor").contents
    assert (tensor.device_type, tensor.device) == batch.__dlpack_device__() == (2, 0)
    assert (tensor.data, tensor.bits, tensor.strides[1]) == (
        batch.__cuda_array_interface__["data"][0],
        64,
        1,
    )
    points = device.download(tensor.data, tensor.shape[:2], tensor.strides[0], float, stream)
    assert points == pytest.approx(optimizer_on("cpu").ask(), abs=1e-4)


def exported(capsule):
    """DLManagedTensorVersioned: the version, two pointers, the flags, and the tensor."""
    address = ctypes.addressof(tensor_in(capsule, b"dltensor_versioned").contents)
    version, flags = (
        (ctypes.c_uint32 * 2).from_address(address),
        ctypes.c_uint64.from_address(address + 24),
    )
    return version[0], flags.value, Tensor.from_address(address + 32)


@pytest.mark.parametrize("copy", [None, True])
def test_the_versioned_export_is_compact_and_a_copy_outlasts_its_generation(device, copy):
    optimizer = mfcma.Optimizer(np.zeros(1000), backend="cuda", precision=32)
    first, batch, stream = optimizer.ask().copy(), optimizer.ask_device(), device.new_stream()
    capsule = batch.__dlpack__(stream=stream, max_version=(1, 1), copy=copy)
    major, flags, tensor = exported(capsule)
    assert (major, flags, tensor.strides[:2]) == (1, 2 if copy else 0, [1000, 1])
    optimizer.tell(first.sum(1))
    second = optimizer.ask()
    points = device.download(tensor.data, tensor.shape[:2], 1000, np.float32, stream)
    assert np.array_equal(points, first if copy else second)


def test_an_array_on_another_card_comes_by_its_own_library(device):
    class Elsewhere:
        __cuda_array_interface__ = None

        def get(self):
            return np.arange(len(batch)) + 0.5

    optimizer = optimizer_on("cuda")
    batch = optimizer.ask_device()
    optimizer.tell(Elsewhere())
    assert optimizer.result.fun == 0.5


def test_on_device_takes_the_gpu_where_there_is_one(device):
    def f(batch):
        assert isinstance(batch, mfcma.DeviceBatch)
        return range(len(batch))

    assert (
        mfcma.minimize(f, dim=9, on_device=True, backend="auto", max_generations=2).backend
        == "cuda"
    )


def test_an_export_holds_the_memory_until_it_is_dropped(device):
    gc.collect()
    idle = device.count("live_objects")
    optimizer = optimizer_on("cuda")
    batch = optimizer.ask_device()
    capsule = batch.__dlpack__(stream=-1)
    optimizer.tell(np.arange(len(batch)))
    with pytest.raises(BufferError, match="told"):
        batch.__dlpack__()
    del optimizer, batch
    gc.collect()
    assert device.count("live_objects") > idle
    del capsule
    assert device.count("live_objects") == idle


class ByInterface:
    def __init__(self, device, values, stream):
        pointer = device.queue_upload(values, stream)
        self.__cuda_array_interface__ = {
            **values.__array_interface__,
            "data": (pointer, False),
            "stream": stream,
        }


class ByDLPack:
    def __init__(self, device, values, stream):
        self.device, self.values = device, values

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, stream):
        capsule = self.values.__dlpack__()
        tensor = tensor_in(capsule, b"dltensor").contents
        tensor.data, tensor.device_type = self.device.queue_upload(self.values, stream), 2
        return capsule


@pytest.mark.parametrize("wrapper", [ByInterface, ByDLPack])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_fitness_comes_from_the_device(device, wrapper, dtype):
    stream = device.new_stream()

    def on_device(values):
        return wrapper(device, values, stream)

    optimizer = optimizer_on("cuda")
    values = np.abs(np.arange(len(optimizer.ask_device()), dtype=dtype) - 4) + 0.5
    with pytest.raises(ValueError, match="float32 or float64"):
        optimizer.tell(on_device(values.astype(int)))
    optimizer.tell(on_device(values))
    assert optimizer.result.fun == 0.5
    assert optimizer.result.x == pytest.approx(optimizer_on("cpu").ask()[4], abs=1e-4)


def test_the_cuda_example_follows_the_cpu():
    expected = mfcma.minimize(
        lambda x: (1 + np.arange(100) % 3) @ (x - 1) ** 2,
        dim=100,
        method="large",
        seed=7,
        population=32,
        max_generations=20,
    )
    printed = output_of(BUILD / "tests/simulated_device_ask_tell", env=SIMULATED)
    assert float(printed) == pytest.approx(expected.fun, rel=1e-5)


def values_on(cards):
    def f(batch):
        cards.append(batch.__dlpack_device__())
        return range(len(batch))

    return f


def test_an_optimizer_takes_the_gpu_as_minimize_does(device):
    cards = []
    result = mfcma.Optimizer(dim=5000, max_generations=1).minimize(values_on(cards), on_device=True)
    assert (result.backend, cards) == ("cuda", [(2, 0)])


def test_an_old_driver_brings_a_warning(device):
    old_driver = ctypes.cast(device.runtime.simulated_device(), ctypes.POINTER(ctypes.c_int))
    place = 2 * (len(COUNTERS) + 3) + 2
    old_driver[place] = 1
    try:
        with pytest.warns(RuntimeWarning, match="staying on the CPU.*driver"):
            optimizer = mfcma.Optimizer(dim=5000, max_generations=1)
            assert optimizer.minimize(lambda x: x[:, 0], on_device=True).backend == "cpu"
    finally:
        old_driver[place] = 0


def test_a_run_takes_the_card_that_x0_lives_on(device):
    class OnCardTwo(np.ndarray):
        def __dlpack_device__(self):
            return 2, 2

    cards, x0 = [], np.zeros(100).view(OnCardTwo)
    mfcma.minimize(values_on(cards), x0, on_device=True, max_generations=1)
    mfcma.Optimizer(x0, max_generations=1).minimize(values_on(cards), on_device=True)
    assert cards == [(2, 2)] * 2
