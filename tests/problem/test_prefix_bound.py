import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp._problem import prefix_bound as module
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.prefix_bound import prefix_bound
from pl_tsp._problem.units import Units


@st.composite
def instances(draw):
    """Clusters, so that sets are in play, with every kind of cost and route."""
    n, rng = draw(st.integers(3, 7)), np.random.default_rng(draw(st.integers(0, 2**32)))
    points = rng.integers(0, 3, (n, 2)) * 40 + rng.uniform(0, 15, (n, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    costs += draw(st.sampled_from([0, 10])) * rng.random((n, n))
    costs = draw(st.sampled_from([costs, costs.round(), (costs * 1e10).round(), costs // 30]))
    costs[rng.random((n, n)) < draw(st.sampled_from([0, 0, 0.2, 0.5]))] = np.inf
    if draw(st.booleans()):
        costs[0, 1] = 1e12
    ending = draw(st.sampled_from([{}, {"round_trip": False}, {"round_trip": False, "end": 1}]))
    return Units.of(Labelling(pl_tsp.Problem(costs, **ending)).costs)


def cheapest_completions(weights):
    start, cheapest = len(weights) - 1, {}
    for route in itertools.permutations(range(start)):
        edges = weights[[start, *route], [*route, start]].tolist()
        weight = math.inf if -1 in edges else sum(edges)
        for prefix in (route[:depth] for depth in range(start + 1)):
            cheapest[prefix] = min(cheapest.get(prefix, math.inf), weight)
    return cheapest


def check(bound, weights):
    for prefix, cheapest in cheapest_completions(weights).items():
        value = bound.of(prefix)
        if value is None:
            assert cheapest == math.inf
            continue
        assert bound.of(prefix[:-1]) <= value <= bound.scale * cheapest
        if len(prefix) == len(weights) - 1:
            assert value == bound.scale * cheapest


@given(instances())
def test_the_bound_never_falls_nor_exceeds_the_cheapest_completion(units):
    bound = prefix_bound(units)
    assert bound.root == bound.of(())
    check(bound, units.weights)


@given(instances(), st.integers(0, 2**32), st.sampled_from([1, 50, 1e30]))
def test_the_bound_holds_whatever_the_solver_returns(units, seed, size):
    rng, n = np.random.default_rng(seed), len(units.weights)
    sets = (rng.random((4, n)) < 0.5) & (np.arange(n) < n - 1)
    leave, duals = size * rng.normal(size=n), size * rng.normal(size=4)
    check(module._in_whole_numbers(units.weights, 4, leave, sets, duals), units.weights)


def test_sets_lift_the_bound_above_the_assignment():
    clusters = np.arange(9) // 3
    units = Units.of(Labelling(pl_tsp.Problem(np.where(clusters[:, None] == clusters, 1, 8))).costs)
    assert units.cost(prefix_bound(units).least_weight) == 3 * 8 + 6  # the assignment gives 9


@pytest.mark.parametrize("links", [[], [(0, 1, 2), (3, 4, 5)], [(0, 1, 2), (2, 3, 4, 5)]])
def test_a_programme_without_a_solution_leaves_no_live_prefix(links):
    costs = np.full((6, 6), np.inf)
    for clique in links:
        costs[np.ix_(clique, clique)] = np.add.outer(clique, clique)
    units = Units.of(Labelling(pl_tsp.Problem(costs)).costs)
    bound = prefix_bound(units)
    assert bound.root >= bound.limit(units.cutoff(math.inf))


def test_a_solver_that_fails_proves_nothing(monkeypatch):
    monkeypatch.setattr(module, "linprog", lambda *_, **__: module.OptimizeResult(success=False))
    weights = Units.of(Labelling(pl_tsp.Problem(np.arange(25).reshape(5, 5) ** 2)).costs).weights
    check(module._cached.__wrapped__(weights.tobytes(), 5, 5 * int(weights.max())), weights)


@pytest.mark.parametrize(
    ("name", "relaxation"), [("gr17", 2085), ("bays29", 2014), ("att48", 10604), ("eil76", 537)]
)
def test_the_root_is_the_subtour_relaxation_rounded_up(tsplib, name, relaxation):
    units = Units.of(Labelling(pl_tsp.load(tsplib / f"{name}.tsp")).costs)
    assert units.cost(prefix_bound(units).least_weight) == relaxation


def test_costs_on_which_the_solver_stalls_are_solved(monkeypatch):
    """Without a limit on its iterations, HiGHS's interior-point method never returns here."""
    linprog = module.linprog

    def limited(*args, options, **keywords):
        assert options["maxiter"] <= 40_000
        return linprog(*args, options=options, **keywords)

    monkeypatch.setattr(module, "linprog", limited)
    big = 1e14
    costs = [
        [0, big, 43.68, 6.76],
        [big, 0, 33, 5.91],
        [24.12, big, 0, 6.09],
        [big, 18.67, 45.63, 0],
    ]
    assert pl_tsp.solve(pl_tsp.Problem(costs), "backtracking", seed=0).cost == pytest.approx(82.55)


@pytest.mark.parametrize(
    "build", [lambda enc: pl_tsp.TreeWalk(enc, 1e4), lambda enc: pl_tsp.TreeSearch(enc, 1e4, 3)]
)
def test_too_many_cities_are_refused_before_any_linear_program(monkeypatch, build):
    monkeypatch.delattr(module, "linprog")
    with pytest.raises(pl_tsp.TooLargeError, match="500 cities are too many for a backtracking"):
        build(pl_tsp.Encoding(pl_tsp.Problem(np.ones((500, 500)))))
