"""A generation in one forward pass. test_frameworks.py runs these in a process apart."""

import copy
import functools
import re
import runpy
import warnings

import numpy as np
import pytest
import torch
from torch import nn

import mfcma
from programs import rows_of
from support import ROOT

torch.set_num_threads(1)
torch.manual_seed(1)
INPUTS, TOKENS = torch.randn(5, 12), torch.randint(40, (3, 7))
SHORT = {"max_evals": 320, "seed": 1, "threads": 1}


def network(kind=torch.float32):
    torch.manual_seed(1)
    return nn.Sequential(nn.Linear(12, 150), nn.LayerNorm(150), nn.Tanh(), nn.Linear(150, 2)).to(
        kind
    )


@torch.no_grad()
def losses(model, count):
    outputs = model(INPUTS.to(model[0].weight.dtype).repeat(count, 1))
    return (outputs.double() - 1).square().view(count, -1).mean(1)


def loss(model):
    return losses(model, 1).item()


def same(a, b):
    return all(map(torch.equal, a.parameters(), b.parameters()))


class Reader(nn.Module):
    """Tied weights, positions that all rows share, a layer called twice, and thin matrices."""

    def __init__(self):
        super().__init__()
        self.words, self.places = nn.Embedding(40, 8), nn.Embedding(7, 8)
        self.twice = nn.Sequential(nn.RMSNorm(8), nn.Linear(8, 8), nn.LayerNorm(8, bias=False))
        self.thin = nn.Sequential(nn.Linear(8, 1), nn.Linear(1, 1), nn.Linear(1, 8))
        self.head = nn.Linear(8, 40)
        self.head.weight = self.words.weight
        self.thin[0].weight.requires_grad_(False)

    def forward(self, tokens):
        x = self.words(tokens) + self.places(torch.arange(7)[None])
        x = self.twice(self.twice(x))
        return self.head(input=x + self.thin(x))


def gpt2():
    transformers = pytest.importorskip("transformers")
    shape = transformers.GPT2Config(vocab_size=40, n_positions=7, n_embd=8, n_layer=1, n_head=2)
    return transformers.GPT2LMHeadModel(shape).eval()


@torch.no_grad()
def read(model, count):
    outputs = model(TOKENS.repeat(count, 1))
    return getattr(outputs, "logits", outputs).sin().view(count, -1).mean(1)


@pytest.mark.filterwarnings("error:mfcma")
@pytest.mark.parametrize("make", [Reader, gpt2])
def test_each_batched_value_is_that_of_the_candidates_own_weights(make):
    torch.manual_seed(1)
    optimizer = mfcma.Optimizer(make().double(), draws="rank-one", noisy=True, **SHORT)
    while not optimizer.stop:
        candidates = optimizer.ask()
        values = candidates.evaluate(read)
        assert values == pytest.approx([read(model, 1).item() for model in candidates], abs=1e-11)
        optimizer.tell(values)


