"""A module on several simulated cards. Its tensors are the CPU's, but lie in the cards' memory.

test_frameworks.py runs these in a process of their own.
"""

import ctypes
import os
from types import SimpleNamespace

import pytest

import mfcma
from test_device_export import Device

# Bound first, or PyTorch's CUDA would displace the simulated one.
ctypes.CDLL(os.environ["MFCMA_CUDA_MODULE"], os.RTLD_NOW)
torch = pytest.importorskip("torch")

torch.set_num_threads(1)
DEVICE, HOST = Device(), -1
INPUTS = torch.randn(16, 61, generator=torch.Generator().manual_seed(1))
SHORT = {"method": "lean", "population": 8, "max_evals": 48, "seed": 1}
CARDS = {}  # by a storage's address


@pytest.fixture(autouse=True)
def cards(monkeypatch):
    call = mfcma._solver.Solver.call

    def call_and_wait(solver, name, *arguments):
        """The CPU's tensors follow no stream."""
        result = call(solver, name, *arguments)
        assert DEVICE.runtime.cudaStreamSynchronize(None) == 0
        return result

    def card_holding(tensor):
        return CARDS.get(tensor.untyped_storage().data_ptr(), HOST)

    DEVICE.runtime.simulated_share_memory()
    monkeypatch.setattr(mfcma._solver.Solver, "call", call_and_wait)
    monkeypatch.setattr(mfcma._weights, "card_holding", card_holding)
    monkeypatch.setattr(mfcma._weights.Weights, "device_of", lambda *_: torch.device("cpu"))
    monkeypatch.setattr(torch.cuda, "current_stream", lambda _: SimpleNamespace(cuda_stream=0))
    yield
    assert DEVICE.count("violations") == 0


def network(cards, kind=torch.float32):
    """A layer on each of the cards. A kernel that reached another card's would crash."""
    torch.manual_seed(1)
    model = torch.nn.Sequential(*(torch.nn.Linear(61, 61, dtype=kind) for _ in cards))
    for layer, card in zip(model, cards, strict=True):
        for parameter in layer.parameters() if card != HOST else ():
            DEVICE.runtime.cudaSetDevice(card)
            address = DEVICE.allocate(DEVICE.runtime.cudaMalloc, parameter.nbytes)
            memory = (ctypes.c_char * parameter.nbytes).from_address(address)
            there = torch.frombuffer(memory, dtype=kind).view(parameter.shape)
            parameter.data, CARDS[address] = there.copy_(parameter.data), card
    DEVICE.runtime.cudaSetDevice(0)
    return model


@torch.no_grad()
def loss(model):
    return float((model(INPUTS.to(model[0].bias.dtype)).double() - 1).square().mean())


def same(a, b):
    return all(map(torch.equal, a.parameters(), b.parameters()))


def bytes_on_the_bus():
    return DEVICE.count("bytes_to_device") + DEVICE.count("bytes_to_host")


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float64])
def test_a_spread_run_is_that_of_one_card_and_no_weight_crosses_the_bus(kind):
    whole = mfcma.minimize(loss, network([0, 0, 0, 0], kind), **SHORT)
    before = bytes_on_the_bus()
    spread = mfcma.minimize(loss, network([1, 2, 0, 2], kind), **SHORT)
    assert bytes_on_the_bus() - before < 61 * 61
    assert spread.backend == "cuda" and same(spread.x, whole.x)
    assert loss(spread.x) == spread.fun < spread.start_fun


@pytest.mark.parametrize("layout", [[2, 1, 0], [HOST, 1, HOST], [HOST] * 3])
def test_a_checkpoint_moves_to_another_layout(layout):
    first = mfcma.Optimizer(network([0, 1, 1]), **SHORT)
    for _ in range(3):
        first.tell([loss(candidate) for candidate in first.ask()])
    first.save("state")
    resumed = mfcma.minimize(loss, network(layout), resume="state")
    for a, b in zip(resumed.x.parameters(), first.minimize(loss).x.parameters(), strict=True):
        assert torch.allclose(a, b, rtol=0, atol=1e-6)


def test_another_device_or_a_sigma_for_each_weight_gives_the_same_run():
    plain = mfcma.minimize(loss, network([0, 1]), 0.01, **SHORT).x
    assert same(mfcma.minimize(loss, network([0, 1]), 0.01, device=2, **SHORT).x, plain)
    each = {
        name: torch.full(weights.shape, 0.01, dtype=torch.float64)
        for name, weights in plain.named_parameters()
    }
    assert same(mfcma.minimize(loss, network([0, 1]), each, **SHORT).x, plain)
