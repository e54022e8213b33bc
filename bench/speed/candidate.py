"""What a candidate costs, less its objective, in float32: beside peers and plain writing.

It needs mfcma, cma, evosax and EvoTorch. Each solver minimises a sphere in a process of its own,
in turns, and its least mean time counts.
"""

import functools
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench.common.jobs import argument_parser, markdown_table, output_of, own_seconds, publish

POPULATION = 128  # mfcma's default at these sizes
Step = Callable[[], tuple[int, float]]  # a generation: its points, and its objective's seconds


def timed_sphere(x: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    values = np.einsum("ij,ij->i", x, x)
    return values, time.perf_counter() - start


def mfcma(n: int, device: Any, **options: Any) -> Step:
    import mfcma

    optimizer = mfcma.Optimizer(
        np.ones(n), 0.3, precision=32, max_evals=10 * n, seed=1, backend=device, **options
    )

    def step() -> tuple[int, float]:
        if device == "cuda":  # there no solver's objective is timed, so it is made free
            count = len(optimizer.ask_device())
            optimizer.tell(np.random.rand(count))
            return count, 0
        values, seconds = timed_sphere(optimizer.ask())
        optimizer.tell(values)
        return len(values), seconds

    return step


def writing(n: int, device: str) -> Step:
    import torch

    points = torch.empty(POPULATION, n, device=device)
    return lambda: (POPULATION, 0 * float(points.fill_(1)[0, 0]))


def pycma(n: int, device: str) -> Step:
    import cma

    options = {"CMA_diagonal": True, "popsize": POPULATION, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.ones(n), 0.3, options)

    def step() -> tuple[int, float]:
        points, start = strategy.ask(), time.perf_counter()
        values = [x @ x for x in points]
        seconds = time.perf_counter() - start
        strategy.tell(points, values)
        return POPULATION, seconds

    return step


def evosax(name: str, n: int, device: str) -> Step:
    import jax
    from evosax import algorithms

    mean, key = jax.numpy.ones(n), jax.random.key(1)
    strategy = getattr(algorithms, name)(POPULATION, mean)
    parameters = strategy.default_params
    states = [strategy.init(key, mean, parameters)]
    ask, tell = jax.jit(strategy.ask), jax.jit(strategy.tell)

    def step() -> tuple[int, float]:
        points, state = ask(
            jax.random.fold_in(key, states[0].generation_counter), states[0], parameters
        )
        values, seconds = timed_sphere(np.asarray(points)) if device == "cpu" else (points[:, 0], 0)
        states[0] = jax.block_until_ready(tell(key, points, values, state, parameters)[0])
        return POPULATION, seconds

    return step


def evotorch(name: str, n: int, device: str) -> Step:
    import evotorch.algorithms
    import torch

    seconds = [0.0]

    def sphere(x: Any) -> Any:
        if device == "cuda":
            return x[:, 0]
        values, seconds[0] = timed_sphere(x.numpy())
        return torch.from_numpy(values)

    problem = evotorch.Problem(
        "min", sphere, solution_length=n, initial_bounds=(1, 1.1), vectorized=True, device=device
    )
    rates = {"center_learning_rate": 0.1, "stdev_learning_rate": 0.1} if name == "PGPE" else {}
    searcher = getattr(evotorch.algorithms, name)(
        problem, popsize=POPULATION, stdev_init=0.3, **rates
    )

    def step() -> tuple[int, float]:
        searcher.step()
        return POPULATION, seconds[0] + 0 * float(searcher.status["mean_eval"])

    return step


SOLVERS: dict[str, Callable[[int, str], Step]] = {
    "mfcma": mfcma,
    "mfcma, normals": functools.partial(mfcma, draws="normal"),
    "mfcma, signs": functools.partial(mfcma, draws="sign"),
    "writing the points": writing,
    "pycma diagonal": pycma,
    **{f"evosax {name}": functools.partial(evosax, name) for name in ("Open_ES", "Sep_CMA_ES")},
    **{f"EvoTorch {name}": functools.partial(evotorch, name) for name in ("PGPE", "SNES")},
}


def nanoseconds(solver: str, n: int, device: str, patience: float) -> float:
    """For each coordinate of each candidate."""
    step = SOLVERS[solver](n, device)
    for _ in range(2):
        step()
    points, objective, start = 0, 0.0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < patience:
        count, seconds = step()
        points, objective = points + count, objective + seconds
    return 1e9 * (elapsed - objective) / points / n


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--device", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--dimensions", type=int, nargs="+", default=[10**5, 10**6])
    parser.add_argument("--without", nargs="+", default=[], help="parts of names to leave out")
    parser.add_argument("--earlier", type=Path, help="a folder that holds another mfcma package")
    parser.add_argument("--one", help="for the script's own use: one measurement")
    arguments = parser.parse_args()
    if arguments.one:
        sys.path[:0] = [str(arguments.earlier)] if arguments.earlier else []
        print(nanoseconds(*json.loads(arguments.one)))
        return
    dimensions = [10**4] if arguments.quick else arguments.dimensions
    turns, patience = (1, 0.3) if arguments.quick else (3, 2)

    def measure(solver: str, n: int) -> float:
        if solver == "mfcma, archive full":
            case = f"--dim {n} --population {POPULATION} --precision 32"
            return 1e9 * own_seconds(arguments, case) / POPULATION / n
        other = ["--earlier", arguments.earlier] if solver == "earlier mfcma" else []
        job = json.dumps(["mfcma" if other else solver, n, arguments.device, patience])
        command = [sys.executable, "-m", "bench.speed.candidate", "--one", job, *other]
        return float(output_of(command, blas_threads=arguments.jobs))

    names = [name for name in SOLVERS if arguments.device == "cpu" or "pycma" not in name]
    names[3:3] = ["mfcma, archive full"] * (arguments.device == "cpu") + ["earlier mfcma"] * bool(
        arguments.earlier
    )
    left_out = {name for name in names for part in arguments.without if part in name} - {"mfcma"}
    names = [name for name in names if name not in left_out]
    jobs = [(name, n) for n in dimensions for name in names]
    times = dict.fromkeys(jobs, np.inf)
    for turn in range(turns):
        for job in jobs:  # a far slower solver needs no second look
            if turn == 0 or times[job] < 4 * times["mfcma", job[1]]:
                times[job] = min(times[job], measure(*job))
    regimes = {"Over shallow": "mfcma", "Over full": "mfcma, archive full"}
    bases = {title: name for title, name in regimes.items() if name in names}

    def row(name: str, n: int) -> list[str]:
        ratios = (f"{times[name, n] / times[base, n]:.3g}" for base in bases.values())
        return [name, f"{times[name, n]:.3g}", *ratios]

    tables = [
        markdown_table([f"n = {n:,}", "ns a coordinate", *bases], [row(name, n) for name in names])
        for n in dimensions
    ]
    publish(arguments, "candidate.md", "\n".join(tables))


if __name__ == "__main__":
    main()
