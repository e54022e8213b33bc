"""Tunes all 82 million weights of distilgpt2, in place, to name a word's category.

The reward is the right answer's rank among all tokens, which has no gradient.
The script needs transformers.
"""

import argparse
from collections.abc import Callable
from typing import Any

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer, GPT2Config

import mfcma

WORDS = {  # model-labelled; the first half of each line is for training
    "animal": "dog horse lion mouse sheep wolf rabbit snake cat cow tiger rat goat fox bear frog",
    "food": "bread rice cheese soup pasta butter cake salad "
    "pizza beans honey steak pie corn jam egg",
    "country": "France China Brazil Egypt Canada Italy India Norway "
    "Spain Japan Mexico Kenya Poland Greece Chile Sweden",
    "color": "red green yellow purple black gray beige violet "
    "blue pink white brown crimson teal amber orange",
}


class Task:
    def __init__(self, tiny: bool) -> None:
        encode: Callable[[str], list[int]]
        if tiny:
            torch.manual_seed(1)
            shape = GPT2Config(vocab_size=128, n_positions=16, n_embd=16, n_layer=1, n_head=2)
            self.model, encode = (
                AutoModelForCausalLM.from_config(shape),
                lambda text: list(text.strip().encode()),
            )
        else:
            self.model = AutoModelForCausalLM.from_pretrained("distilbert/distilgpt2")
            encode = AutoTokenizer.from_pretrained("distilbert/distilgpt2").encode
        self.model.eval()
        self.training, self.held_out = (prompts(encode, half) for half in (slice(8), slice(8, 16)))

    def loss(self, model: Any, rows: Any = slice(None)) -> float:
        return float(ranks_of(model, *(part[rows] for part in self.training)).log().mean())

    def losses(self, model: Any, count: int, rows: Any = slice(None)) -> Any:
        """Each of `count` candidates gets a block of its own, with the same prompts."""
        blocks = (torch.cat([part[rows]] * count) for part in self.training)
        return ranks_of(model, *blocks).log().view(count, -1).mean(1)

    def minibatch(self, size: int, generation: int) -> Any:
        """A generation shares one, so that its candidates are compared fairly."""
        random = torch.Generator().manual_seed(generation)
        return torch.randperm(len(self.training[0]), generator=random)[:size]

    def report(self, name: str) -> None:
        ranks = ranks_of(self.model, *self.held_out)
        typical, right = ranks.log().mean().exp(), (ranks == 1).double().mean()
        print(f"{name}: on held-out prompts, rank {typical:.1f} and {right:.0%} right", flush=True)


@torch.no_grad()
def ranks_of(model: Any, tokens: Any, ends: Any, answers: Any) -> Any:
    states = model.transformer(tokens, use_cache=False)[0]
    logits = model.lm_head(states[torch.arange(len(ends)), ends])
    return (logits >= logits.gather(1, answers[:, None])).sum(1).double()


def prompts(encode: Callable[[str], list[int]], half: slice) -> tuple[Any, Any, Any]:
    pairs = [(word, kind) for kind, words in WORDS.items() for word in words.split()[half]]
    rows = [torch.tensor(encode(f" {word} is a")) for word, _ in pairs]
    tokens = torch.nn.utils.rnn.pad_sequence(rows, batch_first=True)
    answers = torch.tensor([encode(f" {kind}")[0] for _, kind in pairs])
    return tokens, torch.tensor([len(row) - 1 for row in rows]), answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=600)
    parser.add_argument(
        "--minibatch", type=int, help="draw so many of the 32 prompts afresh for each generation"
    )
    parser.add_argument(
        "--vectorized", action="store_true", help="a generation in one forward pass"
    )
    parser.add_argument("--tiny", action="store_true", help="an untrained toy, for a quick test")
    arguments = parser.parse_args()
    task = Task(arguments.tiny)
    task.report("before")
    optimizer = mfcma.Optimizer(
        task.model,
        max_evals=arguments.evaluations,
        seed=1,
        draws="rank-one" if arguments.vectorized else "auto",
    )

    def rows() -> Any:
        size = arguments.minibatch
        return task.minibatch(size, optimizer.generation) if size else slice(None)

    if arguments.vectorized:
        result = optimizer.minimize(
            lambda model, count: task.losses(model, count, rows()), vectorized=True, progress=True
        )
    else:
        result = optimizer.minimize(lambda model: task.loss(model, rows()), progress=True)
    print(f"loss: {result.start_fun:.3f} at the start, {result.fun:.3f} at the end")
    print(result.message)
    task.report(f"after {result.nfev} evaluations and {result.seconds:.0f} s")


if __name__ == "__main__":
    main()
