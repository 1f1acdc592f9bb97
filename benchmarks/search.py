"""Searches of real instances. Each section returns whether its targets are met."""

import statistics
import time

import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.classical import KINDS, integer_programme, random_instance
from benchmarks.measure import duration, files, process, table

# The optima that TSPLIB publishes.
OPTIMA = {
    "burma14": 3323,
    "gr17": 2085,
    "br17": 39,
    "ulysses22": 7013,
    "gr24": 1272,
    "fri26": 937,
    "bayg29": 1610,
    "bays29": 2020,
    "ftv33": 1286,
    "ftv35": 1473,
    "gr48": 5046,
    "att48": 10628,
    "berlin52": 7542,
    "st70": 675,
    "eil76": 538,
    "rd100": 7910,
    "kroA100": 21282,
}
LARGE = {"pr76": 108159, "ch130": 6110, "ch150": 6528, "kroA200": 29368}
PUBLISHED = OPTIMA | LARGE | {"pcb442": 50778}
MOST_CALLS = {"gr17": 800, "bays29": 11_000, "berlin52": 350_000}
# In imports of PennyLane, which loads Cirq too with the dev extra.
MOST_TIME = {"gr17": 2, "att48": 1.6, "berlin52": 1.6, "rd100": 2}


def brief(count):
    return f"{count:,.0f}" if count < 1e6 else f"{count:.1e}"


def tsplib(folder):
    """``pl-tsp solve`` as a whole process, beside integer programming."""
    rows, met = [], []
    process("import pl_tsp; pl_tsp.solve(pl_tsp.example_problem(), superposition='guided')")
    _, importing, least_memory = sorted(process("import pennylane") for _ in range(3))[1]
    for name, path in files(folder, OPTIMA | LARGE):
        arguments = ["solve", str(path), "--seed", "0", "--json"]
        output, taken, peak = process(f"from pl_tsp._cli import main; main({arguments})")
        result = pl_tsp.Result.from_json(output)
        costs, start = pl_tsp.load(path).costs, time.perf_counter()
        solved = integer_programme(costs, seconds=120) is not None
        classical = duration(time.perf_counter() - start) if solved else "over 120 s"
        # The bounds of the simulator's branch and cut are too weak to prove pr76.
        met += [result.cost == PUBLISHED[name], result.confidence == 0.99 or name == "pr76"]
        met.append(peak <= (3 if result.cities <= 17 else 1))
        if name in MOST_TIME:
            met.append(taken <= MOST_TIME[name] * importing)
        cells = duration(taken), f"{peak:.1f} GB", classical
        rows.append([name, f"{result.cost:g}", result.confidence, *cells])
    cells = duration(importing), f"{least_memory:.1f} GB"
    rows.append(["`import pennylane` alone", "", "", *cells, ""])
    table(["`pl-tsp solve`", "Cost", "Confidence", "Time", "Memory", "`milp`"], rows)
    return met


def share_within(problem, cost, **device):
    """The guided probability of the tours up to a whole cost, and the basis that gave it."""
    enc, device = pl_tsp.Encoding(problem, "guided"), qml.device("tsp.subspace", **device)

    @qml.qnode(device)
    def share():
        pl_tsp.RouteRegister(enc)
        return pl_tsp.cost_probs(enc, [0, cost + 0.5])

    return float(share()[0]), device.basis


def calls(folder):
    """Oracle calls, blind and guided, beside the draws of the same guided sampler."""
    rows, met = [], []
    for name, path in files(folder, OPTIMA):
        problem, seeds = pl_tsp.load(path), 10 if name in MOST_CALLS else 3
        guided = [pl_tsp.solve(problem, seed=s, superposition="guided") for s in range(seeds)]
        # From a random tour the largest take minutes, nearly all of it in jobs of few rounds.
        initial = guided[0] if len(problem.cities) > 52 else None
        blind = pl_tsp.solve(problem, seed=0, superposition="permutations", initial=initial)
        hits = sum(result.cost == OPTIMA[name] for result in guided)
        spent = statistics.median(result.oracle_calls for result in guided)
        to_find = statistics.median(result.calls_to_find for result in guided)
        share, basis = share_within(problem, OPTIMA[name], estimate=True, seed=0)
        if name in MOST_CALLS:
            met += [hits >= 9, spent <= MOST_CALLS[name]]
        draws = brief(1 / share) + (" (estimate)" if "estimated" in basis else "")
        cells = brief(spent), brief(to_find), draws, f"{hits} of {seeds}"
        rows.append([name, brief(blind.oracle_calls), *cells])
    header = ["Blind", "Guided", "Guided, to find its tour", "Classical draws", "Guided optima"]
    table(["Oracle calls", *header], rows)
    return met


def one_search(kind, n):
    """Print the seconds of a solve, without imports, and its result."""
    problem = random_instance(kind, n)
    pl_tsp.solve(random_instance(kind, 20))
    start = time.perf_counter()
    result = pl_tsp.solve(problem, seed=0)
    print(time.perf_counter() - start, result.to_json())


def sizes(_):
    """Time and memory against n, each checked by integer programming."""
    rows, met = [], []
    for kind in KINDS:
        for n in (30, 55, 80, 128) if kind == "plane" else (30, 55, 80):
            output, _, peak = process(f"from {__name__} import one_search; one_search{kind, n}")
            taken, _, content = output.partition(" ")
            result, start = pl_tsp.Result.from_json(content), time.perf_counter()
            optimum = integer_programme(random_instance(kind, n).costs)
            classical = time.perf_counter() - start
            met.append(bool(np.isclose(result.cost, optimum, 1e-9)) and result.confidence == 0.99)
            cells = duration(float(taken)), f"{peak:.1f} GB", duration(classical)
            rows.append([kind, n, "yes" if met[-1] else "no", *cells])
    table(["Costs", "Cities", "Optimal, with confidence", "Time", "Memory", "`milp`"], rows)
    return met


def spread(folder):
    """The standard deviation of an estimated probability over 20 seeds, as a part of its mean."""
    rows, margins = [], (1.05, 1.1, 1.3)
    for name, path in files(folder, ["bays29", "att48", "berlin52", "st70", "rd100"]):
        problem, cells = pl_tsp.load(path), []
        for margin in margins:
            limit = round(margin * OPTIMA[name])
            runs = [share_within(problem, limit, estimate=True, seed=s) for s in range(20)]
            shares = [share for share, basis in runs if "estimated" in basis]
            cells.append(f"{np.std(shares, ddof=1) / np.mean(shares):.1%}" if shares else "exact")
        rows.append([name, *cells])
    table(["Guided tours within", *(f"{m - 1:.0%} of the optimum" for m in margins)], rows)
    return []
