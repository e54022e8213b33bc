"""Evaluations / n that SciPy's L-BFGS-B on finite differences needs for f < 1e-8: 3 seeds."""

import contextlib
import statistics

import numpy as np
from scipy.optimize import minimize

from bench.common.jobs import argument_parser, markdown_table, publish
from bench.peers.run import TARGET, Builtin
from bench.peers.solvers import Array, Finished
from bench.search.quality import FUNCTIONS, dimension_for


def cost(build: str, objective: str, n: int, seed: int) -> tuple[float, float]:
    """The evaluations over n, and the best value."""
    function, values = Builtin(build, objective, n), []

    def counted(x: Array) -> float:
        values.append(float(function(x[None])[0]))
        if values[-1] <= TARGET:
            raise Finished
        return values[-1]

    x0 = np.zeros(n) if objective == "rosenbrock" else np.random.default_rng(seed).uniform(-5, 5, n)
    with contextlib.suppress(Finished):
        limits = {"maxfun": 1000 * n, "ftol": 0, "gtol": 0}
        minimize(counted, x0, method="L-BFGS-B", options=limits)
    return len(values) / n, min(values)


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    rows = []
    for name, objective in FUNCTIONS.items():
        n = dimension_for(objective, 64 if arguments.quick else 1024)
        runs = [cost(str(arguments.build), objective, n, seed) for seed in range(1, 4)]
        evaluations, best = map(statistics.median, zip(*runs, strict=True))
        shortfall = "" if best <= TARGET else f", ending at {best:.0e}"
        rows.append([name, f"{evaluations:.0f}{shortfall}"])
    publish(arguments, "finite_differences.md", markdown_table(["Function", "L-BFGS-B"], rows))


if __name__ == "__main__":
    main()
