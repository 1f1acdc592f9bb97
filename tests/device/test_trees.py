"""``tsp.subspace`` on the live nodes of a tree, against the templates' own gates."""

import copy
import pickle
import signal
import threading

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import TreeSearch, TreeWalk
from pl_tsp._device.tree_simulator import TreeSimulator
from tests import reference as ref
from tests.classical import amplitudes
from tests.helpers.tree_model import PAIRS, TRIANGLE


def run(ops, measurements, shots=None, **options):
    device = qml.device("tsp.subspace", seed=0, **options)
    tape = qml.tape.QuantumScript(ops, measurements, shots)
    return qml.execute([tape], device)[0], device.basis


def simulated_amplitudes(ops, wires):
    """By basis state, as four cities have too many wires for a state vector."""
    state = TreeSimulator(None).run(qml.tape.QuantumScript(ops, [qml.state()]), False)
    op = state.template
    held = [*op.wires[: len(op.enc.route_wires)], *op.depth_wires, *state.qubits]
    vector = state._exact(qml.state(), qml.wires.Wires(held), None)
    places = [1 << len(wires) - 1 - wires.index(wire) for wire in reversed(held)]
    return {
        sum(place for bit, place in enumerate(places) if string >> bit & 1): vector[string]
        for string in np.flatnonzero(vector).tolist()
    }


def assert_equals_the_gates(ops):
    wires = qml.tape.QuantumScript(ops).wires.tolist()
    assert_same(simulated_amplitudes(ops, wires), amplitudes(ops, wires))


def assert_same(found, expected):
    for string in found.keys() | expected.keys():
        assert found.get(string, 0) == pytest.approx(expected.get(string, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("problem", "threshold", "bits", "prefix"),
    [
        (TRIANGLE.problem, 3, 1, ()),  # a dead root
        (TRIANGLE.problem, 4, 2, ()),
        (TRIANGLE.problem, None, 0, ()),
        (TRIANGLE.problem, 4, 1, (0, 1)),  # the root is a tour
        (TRIANGLE.problem, 4, 1, (1, 0)),  # and one that is too dear
        pytest.param(PAIRS, 20, 2, (), marks=pytest.mark.slow),
        (PAIRS, 20, 1, (1,)),
        (pl_tsp.Problem(PAIRS.costs, round_trip=False), 12, 1, ()),
        (ref.random_problem(4, sparse=True), None, 1, ()),
        pytest.param(ref.random_problem(4, real=True), 14.5, 2, (), marks=pytest.mark.slow),
    ],
)
def test_a_search_equals_its_gates_amplitude_by_amplitude(problem, threshold, bits, prefix):
    assert_equals_the_gates([TreeSearch(pl_tsp.Encoding(problem), threshold, bits, prefix)])


@pytest.mark.parametrize("problem", [TRIANGLE.problem, PAIRS])
def test_steps_and_their_adjoint_equal_their_gates(problem):
    step = TreeWalk(pl_tsp.Encoding(problem, "guided"), 20)
    assert_equals_the_gates([step, step])
    assert_equals_the_gates([qml.adjoint(step)])


def test_a_step_below_a_prefix_starts_from_x_gates():
    enc = pl_tsp.Encoding(PAIRS)
    step = TreeWalk(enc, None, prefix=[1])
    assert_equals_the_gates([qml.X(enc.route_wires[1]), qml.X(step.depth_wires[0]), step, step])


def test_a_control_chooses_between_the_gates_and_nothing():
    enc = TRIANGLE
    ops = [TreeSearch(enc, 4, 1), TreeWalk(enc, 4), qml.adjoint(TreeSearch(enc, 4, 1))]
    wires = ops[0].wires.tolist()
    expected = {2 * string: 0.8 * value for string, value in amplitudes(ops, wires).items()}
    turn = qml.adjoint(qml.RX(2 * np.arcsin(0.6), "c"))
    found = simulated_amplitudes([turn, *(qml.ctrl(op, "c", 0) for op in ops)], [*wires, "c"])
    assert_same(found, expected | {1: 0.6j})


@pytest.mark.slow
def test_measurements_equal_those_of_the_gates_state():
    enc = TRIANGLE
    search = TreeSearch(enc, 4, 1)
    vector = np.zeros(1 << len(search.wires), complex)
    for string, value in amplitudes([search], search.wires).items():
        vector[string] = value
    seen = [enc.signal_wire, *search.depth_wires, *enc.route_wires]
    for process in [
        qml.probs(seen),
        qml.var(qml.Z(seen[0]) @ qml.Z(seen[1])),
        pl_tsp.mean_cost(enc),
        qml.probs(search.wires[-2:]),
        qml.state(),
    ]:
        found, basis = run([search], [process], wires=search.wires)
        assert basis == "live nodes"
        assert np.allclose(found, process.process_state(vector, search.wires), atol=1e-9)


def test_shots_follow_the_chances():
    enc = pl_tsp.Encoding(ref.random_problem(5))
    search = TreeSearch(enc, None, 3, prefix=[1])
    wires = [enc.signal_wire, *search.depth_wires, *enc.route_wires]
    chances, _ = run([search], [qml.probs(wires)])
    (few, many), _ = run([search], [qml.probs(wires)], shots=(1, 40_000))
    assert few.max() == 1
    assert (abs(many - chances) <= 5 * np.sqrt(chances / 40_000) + 1e-12).all()


@pytest.mark.slow
def test_shots_are_drawn_under_jit():
    jax = pytest.importorskip("jax")
    enc = pl_tsp.Encoding(ref.random_problem(7))

    @jax.jit
    def acceptance(key):
        @qml.qnode(qml.device("tsp.subspace", seed=key), shots=2000)
        def circuit():
            TreeSearch(enc, None, 4)
            return qml.probs(enc.signal_wire)

        return circuit()

    exact, _ = run([TreeSearch(enc, None, 4)], [qml.probs(enc.signal_wire)])
    assert np.array(acceptance(jax.random.key(0))) == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (lambda enc: [TreeWalk(enc, 30), qml.H(0)], "Hadamard is not simulated on a tree"),
        (lambda enc: [pl_tsp.RouteRegister(enc), TreeWalk(enc, 30)], "RouteRegister is not"),
        (lambda enc: [TreeWalk(enc, None), TreeWalk(enc, 0)], "has another tree"),
        (lambda enc: [TreeWalk(enc, 30, [1])], "does not start at the root"),
        (lambda enc: [qml.X(0), TreeSearch(enc, 30, 1)], "does not start at the root"),
    ],
)
def test_a_circuit_that_leaves_the_tree_would_run_gate_by_gate(circuit, reason):
    enc = pl_tsp.Encoding(ref.random_problem(12))
    with pytest.raises(pl_tsp.TooLargeError, match=f"{reason}.*gate by gate"):
        run(circuit(enc), [qml.probs(0)])


