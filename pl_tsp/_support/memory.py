"""How much memory is free, and the refusal of work that would not fit."""

import math
from pathlib import Path

import psutil

from pl_tsp._support.text import magnitude


class TooLargeError(ValueError):
    """The work was refused before anything was allocated."""


def free_bytes() -> int:
    """Memory that this process can still take, within its container's limit if it has one."""
    free = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return max(free, 0)


def require(needed: int, subject: str, advice: str, limit: int | None = None) -> None:
    """Raise unless ``needed`` bytes fit. ``subject`` is plural, as in "22 cities"."""
    # Asking the system takes longer than a small simulation does.
    if limit is None and needed < 2**26:
        return
    free = free_bytes() if limit is None else min(limit, free_bytes())
    if needed > free:
        raise TooLargeError(
            f"{subject} need about {_size(needed)} to simulate and {_size(free)} are free; {advice}"
        )


def _size(count: int) -> str:
    if count < 10**9:
        return f"{math.ceil(count / 10**6)} MB"
    return f"{count / 10**9:.1f} GB" if count < 10**10 else f"{magnitude(count // 10**9)} GB"
