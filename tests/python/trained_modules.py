"""Tuning must not spoil a trained module. test_frameworks.py runs these in a process apart."""

import copy
import functools

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.functional import cross_entropy

import mfcma

torch.set_num_threads(1)
torch.manual_seed(1)
INPUTS = torch.randn(2048, 32)
LABELS = (INPUTS @ torch.randn(32, 8) + torch.randn(2048, 8)).argmax(1)


@functools.cache
def weights_after(steps, width):
    torch.manual_seed(1)
    model = nn.Sequential(nn.Linear(32, width), nn.ReLU(), nn.Dropout(0.2), nn.Linear(width, 8))
    for _ in range(steps):  # torch.optim takes seconds to import
        rows = torch.randint(len(INPUTS), (128,))
        loss = cross_entropy(model(INPUTS[rows]), LABELS[rows])
        slopes = torch.autograd.grad(loss, list(model.parameters()))
        for weights, slope in zip(model.parameters(), slopes, strict=True):
            weights.data -= 0.3 * slope
    return model.eval()


def trained(kind=torch.float32, steps=300, width=100):
    """At the usual width it has 4108 weights."""
    return copy.deepcopy(weights_after(steps, width)).to(kind)


@torch.no_grad()
def loss_on(model, rows=slice(None)):
    return float(cross_entropy(model(INPUTS[rows].to(model[0].bias.dtype)).float(), LABELS[rows]))


def tune(model, noise, seed, sigma=None, batch=16, **options):
    """The result, and the true loss at the start and at the end."""
    before, sign = loss_on(model), -1 if options.get("maximize") else 1
    optimizer = mfcma.Optimizer(model, sigma, seed=seed, threads=1, **options)
    own = np.random.default_rng(seed)
    torch.manual_seed(seed)

    def loss(model):
        is_shared = noise == "each_generation"
        dice = np.random.default_rng([seed, optimizer.generation]) if is_shared else own
        rows = slice(64) if noise == "dropout" else dice.integers(len(INPUTS), size=batch)
        return sign * loss_on(model, rows)

    model.train(noise == "dropout")
    result = optimizer.minimize(loss)
    return result, before, loss_on(model.eval())


@pytest.mark.parametrize("noise", ["each_call", "dropout", "each_generation"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (torch.float32, {}),
        (torch.bfloat16, {"maximize": True, "batch_size": 5}),
        (torch.float32, {"method": "large"}),
    ],
    ids=["default", "bfloat16", "large"],
)
def test_a_trained_network_ends_no_worse(noise, kind, options):
    ratios = []
    for seed in (1, 2, 3):
        _, before, after = tune(trained(kind), noise, seed, max_evals=400, **options)
        ratios.append(after / before)
    assert np.median(ratios) < 1.1 and np.max(ratios) < 1.4, ratios


def test_the_result_gives_both_losses_and_says_whether_the_gain_is_real():
    spoilt = trained()
    spoilt[3].bias.data[0] += 10
    result, before, after = tune(spoilt, "each_generation", 1, batch=64, max_evals=400)
    assert after < 0.7 * before and "better than the start" in result.message
    assert result.start_fun == pytest.approx(before, rel=0.3)
    assert result.fun == pytest.approx(after, abs=0.3 * before)
    result, _, _ = tune(trained(), "each_generation", 1, max_evals=400)
    assert "never beaten" in result.message or "no gain was proven" in result.message


@pytest.mark.parametrize("options", [{}, {"method": "large"}], ids=["default", "large"])
def test_a_policy_that_is_seldom_right_stays_as_good_and_its_worth_is_told(options):
    torch.manual_seed(1)
    start, states = nn.Linear(32, 400), INPUTS[:256]
    start.weight.data *= 2.9
    right = start(states).argmax(1)

    @torch.no_grad()
    def chance(policy, rows):
        return float(policy(states[rows]).softmax(1).gather(1, right[rows, None]).mean())

    before, shares, errors = chance(start, slice(None)), [], []
    assert 0.07 < before < 0.15
    for seed in range(5):
        policy, dice = copy.deepcopy(start), np.random.default_rng(seed)

        def reward(policy, dice=dice):
            row = dice.integers(len(states))
            return float(dice.random() < chance(policy, slice(row, row + 1)))

        result = mfcma.minimize(
            reward, policy, maximize=True, max_evals=1000, seed=seed, threads=1, **options
        )
        shares.append(chance(policy, slice(None)))
        errors.append(abs(result.fun - shares[-1]))
    assert np.median(shares) > 0.8 * before and np.median(errors) < 0.12, (shares, errors)
    assert np.max(errors) < 0.4


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float16], ids=str)
@pytest.mark.parametrize("options", [{}, {"method": "large", "maximize": True}], ids=str)
def test_equal_rewards_leave_the_weights_as_they_came(kind, options):
    model = trained(kind)
    result = mfcma.minimize(lambda _: 0.0, model, max_evals=400, seed=1, threads=1, **options)
    assert all(map(torch.equal, model.parameters(), trained(kind).parameters()))
    assert (result.stop, result.success) == ("flat", False) and "adapter" in result.message


def test_random_tunings_seldom_spoil_a_module_or_claim_a_false_target():
    worse, false_claims = [], []
    for seed in range(30):
        dice = np.random.default_rng(seed)
        kind = [torch.float32, torch.bfloat16, torch.float16][dice.integers(3)]
        model = trained(kind, steps=dice.choice([10, 300]), width=dice.choice([20, 100]))
        sign, target = dice.choice([1, -1]), loss_on(model) * dice.uniform(0.5, 0.95)
        result, before, after = tune(
            model,
            dice.choice(["each_call", "each_generation"]),
            seed,
            sigma=[None, 0.01, 0.3][dice.integers(3)],
            batch=dice.choice([16, 64]),
            method=str(dice.choice(["auto", "lean"])),
            max_evals=dice.choice([64, 150, 400]),
            maximize=bool(sign < 0),
            target=sign * target if seed % 2 else None,
        )
        worse += [seed] * (not after <= 1.1 * before)
        false_claims += [seed] * bool(result.success and not after <= target + 0.1 * before)
    assert len(worse) <= 3 and len(false_claims) <= 3, (worse, false_claims)  # 2% are promised
