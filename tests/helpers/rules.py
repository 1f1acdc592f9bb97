"""Random problems with rules of order, and their tours by brute force."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

import pl_tsp


def problem_with_rules(n, seed, top=7, symmetric=False):
    """Any ending, a few rules and at times missing edges. Most have a tour, and some have none."""
    rng = np.random.default_rng([n, seed])
    costs = rng.integers(0, top + 1, (n, n)).astype(float)
    costs[rng.random((n, n)) < rng.choice([0, 0.15])] = np.inf
    costs = np.minimum(costs, costs.T) if symmetric else costs
    start, *order = rng.permutation(n).tolist()
    ending = [{}, {"round_trip": False}, {"end": order[-1]}][0 if symmetric else seed % 3]
    pairs = list(itertools.combinations(order, 2))
    before = [pairs[at] for at in rng.integers(len(pairs), size=rng.integers(4))]
    placed = rng.choice(order[:-1], rng.integers(not before, 3))
    places = {city: tuple(np.sort(rng.integers(1, n, 2))) for city in placed}
    if seed % 2 and before:
        costs[before[0][::-1]] = np.inf  # as in an SOP file
    return pl_tsp.Problem(costs + 1, start, before=before, places=places, **ending)


def problems_with_rules(smallest, largest, **options):
    sizes, seeds = st.integers(smallest, largest), st.integers(0, 10_000)
    return st.builds(lambda n, seed: problem_with_rules(n, seed, **options), sizes, seeds)


def routes_of(problem):
    """Each order of the cities from the start to the end, with its cost or inf if it is no tour."""
    last = () if problem.end is None else (problem.end,)
    others = [city for city in problem.cities if city not in (problem.start, *last)]
    costs = {}
    for middle in itertools.permutations(others):
        stops = (problem.start, *middle, *last)
        obeys = all(stops.index(a) < stops.index(b) for a, b in problem.before)
        obeys &= all(a <= stops.index(city) <= b for city, (a, b) in problem.places.items())
        stops += (problem.start,) * problem.round_trip
        total = sum(problem.costs[edge] for edge in itertools.pairwise(stops))
        costs[stops] = total if obeys else math.inf
    return costs


def costs_by_string(enc):
    """The cost of each string of the route wires, or inf."""
    costs = np.full(1 << len(enc.route_wires), np.inf)
    for stops, cost in routes_of(enc.problem).items():
        costs[int("".join(map(str, enc.encode(stops))), 2)] = cost
    return costs
