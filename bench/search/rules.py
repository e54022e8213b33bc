"""What each rule of the default is worth: the corpus's tuned part, built with that rule off.

The figures are digits lost, as the mean over the problems and in the worst tenth of them.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import mfcma
from bench.common.jobs import ROOT, argument_parser, markdown_table, publish, run_jobs
from bench.search.problems import COUNT, is_held_out

PACED, LARGE = "src/steps/paced/numbers.h", "src/methods/large/numbers.h"
REFEREE = "src/referee/numbers.h"
SWITCHES: dict[str, tuple[str, dict[str, float]]] = {
    "None": (PACED, {}),
    "The bound on the step": (PACED, {"exact_reach": 1e9, "noisy_reach": 1e9}),
    "The bound's lift under noise": (PACED, {"noisy_drift_rate": 0}),
    "Going back to the start": (REFEREE, {"losses_to_go_back": 1e18}),
    "A shorter first step": (PACED, {"hurried_sweeps": 0}),
    "No longer steps in a stall": (PACED, {"stall_generations": 1e18}),
    "The step follows the mean's way": (PACED, {"turn_gain": 0}),
    "Averaging the mean": (PACED, {"averaged_share": 0}),
    "A radius of σ₀ at first": (PACED, {"first_radius": 0}),
    "Widening the radius": (PACED, {"widening_rate": 0}),
    "Narrowing the radius": (PACED, {"narrowing": 1}),
    "Patience under noise": (PACED, {"noisy_patience": 1}),
    "Annealing the last search": (PACED, {"annealed_decades": 1e18}),
    "The archive": (LARGE, {"newest_variance_gain": 0}),
    "The columns' gains": (LARGE, {"column_learning": 0}),
    "Momentum": (LARGE, {"momentum_gain": 0}),
    "The diagonal": (LARGE, {"diagonal_learning": 0}),
    "Steep outliers": (LARGE, {"steep_margin": 1e18}),
    "Flat outliers": (LARGE, {"flat_margin": 1e18}),
    "Unmirrored generations": (LARGE, {"fewest_mirrored": 1, "usually_mirrored": 1}),
}
WORKER = """
import json, sys
from concurrent.futures import ProcessPoolExecutor
from bench.search.corpus import gap
names, seeds = zip(*json.load(sys.stdin))
with ProcessPoolExecutor(int(sys.argv[1])) as pool:
    print(json.dumps(list(pool.map(gap, ["default"] * len(names), names, seeds))))
"""


def build_without(rule: str, folder: Path) -> None:
    """Leaves in `folder` a copy of the installed package, with a library that lacks the rule."""
    for header in (PACED, LARGE, REFEREE):
        text = (ROOT / header).read_text()
        for name, value in SWITCHES[rule][1].items() if SWITCHES[rule][0] == header else ():
            text, count = re.subn(rf"\b{name} = [^,;]+", f"{name} = {value}", text)
            if count != 1:
                sys.exit(f"{header} has no {name}")
        (folder / "source" / header).write_text(text)
    build = ["cmake", "--build", f"{folder}/build", "--parallel", "2", "--target", "mfcma_shared"]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    for library in (folder / "mfcma").rglob("libmfcma.so*"):
        shutil.copy(folder / "build/libmfcma.so", library)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    folder = arguments.results / "rules"
    others = shutil.ignore_patterns(".*", "build*", "results")
    shutil.copytree(ROOT, folder / "source", ignore=others, dirs_exist_ok=True)
    shutil.copytree(Path(mfcma.__file__).parent, folder / "mfcma", dirs_exist_ok=True)
    configure = ["cmake", "-S", f"{folder}/source", "-B", f"{folder}/build", "-DMFCMA_CUDA=OFF"]
    subprocess.run(configure, check=True, stdout=subprocess.DEVNULL)
    seeds = [1] if arguments.quick else [1, 2]
    runs = json.dumps([(k, seed) for k in range(COUNT) if not is_held_out(k) for seed in seeds])

    def gaps_without(rule: str) -> object:
        build_without(rule, folder)
        environment = {**os.environ, "PYTHONPATH": f"{folder}:{ROOT}", "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-c", WORKER, str(arguments.jobs)]
        return json.loads(subprocess.check_output(command, input=runs, text=True, env=environment))

    rules = [(rule,) for rule in SWITCHES][: 3 if arguments.quick else None]
    gaps = run_jobs(rules, gaps_without, arguments.results / "rules.jsonl", 1)
    digits = np.log10([gaps[rule] for rule in rules]).reshape(len(rules), -1, len(seeds)).mean(2)
    rows = [
        [rule, f"{lost.mean():+.2f}", f"{np.sort(lost)[-len(lost) // 10 :].mean():+.2f}"]
        for (rule,), lost in zip(rules[1:], digits[1:] - digits[0], strict=True)
    ]
    publish(arguments, "rules.md", markdown_table(["Rule", "Mean", "Worst tenth"], rows))


if __name__ == "__main__":
    main()
