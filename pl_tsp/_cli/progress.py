"""The command's messages and its line of progress, both on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pl_tsp._results.result import Step
from pl_tsp._support.text import counted, magnitude, number, printable, status

_PAUSE = 0.1  # seconds between updates


def say(message: str) -> None:
    status("")
    print(f"pl-tsp: {printable(' '.join(message.splitlines()))}", file=sys.stderr)


@contextmanager
def working(task: str) -> Iterator[Callable[[Step], None]]:
    """Show one line on a terminal until the work is done, and yield a function that updates it."""
    jobs, shots, shown = 0, 0, 0.0

    def show(job: Step) -> None:
        nonlocal jobs, shots, shown
        jobs, shots = jobs + 1, shots + job.shots
        if time.monotonic() - shown >= _PAUSE:
            shown = time.monotonic()
            best = "no tour yet" if job.best_cost is None else f"best {number(job.best_cost)}"
            if job.threshold is None and job.mean_cost is not None:  # an update of training
                best += f", mean {job.mean_cost:.6g}"
            spent = f"{magnitude(job.oracle_calls)} oracle calls, {counted(shots, 'shot')}"
            status(f"job {jobs}: {best}, {spent}")

    status(f"{task} ...")
    try:
        yield show
    finally:
        status("")