@pytest.mark.parametrize("kind", [torch.float32, torch.float64])
@pytest.mark.parametrize(("shape", "population"), [((600, 300), 40), ((3, 700), 150)])
def test_steps_are_outer_products_and_the_mean_moves_along_their_weighed_sum(
    kind, shape, population
):
    model = nn.Linear(*shape[::-1], bias=False, dtype=kind)
    start = model.weight.detach().double().clone()
    options = {"population": population, "max_evals": 8 * population, "seed": 1, "threads": 3}
    optimizer = mfcma.Optimizer(model, 0.1, draws="rank-one", **options)
    steps = torch.stack([m.weight.detach() - start for m in optimizer.ask()])
    drawn = steps.flatten(1).any(1)
    signs = (steps[drawn] / steps.abs().max()).round()
    assert torch.allclose(steps[drawn], signs * steps.abs().max(), atol=1e-7)
    assert torch.equal(signs, signs[:, :, :1] * signs[:, :1, :] * signs[:, :1, :1])
    assert signs.abs().min() == 1 and signs.mean().abs() < 0.02
    values = np.where(drawn, np.arange(len(steps)) % 2, 0.5)
    optimizer.tell(values)
    moved = optimizer.mean.weight.detach() - start
    expected = torch.tensordot(torch.tensor(0.5 - values)[drawn], signs, 1)
    assert moved.any() and torch.allclose(
        moved, expected * moved.norm() / expected.norm(), atol=1e-7
    )


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float16], ids=str)
@pytest.mark.parametrize("batch_size", [None, 5])
def test_the_module_ends_holding_the_answer_and_both_values_are_true(kind, batch_size):
    model, counts = network(kind), []

    def counted(model, count, factor):
        counts.append(count)
        return factor * losses(model, count)

    result = mfcma.minimize(counted, model, vectorized=True, args=2, batch_size=batch_size, **SHORT)
    assert result.x is model and result.method == "lean" and result.fun < 0.3 * result.start_fun
    assert result.fun == pytest.approx(2 * loss(model), rel=1e-4)
    assert result.start_fun == pytest.approx(2 * loss(network(kind)), rel=1e-4)
    assert max(counts) == batch_size if batch_size else max(counts) >= 16
    assert not any(layer._forward_hooks or layer._forward_pre_hooks for layer in model.modules())


def test_any_rows_of_any_point_are_those_of_the_whole():
    optimizer = mfcma.Optimizer(network(), draws="rank-one", noisy=True, **SHORT)
    solver, dice = optimizer._solver, np.random.default_rng(1)
    while not optimizer.stop:
        values = []
        for point, model in enumerate(optimizer.ask()):
            whole = nn.utils.parameters_to_vector(model.parameters()).detach().numpy()
            first, end = np.sort(dice.choice(len(whole) + 1, 2, replace=False)).tolist()
            rows = np.zeros(end - first + 2, np.float32)
            solver.call("detail_get_rows", point, first, end - first, rows[1:].ctypes.data, None)
            assert np.array_equal(rows, [0, *whole[first:end], 0])
            values.append(loss(model))
        optimizer.tell(values)


def test_a_start_that_is_never_beaten_comes_back_bit_for_bit():
    model, right = network(), network()(INPUTS).detach()

    def distances(model, count):
        return (model(INPUTS.repeat(count, 1)).view(count, 5, 2) - right).square().sum((1, 2))

    assert same(mfcma.minimize(distances, model, vectorized=True, **SHORT).x, network())


def test_a_layer_may_fetch_its_input_from_another_device():
    class Elsewhere:
        """Stands for a tensor on another card: it must be moved before any use."""

        def __init__(self, tensor):
            self.to = lambda device: tensor.to(torch.device(device))

    model = network()
    candidates = mfcma.Optimizer(model, draws="rank-one", **SHORT).ask()
    expected = candidates.evaluate(losses)
    model[2].register_forward_hook(lambda _, args, y: Elsewhere(y))
    model[3].forward = lambda x: nn.Linear.forward(model[3], x.to("cpu"))
    assert np.array_equal(candidates.evaluate(losses), expected)


def test_constraints_take_the_blocks_too():
    def excess(model, count):
        return model(INPUTS.repeat(count, 1)).view(count, -1).amax(1) - 0.8

    result = mfcma.minimize(losses, network(), vectorized=True, constraints=excess, **SHORT)
    assert result.feasible and excess(result.x, 1) < 1e-5
    assert excess(mfcma.minimize(losses, network(), vectorized=True, **SHORT).x, 1) > 0.1
    singly = mfcma.minimize(
        loss, network(), method="lean", constraints=lambda m: excess(m, 1), **SHORT
    )
    assert result.fun < 1.3 * singly.fun


