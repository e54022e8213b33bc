"""Ask and tell, and the loop over them."""

import contextlib
import inspect
import operator
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._device import DeviceBatch, is_on_device
from ._library import library
from ._options import OPTIONS, c_text, real_array, takes_options
from ._progress_bar import progress_bar
from ._result import STOP_CALLBACK, Result, result_of
from ._solver import Solver

FilePath = str | os.PathLike[str]
Vector = ArrayLike | FilePath | None


def dimension_of(options: dict[str, Any], dim: int | None) -> int:
    """0 leaves it to the checkpoint."""
    if dim is not None:
        return max(-1, min(operator.index(dim), 2**62))  # ctypes would wrap it round
    for name in ("x0", "lower", "upper"):
        if np.ndim(options.get(name, 0)) > 0:
            return len(options[name])
    if options.get("resume") is None:
        raise ValueError("the dimension is unknown: give x0 as a vector, or give dim")
    return 0


def wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy tells its two kinds of callback apart by this name."""
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # a built-in, such as list.append
        return False


class Optimizer:
    """A run that you drive:

    while not optimizer.stop:
        points = optimizer.ask()
        optimizer.tell([f(x) for x in points])
    """

    @takes_options
    def __init__(
        self, x0: Vector = None, sigma: Vector = None, *, dim: int | None = None, **options: Any
    ) -> None:
        """`dim` is the number of variables; it is needed only if no vector shows it."""
        self._options = {"x0": x0, "sigma": sigma, **options}
        self._solver = Solver(dimension_of(self._options, dim), self._options)
        del self._options["x0"], self._options["sigma"]
        self._asked = False
        self._device_batch: DeviceBatch | None = None

    def ask(self) -> NDArray[np.floating[Any]]:
        """The next points, one a row: the candidates, then up to two probes.

        It is a read-only view of the engine's memory, which later generations overwrite: copy
        what you keep. Asking again before `tell` gives the same points.
        """
        points = self._solver.host_view()
        self._asked = True
        return points

    def ask_device(self) -> DeviceBatch:
        """Like `ask`, but the points stay on the GPU. It needs backend="cuda"."""
        if self._device_batch is None:
            self._device_batch = DeviceBatch(self._solver)
        self._asked = True
        return self._device_batch

    def tell(self, fitness: Any) -> None:
        """Takes a value for each row asked for, from host or GPU memory. NaN ranks last."""
        if not self._asked:
            raise RuntimeError("tell needs an ask before it")
        generation = self._solver.progress.generations
        if self._device_batch is not None:
            self._device_batch._wait_for_readers()
        try:
            if is_on_device(fitness):
                self.ask_device()._tell(fitness)
            else:
                values = real_array("fitness", fitness)
                if values.shape[1:] not in ((), (1,)):
                    raise ValueError(f"fitness must be one number a point, not {values.shape}")
                self._solver.call("tell", values.ctypes.data, values.size)
        finally:
            if self._solver.progress.generations != generation:
                self._asked, self._device_batch = False, None

    @property
    def stop(self) -> str | None:
        """Why the run should end, or None."""
        status = self._solver.progress.stop
        return library.mfcma_stop_name(status).decode() if status else None

    @property
    def result(self) -> Result:
        """The best point so far, and the state of the run."""
        return self._result(self._solver.progress.stop)

    @property
    def mean(self) -> NDArray[np.float64]:
        """The distribution's centre."""
        return self._vector("get_mean")

    def minimize(
        self,
        fun: Callable[..., Any],
        *,
        vectorized: bool = False,
        on_device: bool = False,
        callback: Callable[..., Any] | None = None,
        progress: bool = False,
    ) -> Result:
        """Runs until a stop, as mfcma.minimize does. After an exception, call it again to go on."""
        gives_result = callback is not None and wants_result(callback)
        try:
            with progress_bar(self._solver.progress, progress) as advance_bar:
                while not self._solver.progress.stop:
                    self.tell(self._evaluate(fun, vectorized, on_device))
                    advance_bar()
                    if callback is not None and self._is_stopped_by(callback, gives_result):
                        self._keep_checkpoint()
                        return self._result(self._solver.progress.stop or STOP_CALLBACK)
        except BaseException:
            with contextlib.suppress(OSError, RuntimeError):  # the first error is the news
                self._keep_checkpoint()
            raise
        return self.result

    def save(self, path: FilePath) -> None:
        """Writes a checkpoint, which C and the command can resume too."""
        self._solver.call("save", c_text("path", path))

    @classmethod
    def load(cls, path: FilePath, **options: Any) -> "Optimizer":
        """Continues from a checkpoint. The options may set limits, hardware and files anew."""
        return cls(resume=path, **options)

    def __getstate__(self) -> dict[str, Any]:
        # Not the files: a copy must not write over the original's log and checkpoint.
        kept = {name: v for name, v in self._options.items() if OPTIONS[name].section != "Files"}
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "state"))
            checkpoint = Path(folder, "state").read_bytes()
        return {"checkpoint": checkpoint, "options": kept, "asked": self._asked}

    def __setstate__(self, state: dict[str, Any]) -> None:
        options = state["options"]
        hardware = {name: v for name, v in options.items() if OPTIONS[name].section == "Hardware"}
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "state").write_bytes(state["checkpoint"])
            Optimizer.__init__(self, resume=Path(folder, "state"), **hardware)
        self._options = options
        if state["asked"]:
            self.ask()

    def _vector(self, getter: str) -> NDArray[np.float64]:
        vector = np.empty(self._solver.progress.n)
        self._solver.call(getter, vector.ctypes.data)
        return vector

    def _result(self, status: int) -> Result:
        aimed = self._options.get("target") is not None
        return result_of(self._solver.progress, self._vector("get_best"), self.mean, status, aimed)

    def _evaluate(self, fun: Callable[..., Any], vectorized: bool, on_device: bool) -> Any:
        if on_device:
            return fun(self.ask_device())
        if vectorized:
            return fun(self.ask())
        values = [real_array("fun's result", fun(self._own_copy(x))) for x in self.ask()]
        if any(value.size != 1 for value in values):
            raise ValueError("fun must return one number; for a batch, pass vectorized=True")
        return [value.item() for value in values]

    def _own_copy(self, point: NDArray[np.floating[Any]]) -> NDArray[np.float64]:
        """A one-point function may keep or change its argument."""
        x = point.astype(np.float64)
        if point.dtype == np.float32:  # which may have no value inside a very narrow box
            for name, limit in (("lower", np.maximum), ("upper", np.minimum)):
                bound = self._options.get(name)
                if bound is not None and not isinstance(bound, str | os.PathLike):
                    limit(x, bound, out=x)
        return x

    def _is_stopped_by(self, callback: Callable[..., Any], gives_result: bool) -> bool:
        try:
            if gives_result:
                answer = callback(intermediate_result=self.result)
            else:
                answer = callback(self._vector("get_best"))
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _keep_checkpoint(self) -> None:
        if self._options.get("checkpoint") is not None:
            self.save(self._options["checkpoint"])
