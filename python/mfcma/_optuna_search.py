"""An optimiser that follows a study's trials."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._optimizer import Optimizer
from ._optuna_space import Space, extent, is_counted, length_of, value_at

TICKET = "mfcma:trial"  # a trial's attribute: the search, the generation, the row and the point
Point = tuple[float, ...]
Row = tuple[int, int]  # a generation, and a row of it or -1
Outcome = tuple[float, list[float]]  # the value, and the constraints'
# Generations without a new point, or draws, before a space counts as used up.
PATIENCE = 30


def constraints_of(trial: Any) -> list[float]:
    named = getattr(trial, "constraints", None)
    if named is None:  # before Optuna 5
        return list(trial.system_attrs.get("constraints") or ())
    return [named[name] for name in sorted(named)]


def value_of(trial: Any) -> float:
    """A pruned trial's is the last that it reported."""
    value = trial.value
    if value is None and trial.state.name == "PRUNED" and trial.last_step is not None:
        value = trial.intermediate_values[trial.last_step]
    return math.nan if value is None else float(np.clip(value, -1e300, 1e300))


class Search:
    """It is seeded, so every process that shares the study, now or later, comes to the same points.

    Unless f is declared noisy, a point that has been tried keeps its value, and takes no trial.
    """

    def __init__(
        self, space: Space, name: int, start: list[float], options: dict[str, Any]
    ) -> None:
        self.space, self.name, self.generation = space, name, 0
        self.upper = np.array([extent(d) for d in space.values()], float)
        self.repeats = options["noisy"] not in ("no", False)
        if isinstance(sigma := options.get("sigma"), Mapping):
            own = zip(space.items(), start, strict=True)
            lengths = [
                length_of(d, sigma[k], x) if k in sigma else extent(d) / 4 for (k, d), x in own
            ]
            options = options | {"sigma": lengths}
        marks = [is_counted(d) for d in space.values()]
        self.optimizer = Optimizer(start, lower=0, upper=self.upper, integer=marks, **options)
        self.points = self.ask()
        self.by_row: dict[Row, Outcome] = {}
        self.by_point: dict[Point, Outcome] = {}
        self.working: set[tuple[Any, ...]] = set()  # rows and points
        self.waiting: list[int] = []  # trials that hadn't finished when last looked at
        self.failed: dict[Point, Row] = {}  # where a failure stands for now
        self.retries: dict[int, Row] = {}  # by the trial's number
        self.first_trials: dict[int, int] = {}  # of each generation
        self.seen = self.fresh = self.constraint_count = 0

    def point_at(self, row: list[float]) -> Point:
        return tuple(map(value_at, self.space.values(), row))

    def ask(self) -> list[Point]:
        return [self.point_at(row) for row in self.optimizer.ask().tolist()]

    def place_of(self, trial: Any) -> tuple[Row, Point]:
        name, generation, row, point = trial.system_attrs.get(TICKET, (None, 0, 0, ()))
        fixed = trial.system_attrs.get("fixed_params") or {}
        if name != self.name or fixed:
            return (generation, -1), tuple(trial.params.get(k, fixed.get(k)) for k in self.space)
        first = self.first_trials.get(generation, trial.number)
        self.first_trials[generation] = min(first, trial.number)
        return (generation, row), tuple(point)

    def note_retry(self, number: int, own: Row, point: Point) -> None:
        """A retry takes its failure's place, unless the search had gone on before it was made."""
        row = self.failed.get(point)
        if row is None or (own != row and own[1] >= 0):
            return
        if all(g <= row[0] or first > number for g, first in self.first_trials.items()):
            self.retries[number] = self.failed.pop(point)
            self.by_row.pop(row, None)
            self.by_point.pop(point, None)

    def take_in(self, trials: list[Any]) -> None:
        fresh = [trials[k] for k in (*self.waiting, *range(self.seen, len(trials)))]
        self.waiting = [trial.number for trial in fresh if not trial.state.is_finished()]
        self.seen, self.fresh, self.working = len(trials), len(fresh), set()
        for trial in fresh:
            row, point = self.place_of(trial)
            self.note_retry(trial.number, row, point)
            row = self.retries.get(trial.number, row)
            if not trial.state.is_finished():
                self.working |= {("row", *row), point}
                continue
            outcome = value_of(trial), constraints_of(trial)
            if self.generation == 0 and trial.state.name == "COMPLETE":
                self.constraint_count = self.constraint_count or len(outcome[1])
            self.by_point.setdefault(point, outcome)
            if self.by_row.setdefault(row, outcome) is outcome and trial.state.name == "FAIL":
                self.failed[point] = row

    def outcome_of(self, row: int) -> Outcome | None:
        own = self.by_row.get((self.generation, row))
        return own or (None if self.repeats else self.by_point.get(self.points[row]))

    def advance(self) -> None:
        for _ in range(PATIENCE + self.fresh):
            outcomes = [o for row in range(len(self.points)) if (o := self.outcome_of(row))]
            if len(outcomes) < len(self.points) or self.optimizer.stop in (
                "all-fixed",
                "divergence",
            ):
                return
            count = self.constraint_count
            rows = [own if len(own) == count else [math.nan] * count for _, own in outcomes]
            self.optimizer.tell([f for f, _ in outcomes], constraints=rows if count else None)
            self.generation, self.points = self.generation + 1, self.ask()

    def spare_point(self, number: int) -> Point:
        """While the whole generation is out, one from about its distribution. The search doesn't
        learn from it."""
        random, centre = np.random.default_rng([self.name, number]), self.optimizer.mean
        spread = self.optimizer.ask().std(axis=0) + 1e-12
        for draw in range(PATIENCE):
            wider = spread + (draw / PATIENCE) ** 2 * self.upper
            point = self.point_at(np.clip(random.normal(centre, wider), 0, self.upper).tolist())
            if point not in self.working and point not in self.by_point:
                break
        return point

    def ticket_for(self, number: int, trials: list[Any]) -> tuple[int, int, int, Point]:
        self.take_in(trials)
        self.advance()
        for row, point in enumerate(self.points):
            is_out = ("row", self.generation, row) in self.working or (
                not self.repeats and point in self.working
            )
            if not is_out and not self.outcome_of(row):
                return self.name, self.generation, row, point
        return self.name, self.generation, -1, self.spare_point(number)
