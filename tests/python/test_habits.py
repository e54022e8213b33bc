"""What people try first, coming from other libraries."""

import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import mfcma
from support import ROOT, execute, output_of


def sphere(x):
    return x @ x


def test_a_resumed_run_remembers_that_it_has_missed_its_target():
    mfcma.Optimizer(np.ones(3), target=-1).save("state")
    assert not mfcma.minimize(sphere, resume="state").success


def test_scipys_maxfev_is_a_cap_and_its_tol_a_tolerance():
    def solve(**more):
        options = {"maxfev": 100_000, "seed": 1}
        return scipy.optimize.minimize(
            sphere, np.ones(10), method=mfcma.minimize, options=options, **more
        )

    fine, coarse = solve(), solve(tol=1e-4)
    assert (fine.success, fine.stop, coarse.success, coarse.stop) == (
        True,
        "converged",
        True,
        "ftol",
    )
    assert coarse.nfev < fine.nfev < 4000 and coarse.fun < 1e-4


def test_pycmas_bounds_at_two_variables_are_scipys_pairs_and_the_guide_warns():
    result = mfcma.minimize(sum, bounds=[[0, 5], [2, 10]], seed=1)
    assert result.x == pytest.approx([0, 2], abs=1e-6)
    assert "[[0, 5], [2, 10]]" in (ROOT / "docs/python.md").read_text()


@pytest.mark.parametrize(
    ("value", "read"),
    [
        (Decimal("1.5"), 1.5),
        (Fraction(3, 2), 1.5),
        (10**30, 1e30),
        (10**400, np.inf),
        (np.longdouble(2), 2),
    ],
)
def test_any_real_number_will_do(value, read):
    assert mfcma.minimize(lambda x: value, dim=2, max_generations=1).fun == read
    generator = mfcma.minimize(
        lambda xs: (value for _ in xs), dim=2, max_generations=1, vectorized=True
    )
    assert generator.fun == read


def test_one_argument_needs_no_tuple():
    assert mfcma.minimize(lambda x, c: sphere(x - c), dim=2, args=3).x == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("name", "ours"), [("popsize", "population"), ("tolfun", "ftol"), ("maxfevals", "max_evals")]
)
def test_another_librarys_name_leads_to_ours(name, ours):
    with pytest.raises(TypeError, match=f"did you mean '{ours}'"):
        mfcma.minimize(sphere, dim=2, **{name: 10})


def test_a_live_optimizers_limits_can_be_raised():
    optimizer = mfcma.Optimizer(np.ones(3), max_generations=3, maximize=True)
    optimizer.minimize(lambda x: -sphere(x))
    optimizer.set_limits(target=-1e-6)
    assert optimizer.stop is None
    assert -1e-6 <= optimizer.minimize(lambda x: -sphere(x)).fun <= 0
    with pytest.raises(TypeError, match="population"):
        optimizer.set_limits(population=9)


def test_a_repeated_call_warns_and_keeps_the_earlier_checkpoint():
    mfcma.minimize(sphere, dim=2, max_generations=3, checkpoint="state")
    with pytest.warns(RuntimeWarning, match="kept as state.old"):
        mfcma.minimize(sphere, dim=2, max_generations=1, checkpoint="state")
    assert mfcma.Optimizer.load("state.old").result.nit == 3


def test_a_callback_comes_once_a_generation_whatever_the_batches():
    sizes, calls = [], []
    mfcma.minimize(
        lambda x: sizes.append(len(x)) or x[:, 0],
        dim=9,
        population=10,
        batch_size=4,
        vectorized=True,
        max_generations=2,
        callback=calls.append,
    )
    assert (sizes, len(calls)) == ([4, 4, 2] * 2, 2)


@pytest.mark.parametrize("backend", [None, "auto"])
def test_on_device_runs_without_a_gpu(backend, monkeypatch):
    monkeypatch.setenv("MFCMA_CUDA_MODULE", "/no/such/module.so")
    result = mfcma.minimize(
        lambda x: (np.from_dlpack(x) ** 2).sum(1), np.ones(5), on_device=True, backend=backend
    )
    assert (result.backend, result.success) == ("cpu", True)


TYPED = """import mfcma
result = mfcma.minimize(sum, dim=3, max_evals=1e4, method="large", precision=32, tol=1e-3)
value: float = result.fun
mfcma.minimize(sum, max_evalz=10)
mfcma.Optimizer(method="larg")
result.nonsense
"""


def test_mypy_checks_options_and_results():
    Path("typed.py").write_text(TYPED)
    printed = execute(Path(sys.executable), "-m mypy --strict typed.py", timeout=300).stdout
    assert [line.split(":")[1] for line in printed.splitlines() if ": error" in line] == [
        "4",
        "5",
        "6",
    ]


def test_the_typed_names_are_current():
    generated = output_of(Path(sys.executable), ROOT / "scripts/keywords.py")
    assert (ROOT / "python/mfcma/_keywords.py").read_text() == generated
    assert list(mfcma.Result.__annotations__) == list(mfcma.Optimizer(dim=1).result)
