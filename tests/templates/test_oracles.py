import itertools
import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from tests import reference as ref
from tests.classical import Strings
from tests.conftest import needs

every_synthesis = pytest.mark.parametrize("synthesis", ref.ALL_SYNTHESES)
both_graphs = pytest.mark.parametrize("sparse", [False, True], ids=["complete", "sparse"])


def as_bits(values, size):
    return (np.asarray(values)[..., None] >> np.arange(size)[::-1] & 1).astype(bool)


def assert_only_phases(enc, strings, bits, phases):
    assert strings.set_wires() <= set(enc.route_wires)
    assert np.array_equal(np.transpose([strings.read(w) for w in enc.route_wires]), bits)
    assert abs(strings.phase - phases).max() < 1e-8


def check_validity_and_cost(enc, bits, costs):
    valid, (low, high) = np.isfinite(costs), enc.bounds
    validity, *rest = ref.cost_circuit(enc, 1.3)
    strings = Strings(enc.route_wires, bits).apply([validity])
    strings.set_wires()
    assert np.array_equal(strings.read(enc.flag_wire), valid)
    assert abs(strings.phase - 1).max() < 1e-8
    phi = (np.where(valid, costs, low) - low) / (high - low or math.inf)
    assert_only_phases(enc, strings.apply(rest), bits, np.exp(1.3j * phi))


def check_threshold(enc, bits, costs, threshold):
    strings = Strings(enc.route_wires, bits).apply([pl_tsp.ThresholdOracle(enc, threshold)])
    below = costs < (math.inf if threshold is None else threshold)
    assert_only_phases(enc, strings, bits, np.where(below, -1, 1))


def every_string(enc):
    costs = ref.route_costs(enc.problem)
    return as_bits(np.arange(len(costs)), len(enc.route_wires)), costs


def sampled_strings(enc):
    """Tours, permutations, and near misses with one label changed."""
    rng, steps = np.random.default_rng(0), len(enc.problem.cities) - 1
    size = ref.label_bits(enc.problem)
    rows = (rng.permutation(steps) for _ in range(20_000))
    tours = (row for row in rows if ref.labels_cost(enc.problem, row) < math.inf)
    tours = list(itertools.islice(tours, 20))
    labels = np.array(tours * 2 + [rng.permutation(steps) for _ in range(20)])
    labels[np.arange(len(tours)), rng.integers(steps, size=len(tours))] ^= 1 << rng.integers(size)
    costs = np.array([ref.labels_cost(enc.problem, row) for row in labels])
    assert 5 < np.isfinite(costs).sum() < len(costs) - 5
    return as_bits(labels, size).reshape(len(labels), -1), costs


@pytest.mark.slow
@every_synthesis
@both_graphs
@pytest.mark.parametrize("n", range(3, 8))
def test_flag_and_phase_are_right_on_every_string(n, sparse, synthesis):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=sparse, real=True), synthesis=synthesis)
    check_validity_and_cost(enc, *every_string(enc))


@pytest.mark.slow
@every_synthesis
@both_graphs
@pytest.mark.parametrize("n", range(3, 8))
def test_threshold_is_right_on_every_string(n, sparse, synthesis):
    problem = ref.random_problem(n, sparse=sparse, top=7 if n < 7 else 1)
    enc = pl_tsp.Encoding(problem, synthesis=synthesis)
    bits, costs = every_string(enc)
    check_threshold(enc, bits, costs, math.ceil(np.median(costs[np.isfinite(costs)])))


@pytest.mark.slow
@every_synthesis
@both_graphs
@pytest.mark.parametrize("n", [9, 12, 17])
def test_sampled_strings_are_right_at_larger_sizes(n, sparse, synthesis):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=sparse, top=1), synthesis=synthesis)
    bits, costs = sampled_strings(enc)
    check_validity_and_cost(enc, bits, costs)
    if n < 17 or not sparse:
        check_threshold(enc, bits, costs, np.median(costs[np.isfinite(costs)]))


@pytest.mark.slow
@every_synthesis
@given(
    cells=st.lists(st.sampled_from([0, 0.25, 1, 2.5, 9, math.inf]), min_size=16, max_size=16),
    threshold=st.one_of(st.none(), st.just(math.inf), st.integers(-4, 160).map(lambda k: k / 4)),
    start=st.integers(0, 3),
)
def test_any_four_city_graph_and_threshold(synthesis, cells, threshold, start):
    enc = pl_tsp.Encoding(pl_tsp.Problem(np.reshape(cells, (4, 4)), start), synthesis=synthesis)
    check_validity_and_cost(enc, *every_string(enc))
    check_threshold(enc, *every_string(enc), threshold)


def test_the_classical_simulator_agrees_with_lightning_and_sees_a_missing_gate():
    enc = pl_tsp.Encoding(ref.random_problem(4, real=True), synthesis="walsh")
    bits, _ = every_string(enc)
    gates = list(ref.gates_of(ref.cost_circuit(enc)))
    strings = Strings(enc.route_wires, bits).apply(gates)
    state = ref.route_state(enc, [pl_tsp.RouteRegister(enc), *gates])
    assert_only_phases(enc, strings, bits, 8 * state)
    gates.remove(next(gate for gate in gates if gate.name == "T"))
    with pytest.raises(AssertionError):
        assert_only_phases(enc, Strings(enc.route_wires, bits).apply(gates), bits, 8 * state)


