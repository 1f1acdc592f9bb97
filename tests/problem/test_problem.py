import math
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Problem
from tests import reference as ref

ONES = np.ones((3, 3))


@given(n=st.integers(3, 7), seed=st.integers(0, 999), gone=st.floats(0, 0.6))
def test_held_karp_equals_brute_force(n, seed, gone):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((n, n)) < gone, np.inf, rng.integers(0, 9, (n, n)))
    problem = Problem(costs, start=seed % n)
    tour, cost = pl_tsp.held_karp(problem)
    assert cost == ref.optimum(problem)
    assert tour is None if math.isinf(cost) else tour[0] == tour[-1] == problem.start


def test_graphs_keep_their_names_directions_and_cheapest_parallel_edges():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(
        [("a", (1, 2), 5), ("a", (1, 2), 0), ((1, 2), 7, 2), (7, "a", 3)], weight="km"
    )
    problem = Problem.from_graph(graph, "km", start="a")
    assert problem.cities == ("a", (1, 2), 7)
    assert problem.cost(["a", (1, 2), 7]) == 5
    assert problem.cost(["a", 7, (1, 2)]) == math.inf
    assert Problem.from_graph(graph.to_undirected(), "km").cost(["a", 7, (1, 2)]) == 5


def test_a_graph_whose_costs_have_another_name_is_warned_of(recwarn):
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, "A1", "road")
    Problem.from_graph(graph)
    nx.set_edge_attributes(graph, 2.5, "length")
    assert Problem.from_graph(graph, None).cost(range(3)) == 3
    assert not recwarn
    with pytest.warns(UserWarning, match="each costs 1; pass weight='length' to"):
        assert Problem.from_graph(graph).cost(range(3)) == 3
    nx.set_edge_attributes(graph, "2.5", "length")
    with pytest.warns(UserWarning, match="pass weight='length'"):
        Problem.from_graph(graph)


def test_haversine_gives_a_quarter_circle_between_the_axes():
    problem = Problem.from_coordinates({"a": (0, 0), "b": (0, 90), "c": (90, 0)}, "haversine")
    assert problem.cost("abc") == pytest.approx(3 * 10_007.5, abs=1)


def test_a_problem_is_an_immutable_value():
    costs = np.arange(9.0).reshape(3, 3)
    problem = Problem(costs)
    costs[0, 1] = 99
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy, hash(copy), copy.start, copy.costs[0, 1]) == (problem, hash(problem), 2, 1)
    assert problem != Problem(problem.costs, start=0)
    with pytest.raises(ValueError, match="read-only"):
        copy.costs[0, 1] = 5
    with pytest.raises(AttributeError):
        problem.start = 0


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Problem(np.ones((4, 5))), r"square matrix, but has shape \(4, 5\)"),
        (lambda: Problem([[0, 1, 1], [1, 0], [1, 1, 0]]), "rows differ in length"),
        (lambda: Problem(ONES * np.nan), "NaN"),
        (lambda: Problem(-ONES), "negative"),
        (lambda: Problem(np.ones((2, 2))), "at least 3 cities"),
        (lambda: Problem(ONES, start="x"), "start must be one of the cities"),
        (lambda: Problem(ONES, cities="aab"), "'a' is repeated"),
        (lambda: Problem(ONES, cities="ab"), "must hold 3 names"),
        (lambda: Problem(ONES).cost([0, 1, 1]), "visits 1 2 times"),
        (lambda: Problem(ONES).cost([0, 1, 5]), "not one of the cities"),
        (lambda: Problem.from_graph(nx.cycle_graph(3), "km"), "no attribute 'km'"),
        (lambda: Problem.from_coordinates([(95, 0)] * 3, "haversine"), "latitude"),
        (lambda: Problem.from_coordinates(ONES, "taxi"), "metric must be one of"),
        (lambda: pl_tsp.held_karp(Problem(np.ones((50, 50)))), "50 cities need about"),
    ],
)
def test_bad_input_names_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
