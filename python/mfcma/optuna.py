"""An Optuna sampler: optuna.create_study(sampler=mfcma.optuna.Sampler())."""

from __future__ import annotations

import math
import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

try:
    import optuna
except ImportError as error:
    raise ImportError("the sampler needs Optuna: pip install 'mfcma[optuna]'") from error

from ._keywords import Keywords
from ._optuna_search import TICKET, Search, constraints_of, value_of
from ._optuna_space import Space, extent, place_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Sampler"]
STATES = optuna.trial.TrialState


def all_trials(study: Any) -> list[Any]:
    """Under Hyperband, the study itself shows one bracket's. Optuna's own samplers keep their state
    in the storage too; there is no public way."""
    return list(study._storage.get_all_trials(study._study_id, deepcopy=False))


class SharedSpace:
    """The parameters that all complete trials have; until there is one, a pruned trial's."""

    def __init__(self) -> None:
        self.space: Space | None = None
        self.stand_in: Space = {}
        self.seen, self.waiting = 0, list[int]()

    def update(self, trials: list[Any]) -> Space:
        fresh = [trials[k] for k in (*self.waiting, *range(self.seen, len(trials)))]
        self.seen, self.waiting = (
            len(trials),
            [t.number for t in fresh if not t.state.is_finished()],
        )
        for trial in fresh:
            own = dict(sorted(trial.distributions.items()))
            if trial.state == STATES.PRUNED:
                self.stand_in = self.stand_in or own
            elif trial.state == STATES.COMPLETE:
                self.space = {
                    k: d for k, d in own.items() if self.space is None or self.space.get(k) == d
                }
        shared = self.stand_in if self.space is None else self.space
        return {name: d for name, d in shared.items() if hasattr(d, "low") and not d.single()}


class Sampler(optuna.samplers.BaseSampler):
    """Searches the float and integer parameters that every trial has; any other is drawn at random.

    The options are mfcma's. Give `max_evals` if you know the number of trials. `x0` is a dictionary
    of parameters. `sigma` is one too, in their own units; or a number, as a share of each range, or
    in steps where there are any. `constraints_func` is as in Optuna's samplers.
    """

    def __init__(
        self,
        *,
        constraints_func: Callable[[Any], Sequence[float]] | None = None,
        **options: Unpack[Keywords],
    ) -> None:
        self._options: dict[str, Any] = dict(options)
        self._x0, self._constraints_func = self._options.pop("x0", None) or {}, constraints_func
        if not isinstance(self._x0, Mapping):
            raise TypeError("x0 must be a dictionary from parameters' names to their values")
        seed = options.get("seed")
        self._random = optuna.samplers.RandomSampler(None if seed is None else int(seed) % 2**32)
        self._follow(None)
        self._lock = threading.Lock()

    def _follow(self, study: object) -> None:
        self._study, self._spaces = study, SharedSpace()
        self._search: Search | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_study": None, "_spaces": None, "_search": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_x0": {}, "_constraints_func": None} | state, _lock=threading.Lock())
        self._follow(None)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Any, trial: Any) -> Space:
        if len(study.directions) > 1:
            raise ValueError("mfcma optimises one objective, and this study has several")
        with self._lock:
            if self._study != (study._storage, study._study_id):
                self._follow((study._storage, study._study_id))
            return self._spaces.update(all_trials(study))

    def _start(self, study: Any, space: Space, maximize: bool) -> list[float]:
        """The best trial so far; but x0 comes before one that nobody chose, and the middle before
        a lone random one."""

        def rank(trial: Any) -> tuple[float, float]:
            return max([0, *constraints_of(trial)]), (-1 if maximize else 1) * value_of(trial)

        done = [t for t in all_trials(study) if t.state == STATES.COMPLETE]
        best = min(done, key=rank, default=None)
        is_chosen = best is not None and bool(best.system_attrs.get("fixed_params"))
        known = dict(best.params) if best is not None and (is_chosen or len(done) > 1) else {}
        known |= {} if is_chosen else self._x0
        return [place_of(d, known[k]) if k in known else extent(d) / 2 for k, d in space.items()]

    def _search_in(self, study: Any, space: Space) -> Search:
        if self._search is not None and self._search.space == space:
            return self._search
        maximize = study.direction == optuna.study.StudyDirection.MAXIMIZE
        options = {"restarts": 10**9, "noisy": "no", **self._options, "maximize": maximize}
        if options.get("seed") is None:
            options["seed"] = zlib.crc32(study.study_name.encode())
        name = zlib.crc32(repr((space, self._x0, sorted(options.items()))).encode())
        storage, key = study._storage, f"mfcma:start:{name}"
        if key not in storage.get_study_system_attrs(study._study_id):
            storage.set_study_system_attr(study._study_id, key, self._start(study, space, maximize))
        self._search = Search(
            space, name, storage.get_study_system_attrs(study._study_id)[key], options
        )
        return self._search

    def sample_relative(self, study: Any, trial: Any, search_space: Space) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            search = self._search_in(study, search_space)
            *ticket, point = trial.system_attrs.get(TICKET, (None, ()))
            if ticket[0] != search.name:  # else it is a retry, and has its failure's
                *ticket, point = search.ticket_for(trial.number, all_trials(study))
            study._storage.set_trial_system_attr(trial._trial_id, TICKET, [*ticket, list(point)])
        return dict(zip(search_space, point, strict=True))

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """The first trial that nobody has enqueued is x0."""
        if param_name in self._x0 and all(
            t.system_attrs.get("fixed_params") for t in all_trials(study)[: trial.number]
        ):
            value = self._x0[param_name]
            if not param_distribution._contains(param_distribution.to_internal_repr(value)):
                raise ValueError(f"x0 has {param_name} = {value}, outside {param_distribution}")
            return value
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(self, study: Any, trial: Any, state: Any, values: Any) -> None:
        if self._constraints_func is not None and state in (STATES.COMPLETE, STATES.PRUNED):
            row = [math.inf if math.isnan(g) else float(g) for g in self._constraints_func(trial)]
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", row)
