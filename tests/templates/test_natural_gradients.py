"""Metric tensors against the Fubini-Study metric, by finite differences of the gate-level state."""

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.conftest import needs

SMALL = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
POINT = np.array([2.1, 0.9, -1.3, 0.4])


def layers(enc, x):
    pl_tsp.RouteRegister(enc)
    for at in range(0, len(x), 2):
        ref.cost_circuit(enc, x[at])
        pl_tsp.GroverMixer(enc, x[at + 1])


def arrays(enc, x):
    pl_tsp.RouteRegister(enc)
    ref.cost_circuit(enc, 2.0, x[0] * qml.math.convert_like(np.triu(enc.problem.costs), x))
    qml.adjoint(pl_tsp.GroverMixer(enc, x[1] ** 2))
    pl_tsp.CostFilter(enc, x[2:])


def nested(enc, x):
    qml.Rot(x[0], x[1], 0.3, "c")
    pl_tsp.RouteRegister(enc)
    pl_tsp.GroverSearch(enc, 1, 4)
    qml.ctrl(pl_tsp.CostBlockEncoding(enc, x[2]), "c")
    qml.Reflection(pl_tsp.RouteRegister(enc), x[3])


def off_the_subspace(enc, x):
    layers(enc, x[:2])
    qml.RY(x[2], enc.wires[-2])
    pl_tsp.GroverMixer(enc, x[3])


def gate_first(enc, x):
    qml.RY(0.3, enc.signal_wire)
    qml.RY(0.4, 1)
    layers(enc, x[:2])
    pl_tsp.CostFilter(enc, x[2:])


def controlled(enc, x):
    qml.H("c")
    qml.ctrl(layers, "c")(enc, x)


def qnode(body, enc, device):
    @qml.qnode(qml.device(device))
    def energy(x):
        body(enc, x)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(pl_tsp.cost_hamiltonian(enc))

    return energy


def fubini_study(body, enc):
    state = qml.QNode(lambda x: (body(enc, x), qml.state())[1], qml.device("lightning.qubit"))
    slopes = np.array([state(POINT + h) - state(POINT - h) for h in 1e-5 * np.eye(4)]) / 2e-5
    along = slopes @ state(POINT).conj()
    return (slopes.conj() @ slopes.T - np.outer(along.conj(), along)).real


def trainable(values=POINT):
    return qml.numpy.array(values, requires_grad=True)


@pytest.mark.parametrize("device", ["tsp.subspace", "default.qubit", "lightning.qubit"])
@pytest.mark.parametrize(
    ("superposition", "synthesis"),
    [("uniform", "minterm"), ("guided", "walsh"), ("permutations", "successor")],
)
def test_each_metric_of_qaoa(device, superposition, synthesis):
    enc = pl_tsp.Encoding(SMALL, superposition, synthesis)
    energy, expected = qnode(layers, enc, device), fubini_study(layers, enc)
    for approx in ("diag", "block-diag"):
        measured = qml.metric_tensor(energy, approx=approx)(trainable())
        assert measured == pytest.approx(np.diag(np.diag(expected)), abs=1e-8)
    for full in (qml.metric_tensor, qml.adjoint_metric_tensor):
        assert full(energy)(trainable()) == pytest.approx(expected, abs=1e-8)
    assert qml.gradients.quantum_fisher(energy)(trainable()) == pytest.approx(
        4 * expected, abs=1e-8
    )


@pytest.mark.parametrize("device", ["tsp.subspace", "lightning.qubit"])
def test_the_first_entry_is_the_variance_of_phi(device):
    enc = pl_tsp.Encoding(ref.random_problem(5), "permutations", wires=range(20, 0, -1))
    phi, valid = ref.route_phis(enc)
    diagonal = qml.metric_tensor(qnode(layers, enc, device), approx="diag")(trainable(POINT[:2]))
    assert diagonal[0, 0] == pytest.approx(phi[valid].var())


@pytest.mark.parametrize("body", [arrays, nested, off_the_subspace])
def test_any_circuit_on_the_subspace_device(body):
    enc = pl_tsp.Encoding(SMALL, synthesis="walsh")
    measured = qml.metric_tensor(qnode(body, enc, "tsp.subspace"))(trainable())
    assert measured == pytest.approx(fubini_study(body, enc), abs=1e-8)


