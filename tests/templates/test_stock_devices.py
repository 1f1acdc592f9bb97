"""What default.qubit and lightning.qubit make of circuits with templates, and of all others."""

import jax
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


@on_both
@pytest.mark.parametrize("method", [None, "adjoint"])
def test_a_circuit_without_templates_is_prepared_as_pennylane_would(device, method):
    tape = qml.tape.QuantumScript([qml.RX(0.3, 1), qml.QFT([1, 0])], [qml.expval(qml.Z(0))])
    device = qml.device(device, wires=3)
    config = device.setup_execution_config(qml.devices.ExecutionConfig(gradient_method=method))
    ours = device.preprocess_transforms(config)
    stock = type(device).preprocess_transforms.__wrapped__(device, config)
    qml.assert_equal(ours([tape])[0][0], stock([tape])[0][0])
