"""Prints docs/reference.md from the installed package and the sources."""

import inspect
import itertools
import re
from pathlib import Path
from typing import Any

import mfcma
from mfcma._library import library

SOURCES = Path(__file__).resolve().parent.parent / "src"
INTRODUCTION = """\
# Reference

<!-- Made by: python scripts/reference_page.py > docs/reference.md -->

`**options` are those of [the table](options.md).
[mfcma.h](../include/mfcma/mfcma.h) is C's reference.
"""


def block(text: str) -> str:
    return f"```text\n{text.strip()}\n```\n"


def documentation(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\nOptions\n-------")[0]


def call_of(name: str, function: Any) -> str:
    """Without its annotations, or the options that are spelled out for editors."""
    own = inspect.signature(function).parameters.values()
    added = [p for p in own if p.kind == p.KEYWORD_ONLY and p.name in mfcma.OPTIONS]
    kept = [p.replace(annotation=p.empty) for p in own if p not in added and p.name != "self"]
    kept += [inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)] * bool(added)
    return f"{name}{inspect.Signature(kept)}"


def entry(name: str, thing: Any) -> str:
    heading = name if isinstance(thing, property) else call_of(name, thing)
    return block(heading + "\n\n" + documentation(thing))


def table(header: list[str], rows: Any) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    print(INTRODUCTION, "## Python's calls\n", entry("mfcma.minimize", mfcma.minimize), sep="\n")
    print(entry("mfcma.Optimizer", mfcma.Optimizer.__init__))
    for name in (name for name in vars(mfcma.Optimizer) if not name.startswith("_")):
        print(entry(f"Optimizer.{name}", getattr(mfcma.Optimizer, name)))
    print(entry("mfcma.plot", mfcma.plot))
    print("## The result\n", block(documentation(mfcma.Result)), sep="\n")
    report = (SOURCES / "cli/report.c").read_text()
    keys = re.findall(r"^ \* (\w+(?:, \w+)*): (.*)$", report, re.MULTILINE)
    rows = [[re.sub(r"(\w+)", r"`\1`", names), meaning] for names, meaning in keys]
    print("## The keys of `--json`\n", table(["Key", "Meaning"], rows), sep="\n")
    stops = itertools.takewhile(
        lambda k: library.mfcma_stop_name(k) != b"unknown", itertools.count()
    )
    rows = [
        [str(k), f"`{library.mfcma_stop_name(k).decode()}`", library.mfcma_stop_message(k).decode()]
        for k in stops
    ]
    print("## Stops\n\n[Objectives](objectives.md#stops) tells when each applies.\n")
    print(table(["`status`", "`stop`", "`message`"], rows))
    text = "".join(re.findall(r'"(.*)"', (SOURCES / "cli/help.c").read_text()))
    codes = re.findall(r"Exit status: (.*?\.)", text)[0]
    print(f"## Exit codes\n\nThe command exits with {codes}")


if __name__ == "__main__":
    main()
