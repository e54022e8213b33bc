"""A model of a generation's time on two cards, beside evosax's. No card has measured it.

Bytes, launches, waits and copies are the simulated device's counts, instructions are counted in
the SASS, and the host's time is measured here. It needs a build with the tests and sm_90, and
cuobjdump and nvdisasm on the path.
"""

import json
import re
import subprocess
import timeit
from pathlib import Path

import numpy as np

from bench.common.jobs import argument_parser, markdown_table, publish

POPULATION, LONGEST_STRIDE = 128, 64
# Bytes and instructions a second: 85% of the peak, and half of the rate of float multiply-adds.
CARDS = {"H100": (0.85 * 3350e9, 66.9e12 / 4), "RTX 4090": (0.85 * 1008e9, 82.6e12 / 4)}
BUS, LAUNCH, COPY, WAIT = 50e9, 3e-6, 3e-6, 10e-6
# If XLA fuses well: bytes a variable, and instructions an element, at 41 for a normal.
EVOSAX = {"evosax Open_ES": (1536, 41 / 2), "evosax Sep_CMA_ES": (2560, 41)}


def loops_of(sass: str, kernel: str) -> list[list[str]]:
    body = next(part for part in sass.split("Function : ") if kernel in part.partition("\n")[0])
    code = [(int(at, 16), text) for at, text in re.findall(r"/\*(\w{4,})\*/\s+(.*?);", body)]
    jumps = [(re.search(r"BRA.*0x(\w+)", text), at) for at, text in code]
    spans = [(int(to[1], 16), at) for to, at in jumps if to and int(to[1], 16) < at]
    inner = [s for s in spans if not any(s != o and s[0] <= o[0] and o[1] <= s[1] for o in spans)]
    return [[text for at, text in code if first <= at <= last] for first, last in inner]


def count(loop: list[str], name: str) -> int:
    return sum(name in text for text in loop)


def instructions(build: Path) -> tuple[float, float]:
    """For an element, in the kernels that place and that sum. A Philox block gives 32."""
    command = ["cuobjdump", "-sass", "-arch", "sm_90", str(build / "libmfcma_cuda.so")]
    sass = subprocess.check_output(command, text=True)
    place, total = loops_of(sass, "place_packedIfLi4ELb1"), loops_of(sass, "sum_packedIfLi4ELi2")
    drawing = max(len(loop) for loop in place + total if count(loop, "IMAD.WIDE") >= 18) / 32
    storing = max(place, key=lambda loop: count(loop, "STG.E.128"))
    adding = max(total, key=lambda loop: count(loop, "FFMA"))
    return len(storing) / 4 + drawing, len(adding) / (count(adding, "FFMA") / 2) + drawing


def host_seconds(n: int) -> float:
    """p_c's update, which comes once in a stride of generations."""
    path, steps = np.ones((2, n), np.float32)
    least = min(timeit.repeat(lambda: np.add(0.99 * path, steps, out=path), number=1, repeat=9))
    return least / max(1, min(n // POPULATION // 25, LONGEST_STRIDE))


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    test = [str(arguments.build / "mfcma_tests"), "--gtest_filter=*AModelOfAnH100*"]
    printed = subprocess.check_output(test, text=True).partition("counted: ")[2]
    counted = json.loads(printed.partition("\n")[0])
    place, total = instructions(arguments.build)
    calls = counted["launches"] * LAUNCH + counted["copies"] * COPY + counted["waits"] * WAIT
    rows = []
    for n in (10**5, 10**6, 10**7):
        for card, (bandwidth, rate) in CARDS.items():
            each = n * POPULATION / rate
            # Placing overlaps its stores, and summing has little traffic to hide behind.
            ours = max(n * counted["bytes"] / bandwidth, place * each) + total * each
            times = [ours + calls + n * counted["bus"] / BUS + host_seconds(n)]
            times += [
                max(n * size / bandwidth, cost * each) + calls for size, cost in EVOSAX.values()
            ]
            rows.append([f"{n:,}", card, *(f"{1e3 * seconds:.3g}" for seconds in times)])
    table = markdown_table(["n", "Modelled ms", "mfcma", *EVOSAX], rows)
    facts = f"{counted}; instructions an element: place {place:.1f}, sum {total:.1f}\n\n"
    publish(arguments, "gpu_model.md", facts + table)


if __name__ == "__main__":
    main()
