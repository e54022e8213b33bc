"""Tuning PyTorch's modules in place. test_frameworks.py runs these in a process of their own."""

import copy
import re
import resource

import pytest
import torch
from torch import nn
from torch.distributed.algorithms._checkpoint.checkpoint_wrapper import checkpoint_wrapper
from torch.nn.utils import prune

import mfcma

INPUTS = torch.randn(16, 60, generator=torch.Generator().manual_seed(1))
SHORT, LONG = {"max_evals": 320, "seed": 1}, {"max_evals": 1500, "seed": 1}


def network(kind=torch.float32):
    torch.manual_seed(1)
    model = nn.Sequential(
        nn.Linear(60, 60), nn.LayerNorm(60), nn.Linear(60, 60), nn.Tanh(), nn.Linear(60, 2)
    )
    model[2].weight = model[0].weight
    model[0].bias.requires_grad_(False)
    return model.to(kind)


@torch.no_grad()
def loss(model):
    return float((model(INPUTS.to(model[0].bias.dtype)).double() - 1).square().mean())


def same(a, b):
    return all(map(torch.equal, a.state_dict().values(), b.state_dict().values()))


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float16, torch.float64])
@pytest.mark.parametrize(("budget", "method"), [(SHORT, "lean"), (LONG, "large")])
def test_the_module_ends_holding_the_answer(kind, budget, method):
    model, before = network(kind), network(kind)
    places = [p.data_ptr() for p in model.parameters()]
    result = mfcma.minimize(lambda m: loss(m) if m is model else None, model, **budget)
    assert result.x is model and result.method == method
    assert loss(model) == pytest.approx(result.fun, rel=1e-5) and result.fun < 0.5 * loss(before)
    assert [p.data_ptr() for p in model.parameters()] == places
    assert model[2].weight is model[0].weight and torch.equal(model[0].bias, before[0].bias)
    assert model[1].bias.abs().max() > 0, "all zeros at first"
    assert mfcma.minimize(loss, model, result.deviation, **budget).fun <= result.fun * (1 + 1e-5)


def test_a_narrow_module_gets_the_float32_point_rounded_once():
    wide, narrow = network(torch.bfloat16).float(), network(torch.bfloat16)
    optimizers = [mfcma.Optimizer(model, 0.01, **SHORT) for model in (wide, narrow)]
    while not optimizers[0].stop:
        values = []
        for a, b in zip(*(optimizer.ask() for optimizer in optimizers), strict=True):
            assert same(copy.deepcopy(a).bfloat16(), b)
            values.append(loss(a))
        for optimizer in optimizers:
            optimizer.tell(values)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_leaves_the_answer_in_the_module_and_the_run_resumes(error):
    values = []

    def fragile(model):
        if len(values) == 100:
            raise error
        values.append(loss(model))
        return values[-1]

    model, unbroken = network(), network()
    with pytest.raises(error) as caught:
        mfcma.minimize(fragile, model, checkpoint="state", **SHORT)
    assert loss(model) == pytest.approx(min(values[:96]), rel=1e-5) == caught.value.mfcma_result.fun
    mfcma.minimize(loss, unbroken, **SHORT)
    assert same(mfcma.minimize(loss, network(), resume="state").x, unbroken)


def test_parameters_serve_too_in_any_layout_and_sigma_0_holds_one():
    model, twin = network(), network()
    twin[4].weight.data = twin[4].weight.data.t().contiguous().t()
    odd = torch.frombuffer(bytearray(9), dtype=torch.float32, offset=1)
    twin[4].bias.data = odd.copy_(twin[4].bias.data)
    mfcma.minimize(loss, model, 0.05, **SHORT)
    mfcma.minimize(lambda _: loss(twin), twin.parameters(), 0.05, **SHORT)
    for a, b in zip(model.parameters(), twin.parameters(), strict=True):
        assert torch.allclose(a, b, atol=1e-4)
    held = mfcma.minimize(loss, network(), {"0.weight": 0}, method="lean", bounds=(-1, 1), **SHORT)
    assert torch.equal(held.x[0].weight, network()[0].weight) and held.x[1].weight.max() <= 1


def test_running_statistics_stay_and_mistakes_are_refused():
    model = nn.Sequential(nn.Linear(60, 60), nn.BatchNorm1d(60))
    mfcma.minimize(loss, model, **SHORT)
    assert not model[1].running_mean.any() and model[1].num_batches_tracked == 0
    for options, word in [
        ({"workers": 2}, "workers"),
        ({"sigma": {"typo": 1}}, "typo"),
        ({"upper": 0}, "upper"),
    ]:
        with pytest.raises(ValueError, match=word):
            mfcma.minimize(loss, model, **SHORT, **options)
    with pytest.raises(ValueError, match="requires grad"):
        mfcma.minimize(loss, model.requires_grad_(False))


