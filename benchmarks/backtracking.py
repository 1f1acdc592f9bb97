"""Quantum backtracking, beside classical backtracking with the same bound and a blind search."""

import json
import math
import statistics
import time
import warnings

import numpy as np
from scipy.stats import binomtest

import pl_tsp
from benchmarks.measure import duration, files, process, table
from benchmarks.search import PUBLISHED, brief
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._kernels.tree.nodes import estimated_size
from pl_tsp._problem.prefix_bound import prefix_bound

SEEDS = 10
MOST_CALLS = {
    "gr17": 1800,
    "bays29": 1.5e5,
    "ftv35": 2.4e6,
    "att48": 2.2e6,
    "berlin52": 10_500,
    "eil76": 1.8e6,
    "rd100": 9.3e6,
}
BEYOND = ("kroA100", "ch130", "ch150")
RISKS = (0.01, 0.3)
RUNS = 1000


def counts_of(circuit):
    """The measured circuit's counts without its depth, which takes many minutes at 100 cities."""
    return pl_tsp.resources(circuit, budget=0.01, uncompute="measure", depth=False)


def bound_of(problem, cost):
    """The bound, and the limit that it is below at each live node of the proof of ``cost``."""
    units = scheme_of(pl_tsp.Encoding(problem)).units
    bound = prefix_bound(units)
    return bound, bound.limit(units.cutoff(cost))


def classical_proof(bound, limit):
    """The live nodes and the tests of backtracking that stops at the first child that fails."""
    start, reduced = len(bound.reduced) - 1, bound.reduced.tolist()
    nearest = [[j for j in np.argsort(row[:start]).tolist() if row[j] >= 0] for row in reduced]
    masks = [sum(1 << int(city) for city in np.flatnonzero(row)) for row in bound.sets]
    sets = list(zip(masks, bound.duals.tolist()))
    nodes, tests = 0, 1
    stack = [(start, (1 << start) - 1, bound.root)] * (bound.root < limit)
    while stack:
        city, left, least = stack.pop()
        nodes += 1
        least -= sum(dual for mask, dual in sets if mask >> city & 1 and not mask & left)
        for child in (j for j in nearest[city] if left >> j & 1):
            tests += 1
            rest, own = left ^ 1 << child, least + reduced[city][child]
            if not rest:  # a whole route pays its last edge, and no set
                home = reduced[child][start]
                own += (
                    home - sum(d for mask, d in sets if mask >> child & 1) if home >= 0 else limit
                )
            if own >= limit:
                break
            stack.append((child, rest, own))
    return nodes, tests


def search_with(path, seeds):
    """Print each search's proved cost, calls and seconds, and the counts of the median one."""
    problem, results, times = pl_tsp.load(path), [], []
    for seed in range(seeds):
        start = time.perf_counter()
        results.append(pl_tsp.solve(problem, "backtracking", seed=seed))
        times.append(time.perf_counter() - start)
    proved = [r.cost if r.confidence and r.lower_bound == r.cost else None for r in results]
    counts = counts_of(sorted(results, key=lambda result: result.oracle_calls)[seeds // 2])
    print(json.dumps([proved, [r.oracle_calls for r in results], times, counts.qubits, counts.t]))


def blind_calls(problem):
    return pl_tsp.solve(problem, seed=0).oracle_calls


def breadth(problem):
    """T 2^b. The calls grow as the root of this times the live nodes."""
    steps = len(problem.cities) - 1
    return steps << math.ceil(math.log2(steps))


def instances(folder):
    rows, costs, factors, met = [], [], [], []
    for name, path in files(folder, MOST_CALLS):
        problem = pl_tsp.load(path)
        nodes, tests = classical_proof(*bound_of(problem, PUBLISHED[name]))
        code = f"from {__name__} import search_with; search_with{str(path), SEEDS}"
        output, _, memory = process(code)
        proved, calls, times, qubits, t = json.loads(output)
        median, right = statistics.median(calls), proved.count(PUBLISHED[name])
        if nodes:
            factors.append(median / math.sqrt(breadth(problem) * nodes))
            met.append(max(calls) <= 4 * median)
        met += [median <= MOST_CALLS[name], right == len(calls), max(times) <= 60, memory <= 1.6]
        counts = nodes, tests, median, blind_calls(problem), qubits, t
        rows.append([name, *map(brief, counts)])
        spread = f"{max(calls) / median:.1f}" if median else ""
        costs.append(
            [name, f"{right} of {len(calls)}", spread, duration(max(times)), f"{memory:.1f} GB"]
        )
    factor = statistics.median(factors)
    for name, path in files(folder, BEYOND):
        problem = pl_tsp.load(path)
        tree = bound_of(problem, PUBLISHED[name])
        nodes = statistics.mean(estimated_size(*tree, seed=seed) for seed in range(10))
        calls = factor * math.sqrt(breadth(problem) * nodes)
        bits = math.ceil(math.log2(breadth(problem) * nodes) / 2)
        search = counts_of(pl_tsp.TreeSearch(pl_tsp.Encoding(problem), PUBLISHED[name], bits))
        t = search.t / 2**bits * calls / 2
        counts = nodes, 2 * nodes, calls, blind_calls(problem), search.qubits, t
        rows.append([f"{name}, estimated", *map(brief, counts)])
    header = ["Live nodes", "Classical tests", "Oracle calls", "Blind calls", "Qubits", "T"]
    table(["Backtracking", *header], rows)
    table(["Its simulation", "Proved optimal", "Most calls / median", "Longest", "Memory"], costs)
    print(f"Calls are {min(factors):.0f} to {max(factors):.0f} times sqrt(T N 2^b).")
    print(f"At the median, {factor:.0f}, and 100 cities, they are fewer than 2 N")
    print(f"from N = {factor**2 * 99 * 128 / 4:.0e} on.")
    return met


def near_ties(seed):
    """Seven or eight cities in three clusters, whose optimum the program alone cannot prove."""
    rng, cities = np.random.default_rng(seed), 7 + seed % 2
    groups = np.arange(cities) % 3
    while True:
        costs = 20 * (groups[:, None] != groups) + rng.integers(1, 9, (cities, cities))
        problem = pl_tsp.Problem(costs)
        if classical_proof(*bound_of(problem, pl_tsp.held_karp(problem)[1]))[0]:
            return problem


def is_wrong(seed, confidence):
    problem = near_ties(seed)
    with warnings.catch_warnings(action="error"):
        result = pl_tsp.solve(problem, "backtracking", seed=seed, confidence=confidence)
    optimum = pl_tsp.held_karp(problem)[1]
    return result.cost > optimum or result.lower_bound > optimum


def errors(_):
    rows, met = [], []
    for risk in RISKS:
        wrong = sum(is_wrong(seed, 1 - risk) for seed in range(RUNS))
        rows.append([1 - risk, RUNS, wrong, round(risk * RUNS)])
        met.append(binomtest(wrong, RUNS, risk, "greater").pvalue > 0.01)
    table(["Confidence", "Runs", "Wrong tours or bounds", "Allowed"], rows)
    return met
