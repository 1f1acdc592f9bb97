import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding, Problem
from tests import reference as ref

PROBLEM = Problem([[0, 1, 2, 9], [1, 0, 1, 9], [np.inf, 5, 0, 9], [4, 4, 3, 0]], cities="abcd")


def test_probabilities_follow_ranks_with_ties_in_order_and_missing_edges_last():
    guide = np.where(np.isfinite(PROBLEM.costs), PROBLEM.costs, -1)
    enc = Encoding(PROBLEM, "guided", guide=guide, greed=0.8)
    expected = {
        "dcbad": 0.8 * 0.8,
        "dcabd": 0.8 * 0.2,
        "dabcd": 0.16 * 0.8,
        "dacbd": 0.16 * 0.2,
        "dbacd": 0.04 * 0.8,
        "dbcad": 0.04 * 0.2,
    }
    assert {tour: enc.probability(tour) for tour in expected} == pytest.approx(expected)
    assert enc.probability("badc") == enc.probability("dcbad")  # the same round trip
    assert Encoding(PROBLEM, "permutations").probability("dcbad") == 1 / 6
    assert Encoding(PROBLEM).probability("dcbad") == 1 / 64


@given(n=st.integers(3, 6), seed=st.integers(0, 99), greed=st.floats(0.01, 0.99))
def test_every_permutation_occurs_and_encodes_to_bits_that_decode_to_it(n, seed, greed):
    enc = Encoding(ref.random_problem(n, seed), "guided", greed=greed)
    others = set(range(n)) - {n // 2}
    tours = [(n // 2, *route, n // 2) for route in itertools.permutations(others)]
    chances = list(map(enc.probability, tours))
    assert (sum(chances), min(chances) > 0) == (pytest.approx(1), True)
    assert [enc.decode(enc.encode(tour)) for tour in tours] == tours


def test_the_guide_is_part_of_an_encodings_identity_and_pickle():
    enc = Encoding(PROBLEM, "guided", guide=PROBLEM.costs)
    others = [
        Encoding(PROBLEM, "guided", guide=-PROBLEM.costs),
        Encoding(PROBLEM, "guided", guide=PROBLEM.costs, greed=0.6),
    ]
    assert all(enc != other and repr(enc) != repr(other) for other in others)
    assert [pickle.loads(pickle.dumps(other)) for other in others] == others
    default = Encoding(PROBLEM, "guided")
    assert Encoding(PROBLEM, "guided", guide=default.guide) == default


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guide": np.ones((3, 3))}, r"guide must have shape \(4, 4\), but has shape \(3, 3\)"),
        ({"guide": np.where(PROBLEM.costs == 5, np.nan, 1)}, "NaN, but does from 'c' to 'b'"),
        ({"guide": "costs"}, "guide must be an array of real numbers"),
        ({"greed": 0}, "greed must be above 0 and below 1, but is 0"),
        ({"greed": 1}, "greed must be above 0 and below 1, but is 1"),
        ({"superposition": "uniform", "guide": np.ones((4, 4))}, "guide belongs to"),
    ],
)
def test_a_bad_guide_or_greed_names_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        Encoding(PROBLEM, **{"superposition": "guided", **options})


def test_what_is_no_tour_has_no_probability_or_bits():
    for ask in (Encoding(PROBLEM).probability, Encoding(PROBLEM).encode):
        with pytest.raises(ValueError, match="visits 'b' 0 times"):
            ask("dacd")


def test_the_number_of_guided_tours_gives_no_valid_fraction():
    assert pl_tsp.valid_fraction(Encoding(Problem(np.ones((4, 4))), "guided")) == 1
    with pytest.raises(ValueError, match="differ in probability"):
        pl_tsp.valid_fraction(Encoding(PROBLEM, "guided"), tours=4)
