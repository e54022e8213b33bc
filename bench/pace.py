"""A generation's time, less the objective's, beside the peers: same n, population and cores."""

import math
import subprocess

from jobs import argument_parser, markdown_table, own_seconds, publish, run_jobs
from peer_solvers import HAS_FLOAT32, PEERS, default_population
from peers import parse_arguments, run_alone
from plots import new_figure, save_figure

PATIENCE_SECONDS = 150  # for five generations


def main() -> None:
    arguments = parse_arguments(argument_parser(__doc__))
    dimensions = [10**3, 10**4] if arguments.quick else [10**3, 10**4, 10**5, 10**6]
    solvers = [("mfcma", 32), ("mfcma", 64), *((peer, 64) for peer in PEERS)]
    solvers += [(peer, 32) for peer in sorted(HAS_FLOAT32)]

    def time_peer(peer: str, bits: int, n: int, threads: int) -> float:
        try:
            run = run_alone(
                arguments,
                "pace",
                peer,
                n,
                bits,
                0.5,
                blas_threads=threads,
                timeout=PATIENCE_SECONDS,
            )
        except subprocess.TimeoutExpired:
            return math.inf
        return float(run["seconds"])

    def measure(solver: str, bits: int, n: int) -> float:
        if solver != "mfcma":
            # Some peers are quicker with one BLAS thread.
            return min(time_peer(solver, bits, n, threads) for threads in {1, arguments.jobs})
        case = f"--dim {n} --population {default_population(n)} --precision {bits}"
        return own_seconds(
            arguments, f"--method large --seconds 1.5 --threads {arguments.jobs} {case}"
        )

    jobs = [(*solver, n) for n in dimensions for solver in solvers]
    seconds = run_jobs(jobs, measure, arguments.results / "pace.jsonl", 1)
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
