"""A greed for each edge: its definition, its draws and its slopes."""

import itertools
import os
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pl_tsp import Encoding, Problem
from pl_tsp._encoding.chain import GreedyChain
from pl_tsp._encoding.encoding import scheme_of
from tests import reference as ref
from tests.helpers.agreement import follows

SQUARE = Problem(np.arange(16).reshape(4, 4), cities="abcd")


def chain_of(n, seed=0):
    enc = Encoding(ref.random_problem(n, seed, True), "guided", greed=ref.random_greed(n, seed))
    return enc, scheme_of(enc).superposition.chain


def permutations(n):
    return np.array(list(itertools.permutations(range(n - 1))))


@given(n=st.integers(3, 6), seed=st.integers(0, 99))
def test_probabilities_follow_the_definition_and_lie_within_their_bounds(n, seed):
    (enc, chain), routes = chain_of(n, seed), permutations(n)
    logs, (least, most) = chain.log_probability(routes), chain.log_range()
    assert np.exp(logs) == pytest.approx([ref.labels_chance(enc, route) for route in routes])
    assert least - 1e-12 <= logs.min() <= logs.max() <= most + 1e-12


def test_draws_follow_the_probabilities_on_any_number_of_cores(monkeypatch):
    (enc, chain), routes = chain_of(6), permutations(6)
    drawn = chain.draw(100_000, np.random.default_rng(0))
    counts = np.array([(drawn == route).all(axis=1).sum() for route in routes])
    assert counts.sum() == 100_000
    assert follows(counts, np.array([ref.labels_chance(enc, route) for route in routes]))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: [0], raising=False)
    assert np.array_equal(chain.draw(100_000, np.random.default_rng(0)), drawn)


def test_the_tally_is_the_slope_of_the_log_probability():
    (_, chain), rng = chain_of(9), np.random.default_rng(0)
    routes, weights = chain.draw(20_000, rng), rng.normal(size=20_000)
    taken, passed = chain.tally(routes, weights)
    shift = 1e-6 * rng.normal(size=chain.greed.shape)
    up, down = (GreedyChain(chain.order, chain.greed + s) for s in (shift, -shift))
    change = weights @ (up.log_probability(routes) - down.log_probability(routes)) / 2
    slope = taken / chain.greed - passed / (1 - chain.greed)
    assert (slope * shift).sum() == pytest.approx(change, rel=1e-6)


@pytest.mark.parametrize("ends", [{}, {"round_trip": False}, {"end": 1}])
def test_a_constant_matrix_is_one_greed_whatever_its_unread_entries_hold(ends):
    problem = Problem(ref.random_problem(5).costs, 2, **ends)
    greed = np.full((5, 5), 0.6)
    greed[range(5), range(5)] = greed[:, 2] = np.nan
    matrix, single = (Encoding(problem, "guided", greed=g) for g in (greed, 0.6))
    tour = (2, 4, 0, 3, 1)
    assert matrix.probability(tour) == pytest.approx(single.probability(tour))


def test_the_matrix_is_part_of_an_encodings_identity_and_pickle():
    greed = ref.random_greed(4)
    enc, other = (Encoding(SQUARE, "guided", greed=g) for g in (greed, greed.T))
    assert (enc != other, repr(enc) != repr(other)) == (True, True)
    assert (
        pickle.loads(pickle.dumps(enc)) == enc == Encoding(SQUARE, "guided", greed=greed.tolist())
    )
    greed[0, 1] = 0
    assert enc.greed[0, 1] > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"greed": np.ones((3, 3))}, r"a number or have shape \(4, 4\), but has shape \(3, 3\)"),
        ({"greed": [0.5]}, r"but has shape \(1,\)"),
        ({"greed": np.where(SQUARE.costs == 6, np.nan, 1)}, "but is NaN from 'b' to 'c'"),
        ({"greed": np.full((4, 4), 1.5)}, "between 0 and 1, but is 1.5 from 'a' to 'b'"),
        ({"greed": -np.ones((4, 4))}, "between 0 and 1, but is -1"),
        ({"greed": np.ones((4, 4)), "superposition": "uniform"}, "belongs to .* 'guided'"),
    ],
)
def test_a_bad_matrix_names_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        Encoding(SQUARE, **{"superposition": "guided", **options})
