"""Held and Karp's exact classical solver, to compare searches against."""

import math

import numpy as np

from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._support import checks, memory


def held_karp(problem: Problem) -> tuple[Tour | None, float]:
    """Find an optimal tour classically, to compare a search against.

    This is the Held-Karp recursion: O(n^2 2^n) time and O(n 2^n) memory.

    Args:
        problem: The instance.

    Returns:
        The tour and its cost, or ``(None, inf)`` if there is no tour.

    >>> pl_tsp.held_karp(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    ((2, 0, 1, 2), 3.0)
    """
    checks.instance("problem", problem, Problem)
    labelling = Labelling(problem)
    costs, steps, rules = labelling.costs, labelling.steps, labelling.validity.rules
    memory.require(12 * steps << steps, f"{len(problem.cities)} cities", "Held-Karp is exponential")

    # best[S, j]: the cheapest path from the start through the set S that ends at j.
    best = np.full((1 << steps, steps), np.inf)
    labels = np.arange(steps)
    (firsts,) = rules.may_follow(np.ones((1, steps), bool), 0)
    best[1 << labels, labels] = np.where(firsts, costs[-1, :-1], np.inf)
    sizes = np.bitwise_count(np.arange(1 << steps))
    for size in range(1, steps):
        sets = np.flatnonzero(sizes == size)
        allowed = rules.may_follow(sets[:, None] >> labels & 1 == 0, size)
        for last in range(steps):
            earlier = sets[allowed[:, last]]
            best[earlier | 1 << last, last] = (best[earlier] + costs[:-1, last]).min(axis=1)

    path, left = [steps], (1 << steps) - 1
    while left:
        totals = best[left] + costs[:-1, path[-1]]
        if math.isinf(totals.min()):
            return None, math.inf
        path.append(int(totals.argmin()))
        left ^= 1 << path[-1]
    tour = labelling.tour(path[:0:-1])
    return tour, problem.cost(tour)
