"""Running work on all cores, in pieces between which Ctrl-C is heard."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import pairwise
from threading import Event
from typing import TypeVar

_Result = TypeVar("_Result")


def usable() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[int, int], _Result],
    begin: int,
    end: int,
    tasks: int,
    cores: int | None = None,
    stop: Event | None = None,
) -> list[_Result]:
    """Run ``work`` on pieces of a range. Ctrl-C drops those not yet begun, and sets ``stop``."""
    tasks = min(tasks, end - begin)
    if tasks < 2:
        return [work(begin, end)]
    cuts = [begin + (end - begin) * task // tasks for task in range(tasks + 1)]
    # A pool that outlived the call would have no threads after a fork.
    pool = ThreadPoolExecutor(cores or usable())
    try:
        futures = [pool.submit(work, *ends) for ends in pairwise(cuts)]
        return [*map(_result_of, futures)]
    finally:
        (stop or Event()).set()
        pool.shutdown(cancel_futures=True)


def _result_of(future: Future[_Result]) -> _Result:
    # An endless wait sleeps through a signal that came just before it, or to another thread.
    while not wait([future], timeout=0.05).done:
        pass
    return future.result()
