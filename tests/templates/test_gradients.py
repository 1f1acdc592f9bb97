"""Gradients on each device, against finite differences of a plain NumPy model."""

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.helpers.filters import amplitude
from tests.helpers.gradients import METHODS, SMALL, circuit, point

PROBLEM = ref.random_problem(4, sparse=True)


@pytest.fixture(autouse=True)
def _double_precision():
    with enable_x64():
        yield


def model(enc, scale, costs, beta, angles):
    start, (phi, valid) = ref.start_state(enc), ref.route_phis(enc)
    state = start * np.exp(1j * scale * ref.route_phis(enc, costs)[0])
    state = state + (np.exp(-1j * beta) - 1) * (start @ state) * start
    return 1 - 2 * np.sum(valid * abs(state * amplitude(angles, phi)) ** 2)


def differences(enc):
    flat, unflatten = jax.flatten_util.ravel_pytree(point(enc.problem))

    def at(values):
        return model(enc, *map(np.asarray, unflatten(values)))

    return np.array([at(flat + h) - at(flat - h) for h in 1e-5 * np.eye(len(flat))]) / 2e-5


def assert_gradient(gradient, enc):
    expected = differences(enc)
    assert abs(expected).max() > 1e-3
    assert np.concatenate([np.ravel(g) for g in gradient]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("device", METHODS)
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_jax_gradients_match_finite_differences(device, synthesis):
    # Backpropagation through gates takes JAX a millisecond for each, so it gets fewer.
    problem = SMALL if device == "default.qubit" else PROBLEM
    enc = pl_tsp.Encoding(problem, "permutations", synthesis)
    gradient = jax.grad(circuit(enc, device), range(4))
    if device != "default.qubit":
        gradient = jax.jit(gradient)
    assert_gradient(gradient(*map(jax.numpy.asarray, point(problem))), enc)


@pytest.mark.parametrize("device", METHODS)
@pytest.mark.parametrize("synthesis", ["minterm", "walsh"])
def test_autograd_gradients_match_finite_differences(device, synthesis):
    enc = pl_tsp.Encoding(PROBLEM, synthesis=synthesis)
    arguments = [qml.numpy.array(value, requires_grad=True) for value in point(PROBLEM)]
    assert_gradient(qml.grad(circuit(enc, device))(*arguments), enc)


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("lowered", [False, True])
def test_parameter_shift_matches_finite_differences(synthesis, lowered):
    enc = pl_tsp.Encoding(SMALL, synthesis=synthesis)
    signal = circuit(enc, "lightning.qubit", diff_method="parameter-shift")
    arguments = [qml.numpy.array(value, requires_grad=True) for value in point(SMALL)]
    assert_gradient(qml.grad(pl_tsp.lower(signal) if lowered else signal)(*arguments), enc)


@pytest.mark.parametrize("device", METHODS)
def test_gradients_from_shots(device):
    enc = pl_tsp.Encoding(SMALL, "permutations", "walsh")

    def slope(shots):
        @qml.qnode(qml.device(device, seed=0), shots=shots)
        def first_label(scale):
            pl_tsp.RouteRegister(enc)
            ref.cost_circuit(enc, scale)
            pl_tsp.GroverMixer(enc, 1.5)
            return qml.expval(qml.Z(0))

        return qml.grad(first_label)(qml.numpy.array(1.0))

    assert abs(slope(None)) > 0.3
    assert slope(20_000) == pytest.approx(slope(None), abs=0.02)


@pytest.mark.parametrize("device", METHODS)
def test_jit_grad_and_vmap_compose_and_new_costs_do_not_recompile(device):
    enc, traced = pl_tsp.Encoding(SMALL, synthesis="walsh"), []
    signal = circuit(enc, device)
    scale, costs, beta, angles = point(SMALL)

    @jax.jit
    @jax.vmap
    def slopes(costs):
        traced.append(costs)
        return jax.grad(signal)(scale, costs, beta, angles)

    for batch in (np.stack([costs, costs.T]), np.stack([2 * costs, costs**2])):
        expected = [
            (model(enc, scale + 1e-5, c, beta, angles) - model(enc, scale - 1e-5, c, beta, angles))
            / 2e-5
            for c in batch
        ]
        assert np.asarray(slopes(batch)) == pytest.approx(expected, abs=1e-6)
    assert len(traced) == 1


@pytest.mark.slow
def test_amplified_filters_and_own_mixers_have_the_gate_level_gradient():
    enc = pl_tsp.Encoding(ref.random_problem(4))

    def gradient(device):
        @qml.qnode(qml.device(device), diff_method=METHODS[device])
        def energy(x):
            pl_tsp.RouteRegister(enc)
            pl_tsp.FilterSearch(enc, x[:3], 1, 1)
            pl_tsp.CostBlockEncoding(enc, x[3])
            for wire in enc.route_wires:
                qml.RX(x[4], wire)
            pl_tsp.ValidityOracle(enc)
            return qml.expval(pl_tsp.cost_hamiltonian(enc) + qml.Z(enc.signal_wire))

        return np.asarray(jax.jit(jax.grad(energy))(np.array([0.3, -0.8, 1.1, 0.7, 0.4])))

    assert gradient("tsp.subspace") == pytest.approx(gradient("lightning.qubit"), abs=1e-6)


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_controlled_mixer_is_trainable_on_lightning(synthesis, sign):
    enc = pl_tsp.Encoding(SMALL, synthesis=synthesis)
    mixer = pl_tsp.GroverMixer if sign == 1 else qml.adjoint(pl_tsp.GroverMixer)

    @qml.qnode(qml.device("lightning.qubit"))
    def kicked_back(beta):
        qml.H("c")
        pl_tsp.RouteRegister(enc)
        qml.ctrl(mixer, "c")(enc, beta)
        return qml.expval(qml.Y("c"))

    assert qml.grad(kicked_back)(qml.numpy.array(0.7)) == pytest.approx(-sign * np.cos(0.7))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda e: pl_tsp.CostPhaseOracle(e, costs=np.ones((4, 4))), r"shape \(3, 3\), but has"),
        (lambda e: pl_tsp.CostPhaseOracle(e, costs=np.full((3, 3), np.nan)), "must be finite"),
        (lambda e: pl_tsp.CostPhaseOracle(e, "2"), "scale must hold real numbers"),
        (lambda e: pl_tsp.GroverMixer(e, np.ones((2, 2))), "beta must be a number"),
        (lambda e: pl_tsp.CostFilter(e, []), "angles must"),
        (lambda e: jax.jit(lambda t: pl_tsp.ThresholdOracle(e, t))(1.0), "cannot be traced"),
    ],
)
def test_bad_parameters_name_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build(pl_tsp.Encoding(SMALL))
