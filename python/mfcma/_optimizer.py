"""Ask and tell."""

from __future__ import annotations

import contextlib
import os
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._bounds import limits_in
from ._constraints import as_rows, constraints_in
from ._device import DeviceBatch, stays_on_device
from ._in_place import InPlace
from ._keywords import Keywords, Limits
from ._labels import labels_of
from ._library import UnavailableError, library
from ._loop import Loop
from ._numbers import Floats, real_array
from ._options import OPTIONS, c_options, c_text, takes_options
from ._placement import card_of, has_a_card, lacking_cuda, libraries_of
from ._residuals import residual_rows
from ._result import Result, result_of
from ._shapes import Structure, check_depth, is_vector
from ._singles import PendingCandidates, tell_one
from ._solver import Solver, free_torchs_cache
from ._unread import Unread, UnreadResult
from ._weights import Weights, weights_in
from ._workers import Workers

if TYPE_CHECKING:
    from typing_extensions import Unpack

FilePath = str | os.PathLike[str]


def flat_options(
    options: dict[str, Any], bounds: Any, structure: Structure | None
) -> dict[str, Any]:
    if bounds is not None:
        for name, value in zip(("lower", "upper"), limits_in(bounds, structure), strict=True):
            if options.get(name) is not None:
                raise TypeError(f"{name} is given twice, once in bounds")
            options[name] = value
    if structure is None:
        return options
    vectors = [name for name in options if name in OPTIONS and OPTIONS[name].type == "vector"]
    return options | {name: structure.flatten(name, options[name]) for name in vectors}


