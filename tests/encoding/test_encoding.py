import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding, Problem
from tests import reference as ref

PROBLEM = ref.random_problem(4)


@pytest.mark.parametrize("n", [3, 4, 5, 6, 9, 17, 40])
def test_qubits_stay_within_the_papers(n):
    complete, sparse = (ref.random_problem(n, sparse=sparse) for sparse in (False, True))
    route = (n - 1) * ref.label_bits(complete)
    assert len(Encoding(complete).route_wires) == route
    assert len(Encoding(complete).wires) <= route + n + 1
    assert len(Encoding(sparse).wires) <= route + 2 * n + 2


@pytest.mark.parametrize("sparse", [False, True])
def test_decode_agrees_with_the_reference_on_every_string(sparse):
    problem = ref.random_problem(4, sparse=sparse)
    enc = Encoding(problem)
    tours = [enc.decode(bits) for bits in itertools.product((0, 1), repeat=6)]
    costs = [math.inf if tour is None else problem.cost(tour) for tour in tours]
    assert costs == ref.route_costs(problem).tolist()
    assert {(tour[0], tour[-1]) for tour in tours if tour} == {(2, 2)}


@given(n=st.integers(3, 6), seed=st.integers(0, 99), sparse=st.booleans())
def test_bounds_hold_every_tour_and_assignment_is_tighter(n, seed, sparse):
    problem = ref.random_problem(n, seed, sparse)
    costs = ref.route_costs(problem)
    costs = costs[np.isfinite(costs)]
    wide, tight = (Encoding(problem, bounds=kind).bounds for kind in ("edges", "assignment"))
    assert wide[0] <= tight[0] <= costs.min() <= costs.max() <= tight[1] <= wide[1]


def test_equal_costs_give_phi_zero():
    assert Encoding(Problem(np.full((4, 4), 0.1)), bounds="assignment").phi(0.4) == 0


@pytest.mark.parametrize("unit", [1, 0.01, 250, 1 / 3, 1.609344])
def test_the_resolution_is_the_coarsest_whole_unit(unit):
    enc = Encoding(Problem(np.array([[0, 1, 7], [12, 0, 301], [5, 9, 0]]) * unit))
    assert (enc.resolution, enc.error_bound) == (pytest.approx(unit), 0)


@given(seed=st.integers(0, 99), resolution=st.sampled_from([None, 0.3, 2]))
def test_the_error_bound_covers_the_rounding_of_every_tour(seed, resolution):
    problem = ref.random_problem(5, seed, real=True)
    enc = Encoding(problem, resolution=resolution)
    exact = ref.route_costs(problem)
    rounded = ref.route_costs(problem, np.rint(problem.costs / enc.resolution) * enc.resolution)
    valid = np.isfinite(exact)
    assert abs(exact[valid] - rounded[valid]).max() <= enc.error_bound + 1e-12
    assert enc.error_bound <= 5 * enc.resolution / 2


def test_an_encoding_is_a_hashable_value():
    enc = Encoding(PROBLEM, "permutations", "walsh", (0, 9), 0.5, list("abcdefghijklmno"))
    copy = pickle.loads(pickle.dumps(enc))
    assert {copy} == {enc}
    assert copy.signal_wire == "abcdefghijklmno"[len(enc.wires)]
    assert enc != Encoding(PROBLEM, "permutations", "walsh", (0, 9), 0.5)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Encoding(np.ones((3, 3))), "must be a pl_tsp.Problem"),
        (lambda: Encoding(PROBLEM, "tours"), "superposition must be one of"),
        (lambda: Encoding(PROBLEM, synthesis="best"), "synthesis must be one of"),
        (lambda: Encoding(PROBLEM, bounds=(2, 1)), "in the order"),
        (lambda: Encoding(PROBLEM, bounds="tight"), "bounds must be"),
        (lambda: Encoding(PROBLEM, resolution=0), "must be positive"),
        (lambda: Encoding(PROBLEM, resolution=1e-20), "too fine"),
        (lambda: Encoding(PROBLEM, wires=range(5)), "at least 10 labels"),
        (lambda: Encoding(PROBLEM, wires=[0] * 10), "0 is repeated"),
        (lambda: Encoding(PROBLEM).decode([0, 1]), "one route of 6 bits"),
        (lambda: Encoding(PROBLEM).decode([2] * 6), "0 or 1"),
        (lambda: pl_tsp.valid_fraction(Encoding(ref.random_problem(4, sparse=True))), "tours="),
        (lambda: pl_tsp.optimal_iterations(0), "above 0"),
    ],
)
def test_bad_input_names_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
