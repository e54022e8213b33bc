"""Ten million variables beside one million: peak memory and time, with the archive full."""

import resource

from bench.common.jobs import argument_parser, markdown_table, mfcma_json, publish

POPULATION, WINDOW = 32, 64
# In float32: A, Y, Z and the points with two probes. In double: m, p_c, D, G and the best point.
NEEDED_BYTES_PER_VARIABLE = 4 * (WINDOW + POPULATION + POPULATION + 2) + 8 * 5


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    rows = []
    for n in [10**4, 10**5] if arguments.quick else [10**6, 10**7]:
        case = f"--dim {n} --population {POPULATION} --precision 32 --backend cpu"
        (timing,) = mfcma_json(arguments, f"bench {case} --seconds 6")
        peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        run = f"run {case} --objective sphere --x0 1 --sigma 0.003 --seed 1 --max-generations"
        fall = n - mfcma_json(arguments, f"{run} 40")["best_f"]
        needed = n * NEEDED_BYTES_PER_VARIABLE
        rows.append(
            [
                f"{n:,}",
                f"{timing['generation_ms']:.0f}",
                f"{peak / 1e9:.2f}",
                f"{peak / needed:.2f}",
                f"{fall:.0f}",
            ]
        )
    header = [
        "n",
        "ms a generation",
        "Peak GB",
        "÷ the method's arrays",
        "Fall of f in 40 generations",
    ]
    publish(arguments, "scale.md", markdown_table(header, rows))


if __name__ == "__main__":
    main()
