"""PyTorch runs in its own process: its CUDA runtime would displace the simulated one."""

import importlib.util
import sys
from pathlib import Path

import pytest

from support import ROOT, output_of

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch")
SHARING = """
import numpy as np, torch, mfcma
for precision in (32, 64):
    optimizer = mfcma.Optimizer(torch.zeros(131), precision=precision)
    view = optimizer.ask()
    tensor = torch.from_dlpack(view)
    optimizer.tell((tensor**2).sum(dim=1))
    least = (view**2).sum(axis=1).min()
    print(tensor.data_ptr() == view.ctypes.data, np.isclose(optimizer.result.fun, least))
    before = tensor.clone()
    second = optimizer.ask()[: len(view)]
    print(np.array_equal(second, tensor), torch.equal(before, tensor))
"""


def test_torch_shares_the_population():
    Path("sharing.py").write_text(SHARING)
    assert output_of(Path(sys.executable), "sharing.py") == "True True\nTrue False\n" * 2


def test_torch_trains_a_network():
    words = output_of(Path(sys.executable), ROOT / "examples/train_torch.py").split()
    assert int(words[0]) >= 10_000
    assert float(words[5]) < 0.05
