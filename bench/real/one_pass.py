"""A generation in one forward pass, beside one candidate at a time and plain batched inference.

The figures are CPU time on one thread, over whole runs with their trials and updates. They leave
out the start, and the first generation with its check of the loss.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import torch
from torch import nn

import mfcma

Losses = Callable[[Any, int], Any]
POPULATION, NEW_TOKENS = 32, 20


def network() -> tuple[Any, Losses]:
    layers = [nn.Linear(256, 1024), nn.Tanh(), nn.Linear(1024, 1024), nn.Tanh(), nn.Linear(1024, 8)]
    row = torch.randn(1, 256)
    return nn.Sequential(*layers), lambda model, count: model(row.repeat(count, 1)).square().sum(1)


def distilgpt2() -> tuple[Any, Losses]:
    from transformers import AutoModelForCausalLM, AutoTokenizer

    name = "distilbert/distilgpt2"
    prompt = torch.tensor([AutoTokenizer.from_pretrained(name).encode("The best thing to eat is")])

    def lengths(model: Any, count: int) -> Any:
        """Greedy text. The tokens' numbers stand in for a reward."""
        tokens, cache, total = prompt.repeat(count, 1), None, torch.zeros(count)
        for _ in range(NEW_TOKENS):
            output = model(tokens, past_key_values=cache, logits_to_keep=1)
            tokens, cache = output.logits[:, -1:].argmax(2), output.past_key_values
            total += tokens[:, 0].log1p()
        return total

    return AutoModelForCausalLM.from_pretrained(name).eval(), lengths


def seconds_a_candidate(model: Any, losses: Losses, generations: int, vectorized: bool) -> float:
    draws: Any = "rank-one" if vectorized else "sign"
    optimizer = mfcma.Optimizer(
        model, method="lean", draws=draws, population=POPULATION, seed=1, threads=1
    )
    start, count = 0.0, 0
    for generation in range(generations + 1):
        candidates = optimizer.ask()
        optimizer.tell(
            candidates.evaluate(losses) if vectorized else [losses(m, 1)[0] for m in candidates]
        )
        count += len(candidates)
        if generation == 0:
            start, count = time.process_time(), 0
    return (time.process_time() - start) / count


def plain_seconds(model: Any, losses: Losses, repeats: int) -> float:
    losses(model, POPULATION)
    start = time.process_time()
    for _ in range(repeats):
        losses(model, POPULATION)
    return (time.process_time() - start) / repeats / POPULATION


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=["network", "distilgpt2"])
    parser.add_argument("--generations", type=int, default=20)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(1)
    model, losses = network() if arguments.model == "network" else distilgpt2()
    few = max(1, arguments.generations // 10)
    plain = plain_seconds(model, losses, few) / 2  # half before and half after, against drift
    batched = seconds_a_candidate(model, losses, arguments.generations, vectorized=True)
    plain += plain_seconds(model, losses, few) / 2
    single = seconds_a_candidate(model, losses, few, vectorized=False)
    print(f"ms a candidate: {1e3 * single:.3g} alone, {1e3 * batched:.3g} in one pass, ", end="")
    print(f"{1e3 * plain:.3g} in plain batched inference")
    print(
        f"{single / batched:.1f} times as fast, at {plain / batched:.0%} of plain inference's pace"
    )


if __name__ == "__main__":
    main()
