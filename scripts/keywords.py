"""Prints python/mfcma/_keywords.py from the library's table of options."""

import mfcma
from mfcma._options import python_type

HEAD = '''"""The options' types, for editors and mypy. scripts/keywords.py writes this file."""

import os
from typing import Any, Literal, TypedDict
'''
# 1e6 is a good count.
TYPES = {"integer": "float", "vector": "Any", "path": "str | os.PathLike[str]"}
EXCEPTIONS = {
    "batch_size": "float | Literal['auto']",
    "noisy": "Literal['auto', 'yes', 'no'] | bool",
}


def fields(of_limits: bool) -> str:
    lines = []
    for name, option in mfcma.OPTIONS.items():
        if name not in ("x0", "sigma") and (option.section == "Stopping") == of_limits:
            kind = EXCEPTIONS.get(name) or TYPES.get(option.type) or python_type(option)
            lines.append(f"    {name}: {kind}{'' if kind == 'Any' else ' | None'}")
    return "\n".join(lines).replace("'", '"')


if __name__ == "__main__":
    print(f"{HEAD}\n\nclass Limits(TypedDict, total=False):\n{fields(True)}")
    print(f"\n\nclass Keywords(Limits, total=False):\n{fields(False)}")
