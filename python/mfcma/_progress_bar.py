"""The progress bar."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._library import Progress


@contextmanager
def progress_bar(progress: Progress, wanted: bool) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each generation."""
    if not wanted:
        yield lambda: None
        return
    from tqdm.auto import tqdm

    with tqdm(
        initial=progress.evaluations, unit=" evals", unit_scale=True, dynamic_ncols=True
    ) as bar:

        def advance() -> None:
            # The engine knows which limit is nearest, and gives it as a time.
            pace = progress.evaluations / max(progress.seconds, 1e-9)
            total = progress.evaluations + pace * progress.seconds_left
            bar.total = round(total) if math.isfinite(total) else None
            constrained = progress.inequalities + progress.equalities > 0
            violation = f", violation {progress.violation:.2g}" if constrained else ""
            state = f"f {progress.best_f:.6g}{violation}, σ {progress.sigma:.2g}"
            bar.set_postfix_str(state, refresh=False)
            bar.update(progress.evaluations - bar.n)

        yield advance