def test_an_interrupted_run_resumes_to_the_same_answer():
    calls = []

    def fragile(model, count):
        calls.append(count)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return losses(model, count)

    options = {"vectorized": True, "batch_size": 6}
    with pytest.raises(KeyboardInterrupt) as caught:
        mfcma.minimize(fragile, network(), checkpoint="state", **options, **SHORT)
    so_far = caught.value.mfcma_result
    assert loss(so_far.x) == pytest.approx(so_far.fun, rel=1e-4) and so_far.fun < so_far.start_fun
    unbroken = mfcma.minimize(losses, network(), **options, **SHORT)
    assert same(mfcma.minimize(losses, network(), resume="state", **options).x, unbroken.x)


def test_ranks_that_share_out_each_generation_stay_equal():
    ranks = [mfcma.Optimizer(network(), draws="rank-one", **SHORT) for _ in range(3)]
    while not ranks[0].stop:
        values = np.zeros(len(ranks[0].ask()))
        for rank, optimizer in enumerate(ranks):
            values[rank::3] = optimizer.ask()[rank::3].evaluate(losses)
        for optimizer in ranks:
            optimizer.tell(values)
    results = [optimizer.result for optimizer in ranks]
    assert all(same(result.x, results[0].x) for result in results)
    assert loss(results[2].x) == pytest.approx(results[2].fun, rel=1e-4)
    assert results[2].fun < 0.3 * results[2].start_fun


@pytest.mark.parametrize(
    ("mistaken", "words"),
    [
        (lambda m, n: m(INPUTS.repeat_interleave(n, 0)).view(5, n, 2).mean((0, 2)), "mix up"),
        (lambda m, n: m(INPUTS.repeat(n, 1)).view(-1, n).mean(0), "mix up"),
        (lambda m, n: losses(m, n).flip(0), "mix up"),
        (lambda m, n: losses(m, n).mean(), "a value for each"),
        (lambda m, n: m(INPUTS).mean().repeat(n), r"'0\.weight' got an input of shape \(5, 12\)"),
        (lambda m, n: losses(m, n) + 1e-9 * m[3].weight.norm(), r"'3\.weight' is used outside"),
    ],
)
def test_a_loss_that_would_mislead_the_search_is_stopped(mistaken, words):
    model = network()
    with pytest.raises(ValueError, match=words):
        mfcma.minimize(mistaken, model, vectorized=True, **SHORT)
    assert same(model, network())


@pytest.mark.filterwarnings("error:mfcma")
@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float16], ids=str)
@pytest.mark.parametrize(("sigma", "offset"), [(0.1, 0), (0.003, 0), (0.003, 1e6)])
def test_rounding_neither_hides_mixed_blocks_nor_is_taken_for_them(kind, sigma, offset):
    def tune(order):
        def ordered(model, count):
            return order(losses(model, count)) + offset

        options = SHORT | {"max_evals": 40, "vectorized": True}
        return mfcma.minimize(ordered, network(kind), sigma, **options)

    tune(lambda values: values)
    for mix in (lambda v: v.flip(0), lambda v: v.roll(2), lambda v: v + v.roll(2)):
        with pytest.raises(ValueError, match="mix up"):
            tune(mix)


@pytest.mark.parametrize(
    "wrap", [torch.no_grad(), functools.partial, lambda loss: lambda *args: loss(*args)]
)
def test_each_loss_is_checked_once_however_it_is_wrapped(wrap):
    candidates, calls = mfcma.Optimizer(network(), draws="rank-one", **SHORT).ask()[:8], []
    for _ in range(2):
        calls.clear()
        candidates.evaluate(wrap(lambda m, n: calls.append(n) or losses(m, n)))
    assert calls == [8]
    with pytest.raises(ValueError, match="mix up"):
        candidates.evaluate(wrap(lambda m, n: losses(m, n).flip(0)))


