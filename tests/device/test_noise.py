"""Trajectories on tsp.subspace against default.mixed, which holds the density matrix."""

import jax
import numpy as np
import pennylane as qml
import pytest
from scipy.stats import unitary_group

import pl_tsp
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.agreement import follows

LEAK = unitary_group.rvs(8, random_state=0)[:, :4].reshape(2, 4, 4)
CHANNELS = {
    "depolarising": lambda w: qml.DepolarizingChannel(0.02, w[1]),
    "two Paulis": lambda w: qml.PauliError("XY", 0.02, w),
    "phase flip": lambda w: qml.PhaseFlip(0.03, w[0]),
    "amplitude damping": lambda w: qml.AmplitudeDamping(0.04, w[1]),
    "warm damping": lambda w: qml.GeneralizedAmplitudeDamping(0.04, 0.3, w[0]),
    "phase damping": lambda w: qml.PhaseDamping(0.05, w[1]),
    "reset": lambda w: qml.ResetError(0.02, 0.01, w[0]),
    "relaxation": lambda w: qml.ThermalRelaxationError(0.2, 30, 40, 1, w[1]),
    "any on two wires": lambda w: qml.QubitChannel([0.98**0.5 * np.eye(4), *0.02**0.5 * LEAK], w),
}


def after_cx(channel):
    return qml.NoiseModel({qml.noise.op_eq(qml.CNOT): lambda op, **_: channel(op.wires)})


def layer(enc, scale=-4.0):
    return [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, scale), pl_tsp.SwapMixer(enc, 0.5)]


def encoding(n):
    return pl_tsp.Encoding(ref.random_problem(n, real=True), "permutations", "walsh")


def noisy(ops, measurements, model):
    (tape,), _ = pl_tsp.streamline(qml.tape.QuantumScript(ops, measurements))
    (tape,), _ = pl_tsp.lower(tape)
    return qml.add_noise(tape, model)[0][0]


def sparse(tape, seed=0, trajectories=240, **options):
    """The result and its error. A wide device has no room for a density matrix."""
    device = qml.device(
        "tsp.subspace", wires=20, estimate=True, seed=seed, trajectories=trajectories
    )
    (result,) = qml.execute([tape], device, **options)
    assert device.basis == ("trajectories" if tape.shots else "trajectories, estimated")
    return result, device.standard_error


def mixed(tape):
    return qml.execute([tape.copy(shots=None)], qml.device("default.mixed"))[0]


def scores(tape, exact, seed=0):
    return np.hstack([np.ravel((a - b) / c) for a, c, b in zip(*sparse(tape, seed), exact)])


def readings(enc):
    return [pl_tsp.mean_cost(enc), qml.probs(enc.route_wires), qml.expval(qml.Z(0) + qml.Z(1) / 2)]


@pytest.mark.parametrize("name", CHANNELS)
def test_each_channel_agrees_with_the_density_matrix(name):
    enc = encoding(3)
    tape = noisy(layer(enc), readings(enc), after_cx(CHANNELS[name]))
    assert abs(scores(tape, mixed(tape))).max() < 4


@pytest.mark.slow
def test_the_stated_errors_cover_the_truth_at_four_cities():
    enc, found = encoding(4), []
    for channel in CHANNELS.values():
        tape = noisy(layer(enc), readings(enc)[:2], after_cx(channel))
        exact = mixed(tape)
        found += [scores(tape, exact, seed) for seed in range(len(found), len(found) + 4)]
    assert np.mean(np.abs(found) < 3) > 0.95
    assert 0.7 < np.linalg.norm(np.array(found)[:, 0]) / len(found) ** 0.5 < 1.4  # of the mean cost


def test_measurements_of_any_kind_and_basis():
    enc = encoding(3)
    measurements = [
        pl_tsp.mean_cost(enc, share=0.8),
        pl_tsp.edge_probs(enc),
        pl_tsp.cost_probs(enc, [0, 9, np.inf]),
        qml.var(qml.X(0) @ qml.X(1)),
        qml.expval(qml.Y(0) @ qml.X(1) - 2 * qml.Z(1) + qml.I(0)),
        qml.expval(qml.Hermitian(np.array([[1, 2j], [-2j, 0]]), 1)),
    ]
    tape = noisy(layer(enc), measurements, after_cx(CHANNELS["amplitude damping"]))
    assert abs(scores(tape, mixed(tape))).max() < 4


@pytest.mark.slow
def test_a_model_from_qiskit():
    noise = needs("qiskit_aer.noise")
    model, relaxation = noise.NoiseModel(), noise.thermal_relaxation_error(50, 70, 1)
    error = noise.depolarizing_error(0.02, 2).compose(relaxation.expand(relaxation))
    model.add_all_qubit_quantum_error(error, "cx")
    enc = encoding(3)
    tape = noisy(layer(enc), readings(enc), qml.from_qiskit_noise(model))
    assert abs(scores(tape, mixed(tape))).max() < 4