def test_another_basis_is_not_read_as_if_it_were_the_computational_one():
    enc = pl_tsp.Encoding(ref.random_problem(7))
    with pytest.raises(pl_tsp.TooLargeError, match="computational basis"):
        run([TreeWalk(enc, None)], [qml.expval(qml.X(0)), qml.purity(0)])


def test_too_many_steps_are_refused_or_estimated():
    enc = pl_tsp.Encoding(ref.random_problem(6))
    circuit = [TreeSearch(enc, None, 60)], [qml.probs(enc.signal_wire)]
    with pytest.raises(pl_tsp.TooLargeError, match=r"an hour or more.*estimate=True"):
        run(*circuit)
    chances, basis = run(*circuit, estimate=True)
    assert basis == "live nodes, estimated"
    assert chances[1] >= 0.5


def test_a_tree_that_is_too_large_is_refused_with_its_size():
    enc = pl_tsp.Encoding(ref.random_problem(16))  # 15 + 15 * 14 + ... = 3.55e12 prefixes
    with pytest.raises(pl_tsp.TooLargeError, match=r"about 3,[3-7]\d\d(,\d\d\d){3} live nodes"):
        run([TreeSearch(enc, None, 3)], [qml.probs(enc.signal_wire)])
    enc = pl_tsp.Encoding(ref.random_problem(8))
    with pytest.raises(pl_tsp.TooLargeError, match="about 13,700 live nodes"):
        run([TreeSearch(enc, None, 3)], [qml.probs(enc.signal_wire)], max_memory=1e6)


def test_a_long_search_stops_at_ctrl_c():
    enc = pl_tsp.Encoding(ref.random_problem(6))
    measurements = [qml.probs(enc.signal_wire)]
    run([TreeSearch(enc, None, 1)], measurements)  # loads the compiled loops
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        run([TreeSearch(enc, None, 30)], measurements)  # it would take most of an hour


def test_a_device_that_holds_a_tree_can_be_copied():
    enc, device = pl_tsp.Encoding(PAIRS), qml.device("tsp.subspace")
    tape = qml.tape.QuantumScript([TreeSearch(enc, 20, 3)], [qml.probs(enc.signal_wire)])
    expected = device.execute(tape)
    for twin in copy.deepcopy(device), pickle.loads(pickle.dumps(device)):
        assert twin.execute(tape) == pytest.approx(expected)
