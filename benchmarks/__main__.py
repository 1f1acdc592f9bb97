import argparse
import os
import platform
import sys
from pathlib import Path

from benchmarks import (
    backtracking,
    calibration,
    fault_tolerance,
    five_encodings,
    gates,
    gradients,
    learning,
    mixers,
    noise,
    reading,
    sampling,
    scaling,
    search,
    simulators,
    speed,
    torch_gradient,
)

SECTIONS = {
    "simulators": speed.simulators,
    "lightning": simulators.lightning,
    "default-qubit": simulators.default_qubit,
    "qjit": simulators.qjit,
    "gradient": speed.gradient,
    "torch": torch_gradient.gradient,
    "tsplib": search.tsplib,
    "calls": search.calls,
    "backtracking": backtracking.instances,
    "backtracking-errors": backtracking.errors,
    "vqe": learning.vqe,
    "learned": learning.learned,
    "sizes": search.sizes,
    "spread": search.spread,
    "qaoa": speed.qaoa,
    "agreement": sampling.agreement,
    "calibration": calibration.grid,
    "own-loop": gradients.own_loop,
    "large-qaoa": gradients.qaoa,
    "large-qsvt": gradients.qsvt,
    "steps": gradients.steps,
    "step-overhead": gradients.error_overhead,
    "mixers": mixers.chances,
    "moves": mixers.kernel,
    "encodings": five_encodings.compared,
    "trajectories": noise.speed,
    "noise": noise.signal,
    "scaling": scaling.bases,
    "gates": gates.counts,
    "uncomputing": fault_tolerance.parts,
    "counting": fault_tolerance.counting,
    "machines": fault_tolerance.searches,
    "reading": reading.formats,
}

parser = argparse.ArgumentParser(
    "python -m benchmarks", description="Exits 1 if a target is missed."
)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of: {', '.join(SECTIONS)}")
parser.add_argument(
    "--tsplib",
    type=Path,
    default=Path(__file__).resolve().parents[2] / "shared" / "tsplib",
    help="a folder with TSPLIB's instances",
)
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"no section is called {unknown.pop()}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
met = []
for name in options.sections or SECTIONS:
    print(f"\n## {name}\n", flush=True)
    met += SECTIONS[name](options.tsplib)
print(f"\n{sum(met)} of {len(met)} targets met")
sys.exit(not all(met))
