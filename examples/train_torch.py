"""Trains a network of 10,602 weights on its error rate, which has no gradient.

The whole population is evaluated in one batched call, on the GPU where there is one.
"""

import argparse
from typing import Any

import torch
from torch.func import functional_call, vmap

import mfcma


def two_spirals(count: int, device: str) -> tuple[Any, Any]:
    labels = torch.arange(count) % 2
    radius = 0.15 + 0.85 * torch.rand(count)
    angle = 2 * torch.pi * radius + torch.pi * labels
    points = 2 * radius[:, None] * torch.stack([angle.cos(), angle.sin()], dim=1)
    return (points + 0.05 * torch.randn(count, 2)).to(device), labels.to(device)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=400)
    generations = parser.parse_args().generations
    torch.manual_seed(1)
    on_gpu = torch.cuda.is_available()
    device = "cuda" if on_gpu else "cpu"
    layers = [torch.nn.Linear(2, 100), torch.nn.Tanh(), torch.nn.Linear(100, 100), torch.nn.Tanh()]
    network = torch.nn.Sequential(*layers, torch.nn.Linear(100, 2)).to(device)
    shapes = {name: weights.shape for name, weights in network.named_parameters()}
    training, fresh = two_spirals(300, device), two_spirals(2000, device)

    def error_rate(weights: Any, points: Any, labels: Any) -> Any:
        parts = weights.split([shape.numel() for shape in shapes.values()])
        named = {name: part.view(shapes[name]) for name, part in zip(shapes, parts, strict=True)}
        return (functional_call(network, named, points).argmax(dim=1) != labels).float().mean()

    def error_rates(population: Any) -> Any:
        return vmap(error_rate, in_dims=(0, None, None))(torch.from_dlpack(population), *training)

    start = torch.nn.utils.parameters_to_vector(network.parameters()).detach().cpu()
    result = mfcma.minimize(
        error_rates,
        start,
        0.05,
        vectorized=True,
        on_device=on_gpu,
        precision=32,
        population=64,
        target=0,
        max_generations=generations,
        seed=1,
        progress=True,
    )
    best = torch.tensor(result.x, dtype=torch.float32, device=device)
    fresh_error = error_rate(best, *fresh)
    print(f"{len(best)} weights: error {result.fun:.3f}, and {fresh_error:.3f} on fresh points")


if __name__ == "__main__":
    main()
