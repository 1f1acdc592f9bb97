import subprocess
import sys

import pytest

from pl_tsp._support import memory

MB = 10**6
UNLIMITED = {"cgroup": 2**63 - 4096, "cgroup2": "max"}
FILES = {
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    "cgroup2": ("memory.max", "memory.current", ""),
}


@pytest.fixture(params=FILES)
def free_in(request, tmp_path, monkeypatch):
    """The MB that are free in a made-up tree of groups, each with its limit, use and cache."""
    version = request.param
    monkeypatch.setattr(memory, "_PROC", tmp_path)

    def free_in(own, groups, root="/"):
        member = "4:memory" if version == "cgroup" else "0:"
        (tmp_path / "cgroup").write_text(f"5:cpu,cpuacct:/other\n{member}:{own}\n")
        (tmp_path / "mountinfo").write_text(
            "23 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
            f"36 23 0:33 {root} {tmp_path}/tree rw shared:9 - {version} cgroup rw,memory\n"
        )
        limit_file, use_file, prefix = FILES[version]
        for path, (limit, used, cache) in groups.items():
            folder = tmp_path / "tree" / path
            folder.mkdir(parents=True, exist_ok=True)
            (folder / limit_file).write_text(f"{limit * MB if limit else UNLIMITED[version]}\n")
            (folder / use_file).write_text(f"{used * MB}\n")
            half = cache * MB // 2
            stat = f"shmem {MB}\n{prefix}active_file {half}\n{prefix}inactive_file {half}\n"
            (folder / "memory.stat").write_text(stat)
        return memory.free_bytes() / MB

    return free_in


def test_what_other_processes_hold_is_not_free_but_cache_is(free_in):
    assert free_in("/", {"": (100, 70, 0)}) == 30
    assert free_in("/", {"": (100, 70, 40)}) == 70
    assert free_in("/", {"": (100, 120, 0)}) == 0


def test_the_tightest_group_around_the_process_counts(free_in):
    groups = {"slurm": (200, 50, 0), "slurm/job": (100, 20, 0), "slurm/job/step": (None, 5, 0)}
    assert free_in("/slurm/job/step", groups | {"other": (1, 1, 0)}) == 80
    assert free_in("/slurm/job/step", {"slurm": (200, 190, 0)}) == 10


def test_a_container_that_mounts_only_its_own_group(free_in):
    groups = {"": (100, 10, 0), "worker": (50, 10, 0)}
    assert free_in("/docker/1f/worker", groups, root="/docker/1f") == 40
    assert free_in("/", groups, root="/docker/1f") == 90


def test_without_a_limit_the_machine_decides(free_in, tmp_path):
    machine = pytest.approx(memory.psutil.virtual_memory().available / MB, rel=0.5)
    assert free_in("/job", {"job": (None, 10, 0)}) == machine
    (tmp_path / "cgroup").unlink()
    assert memory.free_bytes() / MB == machine


def test_the_refusal_gives_what_the_group_leaves(free_in):
    free_in("/", {"": (300, 100, 0)})
    memory.require(200 * MB, "9 cities", "take fewer")
    with pytest.raises(memory.TooLargeError, match=r"201 MB .* and 200 MB are free; take fewer"):
        memory.require(201 * MB, "9 cities", "take fewer")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "reserved"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_ulimit_what_is_called_free_can_be_taken_and_more_is_refused(kind, reserved):
    code = f"""
import resource, psutil
from pl_tsp._support import memory
limit = psutil.Process().memory_info().{reserved} + 40 * 10**6
resource.setrlimit(resource.{kind}, (limit, limit))
print(len(bytearray(memory.free_bytes() - 2 * 10**6)) // 10**7)
for take in (lambda size: memory.require(size, "9 cities", "take fewer"), bytearray):
    try:
        take(45 * 10**6)
    except (ValueError, MemoryError) as error:
        print(type(error).__name__)
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.split() == ["3", "TooLargeError", "MemoryError"]


def test_under_ulimit_large_work_leaves_room_for_numba_and_threads(monkeypatch):
    monkeypatch.setattr(memory, "_ulimit_room", lambda: [550 * MB])
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    memory.require(100 * MB, "9 cities", "take fewer")
    with pytest.raises(memory.TooLargeError, match="500 MB to simulate and 100 MB are free"):
        memory.require(500 * MB, "9 cities", "take fewer")
