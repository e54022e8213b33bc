"""check_includes.py [ROOT]: fails on an include that points the wrong way.

docs/how/contributing.md explains the order.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

EVERYWHERE = ["support/", "mfcma/"]
SEAM = ["backends/backend.h", "backends/layout.h", "backends/shape.h", "backends/walk.h"]
SEAM += ["passes/", "files/stream.h"]
PART = [*SEAM, "generation/"]
INTERFACES = ["methods/method.h", "steps/step_rule.h", "layers/layer.h"]
BELOW_RUN = "files/ passes/ group/ device/ backends/ generation/ methods/ steps/ layers/"
SEARCH = ["search/search.h", "search/ending.h", "ledger/"]  # all but its state
# The longest match counts. Besides these, a file may include its own folder's headers.
MAY_INCLUDE = {
    "support/": [],
    "files/": [],
    "passes/": [],
    "group/": [],
    "device/": [],
    "backends/": SEAM,
    "backends/sharded/": [*SEAM, "group/"],
    "backends/cuda/": [*SEAM, "device/"],
    "generation/": PART,
    "methods/": [*PART, "methods/method.h", "methods/weights.h"],
    "steps/": [*PART, "steps/step_rule.h"],
    "layers/": [*PART, "layers/layer.h"],
    "ledger/": [*PART, "layers/layer.h", "group/"],
    "referee/": [*PART, "ledger/", "search/ending.h"],
    "search/": [*PART, *INTERFACES, "layers/model/", "ledger/", "group/", "backends/sharded/"],
    "objectives/": ["files/"],
    "objectives/program/": ["files/"],
    "objectives/cuda/": ["objectives/", "device/"],
    "config/": [*BELOW_RUN.split(), *SEARCH, "objectives/"],
    "run/": [*BELOW_RUN.split(), *SEARCH, "referee/", "objectives/", "config/"],
    "run/schedule.": ["config/limits.h", "search/ending.h", "files/stream.h"],
    "diagnostics/": [*BELOW_RUN.split(), "search/", "objectives/", "config/", "run/"],
    "cli/": [],
}


def wrong_includes(source: Path) -> Iterator[str]:
    for path in sorted(source.rglob("*.[ch]")):
        name = path.relative_to(source).as_posix()
        folder = max((key for key in MAY_INCLUDE if name.startswith(key)), key=len, default=None)
        if folder is None:
            yield f"src/{name}: its folder has no row in {Path(__file__).name}"
            continue
        allowed = (*EVERYWHERE, *MAY_INCLUDE[folder])
        for header in re.findall(r'^\s*#\s*include\s*["<](.+)[">]', path.read_text(), re.M):
            found = [p.resolve() for p in (path.parent / header, source / header) if p.exists()]
            if not found or found[0].parent == path.parent:  # the system's, or a neighbour
                continue
            if not found[0].is_relative_to(source):
                yield f"src/{name}: {header} is outside src"
            elif not found[0].relative_to(source).as_posix().startswith(allowed):
                yield f"src/{name}: {folder} may not include {header}"


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent
    sys.exit("\n".join(wrong_includes(root.resolve() / "src")) or 0)
