"""Random instances of four kinds, and an exact classical solver that shares no code with ours."""

import time

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import pl_tsp

KINDS = ("plane", "clustered", "asymmetric", "sparse")


def random_instance(kind, n, seed=0):
    """With real-valued costs. A sparse one joins near neighbours, and a ring keeps it a tour."""
    rng = np.random.default_rng([n, seed])
    if kind == "asymmetric":
        return pl_tsp.Problem(rng.uniform(1, 1000, (n, n)))
    points = rng.uniform(0, 1000, (n, 2))
    if kind == "clustered":
        points = points[rng.integers(5, size=n)] + rng.normal(0, 25, (n, 2))
    problem = pl_tsp.Problem.from_coordinates(points)
    if kind != "sparse":
        return problem
    edges, ring = problem.costs.argsort().argsort() <= 4, rng.permutation(n)
    edges[ring, np.roll(ring, 1)] = True
    return pl_tsp.Problem(np.where(edges | edges.T, problem.costs, np.inf))


def integer_programme(costs, seconds=np.inf):
    """The least cost of a round trip, by SciPy's milp with a cut for each subtour that turns up.

    None if that takes longer than ``seconds``.
    """
    deadline = time.monotonic() + seconds
    n, symmetric = len(costs), np.array_equal(costs, costs.T)
    edges = np.isfinite(costs) & ~np.eye(n, dtype=bool)
    tails, heads = np.nonzero(np.triu(edges) if symmetric else edges)
    leaving, entering, values = np.eye(n)[:, tails], np.eye(n)[:, heads], costs[tails, heads]
    rules = [LinearConstraint(leaving + entering, 2, 2)]
    if not symmetric:
        rules.append(LinearConstraint(leaving, 1, 1))
    while True:
        options = {"mip_rel_gap": 0, "time_limit": max(deadline - time.monotonic(), 0)}
        scaled = 1e4 * (values / values.max())
        answer = milp(scaled, constraints=rules, integrality=1, bounds=(0, 1), options=options)
        if answer.status == 1:
            return None
        used = answer.x > 0.5
        graph = csr_array((used[used], (tails[used], heads[used])), (n, n))
        count, parts = connected_components(graph, directed=False)
        if count == 1:
            return values[used].sum()
        inside = [(parts[tails] == part) & (parts[heads] == part) for part in range(count)]
        rules.append(LinearConstraint(inside, ub=np.bincount(parts) - 1))
