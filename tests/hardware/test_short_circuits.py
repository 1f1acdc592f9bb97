"""The gates that a streamlined circuit takes where it spares CX, against plain NumPy."""

import itertools
import math

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane.tape import QuantumScript

import pl_tsp
from benchmarks.parity_paths import search
from pl_tsp import CostLayer, Encoding, Problem, ReversalMixer, RouteRegister, SwapMixer
from pl_tsp._synthesis.walsh import ANY_COSTS, SYMMETRIC_COSTS
from tests import reference as ref
from tests.classical import amplitudes
from tests.helpers.gates import count_by_hand

SCALE, BETA = 2.3, 0.72
slow = pytest.mark.slow


def encoding(n, kind="any", synthesis="walsh"):
    """An encoding with n - 1 steps."""
    size = n + (kind == "fixed end")
    costs = np.random.default_rng(n).random((size, size))
    costs = costs + costs.T if kind == "symmetric" else costs
    costs[0, 1] = np.inf if kind == "sparse" else costs[0, 1]
    ends = {"one way": {"round_trip": False}, "fixed end": {"round_trip": False, "end": 1}}
    return Encoding(Problem(costs, **ends.get(kind, {})), "permutations", synthesis)


def neighbours(steps):
    return [(t, t + 1) for first in (0, 1) for t in range(first, steps - 1, 2)]


def layer(enc, steps, scale=SCALE, beta=BETA, costs=None):
    mixer = neighbours(steps)
    return [RouteRegister(enc), CostLayer(enc, scale, costs), SwapMixer(enc, beta, mixer)]


def streamlined(ops):
    tape = QuantumScript(ops, [qml.probs(ops[0].enc.route_wires)])
    return pl_tsp.streamline(tape)[0][0]


def without_controlled_phase(op):
    controlled = op.data and len(op.wires) == 2
    return qml.ControlledPhaseShift(*op.data, op.wires).decomposition() if controlled else [op]


