"""A program as the objective: what a second worker gains, and what an evaluation costs us.

It needs ngspice and GNU time.
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from bench.common.jobs import ROOT, argument_parser, markdown_table, publish

FILTER = (
    f"--dim 35 --x0 0 --sigma 0.2 --seed 1 --template {ROOT}/examples/filter --record filter.csv "
    f"-- {ROOT}/examples/size_filter.sh"
)
# Without auto-stop, a constant f uses up the budget.
ECHO = "--dim 20 --seed 1 --auto-stop false --template ten --record echo.csv -- /bin/echo 1"


def measure(command: Path, words: str) -> tuple[dict[str, Any], float]:
    """The run's result, and the most memory that any of its processes had, in MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ten").mkdir()
        for k in range(10):
            Path(folder, "ten", f"{k}.txt").write_text("a small file\n" * 20)
        arguments = ["time", "-f", "%M", "-o", "peak", command, "run", "--json"]
        printed = subprocess.check_output(
            [*map(str, arguments), *words.split()], cwd=folder, stderr=subprocess.DEVNULL
        )
        return json.loads(printed), int(Path(folder, "peak").read_text()) / 1e3


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    few = 100 if arguments.quick else 1000
    cases = {
        "ngspice, 1 worker": f"--max-evals {few} {FILTER}",
        "ngspice, 2 workers": f"--max-evals {few} --workers 2 {FILTER}",
        "The example": f"--max-evals {3 * few} --workers 2 {FILTER}",
        "echo, 500 variables": f"--dim 500 --max-evals {few} -- /bin/echo 1",
        "echo, with a record and a template of 10 files": f"--max-evals {few} {ECHO}",
        "The same, ten times as long": f"--max-evals {10 * few} {ECHO}",
    }
    rows = []
    for name, words in cases.items():
        run, memory = measure(arguments.build.resolve() / "mfcma", words)
        figures = run["seconds"], 1e3 * run["seconds"] / run["evaluations"], memory, run["best_f"]
        rows.append([name, run["evaluations"], *(f"{figure:.3g}" for figure in figures)])
    columns = ["Run", "Evaluations", "s", "ms each", "MB", "f"]
    publish(arguments, "program.md", markdown_table(columns, rows))


if __name__ == "__main__":
    main()
