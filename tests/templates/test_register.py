import math

import numpy as np
import pytest

import pl_tsp
from tests import reference as ref
from tests.classical import amplitudes


def assert_prepared(enc):
    """Every amplitude, with its phase, and with all other wires at zero."""
    found = amplitudes([pl_tsp.RouteRegister(enc)], enc.wires)
    state, work = ref.start_state(enc), len(enc.wires) - len(enc.route_wires)
    wanted = {index << work: state[index] for index in np.flatnonzero(state).tolist()}
    assert max(abs(found.get(key, 0) - wanted.get(key, 0)) for key in found | wanted) < 1e-12


@pytest.mark.parametrize("n", range(3, 8))
def test_permutations_have_equal_positive_amplitudes(n):
    assert_prepared(pl_tsp.Encoding(ref.random_problem(n), "permutations"))


@pytest.mark.parametrize("graph", ["symmetric", "asymmetric", "sparse"])
@pytest.mark.parametrize("n", range(3, 8))
def test_guided_amplitudes_follow_the_definition(n, graph):
    problem = ref.random_problem(n, sparse=graph == "sparse")
    if graph == "symmetric":
        enc = pl_tsp.Encoding(pl_tsp.Problem(problem.costs + problem.costs.T), "guided")
    else:
        ties = np.random.default_rng(n).integers(0, 4, (n, n))
        enc = pl_tsp.Encoding(problem, "guided", "walsh", guide=ties, greed=0.4)
    assert_prepared(enc)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("n", range(3, 8))
def test_amplitudes_with_a_greed_for_each_edge_follow_the_definition(n, sparse):
    problem = ref.random_problem(n, sparse=sparse)
    assert_prepared(pl_tsp.Encoding(problem, "guided", "walsh", greed=ref.random_greed(n)))


@pytest.mark.parametrize("n", [4, 5, 6])
def test_greeds_of_zero_and_one_leave_a_single_tour(n):
    greed = np.roll(np.eye(n), 1, axis=1)
    enc = pl_tsp.Encoding(ref.random_problem(n), "guided", greed=greed)
    assert_prepared(enc)
    assert enc.probability(range(n)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("n", [9, 10, 12])
def test_single_amplitudes_with_a_greed_for_each_edge_are_right_at_larger_sizes(n):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=True), "guided", greed=ref.random_greed(n))
    assert_one_amplitude(enc)


@pytest.mark.parametrize(("n", "most"), [(4, 40), (5, 120)])
def test_a_small_register_with_a_greed_for_each_edge_takes_few_cx(n, most):
    enc = pl_tsp.Encoding(ref.random_problem(n), "guided", greed=ref.random_greed(n))
    assert pl_tsp.resources(pl_tsp.RouteRegister(enc), streamline=True).cx <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("superposition", "n"),
    [("permutations", 10), ("permutations", 18), ("guided", 9), ("guided", 10), ("guided", 12)],
)
def test_single_amplitudes_are_right_at_larger_sizes(superposition, n):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=True), superposition, greed=0.2)
    assert_one_amplitude(enc)


def assert_one_amplitude(enc):
    n = len(enc.problem.cities)
    labels = np.random.default_rng(n).permutation(n - 1).tolist()
    start = ref.route_index(enc.problem, labels) << len(enc.wires) - len(enc.route_wires)
    found = amplitudes([pl_tsp.RouteRegister(enc).adjoint()], enc.wires, start, ending_at_zero=True)
    assert found == pytest.approx({0: math.sqrt(ref.labels_chance(enc, labels))}, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("superposition", "greed"),
    [("permutations", 0.7), ("guided", 0.7), ("guided", ref.random_greed(6))],
)
@pytest.mark.parametrize("labels", [(0, 0, 0, 0, 0), (4, 1, 7, 2, 0), (3, 1, 0, 4, 4)])
def test_the_mixer_leaves_other_strings_of_six_cities_alone(superposition, greed, labels):
    enc = pl_tsp.Encoding(ref.random_problem(6), superposition, "walsh", greed=greed)
    start = ref.route_index(enc.problem, labels) << len(enc.wires) - len(enc.route_wires)
    found = amplitudes([pl_tsp.GroverMixer(enc, 0.8)], enc.wires, start)
    assert found[start] == pytest.approx(1)


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("n", range(3, 10))
def test_a_small_guided_register_takes_no_further_wire(n, synthesis):
    guided, blind = (
        pl_tsp.Encoding(ref.random_problem(n), name, synthesis) for name in ("guided", "uniform")
    )
    assert guided.wires == blind.wires


@pytest.mark.parametrize("greed", [lambda _: 0.7, ref.random_greed])
def test_the_guided_register_grows_as_the_cube(greed):
    encodings = (pl_tsp.Encoding(ref.random_problem(n), "guided", greed=greed(n)) for n in (17, 33))
    small, large = (pl_tsp.resources(pl_tsp.RouteRegister(enc)) for enc in encodings)
    assert large.cx / small.cx < 9
    assert large.qubits == 32 * 5 + 2 * 32 + 1
