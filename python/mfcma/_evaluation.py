"""One batch's way from the optimiser to the user's functions, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._constraints import Constraint
from ._objective import Outcome, join_constraints, rows_of
from ._singles import tell_one
from ._workers import Evaluator, Hearer

if TYPE_CHECKING:
    from ._loop import Loop


@dataclass
class Evaluation:
    loop: Loop
    single: list[Constraint]  # these take a point, and the next a batch
    batched: list[Constraint]
    ask: Callable[[], Any]
    evaluate: Evaluator
    widths: list[int] = field(default_factory=list)  # of the first kind's values

    def take_a_batch(self) -> None:
        """Values are told together, which is quicker, unless each must be kept as it comes."""
        optimizer, solver = self.loop.optimizer, self.loop.optimizer._solver
        if self.loop.in_batches and not self.single:
            self.tell_together([])
            return
        places = optimizer._ask_places()
        if self.loop.in_batches:
            self.tell_together(self.outcomes_of(dict(enumerate(range(solver.count)))))
        elif len(places) == solver.count and optimizer._options.get("record") is None:
            self.tell_together(self.outcomes_of(places))
        else:
            self.tell_singly(places)

    def evaluate_places(self, places: dict[int, int], hear: Hearer) -> None:
        optimizer = self.loop.optimizer
        points = (
            map(optimizer._in_place.load_point, places.values())
            if optimizer._in_place
            else optimizer._own_copies(places.values())
        )
        self.evaluate(zip(places, points, strict=True), hear)

    def outcomes_of(self, places: dict[int, int]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        self.evaluate_places(places, lambda number, outcome, _: outcomes.update({number: outcome}))
        return [outcomes[number] for number in places]

    def on_batch(self, function: Callable[..., Any], *args: Any) -> Any:
        if self.loop.optimizer._in_place:
            return self.ask().evaluate(function, *args)
        return function(self.ask(), *args)

    def tell_together(self, outcomes: list[Outcome]) -> None:
        loop, optimizer = self.loop, self.loop.optimizer
        values: list[Any] = [*rows_of(outcomes, len(self.single), self.widths)]
        values += [self.on_batch(c.function) for c in self.batched]
        if loop.in_batches:
            fitness = self.on_batch(loop.fun, *loop.args)
        else:
            each = [f for f, _ in outcomes]
            fitness = each if loop.gives_residuals else np.array(each)
        constraints, count = self.single + self.batched, optimizer._solver.count
        inequalities, equalities = join_constraints(constraints, values, count)
        if loop.gives_residuals:
            optimizer.tell(residuals=fitness, constraints=inequalities, equalities=equalities)
        else:
            optimizer.tell(fitness, constraints=inequalities, equalities=equalities)

    def tell_outcome(self, number: int, outcome: Outcome, seconds: float) -> None:
        optimizer, (value, rows) = self.loop.optimizer, outcome
        f, residuals = (None, value) if self.loop.gives_residuals else (value, None)
        sides = join_constraints(self.single if rows else [], [[row] for row in rows or []], 1)
        cause = f"took over {seconds:g} s" if rows is None else None
        with optimizer._telling():
            tell_one(optimizer._solver, number, f, residuals, *sides, seconds, cause)

    def tell_singly(self, places: dict[int, int]) -> None:
        if places:
            self.evaluate_places(places, self.tell_outcome)
            return
        with self.loop.optimizer._telling():
            self.loop.optimizer._solver.tell("detail_end_batch")
