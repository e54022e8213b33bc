"""tidy_database.py BUILD OUTPUT: keeps one compile command a file for clang-tidy, and lists them.

A build compiles some files many times, and others with nvcc, whose flags clang doesn't take.
"""

import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE_THE_BUILD = [
    "python/dlpack.c",
    "tests/fuzz/vector_fuzzer.c",
    "tests/fuzz/checkpoint_fuzzer.c",
]


def main() -> None:
    build, output = map(Path, sys.argv[1:])
    entries = {
        entry["file"]: entry  # the last is the widest instruction set's
        for entry in json.loads((build / "compile_commands.json").read_text())
        if not entry["file"].endswith(".cu") and "planted" not in entry["file"]
    }
    model = entries[str(ROOT / "src/run/solver.c")]
    for path in (str(ROOT / name) for name in OUTSIDE_THE_BUILD):
        entries[path] = {
            **model,
            "file": path,
            "command": model["command"].replace(model["file"], path),
        }
    output.mkdir(exist_ok=True)
    (output / "compile_commands.json").write_text(json.dumps(list(entries.values())))
    print(*sorted(entries, key=lambda path: path.endswith(".c")), sep="\n")  # the slow ones first


if __name__ == "__main__":
    main()
