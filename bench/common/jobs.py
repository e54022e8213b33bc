"""What the experiments share: their arguments, and running jobs on every core with resumption."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Job = tuple[Any, ...]


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small version, in about a minute")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder")
    parser.add_argument("--results", type=Path, default=ROOT / "bench/results", help="for output")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    return parser


def output_of(
    command: Sequence[object],
    last_line: bool = True,
    blas_threads: int = 1,
    timeout: float | None = None,
) -> Any:
    """Runs a program and parses the JSON that it prints."""
    words = [str(word) for word in command]
    if not Path(words[0]).exists():
        sys.exit(f"{words[0]} is missing: configure with -DMFCMA_BENCH=ON and build")
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": str(blas_threads)}
    done = subprocess.run(
        words, capture_output=True, text=True, env=environment, check=False, timeout=timeout
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(words)} failed: {done.stderr.strip()}")
    return json.loads(
        done.stdout[done.stdout.rfind("\n", 0, -1) + 1 :] if last_line else done.stdout
    )


def finished_jobs(journal: Path) -> dict[Job, Any]:
    results = {}
    for line in journal.read_text().splitlines() if journal.exists() else []:
        try:
            job, result = json.loads(line)
        except ValueError:  # a line that an interruption cut short
            continue
        results[tuple(job)] = result
    return results


def run_jobs(
    jobs: Iterable[Job], work: Callable[..., Any], journal: Path, workers: int
) -> dict[Job, Any]:
    """Returns work(*job) for each job. Jobs that the journal already holds aren't run again."""
    wanted = list(jobs)
    results = finished_jobs(journal)
    journal.parent.mkdir(parents=True, exist_ok=True)
    with journal.open("a") as file, ThreadPoolExecutor(workers) as pool:
        futures = {pool.submit(work, *job): job for job in wanted if job not in results}
        try:
            for count, future in enumerate(as_completed(futures), 1):
                results[futures[future]] = future.result()
                file.write("\n" + json.dumps([futures[future], future.result()]))
                file.flush()
                if sys.stderr.isatty():
                    print(f"\r{count} of {len(futures)} runs ", end="", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)
    return {job: results[job] for job in wanted}


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines) + "\n"


def publish(arguments: argparse.Namespace, name: str, text: str) -> None:
    arguments.results.mkdir(parents=True, exist_ok=True)
    (arguments.results / name).write_text(text)
    print(text)


def mfcma_json(arguments: argparse.Namespace, words: str) -> Any:
    return output_of([arguments.build / "mfcma", *words.split(), "--json"], last_line=False)


def own_seconds(arguments: argparse.Namespace, case: str) -> float:
    """A generation on the CPU with the archive full, less the objective's share."""
    (row,) = mfcma_json(arguments, f"bench --backend cpu {case}")
    stages = sum(row[f"{stage}_ms"] for stage in ("fill", "gemm", "place", "update", "objective"))
    return float(row["generation_ms"] * (1 - row["objective_ms"] / stages) / 1000)
