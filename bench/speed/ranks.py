"""Two single-threaded MPI ranks beside one, on an objective that computes for 5 ms."""

import shutil
import subprocess
import sys

from bench.common.jobs import argument_parser, output_of, publish

OBJECTIVE = """
#include <stddef.h>
#include <time.h>
double mfcma_objective(const double *x, size_t n) {
    const clock_t start = clock();
    double sum = 0;
    for (size_t i = 0; i < n; i++) sum += x[i] * x[i];
    while (clock() - start < CLOCKS_PER_SEC / 200) {}
    return sum;
}
"""


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    mpirun = shutil.which("mpirun") or sys.exit("this needs mpirun")
    plugin = arguments.build / "bench/slow_objective.so"
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", plugin],
        input=OBJECTIVE.encode(),
        check=True,
    )
    generations = 5 if arguments.quick else 40
    run = f"run --mpi --json --dim 10000 --threads 1 --seed 1 --max-generations {generations}"
    one, two = (
        output_of(
            [mpirun, "-n", ranks, arguments.build / "mfcma", *run.split(), "--objective", plugin]
        )["seconds"]
        for ranks in (1, 2)
    )
    publish(
        arguments, "ranks.md", f"1 rank {one:.2f} s, 2 ranks {two:.2f} s: {one / two:.2f} times\n"
    )


if __name__ == "__main__":
    main()
