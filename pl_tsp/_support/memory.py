"""How much memory is free, and the refusal of work that would not fit."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from pl_tsp._support.text import magnitude

AMPLITUDE_BYTES = 16
_PROC = Path("/proc/self")
_SMALL = 2**26
# Large work loads Numba and starts threads after its check. They use little memory, but reserve
# this much address space, which ulimit counts.
_NUMBA, _THREADS = 300 * 10**6, 150 * 10**6
# For each version of Linux's control groups: the files of a group's limit and use, and the entries
# of memory.stat that count cache, which the kernel gives back on demand.
_ACCOUNTS = {
    "cgroup": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_active_file",
        "total_inactive_file",
    ),
    "cgroup2": ("memory.max", "memory.current", "active_file", "inactive_file", "slab_reclaimable"),
}


class TooLargeError(ValueError):
    """The work would not fit in memory, and was refused before it began. It is a ValueError."""


def free_bytes() -> int:
    """Memory that this process can still take, under ``ulimit`` and in its container or job."""
    return max(0, min([psutil.virtual_memory().available, *_ulimit_room(), *_cgroup_room()]))


def _ulimit_room() -> Iterator[int]:
    """The bytes left under ``ulimit -v`` and ``-d``, which count what is reserved, used or not."""
    if hasattr(psutil, "RLIMIT_AS"):
        import resource  # far quicker than psutil where there is no limit; Windows lacks it

        for kind, reserved in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - getattr(psutil.Process().memory_info(), reserved)


def _cgroup_room() -> Iterator[int]:
    """The bytes left in each control group around this process, after all its processes."""
    for version, folder in _cgroups():
        limit, used, *caches = _ACCOUNTS[version]
        try:
            room = int((folder / limit).read_text()) - int((folder / used).read_text())
        except (OSError, ValueError):
            continue  # it has no limit
        with suppress(OSError, ValueError):
            counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            room += sum(int(counts.get(cache, 0)) for cache in caches)
        yield room


def _cgroups() -> Iterator[tuple[str, Path]]:
    """The version and folder of this process's group, and of each visible group that holds it."""
    try:
        memberships = (_PROC / "cgroup").read_text(errors="surrogateescape").splitlines()
        mounts = (_PROC / "mountinfo").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    groups = {}
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in mounts:
        mount, _, filesystem = line.partition(" - ")
        version, (root, point) = filesystem.split()[0], mount.split()[3:5]
        if version in groups:
            # A container may mount only its own part of the tree.
            group = groups[version]
            inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from ((version, Path(point, part)) for part in (inside, *inside.parents))


def require(needed: int, subject: str, advice: str, limit: int | None = None) -> None:
    """Raise unless ``needed`` bytes fit. ``subject`` is plural, as in "22 cities"."""
    # Asking the system for more than ulimit takes longer than a small simulation does.
    if limit is None and needed < _SMALL and all(needed <= room for room in _ulimit_room()):
        return
    free = free_bytes() if limit is None else min(limit, free_bytes())
    if needed >= _SMALL:
        reserve = _THREADS if "numba" in sys.modules else _THREADS + _NUMBA
        free = min([free, *(max(room - reserve, 0) for room in _ulimit_room())])
    if needed > free:
        raise TooLargeError(
            f"{subject} need about {_size(needed)} to simulate and {_size(free)} are free; {advice}"
        )


def _size(count: int) -> str:
    if count < 10**6:
        return f"{math.ceil(count / 10**3)} kB"
    if count < 10**9:
        return f"{math.ceil(count / 10**6)} MB"
    return f"{count / 10**9:.1f} GB" if count < 10**10 else f"{magnitude(count // 10**9)} GB"
