"""The C API, through ctypes, which releases the GIL for every call."""

import ctypes
from ctypes import POINTER, c_char_p, c_double, c_int, c_int32, c_int64, c_uint64, c_void_p
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class OptionInfo(ctypes.Structure):
    _fields_ = (
        *fields(c_char_p, "name type section choices fallback help"),
        *fields(c_double, "minimum maximum"),
    )


class Progress(ctypes.Structure):
    _fields_ = (
        *fields(c_int64, "n population generations evaluations non_finite_evaluations restarts"),
        *fields(c_double, "best_f generation_best_f median_f sigma min_scale max_scale"),
        *fields(c_double, "seconds seconds_left"),
        ("seed", c_uint64),
        *fields(c_char_p, "method step_rule backend"),
        *fields(c_int32, "precision threads"),
        ("stop", c_int),
        ("noisy", c_int32),
        *fields(c_char_p, "backend_reason notices"),
        *fields(c_int64, "inequalities equalities"),
        ("violation", c_double),
        *fields(c_int32, "has_target maximize success"),
        *fields(c_char_p, "shortfall method_reason advice comparison"),
        ("start_f", c_double),
        ("residuals", c_int64),
    )


class Batch(ctypes.Structure):
    _fields_ = (
        ("x", c_void_p),
        *fields(c_int64, "n count stride generation"),
        *fields(c_int32, "precision device"),
        *fields(c_void_p, "stream scratch"),
        ("scratch_count", c_int64),
        ("constraints", c_void_p),
        ("constraint_count", c_int64),
        ("residuals", c_void_p),
        *fields(c_int64, "residual_count first_number waiting"),
    )


class UnavailableError(RuntimeError):
    """The chosen back end, or a library that it needs, is missing."""


StartFunction = ctypes.CFUNCTYPE(c_int, c_int64, c_int64, *[POINTER(c_double)] * 2, c_void_p)

# Each function's result, then its arguments. A status comes with a last argument for the message.
STATUS = c_int
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "stop_name": (c_char_p, c_int),
    "stop_message": (c_char_p, c_int),
    "option_at": (POINTER(OptionInfo), c_int),
    "options_create": (c_void_p,),
    "options_destroy": (None, c_void_p),
    "options_set": (STATUS, c_void_p, c_char_p, c_char_p),
    "options_set_vector": (STATUS, c_void_p, c_char_p, c_void_p, c_int64),
    "options_dimension": (STATUS, c_void_p, POINTER(c_int64)),
    "set_limits": (STATUS, c_void_p, c_void_p),
    "set_constraints": (STATUS, c_void_p, c_int64, c_int64),
    "set_residuals": (STATUS, c_void_p, c_int64),
    "create": (STATUS, c_int64, c_void_p, POINTER(c_void_p)),
    "destroy": (None, c_void_p),
    "get_progress": (POINTER(Progress), c_void_p),
    "get_best": (STATUS, c_void_p, c_void_p),
    "get_mean": (STATUS, c_void_p, c_void_p),
    "get_centre": (STATUS, c_void_p, c_void_p),
    "get_deviation": (STATUS, c_void_p, c_void_p),
    "get_residuals": (STATUS, c_void_p, c_void_p),
    "detail_set_source": (None, c_void_p, c_void_p),
    "detail_get_rows": (STATUS, c_void_p, c_int64, c_int64, c_int64, c_void_p, c_void_p),
    "detail_get_factors": (STATUS, c_void_p, c_int64, c_void_p, c_void_p),
    "detail_show_point": (STATUS, c_void_p, c_int64, c_int, POINTER(Batch)),
    "detail_recheck": (ctypes.c_uint, c_void_p, c_int),
    "detail_begin_watch": (None, c_void_p, c_int, c_int64),
    "detail_end_watch": (ctypes.c_uint, c_void_p),
    "detail_pause": (c_double, c_void_p),
    "detail_tell_one": (STATUS, c_void_p, c_int64, c_double, *[c_void_p] * 2, c_double, c_char_p),
    "detail_end_batch": (STATUS, c_void_p),
    "detail_keep_checkpoint": (STATUS, c_void_p),
    "is_waiting": (ctypes.c_uint, c_void_p, c_int64),
    "save": (STATUS, c_void_p, c_char_p),
    "ask": (STATUS, c_void_p, POINTER(POINTER(Batch))),
    "use_device": (STATUS, c_void_p, c_int32),
    "ask_device": (STATUS, c_void_p, POINTER(POINTER(Batch))),
    "tell_constrained": (STATUS, c_void_p, c_void_p, c_void_p, c_int64, c_int64),
    "tell_residuals": (STATUS, c_void_p, c_void_p, c_void_p, c_int64, c_int64, c_int64),
    "tell_device": (STATUS, c_void_p, c_void_p, c_int32, c_int64),
    "order_streams": (STATUS, c_void_p, c_void_p, c_void_p),
    "hold_batch": (c_void_p, c_void_p),
    "release": (None, c_void_p),
}
# By mfcma_status.
EXCEPTIONS = {1: ValueError, 2: MemoryError, 3: UnavailableError, 4: MemoryError, 7: OSError}
Message = ctypes.c_char * 512

library = ctypes.CDLL(str(FOLDER / "lib/libmfcma.so"))
for _name, (_result, *_arguments) in SIGNATURES.items():
    _function = getattr(library, f"mfcma_{_name}")
    _function.restype = _result
    _function.argtypes = [*_arguments, c_char_p] if _result is STATUS else _arguments


def call(name: str, *arguments: object) -> str:
    """Calls a function that returns a status, and raises its error. Else it returns any doubt."""
    message = Message()
    status = getattr(library, f"mfcma_{name}")(*arguments, message)
    if status != 0:
        raise EXCEPTIONS.get(status, RuntimeError)(message.value.decode(errors="replace"))
    return message.value.decode(errors="replace")
