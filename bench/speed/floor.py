"""A generation on one thread beside its floor; our GEMM beside OpenBLAS; two threads beside one.

The floor is the fill, plus the quicker GEMM, plus a copy of the bytes that no design avoids:
writing the points, reading Y and Z back, and reading and writing five n-vectors of doubles.
Each time is the least of several, since other work only ever adds to it.
"""

import argparse
import functools
import subprocess
import timeit
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from bench.common.jobs import argument_parser, markdown_table, output_of, own_seconds, publish

TURNS = 4


def least_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=7))


def blas_seconds(n: int, columns: int, directions: int, bits: int) -> float:
    """The best over both layouts, whole and in tiles."""
    weights = np.ones((directions, columns), f"float{bits}")
    times = []
    for rows in {n, *(tile for tile in (125, 250, 500, 1000) if n % tile == 0)}:
        archive = np.ones((n // rows, columns, rows), weights.dtype)
        product = np.ones((n // rows, directions, rows), weights.dtype)
        for operands in (
            (weights, archive, product),
            (
                archive.reshape(-1, rows, columns),
                weights.T.copy(),
                product.reshape(-1, rows, directions),
            ),
        ):
            times.append(least_seconds(functools.partial(np.matmul, *operands)))
    return min(times)


def copy_seconds(traffic: int) -> float:
    source, copy = np.ones((2, traffic // 2), np.uint8)
    return least_seconds(lambda: np.copyto(copy, source))


def instruction_sets(arguments: argparse.Namespace) -> list[str]:
    """The CPU's best first."""
    info = subprocess.check_output([arguments.build / "mfcma", "info"], text=True)
    if "avx512," in info:
        return ["avx512", "avx2"]
    return ["avx2" if "avx2," in info else "portable"]


def row_of(
    arguments: argparse.Namespace, method: str, n: int, bits: int, simd: str
) -> list[object]:
    stages = output_of([arguments.build / "bench/mfcma_stages", method, n, bits, simd])
    size, population, directions = bits // 8, stages["population"], stages["directions"]
    case = f"--method {method} --dim {n} --population {population} --precision {bits} --simd {simd}"
    # In turns, so that a busy spell slows both.
    turns = [
        [own_seconds(arguments, f"{case} --threads {threads} --seconds 0.3") for threads in (1, 2)]
        for _ in range(TURNS)
    ]
    one, two = np.min(turns, axis=0)
    is_best = simd == instruction_sets(arguments)[0]
    # NumPy's OpenBLAS uses the best instruction set, so it is no yardstick for another.
    blas = blas_seconds(n, stages["columns"], directions, bits) if is_best else np.inf
    traffic = n * (size * population + (size + 4) * directions + 2 * 5 * 8)
    floor = stages["fill"] + min(blas, stages["gemm"]) + copy_seconds(traffic)
    beside_blas = f"{blas / stages['gemm']:.2f}" if is_best else ""
    return [
        f"`{method}`",
        f"{n:,}",
        bits,
        simd,
        f"{one * 1000:.3g}",
        f"{one / floor:.2f}",
        beside_blas,
        f"{one / two:.2f}",
    ]


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    dimensions = [10**4] if arguments.quick else [10**4, 10**5, 10**6]
    simds = instruction_sets(arguments)
    cases = [("large", n, bits, simd) for simd in simds for n in dimensions for bits in (32, 64)]
    cases += [("paper", n, bits, simds[0]) for n in (30, 50) for bits in (32, 64)]
    with threadpool_limits(1):
        rows = [row_of(arguments, *case) for case in cases]
    header = ["Method", "n", "Bits", "SIMD", "ms", "÷ floor", "OpenBLAS ÷ our GEMM", "1 thread ÷ 2"]
    publish(arguments, "floor.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