def test_shots_are_independent_and_a_seed_repeats_them():
    enc = encoding(3)
    tape = noisy(layer(enc), [qml.probs([0, 1])], after_cx(CHANNELS["amplitude damping"]))
    sampled = tape.copy(
        measurements=[qml.sample(wires=[0, 1]), qml.counts(wires=[0, 1])], shots=900
    )
    (bits, counts), error = sparse(sampled)
    values, chances = bits @ [2, 1], mixed(tape)
    assert [*counts.values()] == np.bincount(values).tolist()
    assert follows(np.bincount(4 * values[::2] + values[1::2], None, 16), np.kron(chances, chances))
    assert error is None
    few = sampled.copy(shots=[30, 20])
    first, again, other = (sparse(few, seed)[0][1][0] for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_postselection_weighs_each_trajectory():
    start = [qml.RY(1.0, 0), qml.CNOT([0, 1]), qml.AmplitudeDamping(0.4, 0), qml.H(2)]
    rest = [qml.CNOT([1, 2]), qml.BitFlip(0.1, 1)]
    joint = mixed(qml.tape.QuantumScript(start + rest, [qml.probs([0, 1])]))
    tape = qml.tape.QuantumScript([*start, qml.Projector([0], 0), *rest], [qml.probs([1])])
    value, error = sparse(tape)
    assert value == pytest.approx(joint[:2] / joint[:2].sum(), abs=3 * error.max())
    tape = tape.copy(measurements=[qml.sample(wires=1)], shots=1000)
    kept = sparse(tape, postselect_mode="hw-like")[0]
    assert follows(
        np.append(np.bincount(kept.ravel()), 1000 - len(kept)),
        np.append(joint[:2], joint[2:].sum()),
    )
    assert len(sparse(tape.copy(shots=50), postselect_mode="fill-shots")[0]) == 50


def test_postselection_may_leave_nothing():
    ops = [qml.PhaseFlip(0.1, 0), qml.Projector([1] * 18, range(18)), qml.H(0)]
    assert np.isnan(sparse(qml.tape.QuantumScript(ops, [qml.probs(0)]), trajectories=1)[0]).all()
    tape = qml.tape.QuantumScript(ops, [qml.counts(wires=0)], shots=1)
    assert sparse(tape)[0] == {}
    with pytest.raises(ValueError, match="postselection keeps under one shot in 1000"):
        sparse(tape, postselect_mode="fill-shots")


def rotation(device, shots=None, **options):
    @qml.qnode(device, shots=shots, **options)
    def circuit(angle):
        qml.RY(angle, 0)
        qml.DepolarizingChannel(0.15, 0)
        return qml.expval(qml.Z(0))

    return circuit


@pytest.mark.parametrize("grad", [qml.grad, jax.grad, lambda f: jax.grad(jax.jit(f))])
def test_a_gradient_is_right_or_refused(grad):
    angle = qml.numpy.array(0.7) if grad is qml.grad else 0.7
    wide = qml.device("tsp.subspace", wires=20, estimate=True, seed=0, trajectories=400)
    shifted = grad(rotation(wide, diff_method="parameter-shift"))(angle)
    assert shifted == pytest.approx(-0.8 * np.sin(0.7), abs=0.02)
    for method in ("best", "finite-diff"):
        with pytest.raises(Exception, match="only by shift rules"):
            jax.block_until_ready(grad(rotation(wide, diff_method=method))(angle))


@pytest.mark.parametrize("method", ["best", "finite-diff"])
def test_a_density_matrix_that_fits_gives_the_gradients_that_trajectories_cannot(method):
    device = qml.device("tsp.subspace", estimate=True, trajectories=1)
    slope = qml.grad(rotation(device, diff_method=method))(qml.numpy.array(0.7))
    assert slope == pytest.approx(-0.8 * np.sin(0.7), abs=1e-6)


def test_under_jit_and_vmap():
    device = qml.device("tsp.subspace", wires=20, estimate=True, seed=0, trajectories=200)
    circuit, angles = jax.jit(rotation(device)), np.array([0.3, 2.0])
    assert circuit(0.3) == pytest.approx(0.8 * np.cos(0.3), abs=3 * device.standard_error)
    assert 0 < device.standard_error < 0.02
    assert jax.vmap(circuit)(angles) == pytest.approx(0.8 * np.cos(angles), abs=0.04)


@pytest.mark.slow
def test_a_traced_seed_decides_the_estimate():
    @jax.jit
    def value(key):
        device = qml.device("tsp.subspace", wires=20, estimate=True, seed=key, trajectories=48)
        return rotation(device)(0.3)

    values = [float(value(jax.random.key(seed))) for seed in (0, 0, 1, 2, 3)]
    assert values[0] == values[1]
    assert len(set(values)) > 1


def test_noise_on_the_device_reaches_jitted_shots():
    model = qml.NoiseModel({qml.noise.op_eq(qml.RY): qml.noise.partial_wires(qml.BitFlip, 0.5)})
    device = qml.add_noise(qml.device("tsp.subspace", wires=20, estimate=True, seed=0), model)
    assert abs(jax.jit(rotation(device, shots=200))(0.0)) < 0.25


def test_without_estimate_the_refusal_names_it():
    with pytest.raises(pl_tsp.TooLargeError, match="trajectories only with estimate=True"):
        rotation(qml.device("tsp.subspace", wires=20))(0.3)


@pytest.mark.slow
def test_solve_runs_a_plugins_gates_on_a_noisy_device():
    problem, options = ref.random_problem(5), {"mixer": "swap", "angles": [[4, 0.5, 0]], "steps": 0}
    model = after_cx(lambda wires: qml.PauliError("XX", 0.005, wires))
    device = qml.add_noise(qml.device("tsp.subspace", estimate=True), model)
    result, again = (pl_tsp.solve(problem, "qaoa", device, 0, shots=150, **options) for _ in "12")
    assert (result.device, result.qubits) == ("tsp.subspace with noise", 9)
    assert 10 < result.invalid_samples < 100
    assert result.history == again.history
