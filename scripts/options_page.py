"""Prints docs/reference/options.md from the installed library's table of options."""

import re
from pathlib import Path

from mfcma._options import read_table

INTRODUCTION = """\
# Options

<!-- Made by: python scripts/options_page.py > docs/reference/options.md -->

The command (`--max-evals 1e6`), Python (`max_evals=1e6`) and C (`mfcma_options_set`) share these
options. A vector is one number for every variable, a [file](files.md#vectors), or an array. The
options under Objective aren't in Python."""


def main() -> None:
    print(INTRODUCTION)
    source = (Path(__file__).resolve().parent.parent / "src/cli/run.c").read_text()
    print("\n## The command's own\n\n| Flag | Value | Meaning |\n| --- | --- | --- |")
    for flag in re.findall(r"\{FLAG_\w+,(.*?)\},", source, re.DOTALL):
        name, value, *words = re.findall(r'"(.*?)"|NULL', flag)
        print(f"| `--{name}` | {value.replace('|', ' or ')} | {''.join(words)} |")
    print("| `--` | PROGRAM ARGS | [a program](../guides/simulator.md) as the objective |")
    table = list(read_table())
    for section in dict.fromkeys(option.section for option in table):
        print(
            f"\n## {section}\n\n| Option | Value | Meaning | Default |\n| --- | --- | --- | --- |"
        )
        for option in (option for option in table if option.section == section):
            value = ", ".join(f"`{choice}`" for choice in option.choices) or option.type
            name = option.name.replace("_", "-")
            print(f"| `{name}` | {value} | {option.help} | {option.default} |")


if __name__ == "__main__":
    main()