@every_synthesis
@pytest.mark.parametrize("phase", [math.pi, 0.7])
def test_threshold_leaves_a_set_signal_alone(synthesis, phase):
    enc = pl_tsp.Encoding(ref.random_problem(4), synthesis=synthesis)
    bits, costs = every_string(enc)
    threshold = np.sort(costs)[3]
    oracle = pl_tsp.ThresholdOracle(enc, threshold, phase=phase)
    strings = Strings(enc.route_wires, bits)
    strings.apply([qml.X(enc.signal_wire), oracle, qml.X(enc.signal_wire)])
    assert_only_phases(enc, strings, bits, np.exp(1j * phase * (costs < threshold)))


@both_graphs
@pytest.mark.parametrize("spread", [0, 1, 1000])
def test_qrom_adds_edges_that_are_dear_beside_the_spread_of_the_tours(sparse, spread):
    rng, missing = np.random.default_rng(spread), ref.random_problem(5, sparse=sparse, top=0).costs
    costs = missing + rng.integers(0, spread + 1, (5, 5)) + rng.integers(0, 200, (5, 1))
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs), synthesis="qrom")
    bits, costs = every_string(enc)
    for threshold in (costs.min(), costs.min() + 1, costs[np.isfinite(costs)].max()):
        check_threshold(enc, bits, costs, threshold)


@both_graphs
@pytest.mark.parametrize("threshold", [None, 20])
def test_the_qrom_threshold_has_no_rotation(sparse, threshold):
    enc = pl_tsp.Encoding(ref.random_problem(9, sparse=sparse, real=True), synthesis="qrom")
    assert pl_tsp.resources(pl_tsp.ThresholdOracle(enc, threshold)).rotations == 0


@pytest.mark.parametrize(("superposition", "most"), [("permutations", 60_000), ("guided", 300_000)])
def test_a_qrom_round_on_gr17_meets_its_target(tsplib, superposition, most):
    enc = pl_tsp.Encoding(pl_tsp.load(tsplib / "gr17.tsp"), superposition, "qrom")
    assert pl_tsp.resources(pl_tsp.GroverSearch(enc, 1, 2086)).t <= most


@every_synthesis
def test_costs_replace_values_but_not_edges_or_bounds(synthesis):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=True), synthesis=synthesis)
    costs = np.where(np.isinf(enc.problem.costs), np.inf, np.random.default_rng(1).random((4, 4)))
    bits, _ = every_string(enc)
    strings = Strings(enc.route_wires, bits).apply(ref.cost_circuit(enc, 2.0, costs))
    assert_only_phases(enc, strings, bits, np.exp(2j * ref.route_phis(enc, costs)[0]))


@every_synthesis
@pytest.mark.parametrize(("n", "streamlined"), [(4, False), (8, False), (4, True), (6, True)])
def test_gates_are_built_from_torch_costs_with_their_gradient(synthesis, n, streamlined):
    torch = needs("torch")
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=not streamlined), "permutations", synthesis)

    def angles(costs):
        tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 2, costs)])
        (tape,), _ = pl_tsp.streamline(tape) if streamlined else ([tape], None)
        (oracle,) = (op for op in tape.operations if op.data)
        return [gate.data[0] for gate in oracle.decomposition() if gate.data]

    values, change = np.random.default_rng(0).random((2, n, n))
    costs = torch.tensor(values, requires_grad=True)
    found, wanted = torch.stack(angles(costs)), np.array(angles(values))
    assert found.detach().numpy() == pytest.approx(wanted)
    (found**2).sum().backward()
    slopes = np.array(angles(values + change)) - wanted  # the angles are linear in the costs
    assert (costs.grad.numpy() * change).sum() == pytest.approx(2 * wanted @ slopes)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda enc: pl_tsp.CostPhaseOracle(enc, costs=np.ones((3, 4))), r"shape \(4, 4\)"),
        (lambda enc: pl_tsp.CostPhaseOracle(enc, costs=np.full((4, 4), np.nan)), "finite"),
        (lambda enc: pl_tsp.CostPhaseOracle(enc, "big"), "scale must hold real numbers"),
        (lambda enc: pl_tsp.CostPhaseOracle(enc, np.ones((4, 4))), "scale must be a number"),
        (lambda enc: pl_tsp.GroverMixer(enc, None), "beta must hold real numbers"),
        (lambda enc: pl_tsp.ThresholdOracle(enc, math.nan), "threshold must be a number"),
        (lambda enc: pl_tsp.GroverSearch(enc, -1), "iterations must be a whole number"),
        (lambda enc: pl_tsp.CostFilter(enc, []), "angles must"),
        (lambda enc: pl_tsp.ValidityOracle(enc.problem), "enc must be a pl_tsp.Encoding"),
        (lambda enc: pl_tsp.RouteRegister(enc, wires=range(3)), "at least 10 labels"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build(pl_tsp.Encoding(ref.random_problem(4)))


@pytest.mark.parametrize(
    ("synthesis", "released"),
    [
        ("minterm", [(9, 13), (15, 17), (12, 15), (19, 21), (32, 34), (43, 45)]),
        ("walsh", [(10, 13), (12, 14), (12, 15), (15, 17), (37, 39), (44, 46)]),
        ("successor", [(13, 17), (17, 19), (15, 19), (20, 22), (37, 39), (46, 48)]),
    ],
)
def test_the_flag_and_the_threshold_keep_their_released_wires(synthesis, released):
    found = []
    for n, missing in itertools.product((4, 5, 9), (0, math.inf)):
        costs = np.arange(n * n).reshape(n, n) % 7 + 1.0
        costs[0, 2] += missing
        enc = pl_tsp.Encoding(pl_tsp.Problem(costs), "permutations", synthesis)
        found.append((enc.flag_wire, len(pl_tsp.ThresholdOracle(enc, 9).wires)))
    assert found == released
