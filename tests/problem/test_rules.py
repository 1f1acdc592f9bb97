import copy
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import pl_tsp
from pl_tsp import Encoding, Problem
from tests.helpers.rules import costs_by_string, problems_with_rules, routes_of

ONES = np.ones((5, 5))


def five(**options):
    return Problem(ONES, "a", "abcde", **options)


@given(problems_with_rules(3, 7))
def test_cost_decode_and_held_karp_agree_with_brute_force(problem):
    costs, enc = routes_of(problem), Encoding(problem)
    for stops, cost in costs.items():
        assert problem.cost(stops) == cost
        assert enc.decode(enc.encode(stops)) == (stops if cost < math.inf else None)
    tour, least = pl_tsp.held_karp(problem)
    assert least == min(costs.values()) == costs.get(tour, math.inf)


@given(problems_with_rules(4, 4))
def test_the_route_table_shows_what_breaks_a_rule_as_invalid(problem):
    enc = Encoding(problem)
    assert np.array_equal(pl_tsp.route_table(enc).cost, costs_by_string(enc))


def test_a_round_trip_counts_its_stops_from_the_start_wherever_it_is_written_from():
    problem = five(before=[("b", "d")], places={"e": 4})
    assert problem.cost("cdeab") == problem.cost("deabcd") == 5
    assert problem.cost("bceda") == problem.cost("bcead") == math.inf


def test_every_constructor_takes_rules():
    rules = {"before": [(2, 1)], "places": {3: (1, 2)}}
    graph = Problem.from_graph(nx.path_graph(4), start=0, revisit=True, **rules)
    points = Problem.from_coordinates(np.eye(4), start=0, **rules)
    for problem in graph, points, points.rounded(0.5):
        assert (problem.before, problem.places) == (((2, 1),), {3: (1, 2)})
    assert graph.expand((0, 3, 2, 1)) == (0, 1, 2, 3, 2, 1, 0)
    assert graph.cost((0, 3, 2, 1)) == 6


def test_rules_are_part_of_the_identity_of_a_problem_and_its_encoding():
    problems = [five(), five(before=["bc"]), five(before=["cb"]), five(places={"b": 1})]
    assert len({*problems}) == len({repr(Encoding(problem)) for problem in problems}) == 4
    assert pickle.loads(pickle.dumps(problems)) == copy.deepcopy(problems) == problems
    assert five(before=["bc", "de", "bc"]) == five(before=["de", "bc"])
    assert five(before=[], places={}) == five()
    assert repr(problems[1]) == "Problem(5 cities, start='a', 1 rule)"
    assert "rules" in problems[1]._repr_html_()


def test_only_rules_that_nothing_implies_take_a_wire():
    plain, chain, implied = (
        len(Encoding(five(before=before, end="e"), synthesis="qrom").wires)
        for before in (["ab", "de"], ["bc", "cd"], ["ab", "bc", "cd", "bd", "be"])
    )
    assert chain == implied == plain + 2
    assert plain == len(Encoding(five(end="e"), synthesis="qrom").wires)


def test_the_valid_fraction_needs_the_number_of_tours():
    enc = Encoding(five(before=["bc"]), "permutations")
    assert pl_tsp.valid_fraction(enc, tours=12) == 0.5
    with pytest.raises(ValueError, match="with missing edges or rules"):
        pl_tsp.valid_fraction(enc)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"before": [("b", "z")]}, r"each city of before must be one of .* but is 'z'"),
        ({"before": ("b", "c")}, "before must be a list of pairs of cities"),
        ({"before": 3}, "before must be a list of pairs of cities"),
        ({"before": ["bc", "cd", "db"]}, "circle, but has 'c' before 'd' before 'b' before 'c'"),
        ({"before": ["bb"]}, "circle, but has 'b' before 'b'"),
        ({"before": ["ba"]}, "'b' cannot come before 'a', since 'a' is the start"),
        ({"before": ["eb"], "end": "e"}, "'e' cannot come before 'b', since 'e' is the end"),
        ({"places": {"z": 1}}, r"each city of places must be one of .* but is 'z'"),
        ({"places": [("b", 1)]}, "places must be a mapping from city to stops"),
        ({"places": {"b": (3, 2)}}, "the stops of 'b', from 3 to 2, are an empty range"),
        ({"places": {"b": (1, 2, 3)}}, "the place of 'b' must be a stop or two"),
        ({"places": {"b": 0}}, "a stop of 'b' must be a whole number of at least 1, but is 0"),
        ({"places": {"b": 1.5}}, "a stop of 'b' must be a whole number"),
        ({"places": {"b": (2, 5)}}, "a stop of 'b' must be at most 4, but is 5"),
        ({"places": {"a": 1}}, "'a' cannot have the place 1, since it is the start"),
        ({"places": {"e": 2}, "end": "e"}, "since it is the end, at stop 4"),
    ],
)
def test_a_faulty_rule_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        five(**options)


@pytest.mark.parametrize(("stops", "place"), [(2, (2, 2)), ([2, 3], (2, 3))])
def test_a_place_may_be_an_array(stops, place):
    assert five(places={"b": np.array(stops)}).places == {"b": place}
