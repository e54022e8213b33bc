"""An Optuna sampler: optuna.create_study(sampler=mfcma.optuna.Sampler())."""

from __future__ import annotations

import math
import threading
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

try:
    import optuna
except ImportError as error:
    raise ImportError("the sampler needs Optuna: pip install 'mfcma[optuna]'") from error

from ._keywords import Keywords
from ._optimizer import Optimizer

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Sampler"]
Space = dict[str, Any]  # Optuna's distributions, by name
TICKET = "mfcma:point"  # a trial's attribute: the search, the generation and the row


def is_counted(distribution: Any) -> bool:
    return distribution.step is not None and not distribution.log


def extent(distribution: Any) -> int:
    """A variable goes from 0 to this: the number of steps, or else 1."""
    width = distribution.high - distribution.low
    return round(width / distribution.step) if is_counted(distribution) else 1


def value_at(distribution: Any, x: float) -> float:
    low, high = distribution.low, distribution.high
    if is_counted(distribution):
        value = low + round(x) * distribution.step
    else:
        value = low * (high / low) ** x if distribution.log else low + x * (high - low)
    value = min(max(value, low), high)
    return (
        round(value)
        if isinstance(distribution, optuna.distributions.IntDistribution)
        else float(value)
    )


class Search:
    """An optimiser that follows the study's trials. It is seeded, so every process that shares the
    study, now or later, arrives at the same points."""

    def __init__(self, space: Space, name: int, options: Any) -> None:
        upper = np.array([extent(d) for d in space.values()], float)
        marks = [is_counted(d) for d in space.values()]
        self.space, self.name, self.generation = space, name, 0
        self.optimizer = Optimizer(upper / 2, lower=0, upper=upper, integer=marks, **options)
        self.points = self.ask()

    def ask(self) -> list[dict[str, Any]]:
        return [
            {name: value_at(d, x) for (name, d), x in zip(self.space.items(), row, strict=True)}
            for row in self.optimizer.ask().tolist()
        ]

    def next_row(self, trials: list[Any]) -> int:
        """Once every row is out, a parallel trial repeats the one that fewest are working on."""
        by_generation: dict[int, list[tuple[int, Any]]] = {}
        for trial in trials:
            name, generation, row = trial.system_attrs.get(TICKET, (None, 0, 0))
            if name == self.name and generation >= self.generation:
                by_generation.setdefault(generation, []).append((row, trial))
        while len(values := self.values_in(by_generation.get(self.generation, []))) == len(
            self.points
        ):
            self.optimizer.tell([values[row] for row in range(len(self.points))])
            self.generation, self.points = self.generation + 1, self.ask()
        taken = [row for row, _ in by_generation.get(self.generation, [])]
        return min((row for row in range(len(self.points)) if row not in values), key=taken.count)

    def values_in(self, tickets: list[tuple[int, Any]]) -> dict[int, float]:
        """A row's first result stands. A failed or pruned trial ranks last."""
        finished = [(row, trial) for row, trial in tickets if trial.state.is_finished()]
        values: dict[int, float] = {}
        for row, trial in sorted(
            finished, key=lambda pair: (pair[1].datetime_complete, pair[1].number)
        ):
            if trial.state != optuna.trial.TrialState.COMPLETE:
                values.setdefault(row, math.nan)
            elif not trial.system_attrs.get("fixed_params"):  # the user chose that one's point
                values.setdefault(row, min(max(trial.value, -1e300), 1e300))
        return values


class Sampler(optuna.samplers.BaseSampler):
    """Searches the float and integer parameters that every trial has; any other is drawn at random.

    The options are mfcma's. Give `max_evals` if you know the number of trials.
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        self._options = options
        seed = options.get("seed")
        self._random = optuna.samplers.RandomSampler(None if seed is None else int(seed) % 2**32)
        self._spaces = optuna.search_space.IntersectionSearchSpace()
        self._search: Search | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_search": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Any, trial: Any) -> Space:
        if len(study.directions) > 1:
            raise ValueError("mfcma optimises one objective, and this study has several")
        with self._lock:
            shared = self._spaces.calculate(study)
        return {name: d for name, d in shared.items() if hasattr(d, "low") and not d.single()}

    def sample_relative(self, study: Any, trial: Any, search_space: Space) -> dict[str, Any]:
        if not search_space:
            return {}
        maximize = study.direction == optuna.study.StudyDirection.MAXIMIZE
        options = {"restarts": 10**9, **self._options, "maximize": maximize}
        if options.get("seed") is None:
            options["seed"] = zlib.crc32(study.study_name.encode())
        name = zlib.crc32(repr((search_space, sorted(options.items()))).encode())
        with self._lock:
            if self._search is None or self._search.name != name:
                self._search = Search(search_space, name, options)
            row = self._search.next_row(study.get_trials(deepcopy=False))
            # Optuna's own samplers keep their state so; there is no public way.
            ticket = [name, self._search.generation, row]
            study._storage.set_trial_system_attr(trial._trial_id, TICKET, ticket)
            return dict(self._search.points[row])

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)