@pytest.mark.filterwarnings("error:mfcma")
@pytest.mark.parametrize("seed", range(12))
def test_a_discrete_loss_does_not_pass_with_mixed_blocks_by_chance(seed):
    def wrong(model, rows):
        return model(rows).argmax(-1) == 0

    def right(model, count):
        return wrong(model, INPUTS.repeat(count, 1)).view(count, -1).double().mean(1)

    def mixed(model, count):
        return wrong(model, INPUTS.repeat_interleave(count, 0)).view(-1, count).double().mean(0)

    options = {"vectorized": True, "max_evals": 100, "seed": seed, "threads": 1}
    mfcma.minimize(right, network(), 0.05, **options)
    with pytest.raises(ValueError, match="mix up"):
        mfcma.minimize(mixed, network(), 0.05, **options)


@pytest.mark.filterwarnings("error:mfcma")
def test_a_compiled_module_is_searched_as_the_plain_one_is():
    compiled, plain = network(), network()
    compiled.compile(backend="eager")
    for model in (compiled, plain):
        mfcma.minimize(losses, model, vectorized=True, **SHORT | {"max_evals": 80})
    assert same(compiled, plain) and not same(plain, network())


def test_a_loss_that_later_bypasses_the_hooks_is_stopped_unless_it_needs_no_module():
    model = network()
    recorded = model[0].weight.detach()

    def bypass(_, count):
        return (INPUTS.repeat(count, 1) @ recorded.T).view(count, -1).mean(1)

    def tune(later):
        optimizer = mfcma.Optimizer(model, draws="rank-one", **SHORT | {"max_evals": 80})
        optimizer.minimize(
            lambda m, n: (later if optimizer.generation == 2 else losses)(m, n), vectorized=True
        )

    tune(lambda _, count: np.ones(count))
    with pytest.raises(ValueError, match="no layer's hook ran"):
        tune(bypass)


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_a_generation_that_shows_nothing_puts_the_check_off(blank):
    def tune(flat_generations):
        optimizer = mfcma.Optimizer(network(), draws="rank-one", noisy=True, population=8, seed=1)

        def late(model, count):
            is_flat = optimizer.generation < flat_generations
            return np.full(count, blank) if is_flat else losses(model, count).flip(0)

        for _ in range(16):
            optimizer.tell([loss(model) for model in optimizer.ask()])
            optimizer.ask().evaluate(late)

    with pytest.raises(ValueError, match="mix up"):
        tune(3)
    with pytest.warns(RuntimeWarning, match="too few candidates change the loss"):
        tune(99)


@pytest.mark.parametrize("seed", range(5))
def test_dropout_and_discrete_rewards_pass_the_check_and_other_noise_is_told(seed):
    model, own = nn.Sequential(*network(), nn.Dropout(0.3)), np.random.default_rng(seed)
    options = {"vectorized": True, "max_evals": 40, "seed": seed}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "mfcma")
        mfcma.minimize(losses, model, **options)
        mfcma.minimize(lambda m, n: (20 * losses(m, n)).round(), network(), **options)
    with pytest.warns(RuntimeWarning, match="couldn't be checked"):
        mfcma.minimize(lambda m, n: losses(m, n) + own.normal(), network(), **options)


def test_parameters_that_no_hook_reaches_are_named_and_stay():
    model = nn.Sequential(
        nn.Linear(12, 12),
        nn.Unflatten(1, (3, 4)),
        nn.Conv1d(3, 3, 1),
        nn.BatchNorm1d(3),
        nn.TransformerEncoderLayer(4, 2, 8, batch_first=True),
    )
    before = copy.deepcopy(model)
    with (
        pytest.warns(RuntimeWarning),
        pytest.raises(ValueError, match="'3' normalises by its batch"),
    ):
        mfcma.minimize(losses, model, vectorized=True, **SHORT)
    with pytest.warns(RuntimeWarning, match="stay as they are") as said:
        result = mfcma.minimize(losses, model.eval(), vectorized=True, **SHORT)
    named = str(said[0].message).split(": ")[-1].split(", ")
    for name, parameter in model.named_parameters():
        is_unreached = name.startswith(("2.", "3.", "4.self_attn"))
        assert (name in named) == is_unreached == torch.equal(parameter, before.get_parameter(name))
    assert loss(model) == pytest.approx(result.fun, rel=1e-4)


