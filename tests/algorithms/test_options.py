"""Options that a method refuses, or takes to no effect."""

import inspect
import warnings

import pytest

from pl_tsp import held_karp, solve
from pl_tsp._algorithms.methods import METHODS, method_class
from tests import reference as ref

PROBLEM = ref.random_problem(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"greed": 0.3}, "greed has no effect, since the superposition is 'permutations'"),
        ({"greed": 0.3, "method": "qsvt"}, "greed has no effect"),
        ({"learning_rate": 0.1}, "learning_rate has no effect, since the method does not use it"),
        ({"method": "qaoa", "steps": 0, "confidence": 0.9}, "confidence has no effect"),
        ({"method": "vqe", "steps": 0, "share": 0.5}, "share has no effect, since steps is 0"),
        ({"method": "learned", "shots": 1}, "training has no effect"),
    ],
)
def test_an_option_without_effect_is_warned_of_at_the_callers_line(options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        solve(PROBLEM, seed=0, max_jobs=1, **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "options",
    [
        {"superposition": "guided", "greed": 0.3, "guide": PROBLEM.costs},
        {"method": "vqe", "greed": 0.3, "share": 0.5, "learning_rate": 0.2},
        {"method": "learned", "shots": 1, "steps": 0},
    ],
)
def test_an_option_with_an_effect_is_not(options):
    with warnings.catch_warnings(action="error"):
        assert solve(PROBLEM, seed=0, max_jobs=1, **options).jobs == 1


@pytest.mark.parametrize("method", METHODS)
def test_each_option_of_a_method_is_an_argument_of_solve(method):
    kind = method_class(method)
    assert {*kind.options(), *kind.ignored} <= inspect.signature(solve).parameters.keys()


@pytest.mark.parametrize(("method", "way"), [("qaoa", "angles"), ("vqe", "greed")])
def test_an_initial_tour_is_no_warm_start_for_a_training(method, way):
    tour, cost = held_karp(PROBLEM)
    with pytest.warns(UserWarning, match=f"no warm start.*Give {way}") as caught:
        result = solve(PROBLEM, method, seed=0, steps=0, shots=2, initial=tour)
    assert result.cost == cost
    assert [warning.filename for warning in caught] == [__file__]
