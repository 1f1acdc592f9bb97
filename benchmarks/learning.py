"""The start state that learns. Each section returns whether its targets are met."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pl_tsp
from benchmarks.classical import integer_programme, random_instance
from benchmarks.measure import duration, files, table
from benchmarks.search import PUBLISHED, brief

MOST_EXCESS = {"berlin52": 0.005, "eil76": 0.005, "rd100": 0.02, "kroA100": 0.025}
MOST_EXCESS |= {"kroA200": 0.035, "pcb442": 0.05}
SEEDS = dict.fromkeys(["ftv35", "gr48", "berlin52", "st70", "eil76", "rd100", "kroA100"], 5)
SEEDS |= dict.fromkeys(["ch130", "ch150", "kroA200"], 1)
UNSEEN = range(10)  # the seeds of plane instances on which nothing was tuned
SHARE, SHOTS = 0.1, 200  # as in the training of "learned"


def vqe(folder):
    """300 steps of 4,096 shots on the plain mean."""
    rows, met = [], []
    pl_tsp.solve(pl_tsp.example_problem(), "vqe", steps=1)
    for name, path in files(folder, MOST_EXCESS):
        problem, start = pl_tsp.load(path), time.perf_counter()
        result = pl_tsp.solve(problem, "vqe", seed=0, share=1, steps=300, shots=4096)
        taken = time.perf_counter() - start
        costs = result.history[0].mean_cost, result.history[-1].mean_cost, result.cost
        excess = [cost / PUBLISHED[name] - 1 for cost in costs]
        met.append(excess[1] <= MOST_EXCESS[name])
        rows.append([name, *(f"{part:.1%}" for part in excess), duration(taken / 300)])
    table(["Above the optimum", "Mean before", "Mean after", "Best tour", "Each step"], rows)
    return met


def both_ways(problem, seed):
    """The effort and cost of "learned", and the cost that training alone gets for that effort."""
    result = pl_tsp.solve(problem, "learned", seed=seed)
    effort = result.shots + result.oracle_calls
    alone = pl_tsp.solve(problem, "vqe", seed=seed, share=SHARE, shots=SHOTS, steps=effort // SHOTS)
    return effort, result.shots, result.cost, alone.cost


def summary(costs, optima):
    excess = [round(cost / optimum - 1, 9) for cost, optimum in zip(costs, optima)]
    hits = excess.count(0)
    worst = "" if hits == len(excess) else f", at worst +{max(excess):.2%}"
    return hits, max(excess), f"{hits} of {len(excess)}{worst}"


def learned(folder):
    """Nothing is timed, so the runs share the cores."""
    groups = {
        name: [(pl_tsp.load(path), seed, PUBLISHED[name]) for seed in range(SEEDS[name])]
        for name, path in files(folder, SEEDS)
    }
    planes = [random_instance("plane", 100, seed) for seed in UNSEEN]
    groups["unseen planes, 100 cities"] = [(p, 0, integer_programme(p.costs)) for p in planes]
    rows, met, found = [], [], []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        runs = {name: [pool.submit(both_ways, *r[:2]) for r in groups[name]] for name in groups}
        for name, futures in runs.items():
            efforts, shots, costs, alone = zip(*(future.result() for future in futures))
            optima, effort = [run[2] for run in groups[name]], statistics.median(efforts)
            hits, worst, text = summary(costs, optima)
            if SEEDS.get(name, 0) > 1:
                met.append(effort <= 300_000)
                found += [hits / len(costs)]
            else:
                allowed = 0.03 if name == "kroA200" else 0.015
                met.append(worst <= allowed and (name in SEEDS or hits >= 6))
            spent = brief(effort), brief(statistics.median(shots))
            rows.append([name, *spent, text, summary(alone, optima)[2]])
    header = ["Shots and calls", "Of those, shots", "Optimal", "Optimal by training alone"]
    table(['`"learned"`', *header], rows)
    return [*met, *([statistics.mean(found) >= 0.9] if found else [])]
