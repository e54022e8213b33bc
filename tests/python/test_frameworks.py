"""PyTorch and JAX run in their own processes, or their CUDA would displace the simulated one."""

import importlib.util
import re
import sys
from pathlib import Path

import pytest

from manual_programs import check, each_program
from support import ROOT, SIMULATED, needs_toolkit, output_of


def needs(name):
    return pytest.mark.skipif(not importlib.util.find_spec(name), reason=f"needs {name}")


def printed_by(script):
    Path("script.py").write_text(script)
    return output_of(Path(sys.executable), "script.py")


def numbers_from(example, *words):
    printed = output_of(Path(sys.executable), ROOT / "examples" / example, *words, timeout=300)
    return [float(number) for number in re.findall(r"\d+\.\d+", printed)]


TORCH_SHARING = """
import numpy as np, torch, mfcma
for precision in (32, 64):
    optimizer = mfcma.Optimizer(torch.zeros(1000), precision=precision)
    view = optimizer.ask()
    tensor = torch.from_dlpack(view)
    optimizer.tell((tensor**2).sum(dim=1))
    least = (view**2).sum(axis=1).min()
    print(tensor.data_ptr() == view.ctypes.data, np.isclose(optimizer.result.fun, least))
    before = tensor.clone()
    second = optimizer.ask()
    print(np.array_equal(second, tensor), torch.equal(before, tensor))

one = torch.ones((), requires_grad=True)
for convert in (lambda f: f * one, lambda f: f.bfloat16(), lambda f: list(f * one)):
    f = lambda x: convert(torch.from_dlpack(x)[:, 0] * 0 + 1.5)
    assert mfcma.minimize(f, dim=9, vectorized=True, max_generations=1).fun == 1.5
assert mfcma.minimize(lambda x: (2 * one).bfloat16(), dim=9, max_generations=1).fun == 2

net = torch.nn.Sequential(torch.nn.Linear(3, 3), torch.nn.BatchNorm1d(3), torch.nn.Linear(3, 3))
net[2].weight = net[0].weight
optimizer = mfcma.Optimizer(net.state_dict(), seed=1)
batch = optimizer.ask()
assert optimizer._solver.progress.n == 9 + 6 * 3, "tied weights count once, a counter not at all"
start = optimizer._ask_matrix().ctypes.data
assert batch["0.weight"].data_ptr() == batch["2.weight"].data_ptr() == start
assert batch["1.num_batches_tracked"].shape == batch["0.bias"].shape[:1]
net.load_state_dict(optimizer.minimize(lambda w: (w["0.bias"] - 2).square().sum()).x)
assert torch.allclose(net[0].bias, torch.tensor(2.0), atol=1e-3)
half = mfcma.minimize(lambda x: x.sum(), torch.zeros(2, 2, dtype=torch.bfloat16), max_generations=2)
assert (half.x.dtype, half.x.shape) == (torch.bfloat16, (2, 2))
"""

JAX_SHARING = """
import jax, jax.numpy as jnp, numpy as np, mfcma, dataclasses
traces = []

@jax.jit
def sphere(x):
    traces.append(x.shape)
    return (x * x).sum(1).astype(jnp.bfloat16)

def f(points):
    x = jnp.from_dlpack(points)
    assert np.array_equal(x, points)
    return sphere(x)

for way in ("vectorized", "on_device"):
    result = mfcma.minimize(f, np.ones(1000), precision=32, max_evals=3000, seed=1, **{way: True})
    print(len(traces), result.fun < 900)

@jax.tree_util.register_dataclass
@dataclasses.dataclass
class Layer:
    w: jax.Array
    b: jax.Array

start = Layer(jnp.zeros((2, 2)), jnp.ones(()))
x = mfcma.minimize(lambda p: ((p.w - 1) ** 2).sum() + p.b**2, start, ftol=1e-8).x
assert isinstance(x.w, jax.Array) and np.allclose(x.w, 1, atol=1e-3) and x.b.shape == ()
"""


@needs("torch")
def test_torch_shares_the_population_and_its_structures():
    assert printed_by(TORCH_SHARING) == "True True\nTrue False\n" * 2


@needs("jax")
def test_jax_takes_the_population_and_compiles_once():
    assert printed_by(JAX_SHARING) == "1 True\n" * 2


JAX_WITHOUT_CUDA = """
import os, warnings, jax, jax.numpy as jnp, mfcma
from mfcma._shapes import jax_splitter
os.environ["MFCMA_CUDA_MODULE"] = "a card is here"
start = {"w": jnp.ones((50, 40)), "b": jnp.ones(40, jnp.bfloat16)}
with warnings.catch_warnings(record=True) as said:
    result = mfcma.minimize(lambda p: p["w"].sum((1, 2)), start, on_device=True, max_generations=2)
print(result.backend, *[warning.message for warning in said])

split = jax_splitter(((0, (50, 40), jnp.float32), (2000, (40,), jnp.bfloat16)))
needs = split.lower(jnp.ones((64, 2040))).compile().memory_analysis()
assert needs.temp_size_in_bytes + needs.output_size_in_bytes <= 64 * 2040 * 4, "one copy"
"""


