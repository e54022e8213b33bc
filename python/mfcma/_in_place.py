"""A run whose points are put into a module."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ._device import DeviceBatch
from ._library import UnavailableError
from ._numbers import Floats
from ._one_pass import OnePass
from ._one_pass_checks import Schedule
from ._options import OPTIONS
from ._solver import HostBatch, Population, Solver
from ._source import Source
from ._statistics import Statistics
from ._weights import BEST, DEVIATION, MEAN, Part, Weights

GETTERS = {"get_best": BEST, "get_mean": MEAN, "get_centre": MEAN}


class InPlace:
    def __init__(self, weights: Weights, dim: int | None, options: dict[str, Any]) -> None:
        self.weights = weights
        self.checks: dict[Any, Schedule] = {}  # by loss
        self.statistics = Statistics(weights.subject if weights.listed is None else None)
        for name, value in options.items():
            if name in OPTIONS and OPTIONS[name].type == "vector" and isinstance(value, dict):
                raise TypeError(f"for a module, {name} must be a number, or one for each weight")
        if not options.get("resume"):
            options = options | {"precision": options.get("precision") or weights.precision}
        # A batched value rounds otherwise than one in place, so the answer must be measured.
        is_open = options.get("noisy") in (None, "auto") and not options.get("resume")
        is_made_noisy = is_open and weights.is_rank_one and weights.is_narrow
        self.source = Source(weights)
        self.card = weights.card if options.get("device") is None else options["device"]
        try:
            self.solver = self._solver_for(
                dim, options | {"noisy": True} if is_made_noisy else options
            )
        except ValueError as error:
            if not is_made_noisy or "made with noisy" not in str(error):
                raise
            raise ValueError(
                f"{error}; draws rank-one turns noisy on for a 16-bit module, so give the module "
                "the type that it had then"
            ) from None

    def _solver_for(self, dim: int | None, options: dict[str, Any]) -> Solver:
        if self.card is not None and options.get("backend") in (None, "auto", "cuda"):
            try:
                on_card = {"backend": "cuda", "device": self.card}
                return self.source.make_solver(
                    dim, options | on_card, self.card == self.weights.card
                )
            except UnavailableError as lack:
                if options.get("backend") == "cuda" or options.get("device") is not None:
                    raise
                warnings.warn(f"mfcma: staying on the CPU: {lack}", RuntimeWarning, stacklevel=5)
        return self.source.make_solver(dim, options, follows_module=False)

    @property
    def is_lean(self) -> bool:
        return bool(self.solver.progress.method == b"lean")

    @property
    def shares_card(self) -> bool:
        """The run is on the module's first card; a lean one is then spread as the module is."""
        is_on_card = self.card is not None and self.solver.progress.backend == b"cuda"
        return is_on_card and self.card == self.weights.card

    def ask(self) -> "Candidates":
        on_host = self.is_lean or not self.shares_card
        self.solver.call("ask" if on_host else "ask_device", self.solver.asked)
        return Candidates(self, self.solver.tells, range(self.solver.count))

    def check_one_pass(self) -> None:
        if self.weights.listed is not None:
            raise TypeError("one forward pass needs the module itself as x0, not its parameters")
        if not self.weights.is_rank_one:
            raise ValueError('one forward pass needs an Optimizer made with draws="rank-one"')

    def load_point(self, point: int) -> Any:
        self.statistics.reset()
        if self.is_lean:
            return self.weights.load_rows(self.solver, point, self.shares_card)
        return self.load_whole(point)

    def load_whole(self, point: int) -> Any:
        solver, weights = self.solver, self.weights
        shown = solver.show_point(point, self.shares_card)
        if not self.shares_card:
            return weights.load_vector(np.asarray(HostBatch(solver, shown)).view(Population)[0])
        batch = DeviceBatch(solver, shown)
        weights.load_vector(weights.torch.from_dlpack(batch)[0])
        batch._wait_for_readers()  # the next point takes its place
        return weights.subject

    def load(self, getter: str) -> Any:
        self.statistics.hand_back()
        if self.is_lean:
            return self.weights.load_rows(self.solver, GETTERS[getter], self.shares_card)
        return self.weights.load_vector(self.solver.vector(getter))

    def deviation(self) -> dict[Any, Any]:
        """A lean run's has one number for each tensor: its first weight's."""
        whole = None if self.is_lean else self.solver.vector("get_deviation")

        def of_part(part: Part) -> Any:
            if whole is not None:
                return self.weights.torch.from_numpy(whole[part.first : part.end]).view(
                    part.tensor.shape
                )
            first = np.empty(1, f"f{self.solver.progress.precision // 8}")
            self.solver.call("detail_get_rows", DEVIATION, part.first, 1, first.ctypes.data, None)
            return float(first[0])

        return self.weights.by_name(of_part)


class Candidates(Sequence[Any]):
    """A batch for a module. Taking one puts its weights in place, and gives the module."""

    def __init__(self, run: InPlace, tells: int, points: range) -> None:
        self._run, self._tells, self._points = run, tells, points

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Candidates(self._run, self._tells, self._points[index])
        point = self._points[index]
        self._check_waiting()
        return self._run.load_point(point)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def evaluate(self, loss: Callable[..., Any], *args: Any) -> Floats:
        """All their values, from loss(module, count, *args). It needs draws="rank-one"."""
        self._check_waiting()
        self._run.check_one_pass()
        return OnePass(self._run, loss, args).evaluate(self._points)

    def _check_waiting(self) -> None:
        if self._run.solver.tells != self._tells:
            raise RuntimeError("this batch has been told; ask for the next one")
