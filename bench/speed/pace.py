"""A generation's time, less the objective's, beside the peers: same n, population and cores."""

import argparse
import functools
import math
import subprocess

from bench.common.jobs import Job, argument_parser, markdown_table, own_seconds, publish, run_jobs
from bench.common.plots import new_figure, save_figure
from bench.peers.launch import parse_arguments, run_alone
from bench.peers.solvers import HAS_FLOAT32, PEERS, default_population

PATIENCE_SECONDS = 150  # for five generations
TURNS = 3


def time_peer(arguments: argparse.Namespace, threads: int, *case: object) -> float:
    try:
        run = run_alone(
            arguments, "pace", *case, 0.5, blas_threads=threads, timeout=PATIENCE_SECONDS
        )
    except subprocess.TimeoutExpired:
        return math.inf
    return float(run["seconds"])


def measure(arguments: argparse.Namespace, solver: str, bits: int, n: int) -> float:
    if solver != "mfcma":
        # Some peers are quicker with one BLAS thread.
        return min(
            time_peer(arguments, threads, solver, n, bits) for threads in {1, arguments.jobs}
        )
    case = f"--dim {n} --population {default_population(n)} --precision {bits}"
    return own_seconds(arguments, f"--method large --seconds 1.5 --threads {arguments.jobs} {case}")


def headline_jobs(seconds: dict[Job, float]) -> list[Job]:
    """Ours, pycma's diagonal mode, and the two quickest peers at each n."""

    def is_among_quickest(job: Job) -> bool:
        rivals = [t for (solver, _, n), t in seconds.items() if solver != "mfcma" and n == job[2]]
        return seconds[job] <= sorted(rivals)[1]

    return [
        job for job in seconds if job[0] in ("mfcma", "pycma diagonal") or is_among_quickest(job)
    ]


def least_seconds(arguments: argparse.Namespace, jobs: list[Job]) -> dict[Job, float]:
    """Other work only ever adds to a time, so the ones that matter most are taken again."""
    work = functools.partial(measure, arguments)
    seconds: dict[Job, float] = run_jobs(jobs, work, arguments.results / "pace.jsonl", 1)
    repeated = headline_jobs(seconds)
    for turn in range(2, 2 if arguments.quick else TURNS + 1):
        again = run_jobs(repeated, work, arguments.results / f"pace_{turn}.jsonl", 1)
        seconds.update({job: min(seconds[job], again[job]) for job in repeated})
    return seconds


def main() -> None:
    arguments = parse_arguments(argument_parser(__doc__))
    dimensions = [10**3, 10**4] if arguments.quick else [10**3, 10**4, 10**5, 10**6]
    solvers = [("mfcma", 32), ("mfcma", 64), *((peer, 64) for peer in PEERS)]
    solvers += [(peer, 32) for peer in sorted(HAS_FLOAT32)]
    seconds = least_seconds(arguments, [(*solver, n) for n in dimensions for solver in solvers])
    figure, (axes,) = new_figure(1, 1, (9, 5))
    rows = []
    for index, (solver, bits) in enumerate(solvers):
        times = [seconds[solver, bits, n] for n in dimensions]
        ours = (
            [seconds["mfcma", 32, n] for n in dimensions],
            [seconds["mfcma", 64, n] for n in dimensions],
        )
        ratios = [
            f"{t / single:.1f}× / {t / double:.1f}×" if t < math.inf else "timed out"
            for t, single, double in zip(times, *ours, strict=True)
        ]
        cells = [f"{t * 1000:.3g} ms" for t in times] if solver == "mfcma" else ratios
        rows.append([f"{solver}, {bits} bits", *cells])
        costs = [
            1e9 * t / (n * default_population(n)) for t, n in zip(times, dimensions, strict=True)
        ]
        style = "ko" if solver == "mfcma" else f"C{(index - 2) % 10}."
        axes.loglog(dimensions, costs, style + ("--" if bits == 32 else "-"), label=rows[-1][0])
    axes.set(xlabel="n", ylabel="ns for each coordinate of each candidate")
    figure.legend(loc="outside right upper")
    save_figure(arguments, figure, "scaling.png")
    publish(
        arguments, "pace.md", markdown_table(["Solver", *(f"n = {n:,}" for n in dimensions)], rows)
    )


if __name__ == "__main__":
    main()
