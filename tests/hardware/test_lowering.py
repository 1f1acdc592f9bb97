import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.helpers.templates import PROBLEM, every_template

GATES = {"Hadamard", "PauliX", "RX", "RY", "RZ", "CNOT"}


def lowered(ops, *measurements):
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript(ops, measurements))
    assert {op.name for op in tape.operations} <= GATES
    assert set(tape.wires) == set(range(len(tape.wires)))
    return tape


def assert_same_state(ops):
    wires = qml.tape.QuantumScript(ops).wires
    ops = [*(qml.Rot(at, 1 + at, 0.3, wire) for at, wire in enumerate(wires)), *ops]
    before = ref.run(ops, qml.state(), wires=sorted(wires) if "c" not in wires else wires)
    after = ref.run(lowered(ops).operations, qml.state(), wires=len(wires))
    assert abs(np.vdot(before, after)) == pytest.approx(1, abs=1e-10)


@every_template
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_lowering_keeps_the_state_up_to_a_global_phase(build, synthesis):
    op = build(pl_tsp.Encoding(PROBLEM, "permutations", synthesis))
    assert_same_state([op, qml.adjoint(pl_tsp.GroverMixer(op.enc, 0.3))])


@every_template
def test_a_global_phase_under_control_is_kept(build):
    assert_same_state([qml.ctrl(build(pl_tsp.Encoding(PROBLEM, synthesis="walsh")), "c", [0])])


@pytest.mark.parametrize("gate", [qml.PhaseShift, qml.RX, qml.RY, qml.RZ])
@pytest.mark.parametrize("controls", [1, 2, 3, 6])
@pytest.mark.parametrize("angle", [0.0, 7.0])
def test_controlled_rotations(gate, controls, angle):
    values = [at % 3 != 1 for at in range(controls)]
    assert_same_state([qml.ctrl(gate(angle, controls), range(controls), values)])


def test_other_labels_are_numbered_in_measurements_too():
    enc = pl_tsp.Encoding(ref.random_problem(4), wires=[*"abcde", 17, 3, 9, "x", "flag"])
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1), pl_tsp.ValidityOracle(enc)]
    for measurement in (qml.probs(["flag", 17, "idle"]), qml.expval(pl_tsp.cost_hamiltonian(enc))):
        tape = lowered(ops, measurement)
        result = ref.run(tape.operations, tape.measurements[0])
        assert result == pytest.approx(ref.run(ops, measurement))


def test_what_cannot_be_lowered_is_named():
    with pytest.raises(ValueError, match="Projector cannot be lowered"):
        lowered([qml.Projector([0], 0)])
    with pytest.raises(ValueError, match="the limit is 10,000,000"):
        lowered([pl_tsp.GroverSearch(pl_tsp.Encoding(PROBLEM), 10**9)])


@pytest.mark.parametrize("wires", [[0, 1, 2], ["a", "idle", "c"]])
def test_a_device_that_has_the_wires_keeps_them(wires):
    @qml.qnode(qml.device("default.qubit", wires=wires))
    def circuit():
        qml.Y(wires[2])
        qml.H(wires[0])
        return qml.probs()

    assert pl_tsp.lower(circuit)() == pytest.approx(circuit())
    assert not circuit.compile_pipeline


def test_channels_stay_where_they_are():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations", wires=[*"abcde"])
    noise = [qml.AmplitudeDamping(0.3, "a"), qml.BitFlip(0.2, "idle")]
    ops = [pl_tsp.RouteRegister(enc), *noise, pl_tsp.GroverMixer(enc, 0.7)]
    measurement = qml.probs(["idle", *enc.route_wires])
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript(ops, [measurement]))
    assert {op.name for op in tape.operations} - GATES == {"AmplitudeDamping", "BitFlip"}
    after = ref.run(tape.operations, tape.measurements[0], "default.mixed")
    assert after == pytest.approx(ref.run(ops, measurement, "default.mixed"))


@pytest.mark.parametrize("gate", [qml.PhaseShift, qml.RX, qml.RY, qml.RZ])
def test_clifford_t_keeps_lowered_rotations_by_multiples_of_a_quarter_pi(gate):
    for quarters in range(-8, 9):
        op = gate(quarters * np.pi / 4, 0)
        (tape,), _ = qml.clifford_t_decomposition(lowered([op]))
        overlap = np.vdot(op.matrix(), qml.matrix(tape, wire_order=[0]))
        assert abs(overlap) == pytest.approx(2, abs=1e-9)
        assert sum(op.name in ("T", "Adjoint(T)") for op in tape.operations) == quarters % 2


@pytest.mark.slow
def test_clifford_t_keeps_a_lowered_search():
    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), synthesis="walsh")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, 4)]
    (tape,), _ = qml.clifford_t_decomposition(lowered(ops), epsilon=0.01)
    probs = ref.run(tape.operations, qml.probs(enc.route_wires))
    assert probs == pytest.approx([0, 1, 0, 0], abs=0.01)


def test_repeated_rounds_are_distinct_gates():
    """PennyLane's full metric tensor drops a gate that is the same object as an earlier one."""
    search = pl_tsp.GroverSearch(
        pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])), 2
    )
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript([search]))
    assert len(set(map(id, tape.operations))) == len(tape.operations)


def large(cities, *options):
    points = np.random.default_rng(0).uniform(0, 1000, (cities, 2))
    return pl_tsp.Encoding(pl_tsp.Problem.from_coordinates(points).rounded(1), *options)


@pytest.mark.parametrize(
    ("cities", "synthesis", "build"),
    [
        (500, "qrom", lambda enc: pl_tsp.CostLayer(enc, 1.0)),
        (500, "walsh", pl_tsp.RouteRegister),
        (17, "minterm", lambda enc: qml.ctrl(pl_tsp.ThresholdOracle(enc, 5000), "own")),
        (12, "qrom", lambda enc: pl_tsp.GroverSearch(enc, 10**4, 5000)),
        (6, "qrom", lambda enc: pl_tsp.GroverSearch(enc, 10**6, 5000)),
    ],
)
def test_too_many_gates_are_refused_before_one_is_built(cities, synthesis, build, monkeypatch):
    tape = qml.tape.QuantumScript([build(large(cities, "permutations", synthesis))])
    monkeypatch.delattr("pl_tsp._hardware.lowering.native_gates")
    for export in (pl_tsp.lower, pl_tsp.to_openqasm):
        with pytest.raises(pl_tsp.TooLargeError, match="gates or more"):
            export(tape)


def test_the_terms_of_a_large_cost_observable_are_refused():
    with pytest.raises(pl_tsp.TooLargeError, match="mean_cost needs none"):
        pl_tsp.cost_hamiltonian(large(500))


def test_a_decomposition_and_a_density_matrix_are_refused_before_their_gates_are_built():
    with pytest.raises(pl_tsp.TooLargeError, match="gates or more"):
        pl_tsp.CostPhaseOracle(large(500)).decomposition()
    tape = qml.tape.QuantumScript([pl_tsp.CostLayer(large(9), 1.0)], [qml.probs(0)])
    with pytest.raises(pl_tsp.TooLargeError, match=r"wires on default\.mixed"):
        qml.execute([tape], qml.device("default.mixed"))
