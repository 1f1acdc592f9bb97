"""Other toolkits read each export, and give the circuit's distribution.

A measured circuit ends in the same state whatever its outcomes, so one run of it is exact.
"""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs


def by_qiskit(program):
    circuit = needs("qiskit.qasm2").loads(program)
    aer, body = needs("qiskit_aer").AerSimulator(seed_simulator=0), circuit.copy_empty_like()
    measured = {}
    for gate in circuit.data:
        if gate.name == "measure" and gate.clbits[0] in circuit.cregs[0]:
            measured[circuit.cregs[0].index(gate.clbits[0])] = gate.qubits[0]
        else:
            body.append(gate)
    body.save_probabilities([measured[bit] for bit in sorted(measured, reverse=True)])
    return aer.run(body, shots=1).result().data()["probabilities"]


def marginal(state, axes):
    others = tuple(set(range(state.ndim)) - set(axes))
    return (abs(state) ** 2).transpose(*axes, *others).reshape(2 ** len(axes), -1).sum(axis=1)


def by_cirq(program):
    cirq, _ = needs("cirq"), needs("ply")
    circuit = needs("cirq.contrib.qasm_import").circuit_from_qasm(program)
    body, measured, qubits = [], {}, sorted(circuit.all_qubits())
    for op in circuit.all_operations():
        if cirq.is_measurement(op) and (key := cirq.measurement_key_name(op)).startswith("c_"):
            measured[int(key[2:])] = qubits.index(op.qubits[0])
        else:
            body.append(op)
    run = cirq.Simulator(dtype=np.complex128, seed=0).simulate(cirq.Circuit(body), None, qubits)
    state = run.final_state_vector.reshape([2] * len(qubits))
    return marginal(state, [measured[bit] for bit in sorted(measured)])


def by_pytket(program):
    """pytket has no simulator, so this applies the matrices of the commands that it read."""
    circuit = needs("pytket.qasm").circuit_from_qasm_str(program)
    state, rng = np.zeros([2] * circuit.n_qubits, complex), np.random.default_rng(0)
    state.flat[0], measured, outcomes = 1, {}, {}
    for command in circuit.get_commands():
        op, axes = command.op, [qubit.index[0] for qubit in command.qubits]
        if op.type.name == "Measure" and command.bits[0].reg_name == "c":
            measured[command.bits[0].index[0]] = axes[0]
            continue
        if op.type.name == "Measure":
            chances = marginal(state, axes)
            outcomes[command.bits[0]] = outcome = int(rng.random() < chances[1])
            matrix = np.diag([1 - outcome, outcome]) / chances[outcome] ** 0.5
        elif op.type.name != "Conditional":
            matrix = op.get_unitary()
        elif outcomes[command.args[0]] == op.value:
            matrix = op.op.get_unitary()
        else:
            continue
        front = np.moveaxis(state, axes, range(len(axes)))
        front = (matrix @ front.reshape(len(matrix), -1)).reshape(state.shape)
        state = np.moveaxis(front, range(len(axes)), axes)
    return marginal(state, [measured[bit] for bit in sorted(measured)])


def circuit_of(kind):
    problem = ref.random_problem(4, top=2)
    enc = pl_tsp.Encoding(problem, "permutations" if kind == "qaoa" else "uniform", "walsh")
    ops = [pl_tsp.GroverSearch(enc, 1)]
    if kind == "qaoa":
        ops = [pl_tsp.CostLayer(enc, 5.0), pl_tsp.SwapMixer(enc, 0.72, [(0, 1), (1, 2)])]
    ops, wires = [pl_tsp.RouteRegister(enc), *ops], np.roll(enc.route_wires, 1).tolist()
    (tape,), _ = pl_tsp.streamline(qml.tape.QuantumScript(ops, [qml.probs(wires)]))
    return tape, ref.run(ops, qml.probs(wires))


@pytest.mark.slow
@pytest.mark.parametrize("reader", [by_qiskit, by_pytket, by_cirq])
@pytest.mark.parametrize(("kind", "uncompute"), [("qaoa", "gates"), ("search", "measure")])
def test_version_2_gives_the_right_distribution(kind, uncompute, reader):
    tape, expected = circuit_of(kind)
    program = pl_tsp.to_openqasm(tape, uncompute=uncompute)
    assert ("if(m1==1) " in program) == (uncompute == "measure")
    assert reader(program) == pytest.approx(expected, abs=1e-9)


def on_braket(program, shots):
    source = needs("braket.ir.openqasm").Program(source=program)
    return needs("braket.devices").LocalSimulator().run(source, shots=shots).result()


@pytest.mark.slow
def test_brakets_simulator_runs_its_dialect():
    tape, expected = circuit_of("qaoa")
    counts = on_braket(pl_tsp.to_openqasm(tape, dialect="braket"), 4000).measurement_counts
    shares = [counts[f"{index:06b}"] / 4000 for index in range(64)]
    assert shares == pytest.approx(expected, abs=0.04)  # five standard errors, as it has no seed


@pytest.mark.slow
def test_braket_reports_outcomes_after_the_measured_bits():
    work = [qml.H(0), qml.X(1), qml.TemporaryAND([0, 1, 2])]
    ops = [*work, qml.Z(2), qml.adjoint(work[-1]), qml.H(0)]
    tape = qml.tape.QuantumScript(ops, [qml.probs([2, 0])])
    program = pl_tsp.to_openqasm(tape, uncompute="measure", dialect="braket")
    assert set(on_braket(program, 50).measurement_counts) == {"010", "011"}


def test_a_dialect_has_its_own_version():
    with pytest.raises(ValueError, match="version must be one of 3, but is 2"):
        pl_tsp.to_openqasm(qml.H(0), 2, dialect="braket")
    with pytest.raises(ValueError, match="dialect must be one of None, 'braket'"):
        pl_tsp.to_openqasm(qml.H(0), dialect="ibm")
