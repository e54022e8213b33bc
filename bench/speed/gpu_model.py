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

POPULATION, LONGEST_STRIDE, COLUMNS = 128, 64, 64
# Bytes and instructions a second: 85% of the peak, and half of the rate of float multiply-adds.
CARDS = {"H100": (0.85 * 3350e9, 66.9e12 / 4), "RTX 4090": (0.85 * 1008e9, 82.6e12 / 4)}
BUS, LAUNCH, COPY, WAIT = 50e9, 3e-6, 3e-6, 10e-6
# Counted in the code that XLA compiles for evosax: bytes and normals for each variable.
EVOSAX = {"evosax Open_ES": (1821, POPULATION / 2), "evosax Sep_CMA_ES": (3174, POPULATION)}
INSTRUCTIONS_A_NORMAL = 155


def loops_of(sass: str, kernel: str) -> list[list[str]]:
    body = next(part for part in sass.split("Function : ") if kernel in part.partition("\n")[0])
    code = [(int(at, 16), text) for at, text in re.findall(r"/\*(\w{4,})\*/\s+(.*?);", body)]
    jumps = [(re.search(r"BRA.*0x(\w+)", text), at) for at, text in code]
    spans = [(int(to[1], 16), at) for to, at in jumps if to and int(to[1], 16) < at]
    inner = [s for s in spans if not any(s != o and s[0] <= o[0] and o[1] <= s[1] for o in spans)]
    return [[text for at, text in code if first <= at <= last] for first, last in inner]


def count(loop: list[str], name: str) -> int:
    return sum(name in text for text in loop)


def instructions(build: Path) -> tuple[float, float, float]:
    """For an element: to place, to sum, and for a full archive's product."""
    command = ["cuobjdump", "-sass", "-arch", "sm_90", str(build / "libmfcma_cuda.so")]
    sass = subprocess.check_output(command, text=True)
    place, total = loops_of(sass, "place_packedIfLi4ELb1"), loops_of(sass, "sum_packedIfLi4ELi2")
    # A Philox block gives 32 elements of Z. A loop that goes on in floats draws W.
    philox = [loop for loop in place + total if count(loop, "IMAD.WIDE") >= 18]
    drawing = max(len(loop) for loop in philox if not count(loop, "FFMA")) / 32
    storing = max(place, key=lambda loop: count(loop, "STG.E.128"))
    adding, multiplying = (
        max(loops, key=lambda loop: count(loop, "FFMA"))
        for loops in (
            [loop for loop in total if not count(loop, "LDG")],
            loops_of(sass, "place_deepIfLi4"),
        )
    )
    return (
        len(storing) / 4 + drawing,
        len(adding) / (count(adding, "FFMA") / 2) + drawing,
        COLUMNS * len(multiplying) / count(multiplying, "FFMA"),
    )


def host_seconds(n: int) -> float:
    """p_c's update, which comes once in a stride of generations."""
    path, steps = np.ones((2, n), np.float32)
    least = min(timeit.repeat(lambda: np.add(0.99 * path, steps, out=path), number=1, repeat=9))
    return least / max(1, min(n // POPULATION // 25, LONGEST_STRIDE))


def call_seconds(counted: dict[str, float]) -> float:
    return counted["launches"] * LAUNCH + counted["copies"] * COPY + counted["waits"] * WAIT


def our_seconds(
    n: int, card: str, counted: dict[str, float], place: float, total: float, columns: int
) -> float:
    """Placing overlaps its stores. Summing overlaps little, and then reads the archive."""
    bandwidth, rate = CARDS[card]
    each, archive = n * POPULATION / rate, n * 4 * columns / bandwidth
    kernels = max(n * counted["bytes"] / bandwidth - archive, place * each) + total * each + archive
    return kernels + call_seconds(counted) + n * counted["bus"] / BUS + host_seconds(n)


def evosax_seconds(n: int, card: str, size: float, normals: float) -> float:
    """Drawing the normals overlaps their stores, and the other kernels only move bytes."""
    bandwidth, rate = CARDS[card]
    drawing = max(4 * normals / bandwidth, INSTRUCTIONS_A_NORMAL * normals / rate)
    return n * (drawing + (size - 4 * normals) / bandwidth)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    test = [str(arguments.build / "mfcma_tests"), "--gtest_filter=*AModelOfAnH100*"]
    printed = subprocess.check_output(test, text=True)
    shallow, deep, bounded = map(json.loads, re.findall("counted: (.*)", printed))
    place, total, product = instructions(arguments.build)
    rows = []
    for card in CARDS:
        for n in (10**5, 10**6, 10**7):
            # The deep kernel's last loop also holds the box's code, so its path can't be counted
            # here. It is taken as twice the shallow kernel's. The bus is as for a shallow archive,
            # whose n is large enough for p_c's strides.
            times = [
                our_seconds(n, card, shallow, place, total, 0),
                our_seconds(
                    n, card, deep | {"bus": shallow["bus"]}, product + 2 * place, total, COLUMNS
                ),
                *(evosax_seconds(n, card, *own) + call_seconds(shallow) for own in EVOSAX.values()),
            ]
            rows.append([f"{n:,}", card, *(f"{1e3 * seconds:.3g}" for seconds in times)])
    table = markdown_table(["n", "Modelled ms", "mfcma, 2 columns", "mfcma, 64", *EVOSAX], rows)
    facts = (
        f"shallow: {shallow}\ndeep: {deep}\ndeep, with bounds: {bounded}\n"
        f"instructions an element: place {place:.1f}, sum {total:.1f}, product {product:.1f}\n\n"
    )
    publish(arguments, "gpu_model.md", facts + table)


if __name__ == "__main__":
    main()
