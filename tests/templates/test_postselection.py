"""A post-selection that nothing follows on its wire, against the filter's closed form."""

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests.conftest import needs

ENC = pl_tsp.Encoding(
    pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), synthesis="walsh", bounds=(3, 19)
)
ANGLES = pl_tsp.filter_angles(lambda phi: 1 - phi)  # the tours cost 3 and 11: phi is 0 and 1/2
SIMULATORS = ["default.qubit", "lightning.qubit", "tsp.subspace"]
SIGNAL = ENC.signal_wire


def by_measurement():
    qml.measure(SIGNAL, postselect=1)


def filtered(device, measure, select=by_measurement, **options):
    def circuit(angles=ANGLES):
        pl_tsp.RouteRegister(ENC)
        pl_tsp.CostFilter(ENC, angles)
        select()
        return measure()

    return qml.QNode(circuit, device, **options)


def mean():
    return pl_tsp.mean_cost(ENC)


def averages():
    own = mean(), pl_tsp.mean_cost(ENC, 0.9), pl_tsp.cost_probs(ENC, [0, 5, 20])
    stock = (
        qml.probs([1, 0]),
        qml.expval(2 * qml.Z(0) + qml.Z(SIGNAL) + 3 * qml.I(0)),
        qml.var(qml.Z(0)),
    )
    return *own, *stock


def check(found, allowed):
    """The tours pass in the proportion 4 to 1."""
    expected = 4.6, 3 + 8 / 9, [0.8, 0.2], [0, 0.2, 0.8, 0], 3.2, 0.64
    for value, right in zip(found, expected, strict=True):
        assert np.asarray(value) == pytest.approx(right, abs=allowed * np.max(right))


@pytest.mark.parametrize("shots", [None, 40_000])
@pytest.mark.parametrize(
    "device", [*SIMULATORS, pytest.param("default.mixed", marks=pytest.mark.slow)]
)
def test_averages_are_those_of_the_tours_that_pass(device, shots):
    check(filtered(qml.device(device, seed=0), averages, shots=shots)(), 0.04 if shots else 5e-3)


@pytest.mark.parametrize("method", ["deferred", "one-shot", "tree-traversal"])
def test_each_method_for_mid_circuit_measurements_takes_it(method):
    circuit = filtered(
        qml.device("lightning.qubit", seed=0), averages, mcm_method=method, shots=40_000
    )
    check(circuit(), 0.04)


@pytest.mark.parametrize("device", SIMULATORS)
def test_a_projector_and_an_observable_in_another_basis_are_read_too(device):
    def measure():
        return mean(), qml.expval(qml.Y(0) @ qml.Y(1)), qml.probs()

    device = qml.device(device, wires=[*ENC.wires, SIGNAL][::-1])
    cost, coherence, probs = filtered(device, measure, lambda: qml.Projector([1], SIGNAL))()
    assert (cost, coherence) == pytest.approx((4.6, 0.8), abs=0.02)
    assert probs.reshape(2, -1, 4).sum(axis=1) == pytest.approx(
        np.array([[0] * 4, [0, 0.2, 0.8, 0]]), abs=5e-3
    )


@pytest.mark.parametrize("device", SIMULATORS)
def test_shots_that_fail_are_dropped_from_each_part_of_a_shot_vector(device):
    def measure():
        return qml.sample(wires=[0, 1]), qml.counts(wires=SIGNAL)

    runs = filtered(qml.device(device, seed=0), measure, shots=[1600, 3200])()
    for (samples, counts), shots in zip(runs, [1600, 3200], strict=True):
        assert counts == {"1": len(samples)}
        assert len(samples) == pytest.approx(shots * 5 / 16, rel=0.12)
        assert set(samples.sum(axis=1)) == {1}


@pytest.mark.parametrize("shots", [None, 50])
@pytest.mark.parametrize("device", SIMULATORS)
def test_an_outcome_that_never_shows_leaves_nan(device, shots):
    assert np.isnan(filtered(qml.device(device), mean, shots=shots)(np.zeros(2)))


@pytest.mark.slow
@pytest.mark.parametrize("device", SIMULATORS[:2])
def test_a_batch_and_jit_with_shots_are_read_alike(device):
    circuit = filtered(qml.device(device, seed=0), mean, shots=40_000)
    assert circuit(np.array([ANGLES, ANGLES])) == pytest.approx([4.6, 4.6], abs=0.15)
    assert jax.jit(circuit)(ANGLES) == pytest.approx(4.6, abs=0.15)
    assert jax.jit(circuit.update(interface="jax"))() == pytest.approx(4.6, abs=0.15)


