"""Real gates on a sparse state, against the device's shortcuts, where no state vector fits."""

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp._hardware.sparse_gates import gates_of
from pl_tsp._kernels.sparse.blocks import Gate
from pl_tsp._kernels.sparse.trajectories import Trajectories
from tests import reference as ref

slow = pytest.mark.slow


def run(ops, measurements, shots=None, **options):
    device = qml.device("tsp.subspace", seed=0, **options)
    return qml.execute([qml.tape.QuantumScript(ops, measurements, shots)], device)[0], device.basis


def own_mixer(enc, beta, pairs):
    """exp(-i beta SWAP) on each pair of steps, from CSWAPs and a new wire for each."""
    steps, ops = np.reshape(enc.route_wires, (len(enc.problem.cities) - 1, -1)).tolist(), []
    for pair in pairs:
        wire, (s, t) = str(pair), pair
        test = [qml.H(wire), *(qml.CSWAP([wire, *w]) for w in zip(steps[s], steps[t])), qml.H(wire)]
        ops += [*test, qml.RZ(2 * beta, wire), *test]
    return ops


@slow
def test_a_mixer_of_ones_own_runs_at_eight_cities():
    enc = pl_tsp.Encoding(ref.random_problem(8, real=True), "permutations", "walsh")
    start, pairs = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 9.0)], [(0, 1), (1, 6), (2, 3)]
    readings = [pl_tsp.mean_cost(enc), pl_tsp.edge_probs(enc)]
    expected, _ = run([*start, pl_tsp.SwapMixer(enc, 0.7, pairs)], readings)
    (mean, edges), basis = run(start + own_mixer(enc, 0.7, pairs), readings, max_memory=10**8)
    assert (mean, basis) == (pytest.approx(expected[0]), "gate by gate")
    assert edges == pytest.approx(expected[1])


def test_it_is_exact_with_shots_jit_and_parameter_shift():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations", "walsh")
    device = qml.device("tsp.subspace", wires=50, seed=0)

    def circuit(angle):
        pl_tsp.RouteRegister(enc)
        qml.CRY(angle, [0, enc.wires[2]])  # a work wire
        pl_tsp.SwapMixer(enc, 0.3)
        return qml.expval(qml.Z(enc.wires[2]))

    exact = qml.QNode(circuit, device, diff_method="parameter-shift")
    value, slope = jax.jit(exact)(0.8), jax.grad(exact)(0.8)
    assert (device.basis, device.standard_error) == ("gate by gate", None)
    assert np.array([value, slope]) == pytest.approx([np.cos(0.4) ** 2, -np.sin(0.8) / 2], abs=1e-6)
    assert qml.set_shots(exact, 10_000)(0.8) == pytest.approx(float(value), abs=0.02)
    with pytest.raises(pl_tsp.TooLargeError, match=r"50 qubits.*parameter-shift"):
        jax.grad(qml.QNode(circuit, device))(0.8)


@pytest.mark.parametrize("process", [qml.state(), qml.purity(0), qml.var(qml.X(0) + qml.Z(0))])
def test_what_needs_more_than_probabilities_is_refused(process):
    with pytest.raises(pl_tsp.TooLargeError, match="a sparse state does not give"):
        run([qml.H(0)], [process], wires=50)


@slow
def test_the_gates_of_the_walk_give_the_live_nodes_at_nine_cities():
    problem = ref.random_problem(9, top=30)
    walk = pl_tsp.TreeWalk(pl_tsp.Encoding(problem), pl_tsp.held_karp(problem)[1] + 9)
    readings = [qml.probs([*walk.wires[:9], *walk.depth_wires])]
    expected, basis = run([walk] * 2, readings)
    found, other = run(walk.decomposition() * 2, readings)
    assert (basis, other) == ("live nodes", "gate by gate")
    assert np.count_nonzero(expected) > 20
    assert found == pytest.approx(expected, abs=1e-9)


def with_outcomes(ops, width, rng):
    """The gates of one shot. Outcomes are drawn evenly, so each must keep half of the weight."""
    outcomes = {}
    for op in ops:
        if isinstance(op, qml.ops.MidMeasure):
            outcomes[op] = rng.integers(2)
            projector = np.diag([1 - outcomes[op], outcomes[op]]) * (2**0.5 + 0j)
            yield Gate(projector.tobytes(), (op.wires[0],))
        elif not isinstance(op, qml.ops.Conditional):
            yield from gates_of([op], range(width))
        elif op.meas_val.concretize(outcomes):
            yield from gates_of([op.base], range(width))


@slow
@pytest.mark.parametrize(("n", "synthesis"), [(8, "qrom"), (7, "successor")])
def test_a_round_that_uncomputes_by_measurement_gives_the_devices_state(n, synthesis):
    enc = pl_tsp.Encoding(ref.random_problem(n, top=3), "permutations", synthesis)
    ops, readings = (
        [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, 9)],
        [pl_tsp.edge_probs(enc)],
    )
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript(ops, readings), uncompute="measure")
    assert sum(isinstance(op, qml.ops.MidMeasure) for op in tape.operations) > 50
    width = len(tape.wires)
    gates = with_outcomes(tape.operations, width, np.random.default_rng(0))
    state = Trajectories(gates, width).clean.state
    assert not state.values_on(range(len(enc.route_wires), width)).any()
    probs = np.bincount(
        state.values_on(enc.route_wires), state.probabilities, 2 ** len(enc.route_wires)
    )
    assert probs.sum() == pytest.approx(1)
    assert readings[0].process_probs(probs) == pytest.approx(run(ops, readings)[0], abs=1e-9)
