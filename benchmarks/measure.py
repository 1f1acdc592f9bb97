"""Timing and tables."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import pl_tsp

ROOT = Path(__file__).resolve().parents[1]


# The child reports its own peak. getrusage would give the parent's, which it starts from.
_PEAK = """
import atexit, pathlib
def _peak():
    status = pathlib.Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    print(next((line.split()[1] for line in lines if line.startswith("VmHWM")), "nan"))
atexit.register(_peak)
"""


def instance(n, whole=True):
    costs = np.random.default_rng(n).uniform(1, 100, (n, n))
    return pl_tsp.Problem(costs.round() if whole else costs)


def files(folder, names):
    """The name and the path of each of TSPLIB's instances that is in the folder."""
    for name in names:
        paths = sorted(folder.rglob(f"{name}.*tsp"))
        if not paths:
            print(f"{name} is left out: give its folder with --tsplib.\n")
        yield from ((name, path) for path in paths)


def seconds(*functions, repeats=5, warm=True):
    """The median time of each. They take turns, so that a busy spell slows all of them."""
    times = [[] for _ in functions]
    for _ in range(warm + repeats):
        for function, own in zip(functions, times):
            start = time.perf_counter()
            function()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[warm:]) for own in times]


def process(code):
    """Run Python in a new process: its output, its seconds and its peak memory in GB."""
    start, command = time.perf_counter(), [sys.executable, "-c", _PEAK + code]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=ROOT)
    output, _, peak = done.stdout.decode().strip().rpartition("\n")
    return output, time.perf_counter() - start, float(peak) * 1024 / 1e9


def duration(value):
    return f"{1e3 * value:.3g} ms" if value < 1 else f"{value:.3g} s"


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
