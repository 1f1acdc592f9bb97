"""What default.qubit and lightning.qubit make of circuits with templates, and of all others."""

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref

ENC = pl_tsp.Encoding(ref.random_problem(4), "permutations")
DEVICES = ["default.qubit", "lightning.qubit"]
on_both = pytest.mark.parametrize("device", DEVICES)


def layer(device, measure=pl_tsp.mean_cost, enc=ENC, **options):
    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, 1.0)
        return measure(enc)

    return qml.QNode(circuit, qml.device(device) if isinstance(device, str) else device, **options)


MEAN = layer("tsp.subspace")(3.0)


@pytest.mark.parametrize("device", [*DEVICES, "tsp.subspace"])
@pytest.mark.parametrize(
    "scaled",
    [
        lambda phi, low, span: span * phi + low * qml.I(0),
        lambda phi, low, span: low * qml.I(0) + phi * span,
        lambda phi, low, span: (phi + low / span) / (1 / span),
        lambda phi, low, span: low * qml.I(0) - (-span) * phi,
    ],
)
def test_arithmetic_on_the_hamiltonian_does_not_run_as_a_gate(device, scaled):
    def measure(enc):
        low, high = enc.bounds
        pl_tsp.ValidityOracle(enc)
        return qml.expval(scaled(pl_tsp.cost_hamiltonian(enc), low, high - low))

    assert layer(device, measure)(3.0) == pytest.approx(MEAN)


def test_jitted_shots_follow_their_key_in_64_bits():
    def mean(key):
        return layer(qml.device("default.qubit", seed=key), shots=4000)(3.0)

    with jax.experimental.enable_x64():
        first, again, other = (float(jax.jit(mean)(jax.random.PRNGKey(k))) for k in (0, 0, 1))
    assert first == again != other
    assert first == pytest.approx(MEAN, rel=0.02)


def test_pennylanes_qsvt_takes_our_block_encoding():
    def measure(enc):
        turns = [qml.RZ(-2 * a, enc.signal_wire) for a in qml.poly_to_angles([0, 0, 0, 1], "QSVT")]
        qml.QSVT(pl_tsp.CostBlockEncoding(enc), turns)
        return qml.probs(enc.signal_wire)

    found, expected = (layer(device, measure)(0.0) for device in DEVICES)
    assert found == pytest.approx(expected)
    assert 0.01 < expected[0] < 0.99


@pytest.mark.parametrize("share", [1, 0.3])
def test_lightning_differentiates_our_measurements_without_shifted_circuits(share):
    circuit = layer("lightning.qubit", lambda enc: pl_tsp.mean_cost(enc, share))
    with qml.Tracker(circuit.device) as tracker:
        qml.grad(circuit)(qml.numpy.array(3.0))
    assert tracker.totals["executions"] == tracker.totals["derivatives"] <= 2  # it counts twice


@on_both
@pytest.mark.parametrize("device_vjp", [False, True])
@pytest.mark.parametrize("run", [lambda circuit: circuit, jax.jit], ids=["plain", "jit"])
def test_arrays_that_are_not_in_training_need_no_gradient(device, device_vjp, run):
    def both(enc):
        return pl_tsp.mean_cost(enc), pl_tsp.edge_probs(enc)

    circuit = layer(device, both, diff_method="adjoint", device_vjp=device_vjp)
    assert run(circuit)(jax.numpy.array(3.0))[0] == pytest.approx(MEAN, rel=1e-5)
    assert circuit(qml.numpy.array(3.0, requires_grad=False))[0] == pytest.approx(MEAN)


def test_lightning_leaves_out_the_wires_that_no_result_depends_on():
    enc = pl_tsp.Encoding(ref.random_problem(5), "permutations")
    circuit = layer(qml.device("lightning.qubit", wires=enc.wires), enc=enc)
    with qml.Tracker(circuit.device) as tracker:
        mean = circuit(3.0)
    assert mean == pytest.approx(layer("tsp.subspace", enc=enc)(3.0))
    assert tracker.history["resources"][0].num_allocs < len(enc.wires) - 2


@on_both
@pytest.mark.parametrize("cities", [14, 100])
@pytest.mark.parametrize("shots", [None, 10])
def test_what_does_not_fit_is_refused_with_the_device_that_reaches_it(device, cities, shots):
    enc = pl_tsp.Encoding(ref.random_problem(cities))
    with pytest.raises(pl_tsp.TooLargeError, match=rf"wires on {device}.*tsp\.subspace"):
        layer(device, enc=enc, shots=shots)(1.0)