def resident_bytes():
    with open("/proc/self/statm") as file:
        return 4096 * int(file.read().split()[1])


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16])
def test_only_the_mean_is_extra(kind):
    mfcma.minimize(loss, network(kind), **SHORT)  # PyTorch's own first allocations
    model, seen = nn.Linear(5000, 5000, dtype=kind), []
    before = resident_bytes()
    mfcma.minimize(lambda m: seen.append(resident_bytes()) or m.bias.sum(), model, max_evals=32)
    assert max(seen) - before < 5 * 5000**2


@pytest.fixture
def little_memory():
    before = resource.getrlimit(resource.RLIMIT_AS)
    with open("/proc/self/statm") as file:
        resource.setrlimit(
            resource.RLIMIT_AS, (4096 * int(file.read().split()[0]) + 10**9, before[1])
        )
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(
    ("kinds", "each"),
    [
        ([torch.bfloat16], 4),
        ([torch.float16], 4),
        ([torch.float32], 6),
        ([torch.bfloat16, torch.float16], 6),
    ],
    ids=str,
)
def test_the_check_of_memory_counts_the_start_in_its_own_type(kinds, each):
    size = 10**9  # of weights that share one number
    own = {torch.bfloat16: 2.0**20, torch.float16: 1 + 2**-10, torch.float32: 0.1}  # to its type
    single = [torch.tensor(own[kind], dtype=kind) for kind in kinds]
    vast = [nn.Parameter(number.expand(size // len(kinds))) for number in single]
    with pytest.raises(MemoryError) as refusal:
        mfcma.Optimizer(iter(vast), 0.1, method="lean", threads=1)
    needed = int(re.search(r"needs (\d+) bytes", str(refusal.value))[1])
    assert needed / size == pytest.approx(each, abs=0.01)


def test_weights_that_cannot_be_tuned_are_refused_with_the_cause_and_the_way_out():
    with pytest.raises(ValueError, match=r"'0\.weight' is on the meta device.*load its weights"):
        mfcma.Optimizer(network().to("meta"))
    frozen = network().requires_grad_(False)
    with pytest.raises(ValueError, match=r"call requires_grad_\(\)"):
        mfcma.Optimizer(frozen)
    with pytest.raises(ValueError, match="sigma is 0"):
        mfcma.Optimizer(frozen.requires_grad_(), 0)


def test_a_sharded_parameter_is_refused_by_name():
    from torch.distributed.tensor import DTensor, Shard, init_device_mesh
    from torch.testing._internal.distributed.fake_pg import FakeStore

    torch.distributed.init_process_group("fake", store=FakeStore(), rank=0, world_size=2)
    model = network()
    sharded = DTensor.from_local(
        model[4].weight.data[:1], init_device_mesh("cpu", (2,)), [Shard(0)]
    )
    model[4].weight = nn.Parameter(sharded)
    with pytest.raises(ValueError, match=r"'4\.weight' is a DTensor"):
        mfcma.Optimizer(model)
    torch.distributed.destroy_process_group()


def clamp_into_new_storage(model):
    for parameter in model.parameters():
        parameter.data = parameter.data.clamp(-9, 9)


def replace_and_untie(model):
    model.load_state_dict({k: v.clone() for k, v in model.state_dict().items()}, assign=True)


@pytest.mark.parametrize("method", ["lean", "large"])
@pytest.mark.parametrize("change", [nn.Module.double, clamp_into_new_storage, replace_and_untie])
def test_candidates_reach_parameters_that_have_moved(change, method):
    moved, twin = network(), network()
    optimizers = [mfcma.Optimizer(model, method=method, **SHORT) for model in (moved, twin)]
    for _ in range(3):
        values = []
        change(moved)
        for _ in zip(*(optimizer.ask() for optimizer in optimizers), strict=True):
            assert same(copy.deepcopy(moved).float(), twin)
            values.append(loss(twin))
            change(moved)
        for optimizer in optimizers:
            optimizer.tell(values)
    moved[4].bias = nn.Parameter(torch.zeros(3))
    with pytest.raises(RuntimeError, match=r"'4\.bias' was removed or reshaped"):
        optimizers[0].ask()[0]


def test_a_transposed_tie_is_kept_until_it_is_untied_and_then_refused():
    model = network()
    model[2].weight = nn.Parameter(model[0].weight.data.T)
    with pytest.warns(RuntimeWarning, match=r"stay as they are: 0\.weight$"):
        mfcma.Optimizer(model, draws="rank-one", **SHORT)
    candidates = mfcma.Optimizer(model, **SHORT).ask()
    assert not torch.equal(candidates[0][0].weight, network()[0].weight)
    assert torch.equal(model[0].weight.T, model[2].weight)
    model.double()
    with pytest.raises(RuntimeError, match=r"'2\.weight' was a transposed view of '0\.weight'"):
        candidates[1]
    assert torch.equal(model[0].weight.T, model[2].weight)


class OwnNames(nn.Sequential):
    def named_parameters(self, prefix="", recurse=True):
        return ((f"own {name}", p) for name, p in super().named_parameters(prefix, recurse))


@pytest.mark.parametrize(
    "options", [{"method": "large"}, {"method": "lean"}, {"draws": "rank-one"}]
)
@pytest.mark.parametrize("wrap", [checkpoint_wrapper, OwnNames])
def test_a_module_that_names_its_parameters_in_its_own_way_is_tuned_alike(wrap, options):
    @torch.no_grad()
    def losses(model, count=1):
        return model(INPUTS.repeat(count, 1)).view(count, -1).square().mean(1)

    def tune(model):
        sigma = {next(model.named_parameters())[0]: 0.01}
        more = {"vectorized": "draws" in options, "max_evals": 64, "seed": 1}
        return mfcma.minimize(losses, model, sigma, **options, **more)

    wrapped, plain = network(), network()
    assert tune(wrap(wrapped)).fun == tune(plain).fun
    assert same(wrapped, plain) and not same(plain, network())


def test_candidates_reach_a_parameter_that_is_pruned_later_but_one_pass_says_it_cannot():
    pruned, twin = network(), network()
    batches = [mfcma.Optimizer(model, draws="rank-one", **SHORT).ask() for model in (pruned, twin)]
    prune.l1_unstructured(pruned[4], "weight", 0.3)
    for _ in zip(*batches, strict=True):
        assert torch.equal(pruned[4].weight_orig, twin[4].weight)
    with pytest.raises(RuntimeError, match=r"'4\.weight' was pruned"):
        batches[0].evaluate(lambda _, count: torch.zeros(count))


@pytest.mark.parametrize("names", [["cache_v"], ["flow_u", "flow_v"]])
def test_buffers_that_are_only_named_like_a_spectral_norms_are_the_users(names):
    model, calls = network(), []
    for name in names:
        model.register_buffer(name, torch.zeros(0))

    def growing(model):
        calls.append(None)
        for name in names:
            setattr(model, name, torch.cat([getattr(model, name), torch.ones(1)]))
        return loss(model)

    mfcma.minimize(growing, model, max_evals=20, seed=1)
    assert all(getattr(model, name).sum() == len(calls) for name in names)


@pytest.mark.parametrize("norm", [nn.utils.spectral_norm, nn.utils.parametrizations.spectral_norm])
def test_each_candidate_meets_the_buffers_as_they_came_and_they_stay(norm):
    model = nn.Sequential(nn.Linear(60, 60), nn.BatchNorm1d(60), norm(nn.Linear(60, 9)))
    before = [buffer.clone() for buffer in model.buffers()]

    def checked_loss(model):
        assert all(map(torch.equal, model.buffers(), before))
        return loss(model)

    optimizer = mfcma.Optimizer(model, max_evals=64, seed=1)
    optimizer.tell([checked_loss(candidate) for candidate in optimizer.ask()])
    assert all(map(torch.equal, model.buffers(), before))
    model[1].running_mean += 1  # the user's own change stands
    before[0] += 1
    result = optimizer.minimize(checked_loss, callback=loss)
    assert checked_loss(model) == result.fun and not result.noisy


@pytest.mark.parametrize(
    "start",
    [
        lambda: mfcma.Optimizer(network(), device=0),
        lambda: mfcma.Optimizer(torch.ones(9), backend="cuda"),
        lambda: mfcma.Optimizer(dim=9).minimize(sum, on_device=True),
    ],
)
def test_pytorchs_cache_is_freed_before_the_card_is_measured(start, monkeypatch):
    events, call = [], mfcma._solver.call

    def card(name, *arguments):
        if name == "use_device" or (name == "create" and events):
            raise MemoryError(events)
        return call(name, *arguments)

    monkeypatch.setattr(mfcma._solver, "call", card)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "empty_cache", lambda: events.append("freed"))
    with pytest.raises(MemoryError, match="freed"):
        start()


def test_large_holds_one_candidate_though_it_gives_a_whole_generation():
    model = nn.Linear(1000, 1000)
    before = resident_bytes()
    optimizer = mfcma.Optimizer(model, method="large", threads=1)
    for _ in range(2):
        values = [candidate.bias.sum() for candidate in optimizer.ask()]
        optimizer.tell(values)
    assert len(values) >= optimizer.result.population > 30
    assert resident_bytes() - before < 85 * 1000**2


@pytest.mark.parametrize("method", ["large", "paper", "cma"])
def test_candidates_taken_in_any_order_are_those_of_a_plain_vector(method):
    model = nn.Linear(6, 3, bias=False)
    options = {"sigma": 0.1, "method": method, "precision": 32, "seed": 1}
    plain = mfcma.Optimizer(model.weight.detach().numpy().ravel().copy(), **options)
    tuned = mfcma.Optimizer(model, **options)
    for _ in range(30):
        points, candidates = torch.tensor(plain.ask()), tuned.ask()
        for k in [*torch.randperm(len(candidates)), 0, 0]:
            assert torch.equal(candidates[k].weight.ravel(), points[k])
        for optimizer in (plain, tuned):
            optimizer.tell(points.square().sum(1))
