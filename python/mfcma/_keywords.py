"""The options' types, for editors and mypy. scripts/keywords.py writes this file."""

import os
from typing import Any, Literal, TypedDict


class Limits(TypedDict, total=False):
    target: float | None
    max_evals: float | None
    max_generations: float | None
    max_seconds: float | None
    restarts: float | None
    auto_stop: bool | None
    ftol: float | None
    xtol: float | None
    outage_seconds: float | None


class Keywords(Limits, total=False):
    lower: Any
    upper: Any
    method: Literal["auto", "paper", "large", "cma", "lean"] | None
    step_rule: Literal["auto", "ppmf", "tpa", "csa", "fixed", "paced"] | None
    population: float | None
    window: float | None
    seed: float | None
    ppmf_threshold: float | None
    ppmf_damping: float | None
    cma_constants: Literal["modern", "paper"] | None
    backend: Literal["auto", "cuda", "cpu", "reference"] | None
    precision: Literal[32, 64] | None
    threads: float | None
    simd: Literal["auto", "avx512", "avx2", "portable"] | None
    device: float | None
    tf32: bool | None
    checkpoint: str | os.PathLike[str] | None
    checkpoint_seconds: float | None
    resume: str | os.PathLike[str] | None
    log: str | os.PathLike[str] | None
    noisy: Literal["auto", "yes", "no"] | bool | None
    reach: float | None
    decay: Literal["exponential", "linear"] | None
    batch_size: float | Literal["auto"] | None
    draws: Literal["auto", "normal", "coarse", "sign", "rank-one"] | None
    maximize: bool | None
    resume_if_present: bool | None
    integer: Any
    equality_tolerance: float | None
    record: str | os.PathLike[str] | None
