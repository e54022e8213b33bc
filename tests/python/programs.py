"""Small programs to be objectives, and ways to watch them."""

import time
from pathlib import Path

import pandas as pd

SPHERE = """awk '{ s += ($1 - 1) ^ 2 } END { printf "%.17g\\n", s }'"""
START = "--dim 4 --x0 0 --sigma 0.5 --seed 1"


def script(body, name="sim.sh"):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return f"-- ./{name}"


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(pid):
    try:
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def lines_of(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def rows_of(name="record.csv"):
    return pd.read_csv(name).sort_values("number", ignore_index=True)


def same_rows(name, other):
    """But for their times, and the words of their failures."""
    first, second = (rows_of(path).drop(columns=["seconds", "cause"]) for path in (name, other))
    return first.equals(second) and list(first.number) == list(range(len(first)))
