"""Trains a network of 10,602 weights on its error rate, which has no gradient.

The whole population is evaluated in one batched call, on the GPU where there is one.
"""

from typing import Any

import torch
from torch.func import functional_call, vmap

import mfcma

device = "cuda" if torch.cuda.is_available() else "cpu"


def two_spirals(count: int) -> tuple[Any, Any]:
    labels = torch.arange(count) % 2
    radius = 0.15 + 0.85 * torch.rand(count)
    angle = 2 * torch.pi * radius + torch.pi * labels
    points = 2 * radius[:, None] * torch.stack([angle.cos(), angle.sin()], dim=1)
    return (points + 0.05 * torch.randn(count, 2)).to(device), labels.to(device)


def error_rate(weights: Any, points: Any, labels: Any) -> Any:
    return (functional_call(network, weights, points).argmax(dim=1) != labels).float().mean()


torch.manual_seed(1)
layers = [torch.nn.Linear(2, 100), torch.nn.Tanh(), torch.nn.Linear(100, 100), torch.nn.Tanh()]
network = torch.nn.Sequential(*layers, torch.nn.Linear(100, 2)).to(device)
training, fresh = two_spirals(300), two_spirals(2000)

error_rates = vmap(error_rate, in_dims=(0, None, None))
result = mfcma.minimize(
    error_rates,
    network.state_dict(),
    0.3,
    args=training,
    on_device=True,
    max_evals=25_000,
    target=0,
    seed=1,
)
network.load_state_dict(result.x)
print(f"error {result.fun:.3f}, and {error_rate(result.x, *fresh):.3f} on fresh points")