@needs("jax")
def test_jax_without_cuda_stays_on_the_cpu_and_a_pytree_is_copied_once():
    assert "cpu mfcma: staying on the CPU: jax was installed" in printed_by(JAX_WITHOUT_CUDA)


@needs("torch")
def test_torch_trains_a_network():
    assert numbers_from("train_torch.py")[0] < 0.05


@needs("jax")
def test_jax_fits_a_curve():
    before, after = numbers_from("train_jax.py")
    assert after < 0.3 * before


@needs("transformers")
def test_a_tiny_language_model_learns_from_minibatches():
    printed = numbers_from("tune_language_model.py", "--tiny --minibatch 16")
    before, start_fun, fun, *_, after = printed
    assert after < 0.3 * before and fun < 0.7 * start_fun


@needs("torch")
def test_our_dlpack_layouts_are_those_of_pytorchs_header():
    headers = Path(importlib.util.find_spec("torch").origin).parent / "include"
    pairs = [("plain_tensor", "data", "DLTensor", "data")]
    for ours, theirs in (("device", "device"), ("dimensions", "ndim"), ("element", "dtype")):
        pairs.append(("plain_tensor", ours, "DLTensor", theirs))
    pairs += [("plain_tensor", f, "DLTensor", f) for f in ("shape", "strides", "byte_offset")]
    for ours, theirs in (("tensor", "dl_tensor"), ("deleter", "deleter")):
        pairs.append(("exported_tensor", f"legacy.{ours}", "DLManagedTensor", theirs))
        pairs.append(
            ("exported_tensor", f"versioned.{ours}", "struct DLManagedTensorVersioned", theirs)
        )
    pairs.append(("exported_tensor", "versioned.flags", "struct DLManagedTensorVersioned", "flags"))
    conditions = [f"offsetof({a}, {b}) == offsetof({c}, {d})" for a, b, c, d in pairs]
    conditions += ["(int)DLPACK_CUDA == kDLCUDA", "(int)DLPACK_FLOAT == kDLFloat"]
    conditions += ["DLPACK_IS_COPIED == DLPACK_FLAG_BITMASK_IS_COPIED"]
    lines = [f'_Static_assert({condition}, "");' for condition in conditions]
    Path("check.c").write_text(
        "\n".join(["#include <python/dlpack.c>", "#include <ATen/dlpack.h>", *lines])
    )
    output_of("cc -fsyntax-only check.c -I", ROOT, "-I", ROOT / "include", "-I", headers)


@needs("torch")
@pytest.mark.parametrize("file", ["modules.py", "trained_modules.py", "one_pass_modules.py"])
def test_modules_are_tuned_in_place(file):
    output_of(
        Path(sys.executable),
        "-m pytest -q -p no:cacheprovider",
        Path(__file__).with_name(file),
        timeout=600,
    )


@needs("torch")
@needs_toolkit
def test_a_module_is_tuned_on_its_several_cards():
    file = Path(__file__).with_name("spread_modules.py")
    output_of(Path(sys.executable), "-m pytest -q -p no:cacheprovider", file, env=SIMULATED)


@needs("torch")
@pytest.mark.parametrize("program", each_program(with_torch=True))
def test_a_program_prints_what_its_page_shows(program):
    check(program)


JAX_IN_WORKERS = """
import jax, numpy as np, mfcma
loss = jax.jit(lambda x: (x * x).sum())
loss(np.ones(5))
assert mfcma.minimize(lambda x: x @ x, np.ones(5), workers=2, max_generations=3).nit == 3
try:
    mfcma.minimize(lambda x: float(loss(x)), np.ones(5), workers=2, max_generations=3)
except RuntimeError as error:
    print(error)
"""


@needs("jax")
def test_jax_in_a_forked_worker_is_refused_with_the_way_out():
    assert "vectorized=True" in printed_by(JAX_IN_WORKERS)


JAX_IN_SPAWNED_WORKERS = """
import multiprocessing, jax.numpy as jnp, numpy as np, mfcma

def loss(x):
    return float(jnp.square(x).sum())

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    start = loss(np.ones(5))
    print(mfcma.minimize(loss, np.ones(5), workers=2, max_generations=9, seed=1).fun < start)
"""


@needs("jax")
def test_jax_runs_in_spawned_workers():
    assert printed_by(JAX_IN_SPAWNED_WORKERS) == "True\n"
