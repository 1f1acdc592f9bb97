"""One-way routes, fixed ends and revisits, against brute force."""

import itertools
import math

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from benchmarks.classical import integer_programme, random_instance
from pl_tsp import Encoding, Problem, solve
from tests import reference as ref

ENDINGS = {"open": {"round_trip": False}, "fixed": {"end": 0}, "revisits": {"revisit": True}}


def problem_of(ending, n, seed=0, sparse=False, symmetric=False, top=7):
    roads = ref.random_problem(n, seed, sparse, top).costs
    roads = np.minimum(roads, roads.T) if symmetric else roads
    graph = nx.empty_graph(n, nx.DiGraph)
    graph.add_weighted_edges_from(
        (*edge, roads[*edge]) for edge in np.argwhere(roads < np.inf).tolist()
    )
    return Problem.from_graph(graph, start=1, **ENDINGS[ending]), graph


def routes_of(ending, graph, costs=None):
    """Each route's cost, from the graph alone."""
    if costs is None and ending == "revisits":
        costs = nx.floyd_warshall_numpy(graph)
    elif costs is None:
        costs = nx.to_numpy_array(graph, nonedge=np.inf)
    last = {"open": (), "fixed": (0,), "revisits": (1,)}[ending]
    routes = [(1, *middle, *last) for middle in itertools.permutations({*graph} - {1, *last})]
    return {route: sum(costs[leg] for leg in itertools.pairwise(route)) for route in routes}


@given(
    ending=st.sampled_from(list(ENDINGS)),
    n=st.integers(3, 7),
    seed=st.integers(0, 99),
    sparse=st.booleans(),
    symmetric=st.booleans(),
    superposition=st.sampled_from(ref.BLIND),
)
def test_solve_and_held_karp_equal_brute_force(ending, n, seed, sparse, symmetric, superposition):
    problem, graph = problem_of(ending, n, seed, sparse, symmetric)
    routes = routes_of(ending, graph)
    result = solve(problem, seed=seed, superposition=superposition, confidence=0.9999)
    for tour, cost in ((result.tour, result.cost), pl_tsp.held_karp(problem)):
        assert cost == routes.get(tour, math.inf) == min(routes.values())
    if result.tour is not None:
        assert nx.path_weight(graph, result.walk or result.tour, "weight") == result.cost
    assert pl_tsp.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_is_solved_gate_by_gate_and_by_every_method(ending):
    problem, graph = problem_of(ending, 5 if ending == "fixed" else 4, sparse=True, top=3)
    results = [
        solve(problem, device="lightning.qubit", seed=0, confidence=0.9),
        solve(problem, seed=0, superposition="guided"),
        solve(problem, "qsvt", seed=0),
        solve(problem, "qaoa", seed=0, layers=1, steps=0),
    ]
    routes = routes_of(ending, graph)
    assert [routes[result.tour] for result in results] == [min(routes.values())] * 4


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize(("ending", "n"), [("open", 4), ("fixed", 3), ("fixed", 5)])
def test_the_phase_of_each_route_is_that_of_its_own_edges(ending, n, synthesis):
    problem, graph = problem_of(ending, n)
    enc, costs = (
        Encoding(problem, "permutations", synthesis),
        np.random.default_rng(0).random((n, n)),
    )
    assert len(enc.route_wires) == (2 if n == 3 else 6)  # a fixed end takes one step fewer
    ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 2.0, costs)]
    for device in ("lightning.qubit", "tsp.subspace"):
        state = ref.route_state(enc, ops, device)
        for route, cost in routes_of(ending, graph, costs).items():
            amplitude = state[int("".join(map(str, enc.encode(route))), 2)]
            assert amplitude == pytest.approx(
                enc.probability(route) ** 0.5 * np.exp(2j * enc.phi(cost))
            )
    table = {row.tour: row.cost for row in pl_tsp.route_table(enc) if row.valid}
    assert table == routes_of(ending, graph)


@pytest.mark.slow
@pytest.mark.parametrize("end", [None, 3])
def test_a_one_way_route_of_25_cities_equals_integer_programming(end):
    costs = random_instance("plane", 25).costs.copy()
    result = solve(Problem(costs, 0, end=end, round_trip=False), seed=0)
    costs[:, 0] = 0 if end is None else np.where(np.arange(25) == end, 0, np.inf)
    assert (result.cost, result.confidence) == (pytest.approx(integer_programme(costs)), 0.99)
    assert len(set(result.tour)) == len(result.tour) == 25


def test_one_way_routes_do_not_share_cached_results_with_round_trips():
    free_return = np.arange(16.0).reshape(4, 4) * [1, 1, 1, 0]
    ops = [
        pl_tsp.RouteRegister(Encoding(Problem(free_return, round_trip=trip)))
        for trip in (True, False)
    ]
    assert not qml.equal(*ops)
    assert hash(ops[0]) != hash(ops[1])