@on_both
def test_program_capture_is_refused_with_the_way_round(device):
    qml.capture.enable()
    try:
        with pytest.raises(ValueError, match=r"capture cannot record mean_cost.*cost_hamiltonian"):
            layer(qml.device(device, wires=len(ENC.wires)))(1.0)
    finally:
        qml.capture.disable()


SMALL = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "permutations")
SIMULATORS = ["default.qubit", "lightning.qubit", "tsp.subspace"]


def amplified(enc):
    register = pl_tsp.RouteRegister(enc)
    qml.AmplitudeAmplification(pl_tsp.RouteRegister(enc), pl_tsp.ThresholdOracle(enc, 4), 1)
    return register


def in_gates(circuit):
    """The function's circuit with no template left, on the stock simulator."""
    gates = qml.decompose(
        circuit, stopping_condition=lambda op: len(op.wires) < 4 or op.name == "MultiControlledX"
    )
    return qml.QNode(gates, qml.device("default.qubit"))


@pytest.mark.parametrize("labels", [None, list("edcbafghijk")])
@pytest.mark.parametrize("change", [lambda circuit: circuit, pl_tsp.streamline])
@pytest.mark.parametrize("device", SIMULATORS)
def test_a_state_has_the_wires_that_only_an_amplifications_oracle_uses(device, change, labels):
    enc = pl_tsp.Encoding(SMALL.problem, wires=labels)

    def circuit():
        amplified(enc)
        return qml.state(), qml.probs()

    for found, expected in zip(
        change(qml.QNode(circuit, qml.device(device)))(), in_gates(circuit)()
    ):
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("wires", [None, 7])
@pytest.mark.parametrize("device", SIMULATORS)
def test_a_snapshot_shows_each_wire_that_the_gates_use(device, wires):
    def circuit():
        pl_tsp.RouteRegister(SMALL)
        pl_tsp.CostLayer(SMALL, 1.0)
        qml.Snapshot("state")
        qml.Snapshot("probs", qml.probs())
        return qml.probs([0, 1])

    found = qml.snapshots(qml.QNode(circuit, qml.device(device, wires)))()
    expected = qml.snapshots(in_gates(circuit).update(device=qml.device("default.qubit", wires)))()
    assert len(found["state"]) == 2 ** (wires or len(SMALL.wires))
    for tag in ("state", "probs"):
        assert found[tag] == pytest.approx(expected[tag])


@pytest.mark.parametrize("device", [*SIMULATORS, "default.mixed"])
def test_the_cost_observable_warns_only_without_its_oracle(device, recwarn):
    @qml.qnode(qml.device(device))
    def circuit(checked):
        pl_tsp.RouteRegister(SMALL)
        if checked:
            pl_tsp.ValidityOracle(SMALL)
        return qml.expval(2 * pl_tsp.cost_hamiltonian(SMALL))

    circuit(True), pl_tsp.streamline(circuit)(True)
    assert not [warning for warning in recwarn if "flag" in str(warning.message)]
    with pytest.warns(UserWarning, match="no ValidityOracle has set the flag"):
        assert circuit(False) == pytest.approx(2)


@pytest.mark.parametrize("shots", [None, [10, 20]])
@pytest.mark.parametrize("method", ["param_shift", "finite_diff", "spsa_grad"])
def test_a_gradient_that_is_zero_has_the_shape_of_its_measurement(method, shots):
    ops = [qml.RY(0.4, "own"), qml.RY(0.2, "other"), pl_tsp.RouteRegister(SMALL)]
    bins, edges = pl_tsp.cost_probs(SMALL, [0, 4, 8, 20]), pl_tsp.edge_probs(SMALL)
    for measurements in [bins], [bins, edges], [bins, edges, qml.expval(qml.Z("own"))]:
        tape = qml.tape.QuantumScript(ops, measurements, shots, trainable_params=[0, 1])
        tapes, finish = getattr(qml.gradients, method)(tape)
        jacobian = finish(qml.execute(tapes, qml.device("default.qubit", seed=0)))
        jacobian = jacobian[0] if shots else jacobian
        for process, slopes in zip(measurements[:2], jacobian if measurements[1:] else [jacobian]):
            assert np.shape(slopes) == (2, *process.shape())
            assert shots or np.array(slopes) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("device", SIMULATORS)
def test_a_circuit_may_begin_by_allocating_a_wire(device):
    @qml.qnode(qml.device(device))
    def circuit():
        with qml.allocate(1, state="zero", restored=True) as wire:
            qml.X(wire)
            pl_tsp.RouteRegister(SMALL)
            qml.ctrl(pl_tsp.CostLayer(SMALL, 2.0), wire)
            qml.X(wire)
        return qml.probs([0, 1])

    assert circuit() == pytest.approx([0, 0.5, 0.5, 0])
