"""PyTorch's values and gradients, against JAX's."""

import subprocess
import sys
from functools import cache

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.gradients import METHODS, SMALL, circuit, point


@pytest.fixture
def torch():
    return needs("torch")


@cache
def jax_gradient(enc):
    with enable_x64():
        slopes = jax.jit(jax.grad(circuit(enc, "tsp.subspace"), range(4)))(*point(enc.problem))
    return np.concatenate([np.ravel(slope) for slope in slopes])


def torch_gradient(torch, function, values, dtype):
    tensors = [torch.tensor(value, dtype=dtype, requires_grad=True) for value in values]
    function(*tensors).backward()
    assert {tensor.grad.dtype for tensor in tensors} == {dtype}
    return torch.cat([tensor.grad.ravel() for tensor in tensors]).numpy()


@pytest.mark.parametrize("device", METHODS)
@pytest.mark.parametrize(
    ("superposition", "synthesis", "bits"),
    [
        ("uniform", "minterm", 64),
        ("guided", "walsh", 64),
        ("permutations", "successor", 64),
        ("permutations", "qrom", 32),
    ],
)
def test_gradients_equal_those_of_jax(torch, device, superposition, synthesis, bits):
    enc = pl_tsp.Encoding(SMALL, superposition, synthesis)
    dtype = getattr(torch, f"float{bits}")
    measured = torch_gradient(torch, circuit(enc, device), point(SMALL), dtype)
    assert abs(measured).max() > 1e-2
    assert measured == pytest.approx(jax_gradient(enc), abs=1e-6 if bits == 64 else 1e-4)


@pytest.mark.parametrize("tail", ["classes", "route register", "gate by gate"])
def test_each_kernel_and_measurement_takes_tensors(torch, tail):
    enc = pl_tsp.Encoding(SMALL if tail == "gate by gate" else ref.random_problem(4, sparse=True))
    flag, signal = enc.flag_wire, enc.signal_wire

    @qml.qnode(qml.device("tsp.subspace"))
    def measured(x):
        qml.RY(x[0], "c")
        qml.H("c")
        qml.ctrl(pl_tsp.RouteRegister(enc), "c")
        ref.cost_circuit(enc, 1.5)
        pl_tsp.GroverMixer(enc, 0.4)
        if tail == "gate by gate":
            qml.RX(x[1], enc.wires[-2])
        else:
            qml.adjoint(pl_tsp.FilterSearch(enc, x[1:4], 1, 1))
            pl_tsp.CostBlockEncoding(enc, x[4])
            pl_tsp.GroverSearch(enc, 1, 12)
            pl_tsp.ThresholdOracle(enc, 12, phase=0.3)
        qml.ctrl(qml.GlobalPhase(x[2]), "c")
        qml.IsingXX(x[3], [0 if tail == "route register" else signal, "c"])
        qml.Projector([0], ["c"])
        pl_tsp.ValidityOracle(enc)
        qml.CRZ(x[0], [signal, flag])
        return (
            pl_tsp.cost_probs(enc, [0, 12, np.inf]),
            qml.probs([signal, 1, flag, "idle"]),
            qml.expval(pl_tsp.cost_hamiltonian(enc) + qml.Z(signal)),
            qml.expval(x[0] * qml.X(signal) + qml.Z(2)),
            qml.var(qml.Z(0) @ qml.Z(signal)),
            qml.expval(qml.Projector([0, 1], [2, 3])),
            qml.purity([signal]),
        )

    def total(x):
        return sum(qml.math.sum(qml.math.sin(3 * part)) for part in measured(x))

    at = np.array([0.3, -0.8, 1.1, 0.7, 0.4])
    expected = [(total(at + h) - total(at - h)) / 2e-5 for h in 1e-5 * np.eye(5)]
    assert torch_gradient(torch, total, [at], torch.float64) == pytest.approx(expected, abs=1e-6)


def test_second_derivatives_and_whole_costs(torch):
    enc = pl_tsp.Encoding(SMALL)
    scale, _, beta, angles = point(SMALL)

    def signal(scale, costs):
        return circuit(enc, "tsp.subspace")(scale, costs, beta, angles)

    whole = torch.tensor(SMALL.costs.astype(int))
    at = torch.tensor(scale, dtype=torch.float64)
    curvature = torch.autograd.functional.hessian(lambda scale: signal(scale, whole), at)
    values = [signal(scale + h, SMALL.costs) for h in (-1e-3, 0, 1e-3)]
    assert curvature.item() == pytest.approx(np.diff(values, 2)[0] / 1e-6, abs=1e-6)


@pytest.mark.parametrize("device", METHODS)
@pytest.mark.parametrize("measure", ["cost_probs", "expval"])
def test_a_torch_layer_takes_a_batch_of_costs(torch, device, measure):
    enc = pl_tsp.Encoding(SMALL, "guided", "walsh")

    def layer(inputs, scale, beta):
        pl_tsp.RouteRegister(enc)
        ref.cost_circuit(enc, scale, inputs.reshape(-1, 3, 3))
        pl_tsp.GroverMixer(enc, beta)
        return qml.expval(qml.Z(0)) if measure == "expval" else pl_tsp.cost_probs(enc, [0, 4])

    qnode = qml.QNode(layer, qml.device(device))
    if (device, measure) == ("lightning.qubit", "cost_probs"):  # parameter shift takes no batch
        qnode = qml.transforms.broadcast_expand(qnode)
    start = {"scale": torch.tensor(2.0), "beta": torch.tensor(0.9)}
    module = qml.qnn.TorchLayer(qnode, {"scale": (), "beta": ()}, start)
    inputs = np.nan_to_num([SMALL.costs.ravel(), SMALL.costs.T.ravel() / 2], posinf=0)
    tensor = torch.tensor(inputs, dtype=torch.float32, requires_grad=True)
    result = module(tensor)
    assert (len(result), result.dtype) == (2, torch.float32)
    result.sum().backward()
    plain = qml.QNode(layer, qml.device("tsp.subspace"))

    def one_by_one(inputs, *weights):
        return sum(plain(row, *weights).sum() for row in inputs)

    slopes = qml.grad(one_by_one, (0, 1, 2))(inputs, 2.0, 0.9)
    for own, slope in zip((tensor, module.scale, module.beta), slopes):
        assert own.grad.numpy() == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("device", ["tsp.subspace", "default.qubit"])
def test_function_transforms_and_the_floats_of_autocast(torch, device):
    enc = pl_tsp.Encoding(SMALL, "guided", "walsh")
    scale, costs, beta, angles = point(SMALL)

    def signal(costs):
        return circuit(enc, device)(scale, costs, beta, angles)

    expected = jax_gradient(enc)[1:10]
    slopes = torch.vmap(torch.func.grad(signal))(torch.tensor(np.array([costs.T, costs])))
    assert slopes[1].ravel().numpy() == pytest.approx(expected, abs=1e-6)
    short = torch.tensor(costs, dtype=torch.bfloat16, requires_grad=True)
    signal(short).backward()
    assert short.grad.float().ravel().numpy() == pytest.approx(expected, rel=0.01)


def test_solve_takes_angles_that_are_being_trained(torch):
    angles = torch.tensor([[2.0, 1.0, 0.5]], requires_grad=True)
    result = pl_tsp.solve(SMALL, "qaoa", angles=angles, steps=0)
    assert np.array(result.angles) == pytest.approx(np.array(angles.tolist()))


@pytest.mark.slow
def test_pytorch_is_imported_only_by_its_users():
    code = "import sys, pl_tsp._device.device; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
