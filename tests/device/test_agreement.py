"""tsp.subspace against lightning.qubit, which runs the same circuits gate by gate."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from tests import reference as ref
from tests.helpers.agreement import ANGLES, compare, opening, pieces

NAMES = list(pieces(pl_tsp.Encoding(ref.random_problem(3))))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("basis", ["cost levels", "single tours", "route register"])
@pytest.mark.parametrize("superposition", ref.BLIND)
def test_each_template_in_each_basis(name, basis, superposition):
    real = basis == "single tours"
    problem = ref.random_problem(4, top=2, real=real)
    enc = pl_tsp.Encoding(problem, superposition, resolution=0.5 if real else None)
    ops = opening(enc) + [qml.RX(0.4, 1), qml.CNOT([1, 4])] * (basis == "route register")
    piece = pieces(enc)[name]
    compare(ops + piece, [qml.state()], basis)
    compare(ops + [qml.adjoint(op) for op in reversed(piece)], [qml.state()], basis)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("basis", ["cost levels", "single tours", "route register"])
def test_each_template_under_control(name, basis):
    real = basis == "single tours"
    enc = pl_tsp.Encoding(ref.random_problem(3, top=3, real=real), resolution=1)
    ops = opening(enc) + [qml.RX(0.4, 1)] * (basis == "route register")
    compare(ops + [qml.ctrl(op, "c", [0]) for op in pieces(enc)[name]], [qml.state()], basis)


@pytest.mark.slow
@given(
    seed=st.integers(0, 99),
    sparse=st.booleans(),
    superposition=st.sampled_from(ref.BLIND),
    synthesis=st.sampled_from(ref.SYNTHESES),
    names=st.lists(st.sampled_from(NAMES), max_size=4),
)
def test_random_circuits(seed, sparse, superposition, synthesis, names):
    problem = ref.random_problem(3 if sparse else 4, seed, sparse, top=2)
    enc = pl_tsp.Encoding(problem, superposition, synthesis)
    ops = [op for name in names for op in pieces(enc)[name]]
    compare([pl_tsp.RouteRegister(enc), *ops], [qml.state()], "cost levels")


@pytest.mark.parametrize("superposition", ref.BLIND)
@pytest.mark.parametrize("sparse", [False, True])
def test_measurements(superposition, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=sparse), superposition, "walsh")
    flag, signal, cost = enc.flag_wire, enc.signal_wire, pl_tsp.cost_hamiltonian(enc, 0.3)
    ops = [*opening(enc), pl_tsp.GroverMixer(enc, 1.0), pl_tsp.CostFilter(enc, ANGLES)]
    anywhere = [
        qml.probs([3, signal, 0, flag]),
        qml.probs(enc.route_wires),
        qml.expval(cost),
        qml.expval(2 * cost + qml.Z("c") @ qml.Z(flag)),
        qml.expval(qml.Z(0) @ qml.Z(3) + 0.5 * qml.X(signal)),
        qml.expval(qml.Projector([0, 1], [2, 3])),
        qml.var(qml.Y(signal) @ qml.Z(1)),
        qml.expval(qml.X(flag)),
        qml.density_matrix([signal, flag]),
    ]
    compare([*ops, pl_tsp.ValidityOracle(enc)], anywhere, "cost levels")
    closed = [qml.expval(qml.X(0) @ qml.Y(3)), qml.probs(), qml.density_matrix([0, "c"])]
    compare(ops, anywhere + closed, "cost levels")


def test_cost_hamiltonian_is_phi_or_the_penalty():
    enc = pl_tsp.Encoding(ref.random_problem(5, sparse=True, real=True), synthesis="walsh")
    phi, valid = ref.route_phis(enc)
    values, cost = np.where(valid, phi, 1.5), pl_tsp.cost_hamiltonian(enc, invalid=1.5)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    assert ref.run(ops, qml.expval(cost)) == pytest.approx(values.mean())
    assert ref.run(ops, qml.var(cost), "tsp.subspace") == pytest.approx(values.var())


@pytest.mark.slow
@pytest.mark.parametrize("n", [6, 7])
def test_larger_instances(n):
    enc = pl_tsp.Encoding(ref.random_problem(n))
    ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 3.0)]
    if n == 6:
        ops.append(pl_tsp.GroverMixer(enc, 2.0))
    compare(ops, [qml.state()], "cost levels")


def test_phase_estimation_of_the_cost_oracle_reads_the_costs():
    problem = ref.random_problem(9, top=1)
    enc, readers = pl_tsp.Encoding(problem, "permutations", bounds=(0, 16)), list("abcd")
    oracle = pl_tsp.CostPhaseOracle(enc, 2 * np.pi)
    estimate = qml.QuantumPhaseEstimation(oracle, estimation_wires=readers)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc), estimate]
    costs = ref.route_costs(problem)
    counts = np.bincount(costs[np.isfinite(costs)].astype(int), minlength=16)
    assert ref.run(ops, qml.probs(readers), "tsp.subspace") == pytest.approx(counts / 40320)


def test_controlled_and_adjoint_registers():
    enc = pl_tsp.Encoding(ref.random_problem(4), "permutations")
    register = pl_tsp.RouteRegister(enc)
    ops = [qml.H("c"), qml.ctrl(register, "c"), *ref.cost_circuit(enc), qml.H("c")]
    compare(ops, [qml.state()], "cost levels")
    compare([*ops, qml.adjoint(register)], [qml.probs("c")], "cost levels")
    compare([*ops, qml.adjoint(register), qml.X("c"), register], [qml.state()], "cost levels")
    compare([*ops, qml.adjoint(register)], [qml.state()], "gate by gate")
    uniform = pl_tsp.Encoding(enc.problem)
    ops = [*opening(uniform), qml.adjoint(pl_tsp.RouteRegister(uniform))]
    compare(ops, [qml.state()], "route register")


@pytest.mark.parametrize(
    "tail",
    [
        lambda enc: [pl_tsp.ValidityOracle(enc)],
        lambda enc: [pl_tsp.ValidityOracle(enc), qml.H(0), qml.adjoint(pl_tsp.ValidityOracle(enc))],
        lambda enc: [pl_tsp.ValidityOracle(enc), pl_tsp.ValidityOracle(enc)],
        lambda enc: [qml.adjoint(pl_tsp.ValidityOracle(enc))],
        lambda enc: [qml.X(enc.flag_wire), pl_tsp.CostPhaseOracle(enc)],
        lambda enc: [qml.X(enc.wires[-2]), pl_tsp.GroverMixer(enc, 1.0)],
        lambda enc: [qml.X(enc.signal_wire + 1), pl_tsp.ThresholdOracle(enc, 14)],
        lambda enc: ref.cost_circuit(pl_tsp.Encoding(ref.random_problem(4, seed=1))),
    ],
)
def test_circuits_that_leave_the_subspace_run_gate_by_gate(tail):
    enc = pl_tsp.Encoding(ref.random_problem(4))
    compare([pl_tsp.RouteRegister(enc), *tail(enc)], [qml.state()], "gate by gate")


def test_entropies_and_observables_whose_terms_cancel():
    enc = pl_tsp.Encoding(ref.random_problem(4), "permutations")
    pair = qml.Z(0) + qml.Z(1)
    measurements = [
        qml.vn_entropy([0]),
        qml.mutual_info(["c", enc.signal_wire], [1]),
        qml.vn_entropy([enc.flag_wire]),
        qml.expval(pair @ pair),
        qml.var(pair @ pair),
        qml.expval(qml.Z(1) @ qml.Z(0) @ qml.Z(1)),
        qml.expval(qml.Z(0) @ qml.Z(0)),
        qml.var(qml.Projector([0, 1], [2, 3])),
    ]
    compare([*opening(enc), pl_tsp.CostFilter(enc, ANGLES)], measurements, "cost levels")
    sparse = qml.SparseHamiltonian(pair.sparse_matrix(), [0, 1])
    compare(opening(enc), [qml.expval(sparse)], "gate by gate")
