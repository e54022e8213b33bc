"""The Thomson problem against its best known energies, and a trained cart-pole policy."""

from bench.common.jobs import (
    argument_parser,
    markdown_table,
    mfcma_json,
    output_of,
    publish,
    run_jobs,
)

BEST_KNOWN = {100: 4448.350634, 470: 104822.886324}


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()

    def solve(charges: int, evaluations: int, seed: int) -> list[str]:
        """No charges stands for the cart-pole, which alone needs a budget."""
        common = f"--seed {seed} --threads 1"
        if charges:
            run = mfcma_json(arguments, f"run --objective thomson --dim {3 * charges} {common}")
            excess = run["best_f"] / BEST_KNOWN[charges] - 1
            found = f"{run['best_f']:.6f}, {excess:.1e} above the best known"
            return [f"thomson, {charges} charges", str(run["evaluations"]), found]
        policy = arguments.results / f"policy_{seed}.npy"
        train = f"run --objective cartpole --dim 4609 {common} --max-evals {evaluations} --json"
        run = output_of([arguments.build / "mfcma", *train.split(), "--output", policy])
        fresh = ["eval", "--objective", "cartpole:100", "--dim", 4609, "--x", policy]
        reward = -output_of([arguments.build / "mfcma", *fresh])
        return [
            f"cartpole, seed {seed}",
            str(run["evaluations"]),
            f"reward {reward:.0f} on 100 fresh rollouts",
        ]

    jobs = [*((0, 100_000, seed) for seed in (1, 2, 3)), (100, 0, 1), (470, 0, 1)]
    if arguments.quick:
        jobs = [(0, 1000, 1), (100, 0, 1)]
    rows = run_jobs(jobs, solve, arguments.results / "workloads.jsonl", arguments.jobs).values()
    publish(arguments, "workloads.md", markdown_table(["Workload", "Evaluations", "Result"], rows))


if __name__ == "__main__":
    main()
