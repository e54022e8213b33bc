"""Prints docs/reference/calls.md from the installed package and the sources."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import mfcma

SOURCES = Path(__file__).resolve().parent.parent / "src"
INTRODUCTION = """\
# Calls and JSON output

<!-- Made by: python scripts/reference_page.py > docs/reference/calls.md -->

`**options` stands for [the options](options.md). The result's fields and the stops have
[their own page](../start/results.md), and so has [C](c.md).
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
    call = name if isinstance(thing, property) else call_of(name, thing)
    return block(textwrap.fill(call, 100, subsequent_indent="    ") + "\n\n" + documentation(thing))


def table(header: list[str], rows: Any) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    print(INTRODUCTION, "## Python's calls\n", entry("mfcma.minimize", mfcma.minimize), sep="\n")
    print(entry("mfcma.Optimizer", mfcma.Optimizer.__init__))
    for name in (name for name in vars(mfcma.Optimizer) if not name.startswith("_")):
        print(entry(f"Optimizer.{name}", getattr(mfcma.Optimizer, name)))
    print(entry("mfcma.plot", mfcma.plot))
    report = (SOURCES / "cli/report.c").read_text()
    keys = re.findall(r"^ \* (\w+(?:, \w+)*): (.*)$", report, re.MULTILINE)
    rows = [[re.sub(r"(\w+)", r"`\1`", names), meaning] for names, meaning in keys]
    print("## The keys of the JSON output\n", table(["Key", "Meaning"], rows), sep="\n")
    text = "".join(re.findall(r'"(.*)"', (SOURCES / "cli/help.c").read_text()))
    codes = re.findall(r"Exit status: (.*?\.)", text)[0]
    print(f"## Exit codes\n\nThe command exits with {codes}")


if __name__ == "__main__":
    main()