@pytest.mark.parametrize(
    ("device", "method"),
    [("default.qubit", method) for method in ("backprop", "parameter-shift")]
    + [("lightning.qubit", "best"), ("tsp.subspace", "best")],
)
def test_the_gradient_is_that_of_the_ratio(device, method):
    angles, circuit = np.array([0.9, 0.4]), filtered(qml.device("tsp.subspace"), mean)
    slopes = [(circuit(angles + step) - circuit(angles - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    circuit = filtered(qml.device(device), mean, diff_method=method)
    assert qml.grad(circuit)(qml.numpy.array(angles)) == pytest.approx(slopes, rel=1e-5)


def test_parameter_shift_refuses_a_post_selection_that_it_would_take_for_linear():
    circuit = filtered(qml.device("tsp.subspace"), mean, diff_method="parameter-shift")
    with pytest.raises(ValueError, match="post-selected result is not linear"):
        qml.grad(circuit)(qml.numpy.array([0.9, 0.4]))


def test_parameter_shift_takes_a_parameter_that_cannot_reach_the_post_selection():
    def circuit(angle):
        pl_tsp.RouteRegister(ENC)
        pl_tsp.CostFilter(ENC, ANGLES)
        qml.RY(angle, 0)
        by_measurement()
        return qml.expval(qml.Z(0))  # it is 0.6 cos(angle)

    shifted = qml.QNode(circuit, qml.device("tsp.subspace"), diff_method="parameter-shift")
    assert qml.grad(shifted)(qml.numpy.array(0.7)) == pytest.approx(-0.6 * np.sin(0.7), abs=0.01)


def test_reading_the_selected_wire_in_another_basis_is_left_to_the_device():
    circuit = filtered(qml.device("default.qubit"), lambda: qml.expval(qml.X(SIGNAL) + qml.Z(0)))
    assert circuit() == pytest.approx(0.6, abs=0.01)


def test_a_constant_is_read_without_a_circuit():
    assert filtered(qml.device("lightning.qubit"), lambda: qml.expval(2 * qml.I(0)))() == 2


def test_a_post_selection_that_a_gate_follows_is_left_to_the_device():
    def select():
        by_measurement()
        qml.X(SIGNAL)

    circuit = filtered(qml.device("default.qubit"), lambda: (mean(), qml.probs(SIGNAL)), select)
    cost, signal = circuit()
    assert (cost, *signal) == pytest.approx((4.6, 1, 0), abs=0.02)
    with pytest.raises(ValueError, match="only a post-selection that nothing follows"):
        pl_tsp.lower(circuit)()


@pytest.mark.parametrize(
    ("name", "plugin"),
    [
        ("default.qubit", "pennylane"),
        pytest.param("qiskit.aer", "pennylane_qiskit", marks=pytest.mark.slow),
        pytest.param("cirq.simulator", "pennylane_cirq", marks=pytest.mark.slow),
        pytest.param("braket.local.qubit", "braket.pennylane_plugin", marks=pytest.mark.slow),
    ],
)
def test_a_lowered_circuit_is_selected_on_any_device(name, plugin):
    needs(plugin)
    circuit = filtered(qml.device(name, wires=len(ENC.wires) + 1), averages, shots=40_000)
    check(pl_tsp.lower(circuit)(), 0.07)


def test_counting_leaves_it_out_and_the_export_names_its_bit():
    device = qml.device("default.qubit")
    circuit, plain = filtered(device, mean), filtered(device, mean, lambda: None)
    assert pl_tsp.resources(circuit)() == pl_tsp.resources(plain)()
    text = pl_tsp.to_openqasm(circuit)()
    assert "keep the shots with c[2] = 1" in text
    assert text.endswith(f"measure q[{SIGNAL}] -> c[2];\n")


def test_lowering_keeps_the_order_in_which_a_simulator_drew_its_shots():
    def circuit():
        pl_tsp.RouteRegister(ENC)
        return qml.sample(wires=0)

    device = qml.device("default.qubit", seed=0)
    shots = pl_tsp.lower(qml.QNode(circuit, device, shots=100), uncompute="measure")()
    assert shots.shape == (100, 1)
    assert np.count_nonzero(np.diff(shots[:, 0])) > 25
