import base64
import itertools
import math
import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Problem
from pl_tsp._problem.problem import with_costs

COSTS = [[0, 3, 5, 4], [2, 0, 4, 6], [7, 8, 0, 3], [9, 1, 2, 0]]
RELEASED_PICKLE = """
gASVYAEAAAAAAACMF3BsX3RzcC5fcHJvYmxlbS5wcm9ibGVtlIwIX3JlYnVpbGSUk5QojBZudW1weS5fY29yZS5tdWx0aWFy
cmF5lIwMX3JlY29uc3RydWN0lJOUjAVudW1weZSMB25kYXJyYXmUk5RLAIWUQwFilIeUUpQoSwFLA0sDhpRoBowFZHR5cGWU
k5SMAmY4lImIh5RSlChLA4wBPJROTk5K/////0r/////SwB0lGKJQ0gAAAAAAAAAAAAAAAAAAPA/AAAAAAAAEEAAAAAAAAAA
QAAAAAAAAAAAAAAAAAAA8D8AAAAAAADwPwAAAAAAABRAAAAAAAAAAACUdJRijAFilIwBYZRoF4wBY5SHlGgFaAhLAIWUaAqH
lFKUKEsBSwNLAoaUaBKJQzAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D8AAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D+UdJRiiHSU
UpQu
"""


@pytest.mark.parametrize(
    ("options", "ends", "shown"),
    [
        ({}, ("d", None, True), "start='d'"),
        ({"round_trip": False}, ("d", None, False), "start='d', round_trip=False"),
        ({"end": "a"}, ("d", "a", False), "start='d', end='a'"),
        ({"end": "d"}, ("c", "d", False), "start='c', end='d'"),
        ({"start": "b", "end": "b"}, ("b", None, True), "start='b'"),
    ],
)
def test_every_constructor_settles_the_ends_alike(options, ends, shown):
    for problem in (
        Problem(COSTS, cities="abcd", **options),
        Problem.from_graph(nx.cycle_graph("abcd"), **options),
        Problem.from_coordinates(COSTS, cities="abcd", **options),
    ):
        assert (problem.start, problem.end, problem.round_trip) == ends
        assert repr(problem) == f"Problem(4 cities, {shown})"
        copy = pickle.loads(pickle.dumps(problem))
        assert (copy, hash(copy)) == (problem, hash(problem))


def test_a_one_way_route_pays_no_return_and_differs_from_the_round_trip():
    kinds = [Problem(COSTS, 0), Problem(COSTS, 0, round_trip=False), Problem(COSTS, 0, end=3)]
    assert [problem.cost([0, 1, 2, 3]) for problem in kinds] == [19, 10, 10]
    assert [problem.expand([0, 1, 2, 3])[-1] for problem in kinds] == [0, 3, 3]
    assert all(one != other for one, other in itertools.combinations(kinds, 2))


def test_a_pickle_of_the_first_release_opens_as_a_round_trip():
    problem = pickle.loads(base64.b64decode(RELEASED_PICKLE))
    assert problem == Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], "b", "abc")
    assert (problem.coordinates[1].tolist(), problem.geographic) == ([1, 0], True)
    assert problem.expand("bca") == tuple("bcab")


@settings(max_examples=40)
@given(
    n=st.integers(3, 7), seed=st.integers(0, 999), kept=st.floats(0.1, 1), directed=st.booleans()
)
def test_revisits_cost_the_shortest_paths_and_expand_to_real_edges(n, seed, kept, directed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(n, kept, seed, directed)
    nx.add_cycle(graph, rng.permutation(n).tolist())
    for edge in graph.edges:
        graph.edges[edge]["weight"] = int(rng.integers(0, 4))
    problem = Problem.from_graph(graph, revisit=True)
    assert np.array_equal(problem.costs, nx.floyd_warshall_numpy(graph))
    tour = rng.permutation(n).tolist()
    walk = problem.expand(tour)
    assert (walk[0], walk[-1], set(walk)) == (tour[0], tour[0], set(tour))
    assert nx.path_weight(graph, walk, "weight") == problem.cost(tour)


def test_walks_and_ends_survive_pickling_rounding_and_other_costs():
    star = Problem.from_graph(nx.star_graph("habc"), start="a", end="c", revisit=True)
    for copy in (pickle.loads(pickle.dumps(star)), star.rounded(5), with_costs(star, COSTS)):
        assert copy.expand("abhc") == tuple("ahbhc")
        assert (copy.start, copy.end) == ("a", "c")


def test_load_takes_ends_and_revisits(tmp_path):
    path = tmp_path / "roads.csv"
    path.write_text("from,to,km\nAsh,Elm,2\nElm,Oak,0\nElm,Yew,5\n")
    problem = pl_tsp.load(path, end="ash", revisit=True)
    assert (problem.start, problem.end) == ("Elm", "Ash")
    assert problem.cost(["Elm", "Oak", "Yew", "Ash"]) == 12
    assert not pl_tsp.load(path, round_trip=False).round_trip


@pytest.mark.parametrize(
    ("unit", "row"),
    [(0.1, [0.3, 12.5]), (0.25, [0.25, 12.5]), (5, [0, 15]), (1e-320, [0.31, 12.52])],
)
def test_rounding_gives_clean_multiples_and_keeps_missing_edges(unit, row):
    problem = Problem([[0, 0.31, 12.52], [math.inf, 0, 1], [1, 1, 0]], coordinates=np.eye(3))
    rounded = problem.rounded(unit)
    assert rounded.costs[0, 1:].tolist() == row
    assert (rounded.costs[1, 0], rounded.coordinates.trace()) == (math.inf, 3)


def test_only_a_typed_matrix_warns_of_a_triangle_of_zeros():
    with pytest.warns(UserWarning, match="one triangle of costs is all zeros"):
        problem = Problem([[0, 0, 0], [3, 0, 0], [5, 4, 0]])
    assert pl_tsp.held_karp(problem)[1] == 5
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(problem.rounded(1))) == problem
        assert not Problem(np.zeros((3, 3))).costs.any()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Problem(COSTS, end=9), "end must be one of the cities"),
        (lambda: Problem(COSTS, 1, end=1, round_trip=False), "end must differ from start"),
        (lambda: Problem(COSTS, round_trip="no"), "round_trip must be True or False"),
        (lambda: Problem(COSTS, 0, end=3).cost([1, 0, 2, 3]), "must start at 0"),
        (lambda: Problem(COSTS, 0, end=3).cost([0, 1, 3, 2]), "must end at 3"),
        (lambda: Problem(COSTS, 0, round_trip=False).cost([0, 1, 2, 3, 0]), "one-way .* 2 times"),
        (lambda: Problem(COSTS).rounded(0), "unit must be positive"),
        (lambda: Problem(COSTS).rounded(math.inf), "unit must be a finite number"),
        (lambda: with_costs(Problem(COSTS), np.ones((3, 3))), r"must have shape \(4, 4\)"),
        (lambda: Problem(nx.cycle_graph(4)), r"Problem\.from_graph"),
        (lambda: pl_tsp.solve(nx.cycle_graph(4)), r"Problem\.from_graph"),
        (
            lambda: Problem.from_graph(nx.path_graph(3, nx.DiGraph), revisit=True).expand(
                [0, 1, 2]
            ),
            "no path leads from 2 to 0",
        ),
    ],
)
def test_bad_input_names_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