def assert_state(ops, wanted):
    """The streamlined gates give these amplitudes by permutation, and their global phase too."""
    tape, route = streamlined(ops), ops[0].enc.route_wires
    gates = [part for op in ref.gates_of(tape.operations) for part in without_controlled_phase(op)]
    found = amplitudes(gates, [*(wire for wire in tape.wires if wire not in route), *route])
    labels = np.array(list(wanted))
    strings = labels @ (1 << len(route) // labels.shape[1]) ** np.arange(labels.shape[1])[::-1]
    assert abs([found.get(at, 0) for at in strings] - np.array([*wanted.values()])).max() < 1e-12


def after_the_phase(enc, steps, costs=None):
    """The state by permutation. A route lists the cities other than the start and a fixed end."""
    problem, (low, high) = enc.problem, enc.bounds
    costs = problem.costs if costs is None else costs
    stops = [city for city in problem.cities if city not in (problem.start, problem.end)]
    ending = [problem.start] if problem.round_trip else [] if problem.end is None else [problem.end]
    state = {}
    for labels in itertools.permutations(range(steps)):
        tour = [problem.start, *(stops[label] for label in labels), *ending]
        phi = (costs[tour[:-1], tour[1:]].sum() - low) / (high - low)
        state[labels] = np.exp(1j * SCALE * phi if phi < np.inf else 0)
    return {labels: value / math.sqrt(len(state)) for labels, value in state.items()}


def moved(state, order):
    turned = {labels: state[tuple(labels[t] for t in order)] for labels in state}
    return {key: math.cos(BETA) * state[key] - 1j * math.sin(BETA) * turned[key] for key in state}


@pytest.mark.parametrize(
    ("n", "kind"),
    [
        *itertools.product(range(3, 8), ["any", "symmetric"]),
        *itertools.product([4, 6], ["sparse", "one way", "fixed end"]),
        *(pytest.param(8, kind, marks=slow) for kind in ("any", "symmetric", "sparse")),
        pytest.param(9, "any", marks=slow),
    ],
)
def test_a_layer_has_the_state_of_its_formulas(n, kind):
    enc = encoding(n, kind)
    state = after_the_phase(enc, n - 1)
    for s, t in neighbours(n - 1):
        state = moved(state, [*range(s), t, s, *range(t + 1, n - 1)])
    assert_state(layer(enc, n - 1), state)


def test_a_symmetric_problem_takes_any_costs_as_a_parameter():
    enc, costs = encoding(6, "symmetric"), encoding(6).problem.costs
    assert_state(layer(enc, 5, costs=costs)[:2], after_the_phase(enc, 5, costs))


@pytest.mark.parametrize("n", [5, 6, 7])
def test_a_reversal_swaps_several_pairs(n):
    enc = encoding(n)
    ops = [*layer(enc, n - 1)[:2], ReversalMixer(enc, BETA, [(0, n - 2)])]
    assert_state(ops, moved(after_the_phase(enc, n - 1), range(n - 1)[::-1]))


@slow
def test_the_short_gates_can_be_controlled_and_undone():
    enc = encoding(6)
    register, *rest = layer(enc, 5)
    undone = [qml.adjoint(op) for op in layer(enc, 5, 0.4, 1.9)[:0:-1]]
    ops = [register, qml.H("c"), *undone, *(qml.ctrl(op, "c") for op in rest), qml.H("c")]
    lean = streamlined(ops)
    assert len(lean.wires) < len(enc.wires)
    for probs in (qml.probs(["c", *enc.route_wires[:6]]), pl_tsp.edge_probs(enc)):
        assert ref.run(lean.operations, probs) == pytest.approx(ref.run(ops, probs, "tsp.subspace"))


@pytest.mark.parametrize(
    ("n", "method", "lowered"),
    [(6, "adjoint", False), (4, "parameter-shift", True), (5, "backprop", True)],
)
def test_gradients_by_the_angles_and_the_costs_are_those_of_the_templates(n, method, lowered):
    enc = encoding(n, "symmetric")

    def circuit(scale, beta, costs):
        layer(enc, n - 1, scale, beta, costs)
        return pl_tsp.mean_cost(enc)

    point = [qml.numpy.array(x) for x in (SCALE, BETA, np.arange(n * n).reshape(n, n) % 7.0)]
    device = qml.device("default.qubit" if method == "backprop" else "lightning.qubit")
    lean = pl_tsp.streamline(qml.QNode(circuit, device, diff_method=method))
    found = qml.grad(pl_tsp.lower(lean) if lowered else lean)(*point)
    for own, wanted in zip(found, qml.grad(qml.QNode(circuit, qml.device("tsp.subspace")))(*point)):
        assert abs(wanted).max() > 1e-4
        assert own == pytest.approx(wanted, abs=1e-9)


def test_traced_costs_and_batches_take_the_short_gates():
    enc = encoding(5, "symmetric")

    def circuit(beta, costs):
        layer(enc, 4, SCALE, beta, costs)
        return pl_tsp.mean_cost(enc)

    lean, plain = (qml.QNode(circuit, qml.device(d)) for d in ("lightning.qubit", "tsp.subspace"))
    costs = np.arange(25.0).reshape(5, 5) % 7
    batch = np.array([[0.3], [1.1]]), np.array([costs, costs + costs.T])
    assert lean(*batch) == pytest.approx(plain(*batch))
    assert jax.jit(lean)(BETA, costs) == pytest.approx(plain(BETA, costs), rel=1e-5)


@pytest.mark.parametrize("synthesis", ["minterm", "walsh"])
@pytest.mark.parametrize(
    ("n", "qubits", "cx", "symmetric"), [(6, 15, 176, 168), (7, 19, 357, 327), (8, 22, 554, 518)]
)
def test_a_layer_takes_few_gates(n, qubits, cx, symmetric, synthesis):
    for kind, most in (("any", cx), ("one way", cx), ("symmetric", symmetric)):
        tape = streamlined(layer(encoding(n, kind, synthesis), n - 1))
        assert (pl_tsp.resources(tape).cx, len(tape.wires)) == (most, qubits)


def test_the_counts_are_those_of_the_lowered_gates():
    for kind in ("symmetric", "sparse"):
        ops = streamlined(layer(encoding(6, kind), 5)).operations
        assert pl_tsp.resources(ops) == count_by_hand(ops)


@pytest.mark.parametrize("synthesis", ["successor", "qrom"])
def test_fault_tolerant_syntheses_spend_no_rotations_on_cx(synthesis):
    register, _, mixer = layer(encoding(7, "any", synthesis), 6)
    lean = streamlined([register, mixer])
    assert pl_tsp.resources(lean).t == pl_tsp.resources([register, mixer]).t


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("steps", range(3, 9))
def test_each_stored_path_returns_and_spans_the_costs(steps, symmetric):
    size = (steps - 1).bit_length()
    pairs = list(itertools.permutations(range(steps), 2))
    home = np.array([[*f"{a:0{size}b}{b:0{size}b}"] for a, b in pairs], int).T
    terms = [[pair[end] == label for pair in pairs] for end in (0, 1) for label in range(steps)]
    held = list(home)
    for control, target in (SYMMETRIC_COSTS if symmetric else ANY_COSTS)[steps].split():
        held[int(target)] = held[int(target)] ^ held[int(control)]
        terms.append(held[int(target)])
    assert np.array_equal(held, home)
    costs = [[p in (q, q[::-1] if symmetric else q) for p in pairs] for q in pairs]
    assert np.linalg.matrix_rank(terms + costs) == np.linalg.matrix_rank(terms)


def test_the_search_finds_paths_as_short_as_the_stored_ones():
    assert len(search(4, False, 50, 0.2, 0)) == len(ANY_COSTS[4])
    assert len(search(5, True, 400, 0.25, 0)) == len(SYMMETRIC_COSTS[5])