class Optimizer:
    """A run that you drive:

    while not optimizer.stop:
        points = optimizer.ask()
        optimizer.tell([f(x) for x in points])
    """

    @takes_options
    def __init__(
        self,
        x0: Any = None,
        sigma: Any = None,
        *,
        dim: int | None = None,
        bounds: Any = None,
        **options: Unpack[Keywords],
    ) -> None:
        """x0, sigma, bounds and dim are as for mfcma.minimize."""
        self._asked = False
        self._device_batch: DeviceBatch | None = None
        self._in_place: InPlace | None = None
        weights, x0 = weights_in(x0, sigma, options)
        check_depth(x0)
        self._labels = labels_of(x0) if is_vector(x0) else None
        self._structure = None if is_vector(x0) else Structure(x0)
        self._card, self._libraries = card_of(x0), libraries_of(x0)
        if weights:
            self._start_in_place(weights, dim, bounds, dict(options))
            return
        self._options = flat_options({"x0": x0, "sigma": sigma, **options}, bounds, self._structure)
        if self._labels:
            self._options = {name: self._labels.in_order(v) for name, v in self._options.items()}
        if self._structure and self._structure.is_narrow and not options.get("resume"):
            self._options["precision"] = options.get("precision") or 32
        if dim is None and x0 is None and bounds is not None:
            dim = np.size(self._options["lower"])
        if options.get("backend") == "cuda" and options.get("device") is None:
            self._options["device"] = self._card
        self._solver = Solver(dim, self._options)
        del self._options["x0"], self._options["sigma"]

    def _start_in_place(
        self, weights: Weights, dim: int | None, bounds: Any, options: dict[str, Any]
    ) -> None:
        is_one_pair = (
            isinstance(bounds, tuple | list) and len(bounds) == 2 and not np.ndim(bounds[0])
        )
        self._options = flat_options(options, [bounds] if is_one_pair else bounds, None)
        self._in_place = InPlace(weights, dim, self._options)
        self._solver = self._in_place.solver

    def ask(self) -> Any:
        """The next points, one a row: the candidates, then any probes and trials.

        It is a read-only view of the engine's memory, which later generations overwrite: copy
        what you keep. Asking again before `tell` gives the same points. With a shaped x0, it has
        that structure, and each array a leading axis. With a module, it is a sequence: taking
        an item puts that candidate's weights in place, and gives the module. Under
        draws="rank-one", its `evaluate(loss)` gives all the values from one forward pass.
        """
        if self._in_place:
            candidates = self._in_place.ask()
            self._asked = True
            return candidates
        return self._shaped(self._ask_matrix())

    def ask_device(self) -> Any:
        """Like `ask`, but the points stay on the GPU, as a DeviceBatch or in x0's structure."""
        return self.ask() if self._in_place else self._shaped(self._ask_device_matrix())

    def pending(self) -> Mapping[int, Any]:
        """Like `ask`, but a dictionary from each evaluation's number to a copy of its point.

        Give each value to `tell` with its `number`, in any order. Points that have their values
        are left out, so a run that was saved in between goes on with the rest.
        """
        with self._solver.lock:
            while not (places := self._ask_places()):
                with self._telling():
                    self._solver.tell("detail_end_batch")
            if self._in_place:
                return PendingCandidates(self.ask(), places)
            points = zip(places, self._own_copies(places.values()), strict=True)
            return {number: self._as_given(x) for number, x in points}

    def tell(
        self,
        fitness: Any = None,
        *,
        number: int | None = None,
        residuals: Any = None,
        constraints: Any = None,
        equalities: Any = None,
    ) -> None:
        """Takes a value for each point asked for, from host or GPU memory. NaN ranks last.

        `constraints` has a row for each point, of values that are at most 0 where it is feasible;
        `equalities`, of values that are 0 there. A fit gives `residuals` in place of `fitness`:
        a row for each point, whose sum of squares is f. With a `number` from `pending`, all these
        are that one point's, and a failure needs only its NaN.
        """
        if not self._asked:
            raise RuntimeError("tell needs an ask before it")
        if fitness is not None and residuals is not None:
            raise TypeError("tell takes either fitness or residuals, not both")
        with self._telling():
            if number is None:
                self._tell_batch(fitness, residuals, constraints, equalities)
            else:
                tell_one(self._solver, number, fitness, residuals, constraints, equalities)

    @property
    def stop(self) -> str | None:
        """Why the run should end, or None."""
        status = self._solver.progress.stop
        return library.mfcma_stop_name(status).decode() if status else None

    @property
    def generation(self) -> int:
        """The number of the generation being asked for, from 0: seed shared noise with it."""
        return int(self._solver.progress.generations)

    @property
    def result(self) -> Result:
        """The best point so far, and the state of the run."""
        return self._result(self._solver.progress.stop)

    @property
    def mean(self) -> Any:
        """The centre of the search under way. After a restart, `result.mean` may be another's."""
        return self._point("get_centre")

    def set_limits(self, **limits: Unpack[Limits]) -> None:
        """Sets stopping options anew. A limit that has ended the run lapses, so that it goes on."""
        for name in limits:
            if name in OPTIONS and OPTIONS[name].section != "Stopping":
                raise TypeError(f"{name} can't change in a live run; only the stopping options can")
        with c_options(limits) as handle:
            self._solver.call("set_limits", handle)

    def minimize(
        self,
        fun: Callable[..., Any],
        *,
        args: Any = (),
        constraints: Any = None,
        residuals: bool = False,
        vectorized: bool = False,
        on_device: bool = False,
        workers: Workers = 1,
        timeout: float | None = None,
        callback: Callable[..., Any] | None = None,
        progress: bool = False,
    ) -> Result:
        """Runs until a stop, as mfcma.minimize does. After an exception, call it again to go on."""
        args = args if isinstance(args, tuple) else (args,)
        forms = constraints_in(constraints)
        return Loop(
            self, fun, args, forms, vectorized, on_device, workers, timeout, callback, residuals
        ).run(progress)

    def save(self, path: FilePath) -> None:
        """Writes a checkpoint, which C and the command can resume too."""
        self._solver.call("save", c_text("path", path))

    @classmethod
    def load(cls, path: FilePath, x0: Any = None, **options: Unpack[Keywords]) -> Optimizer:
        """Continues from a checkpoint. The options may set limits, hardware and files anew.

        A checkpoint holds no structure; x0 gives it one again.
        """
        options["resume"] = path
        return cls(x0, **options)

    def __getstate__(self) -> dict[str, Any]:
        if self._in_place:
            raise TypeError("a module's run can't be pickled; use save, and Optimizer.load")
        # Not the files: a copy must not write over the original's log and checkpoint.
        kept = {name: v for name, v in self._options.items() if OPTIONS[name].section != "Files"}
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "state"))
            checkpoint = Path(folder, "state").read_bytes()
        return {
            "checkpoint": checkpoint,
            "options": kept,
            "asked": self._asked,
            "structure": self._structure,
            "labels": self._labels,
            "placement": (self._card, self._libraries),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        options = state["options"]
        unsaved = {name: v for name, v in options.items() if OPTIONS[name].section == "Hardware"}
        unsaved["outage_seconds"] = options.get("outage_seconds")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "state").write_bytes(state["checkpoint"])
            Optimizer.__init__(self, resume=Path(folder, "state"), **unsaved)
        self._options, self._structure = options, state.get("structure")
        self._card, self._libraries = state.get("placement", (None, set()))
        self._labels = state.get("labels")
        if state["asked"]:
            self._ask_matrix()

    def _wants_recheck(self, in_batches: bool) -> bool:
        """Whether the next batch is now the best point of a checkpoint, to be evaluated again."""
        with self._solver.lock:
            if not library.mfcma_detail_recheck(self._solver.handle, in_batches):
                return False
        self._asked, self._device_batch = False, None
        return True

    @contextlib.contextmanager
    def _telling(self) -> Iterator[None]:
        with self._solver.lock:
            tells = self._solver.tells
            if self._in_place:
                self._in_place.statistics.hand_back()
            if self._device_batch is not None:
                self._device_batch._wait_for_readers()
            try:
                yield
            finally:
                if self._solver.tells != tells:
                    self._asked, self._device_batch = False, None
                    self._solver.give_notices(stacklevel=5)

    def _tell_batch(self, fitness: Any, residuals: Any, constraints: Any, equalities: Any) -> None:
        rows = self._constraint_rows(constraints, equalities)
        pointer, width = (None, 0) if rows is None else (rows.ctypes.data, rows.shape[1])
        if residuals is not None:
            count = self._solver.count
            terms = residual_rows(residuals, count, self._solver.progress.residuals)
            if length := terms.shape[1]:
                self._solver.call("set_residuals", length)
                self._solver.tell(
                    "tell_residuals", terms.ctypes.data, pointer, count, length, width
                )
                return
            fitness = np.full(count, np.nan)  # no point has shown their number yet
        if rows is None and stays_on_device(fitness):
            self._ask_device_matrix()._tell(fitness)
            return
        values = real_array("fitness", fitness)
        if values.shape[1:] not in ((), (1,)):
            raise ValueError(f"fitness must be one number a point, not {values.shape}")
        self._solver.tell("tell_constrained", values.ctypes.data, pointer, values.size, width)

    def _ask_places(self) -> dict[int, int]:
        (self.ask if self._in_place else self._ask_matrix)()
        return self._solver.waiting_places()

    def _as_given(self, vector: Floats) -> Any:
        if self._labels:
            return self._labels.view(vector)
        return self._structure.restore(vector) if self._structure else vector

    def _shaped(self, points: Any) -> Any:
        return self._structure.restore(points) if self._structure else points

    def _ask_matrix(self) -> Any:
        points = self._solver.host_view()
        self._asked = True
        return points

    def _ask_device_matrix(self) -> DeviceBatch:
        if self._device_batch is None:
            if self._card is not None:
                self._use_device()
            self._device_batch = DeviceBatch(self._solver)
            self._solver.give_notices()
        self._asked = True
        return self._device_batch

    def _use_device(self) -> None:
        if self._solver.progress.backend != b"cuda" and not self._solver.tells:
            free_torchs_cache()
        self._solver.call("use_device", -1 if self._card is None else self._card)

    def _device_or_host_asker(self) -> Callable[[], Any]:
        """Unless a back end was chosen, one script serves machines with and without a GPU."""
        if self._options.get("backend") not in (None, "auto"):
            return self.ask_device
        try:
            if library_name := lacking_cuda(self._libraries):
                raise UnavailableError(
                    f"{library_name} was installed without CUDA, or finds no card"
                )
            self._use_device()
        except UnavailableError as lack:
            if has_a_card():  # else that is no news
                warnings.warn(f"mfcma: staying on the CPU: {lack}", RuntimeWarning, stacklevel=2)
            return self.ask
        return self.ask_device

    def _constraint_rows(self, constraints: Any, equalities: Any) -> Floats | None:
        if constraints is None and equalities is None:
            return None
        count = self._solver.count
        parts = [
            np.empty((count, 0)) if rows is None else as_rows(name, rows, count)
            for name, rows in (("constraints", constraints), ("equalities", equalities))
        ]
        self._solver.call("set_constraints", *(part.shape[1] for part in parts))
        return np.ascontiguousarray(np.hstack(parts))

    def _point(self, getter: str) -> Any:
        if self._in_place:
            return self._in_place.load(getter)
        vector = self._solver.vector(getter)
        if self._labels:
            return self._labels.around(vector)
        return self._structure.restore(vector, with_labels=True) if self._structure else vector

    def _result(self, status: int) -> Result:
        result = self._result_with_points(status)
        if count := self._solver.progress.residuals:
            result["residuals"] = self._solver.vector("get_residuals", count)
        return result

    def _result_with_points(self, status: int) -> Result:
        if self._in_place:
            mean, deviation = None, self._in_place.deviation()
        elif self._solver.progress.method == b"lean":
            getters = "get_best", "get_mean", "get_deviation"
            x, centre, spread = (Unread(partial(self._point, getter)) for getter in getters)
            result = UnreadResult(result_of(self._solver.progress, x, centre, spread, status))
            self._solver.before_change.append(weakref.WeakMethod(result.read_all))
            return result
        else:
            mean, deviation = self._point("get_mean"), self._point("get_deviation")
        return result_of(self._solver.progress, self._point("get_best"), mean, deviation, status)

    def _let_go(self) -> None:
        """An unread result keeps the solver alive, which is no saving if its batch is larger."""
        solver = self._solver
        if solver.widest_batch * solver.progress.precision > 3 * 64:
            solver.warn_of_change()

    def _own_copies(self, places: Iterable[int]) -> Iterator[Floats]:
        """Of points in the batch that has just been asked for."""
        matrix = np.asarray(self._solver.last_asked())
        for place in places:
            point = matrix[place]
            x = point.astype(np.float64)
            if point.dtype == np.float32:  # which may have no value inside a very narrow box
                for name, limit in (("lower", np.maximum), ("upper", np.minimum)):
                    bound = self._options.get(name)
                    if bound is not None and not isinstance(bound, str | os.PathLike):
                        limit(x, real_array(name, bound), out=x)
            yield x

    def _keep_checkpoint(self) -> None:
        self._solver.call("detail_keep_checkpoint")
