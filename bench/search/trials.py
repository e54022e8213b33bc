"""The share of each real task's budget that the referee's trials take.

A trial repeats a kept point bit for bit, so they are counted as the points that were seen before.
"""

import dataclasses
import hashlib

from bench.common.jobs import argument_parser, markdown_table, publish
from bench.real.solvers import TASKS, by_mfcma
from bench.real.tasks import Array, Task


def share_of_repeats(task: Task) -> float:
    seen: list[bytes] = []

    def evaluate(points: Array, generation: int) -> Array:
        seen.extend(hashlib.sha1(point.tobytes()).digest() for point in points)
        return task.evaluate(points, generation)

    by_mfcma(dataclasses.replace(task, evaluate=evaluate), seed=1)
    return 1 - len(set(seen)) / len(seen)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    names = ["shared", "stock"] if arguments.quick else TASKS
    rows = [[name, f"{share_of_repeats(TASKS[name](1)):.1%}"] for name in names]
    publish(arguments, "trials.md", markdown_table(["Task", "Trials"], rows))


if __name__ == "__main__":
    main()
