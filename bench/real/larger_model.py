"""Memory and time to tune flan-t5-base in place: it learns to name a word's category in German."""

import resource

import torch
from transformers import AutoModelForSeq2SeqLM, AutoTokenizer

import mfcma
from bench.common.jobs import argument_parser, publish
from examples.tune_language_model import WORDS

NAME = "google/flan-t5-base"
ANSWERS = {"animal": "Tier", "food": "Essen", "country": "Land", "color": "Farbe"}


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    model, encode = (
        AutoModelForSeq2SeqLM.from_pretrained(NAME).eval(),
        AutoTokenizer.from_pretrained(NAME),
    )
    pairs = [(word, ANSWERS[kind]) for kind, words in WORDS.items() for word in words.split()[:2]]
    batch = encode([f"{word} is a" for word, _ in pairs], padding=True, return_tensors="pt")
    answers = torch.tensor([encode(answer).input_ids[:1] for _, answer in pairs])

    @torch.no_grad()
    def loss(model: torch.nn.Module) -> float:
        return float(model(**batch, labels=answers, use_cache=False).loss)

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9

    before, running = loss(model), peak()
    result = mfcma.minimize(loss, model, max_evals=32 if arguments.quick else 160, seed=1)
    text = (
        f"{model.num_parameters():,} weights: {running:.2f} GB to run, {peak():.2f} GB to tune; "
        f"f from {before:.3g} to {result.fun:.3g} in {result.nfev} evaluations "
        f"and {result.seconds:.0f} s\n"
    )
    publish(arguments, "larger_model.md", text)


if __name__ == "__main__":
    main()
