"""Ending a process with all that it has started."""

import contextlib
import os
import signal
from pathlib import Path


def children_of(pid: int) -> list[int]:
    children: list[int] = []
    with contextlib.suppress(OSError):  # it has just ended
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            children += map(int, listing.read_text().split())
    return children


def kill_family(pid: int) -> None:
    """GNU timeout and mpirun leave the group, so the tree is walked too. Each is stopped first, so
    that it starts no more."""
    family = [pid]
    for member in family:
        with contextlib.suppress(OSError):
            os.kill(member, signal.SIGSTOP)
        family += children_of(member)
    for member in (-pid, *family):
        with contextlib.suppress(OSError):
            os.kill(member, signal.SIGKILL)
