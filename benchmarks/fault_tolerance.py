"""What the circuits and whole searches take on an error-corrected machine."""

import itertools
import math
from importlib.util import find_spec

import numpy as np

import pl_tsp
from benchmarks.backtracking import counts_of
from benchmarks.classical import integer_programme
from benchmarks.measure import duration, files, seconds, table
from benchmarks.search import PUBLISHED, brief
from pl_tsp._support import text

MOST_T = {"permutations": 24_000, "guided": 74_000}


def round_parts(problem, superposition):
    enc = pl_tsp.Encoding(problem, superposition, "qrom")
    threshold = sum(enc.bounds) / 2
    return {
        "threshold": pl_tsp.ThresholdOracle(enc, threshold),
        "reflection": pl_tsp.GroverMixer(enc, math.pi),
        "round": pl_tsp.GroverSearch(enc, 1, threshold),
    }


def parts(folder):
    rows, met = [], []
    for name, path in files(folder, ["gr17", "bays29"]):
        problem = pl_tsp.load(path)
        blind, guided = (round_parts(problem, superposition) for superposition in MOST_T)
        circuits = {
            "Threshold": blind["threshold"],
            "Reflection": blind["reflection"],
            "Guided reflection": guided["reflection"],
            "Grover round": blind["round"],
            "Guided round": guided["round"],
            "Walk step": pl_tsp.TreeWalk(pl_tsp.Encoding(problem), PUBLISHED[name]),
        }
        counts = {}
        for part, op in circuits.items():
            gates, measured = (pl_tsp.resources(op, uncompute=how) for how in ("gates", "measure"))
            cells = gates.toffolis, gates.t, measured.toffolis, measured.t
            rows.append([f"{part}, {name}", *(f"{count:,}" for count in cells)])
            counts[part] = gates, measured
        step, grover = counts["Walk step"], counts["Grover round"]
        met += [2 * step[1].t <= step[0].t, step[0].toffolis <= 1.8 * grover[0].toffolis]
        if name == "gr17":
            met.append(grover[1].t <= MOST_T["permutations"])
            met.append(counts["Guided round"][1].t <= MOST_T["guided"])
    table(['`"qrom"`', "Toffolis", "T", "Toffolis, measured", "T, measured"], rows)
    return met


def counting(_):
    """Each count is of a new instance, since the blocks of the last few are kept."""
    seeds = itertools.count()

    def count(depth):
        costs = np.random.default_rng(next(seeds)).integers(1, 1000, (200, 200))
        search = round_parts(pl_tsp.Problem(costs), "permutations")["round"]
        pl_tsp.resources(search, uncompute="measure", depth=depth)

    quick, whole = seconds(lambda: count(False), lambda: count(True), repeats=1, warm=False)
    cells = duration(quick), duration(whole), f"{whole / quick:.0f}"
    table(["Measured round", "Without depth", "With it", "Ratio"], [["200 cities", *cells]])
    return [whole >= 12 * quick]


def searches(folder):
    if not find_spec("qdk"):
        print('It is left out: it needs the "qdk" extra.\n')
        return []
    rows = []
    for name, path in files(folder, ["gr17", "bays29", "att48", "rd100"]):
        problem = pl_tsp.load(path)
        (classical,) = seconds(lambda costs=problem.costs: integer_programme(costs), repeats=3)
        guided = pl_tsp.solve(problem, seed=0, superposition="guided")
        initial = guided if len(problem.cities) > 52 else None  # as in the section on calls
        blind = pl_tsp.solve(
            problem, seed=0, superposition="permutations", synthesis="qrom", initial=initial
        )
        backtracking = pl_tsp.solve(problem, "backtracking", seed=0)
        for search, result in (
            ("blind", blind),
            ("guided", guided),
            ("backtracking", backtracking),
        ):
            counts = counts_of(result)
            cells = counts.qubits, brief(counts.t), *machine_for(counts), duration(classical)
            rows.append([f"{name}, {search}", *cells])
    header = ["Logical qubits", "T", "Physical qubits", "Time", "`milp` here"]
    table(["Whole search", *header], rows)
    return []


def machine_for(counts):
    try:
        machine = pl_tsp.physical_resources(counts)
    except ValueError as refusal:
        return "", "over 584 years" if "584 years" in str(refusal) else "no machine"
    return f"{machine.qubits:,}", text.duration(machine.seconds)
