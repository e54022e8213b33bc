"""A generation in one forward pass, beside one candidate at a time and plain batched inference.

The figures are CPU time on one thread, over whole runs with their trials and updates. They leave
out the start, and the first generation with its check of the loss. The three ways take turns, so
that a busy spell slows them alike.
"""

import argparse
import copy
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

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


class Generation(NamedTuple):
    seconds: float
    candidates: int
    calls: list[float]  # of the loss, in seconds; in one pass, all but the first are trials


def search(model: Any, losses: Losses, vectorized: bool) -> Iterator[Generation]:
    draws: Any = "rank-one" if vectorized else "sign"
    optimizer = mfcma.Optimizer(
        copy.deepcopy(model), method="lean", draws=draws, population=POPULATION, seed=1, threads=1
    )
    calls: list[float] = []

    def timed(model: Any, count: int) -> Any:
        start = time.process_time()
        values = losses(model, count)
        calls.append(time.process_time() - start)
        return values

    while True:
        start, calls = time.process_time(), []
        candidates = optimizer.ask()
        optimizer.tell(
            candidates.evaluate(timed) if vectorized else [losses(m, 1)[0] for m in candidates]
        )
        yield Generation(time.process_time() - start, len(candidates), calls)


def plain_inference(model: Any, losses: Losses) -> Iterator[Generation]:
    while True:
        start = time.process_time()
        losses(model, POPULATION)
        yield Generation(time.process_time() - start, POPULATION, [])


def seconds_a_candidate(generations: list[Generation]) -> float:
    return sum(g.seconds for g in generations) / sum(g.candidates for g in generations)


def report(taken: dict[str, list[Generation]]) -> None:
    plain, batched, single = (seconds_a_candidate(taken[w]) for w in ("plain", "batched", "single"))
    print(f"ms a candidate: {1e3 * single:.3g} alone, {1e3 * batched:.3g} in one pass, ", end="")
    print(f"{1e3 * plain:.3g} in plain batched inference")
    print(
        f"{single / batched:.1f} times as fast, at {plain / batched:.0%} of plain inference's pace"
    )
    total = sum(g.seconds for g in taken["batched"])
    passes = sum(g.calls[0] for g in taken["batched"]) / total
    trials = [seconds / total for g in taken["batched"] for seconds in g.calls[1:]]
    print(
        f"of one pass's time: {passes:.0%} in the batches, with their hooks; {sum(trials):.0%} in "
        f"{len(trials)} trials; {1 - passes - sum(trials):.0%} in updating and placing the weights"
    )


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=["network", "distilgpt2"])
    parser.add_argument("--generations", type=int, default=20)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(1)
    model, losses = network() if arguments.model == "network" else distilgpt2()
    ways = {
        "plain": plain_inference(model, losses),
        "batched": search(model, losses, vectorized=True),
        "single": search(model, losses, vectorized=False),
    }
    taken: dict[str, list[Generation]] = {way: [] for way in ways}
    for generations in ways.values():
        next(generations)
    for turn in range(arguments.generations):
        for way, generations in ways.items():
            if way != "single" or turn % 10 == 0:  # it is slow
                taken[way].append(next(generations))
    report(taken)


if __name__ == "__main__":
    main()
