"""The signals by which a scheduler ends a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def leave(number: int, frame: object) -> None:
    raise SystemExit(128 + number)


@contextmanager
def ending_by_exception(wanted: bool) -> Iterator[None]:
    """They still end the program, but as SystemExit, so that the run can be saved on the way out.

    A handler of the user's own stays.
    """
    possible = wanted and threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGTERM, signal.SIGUSR1) if possible else ()
    taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