@pytest.mark.parametrize(
    ("x0", "options", "words"),
    [
        (network, {"method": "large"}, "needs method lean"),
        (network, {"draws": "sign"}, 'draws="rank-one"'),
        (network, {"bounds": (-9, 9)}, "no bounds"),
        (network, {"sigma": {"1.bias": np.ones(150)}}, "one sigma for each parameter"),
        (network, {"on_device": True}, "on_device"),
        (lambda: nn.Conv1d(3, 3, 1), {}, "reaches only"),
        (lambda: network().parameters(), {}, "the module itself"),
        (lambda: np.ones(9), {"draws": "rank-one"}, "must be a PyTorch module"),
    ],
)
def test_what_one_pass_cannot_do_is_refused(x0, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mfcma.minimize(losses, x0(), vectorized=True, **options, **SHORT)


def test_refusals_give_advice_that_fits():
    options = SHORT | {"vectorized": True, "max_evals": 40}
    norm = nn.BatchNorm1d(2, affine=False, track_running_stats=False)
    with pytest.raises(ValueError, match="no running statistics"):
        mfcma.minimize(losses, nn.Sequential(*network(), norm).eval(), **options)
    with pytest.raises(ValueError, match="batch_first"):
        mfcma.minimize(lambda m, n: m(INPUTS[:, None].expand(5, n, 12)), network(), **options)
    options |= {"checkpoint": "state", "resume_if_present": True}
    mfcma.minimize(losses, network(), **options)
    with pytest.raises(ValueError, match="16-bit module"):
        mfcma.minimize(losses, network(torch.bfloat16), **options)


def test_autocast_passes_the_check_and_is_told_to_be_noise():
    def narrowed(model, count):
        with torch.autocast("cpu", torch.bfloat16):
            return losses(model, count)

    with pytest.warns(RuntimeWarning, match="give noisy=True"):
        mfcma.minimize(narrowed, network(), vectorized=True, **SHORT)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "mfcma")
        result = mfcma.minimize(narrowed, network(), vectorized=True, noisy=True, **SHORT)
    assert result.fun == pytest.approx(narrowed(result.x, 1).item(), rel=1e-4)


def test_the_language_example_learns_in_one_pass(monkeypatch, capsys):
    pytest.importorskip("transformers")
    monkeypatch.setattr("sys.argv", ["example", "--tiny", "--vectorized"])
    runpy.run_path(str(ROOT / "examples/tune_language_model.py"), run_name="__main__")
    before, start_fun, fun, *_, after = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert after < 0.3 * before and fun < 0.7 * start_fun


@pytest.mark.filterwarnings("ignore:mfcma. an outage")
@pytest.mark.parametrize("way", ["one pass", "lean", "large"])
def test_a_module_is_recorded_comes_through_an_outage_and_resumes_from_its_record(way):
    calls = []

    def value(model, *count):
        calls.append(count)
        found = losses(model, *count) if count else loss(model)
        return found * np.nan if len(calls) in down else found

    def tuned(**files):
        calls.clear()
        options = {"vectorized": True} if way == "one pass" else {"method": way}
        return mfcma.minimize(value, network(), **SHORT | {"max_evals": 90}, **options, **files)

    down = ()
    unbroken = tuned()
    tuned(checkpoint="state", callback=lambda _: True)
    down = () if way == "one pass" else range(40, 70)
    assert same(tuned(record="record.csv").x, unbroken.x)
    rows = rows_of().query("purpose == 'candidate'")
    model = network()
    x = torch.tensor(rows.filter(regex="^x").iloc[-1].to_numpy(), dtype=torch.float32)
    nn.utils.vector_to_parameters(x, model.parameters())
    assert loss(model) == pytest.approx(rows.f.iloc[-1], rel=1e-4)
    resumed = tuned(resume="state", record="record.csv")
    assert same(resumed.x, unbroken.x) and len(calls) < 5