@pytest.mark.parametrize("metric", [qml.metric_tensor, qml.adjoint_metric_tensor])
def test_costs_and_filter_angles_on_a_stock_device(metric):
    enc = pl_tsp.Encoding(SMALL)
    measured = metric(qnode(arrays, enc, "lightning.qubit"))(trainable())
    assert measured == pytest.approx(fubini_study(arrays, enc), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("metric", [qml.metric_tensor, qml.adjoint_metric_tensor])
@pytest.mark.parametrize("body", [gate_first, controlled])
def test_gates_before_the_templates_and_controls_on_them(metric, body):
    enc = pl_tsp.Encoding(SMALL, synthesis="walsh")
    measured = metric(qnode(body, enc, "lightning.qubit"))(trainable())
    assert measured == pytest.approx(fubini_study(body, enc), abs=1e-8)


@pytest.mark.slow
def test_the_adjoint_metric_is_the_way_round():
    enc = pl_tsp.Encoding(SMALL, synthesis="walsh")
    measured = qml.adjoint_metric_tensor(qnode(nested, enc, "default.qubit"))(trainable())
    assert measured == pytest.approx(fubini_study(nested, enc), abs=1e-8)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("template", [pl_tsp.CostBlockEncoding, pl_tsp.CostFilter])
def test_quantum_fisher_refuses_to_answer_by_gates(device, template):
    energy = qnode(template, pl_tsp.Encoding(SMALL), device)
    with pytest.raises(ValueError, match="use 4 times"):
        qml.gradients.quantum_fisher(energy)(
            trainable(POINT if template is pl_tsp.CostFilter else 1.0)
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Attempted to compute the metric tensor")
def test_in_jax_quantum_fisher_refuses_on_lightning_and_names_the_way_round():
    enc = pl_tsp.Encoding(SMALL)
    energy, x = qnode(layers, enc, "lightning.qubit"), jax.numpy.array(POINT[:2])
    with pytest.raises(ValueError, match="use 4 times"):
        qml.gradients.quantum_fisher(energy)(x)
    measured = qml.adjoint_metric_tensor(energy)(x)
    assert np.array(measured) == pytest.approx(fubini_study(layers, enc)[:2, :2], abs=1e-5)


def test_a_block_is_one_template():
    enc = pl_tsp.Encoding(SMALL)
    kept = np.equal.outer([0, 1, 2, 2], [0, 1, 2, 2])
    measured = qml.metric_tensor(qnode(arrays, enc, "tsp.subspace"), approx="block-diag")
    assert measured(trainable()) == pytest.approx(kept * fubini_study(arrays, enc), abs=1e-8)


@pytest.mark.slow
def test_under_jit_and_in_pytorch():
    enc = pl_tsp.Encoding(SMALL)
    metric, expected = (
        qml.metric_tensor(qnode(arrays, enc, "tsp.subspace")),
        fubini_study(arrays, enc),
    )
    with enable_x64():
        assert np.array(jax.jit(metric)(POINT)) == pytest.approx(expected, abs=1e-8)
    torch = needs("torch")
    measured = metric(torch.tensor(POINT, requires_grad=True))
    assert measured.detach().numpy() == pytest.approx(expected, abs=1e-8)


def test_natural_gradient_descent_at_fourteen_cities():
    problem = ref.random_problem(14, top=5)
    enc = pl_tsp.Encoding(problem, "permutations")
    energy, angles = qnode(layers, enc, "tsp.subspace"), trainable([8.0, 1.0])
    bins = np.arange(80)
    chances = ref.run([pl_tsp.RouteRegister(enc)], pl_tsp.cost_probs(enc, bins), "tsp.subspace")
    phi = enc.phi(bins[:-1])
    variance = chances @ (phi - chances @ phi) ** 2
    mixer = abs(chances @ np.exp(8j * phi)) ** 2
    optimizer, slope = qml.QNGOptimizer(0.5), qml.grad(energy)(angles)
    expected = angles - 0.5 * slope / [variance, mixer * (1 - mixer)]
    assert optimizer.step(energy, angles) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        (layers, {"approx": "full"}, "approx must be one of"),
        (layers, {"argnum": 9}, "argnum must be among"),
        (off_the_subspace, {}, "gate by gate"),
    ],
)
def test_refusals_name_the_cause(body, options, cause):
    energy = qnode(body, pl_tsp.Encoding(ref.random_problem(11)), "tsp.subspace")
    with pytest.raises(ValueError, match=cause):
        qml.metric_tensor(energy, **options)(trainable())
