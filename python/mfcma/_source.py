"""A module's weights as the start of a run: the other side of mfcma_module in in_place.h."""

from __future__ import annotations

import bisect
import ctypes
import itertools
from collections.abc import Callable, Mapping
from ctypes import POINTER, c_double, c_int, c_int32, c_int64, c_void_p
from typing import Any

import numpy as np

from ._library import StartFunction, fields, library
from ._solver import Solver
from ._weights import HOST, Weights, chunk_on


class Span(ctypes.Structure):
    _fields_ = (("end", c_int64), ("card", c_int32))


class Loan(ctypes.Structure):
    _fields_ = (
        ("x0", c_void_p),
        ("count", c_int64),
        *fields(c_double, "sigma least most"),
        ("card", c_int32),
    )


LendFunction = ctypes.CFUNCTYPE(c_int, c_int64, c_int32, c_int32, POINTER(Loan), c_void_p)


class Module(ctypes.Structure):
    _fields_ = (
        ("read", StartFunction),
        ("user", c_void_p),
        ("narrow_type", c_int),
        ("lend", LendFunction),
        ("spans", POINTER(Span)),
        ("span_count", c_int64),
        ("shapes", c_void_p),
        ("matrix_count", c_int64),
    )


class Source:
    """It must live as long as its solver, which reads the spans."""

    def __init__(self, weights: Weights) -> None:
        self.weights, self.torch = weights, weights.torch
        self.firsts = [part.first for part in weights.parts]
        together = itertools.groupby(weights.parts, lambda part: part.card)
        spans = [Span(list(parts)[-1].end, card) for card, parts in together]
        self.spans = (Span * len(spans))(*spans)
        self.narrow_types = [None, self.torch.bfloat16, self.torch.float16]  # as in in_place.h
        self.narrow_type = next(filter(self._holds_all, self.narrow_types[1:]), None)
        self.lent: Any = None

    def _holds_all(self, kind: Any) -> bool:
        for part in self.weights.parts:
            if part.tensor.dtype != kind:
                flat = part.tensor.reshape(-1)
                # The first few mostly settle it, and take no memory to speak of.
                for piece in (flat[:1024], *flat.split(chunk_on(part.card))):
                    if not self.torch.equal(piece.to(kind).to(piece.dtype), piece):
                        return False
        return True

    def make_solver(
        self, dim: int | None, options: Mapping[str, Any], follows_module: bool
    ) -> Solver:
        """A lean run that `follows_module` holds each tensor's state beside that tensor."""
        failures: list[BaseException] = []

        def guarded(function: Callable[..., None]) -> Callable[..., int]:
            def call(*arguments: Any) -> int:
                try:
                    function(*arguments[:-1])
                except BaseException as error:  # it can't pass through C
                    failures.append(error)
                return len(failures)

            return call

        matrices = np.array([part.matrix for part in self.weights.parts], np.int64)
        module = Module(
            read=StartFunction(guarded(self._read)),
            narrow_type=self.narrow_types.index(self.narrow_type),
            lend=LendFunction(guarded(self._lend)),
            spans=self.spans,
            span_count=len(self.spans) if follows_module else 0,
            shapes=matrices.ctypes.data,
            matrix_count=len(matrices),
        )

        def set_source(handle: int) -> None:
            library.mfcma_detail_set_source(handle, ctypes.byref(module))

        if dim not in (None, self.weights.size):
            raise ValueError(f"dim is {dim}, but x0 has {self.weights.size} weights to tune")
        try:
            return Solver(self.weights.size, options, set_source)
        except ValueError:
            if failures:
                raise failures[0] from None
            raise
        finally:
            self.lent = None

    def _lend(self, first: int, card: int, bits: int, place: Any) -> None:
        """A tensor goes whole and as it is, unless it must change its type or its device."""
        torch, loan = self.torch, place.contents
        part = self.weights.parts[bisect.bisect(self.firsts, first) - 1]
        sigma = torch.as_tensor(part.sigma, dtype=torch.float64)
        if sigma.ndim:
            loan.count = part.end - first
            return
        kind = {16: self.narrow_type, 32: torch.float32, 64: torch.float64}[bits]
        loan.card = card if card == part.card else HOST
        device = self.weights.device_of(loan.card)
        rows = part.tensor.reshape(-1)[first - part.first :]
        if (rows.dtype, rows.device) != (kind, device):
            rows = rows[: chunk_on(part.card)]
        self.lent = rows.to(device, kind).contiguous()
        # Reading these waits for the card, so the loan is ready for any stream.
        extremes = (rows if rows.itemsize > self.lent.itemsize else self.lent).aminmax()
        loan.least, loan.most = map(float, extremes)
        loan.x0, loan.count, loan.sigma = self.lent.data_ptr(), len(rows), float(sigma)

    def _read(self, first: int, count: int, *places: Any) -> None:
        torch = self.torch
        x0, sigma = (torch.from_numpy(np.ctypeslib.as_array(place, (count,))) for place in places)
        for part in self.weights.parts:
            low, high = max(first, part.first), min(first + count, part.end)
            if low >= high:
                continue
            here, there = (
                slice(low - first, high - first),
                slice(low - part.first, high - part.first),
            )
            x0[here].copy_(part.tensor.reshape(-1)[there])
            own = torch.as_tensor(part.sigma, dtype=torch.float64)
            own = own.broadcast_to(part.tensor.shape).reshape(-1)[there] if own.ndim else own
            sigma[here].copy_(own)
