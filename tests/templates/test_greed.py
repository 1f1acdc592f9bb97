"""A greed as a trainable parameter of the templates, against a plain model in NumPy."""

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.gradients import FRAMEWORKS, along, value_and_gradient

ENC = pl_tsp.Encoding(ref.random_problem(4, sparse=True, top=2), "guided", "walsh")
GREED, ANGLES = ref.random_greed(4), np.array([0.3, -0.5, 0.9])


def circuit(enc, greed, other=None):
    pl_tsp.RouteRegister(enc, greed=greed)
    pl_tsp.CostLayer(enc, 3.0)
    pl_tsp.GroverMixer(enc, 1.0, greed=greed if other is None else other)


def model(enc, greed, other=None):
    """The mean cost after ``circuit``."""
    start = ref.start_state(enc, greed)
    axis = start if other is None else ref.start_state(enc, other)
    state = start * np.exp(3j * ref.route_phis(enc)[0])
    state = state + (np.exp(-1j) - 1) * (axis @ state) * axis
    return abs(state) ** 2 @ np.nan_to_num(ref.route_costs(enc.problem), posinf=enc.bounds[1])


def assert_follows_the_model(enc, greed, framework, device, method="best"):
    @qml.qnode(qml.device(device), diff_method=method)
    def measured(greed):
        circuit(enc, greed)
        if method != "adjoint":
            return pl_tsp.mean_cost(enc)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(pl_tsp.cost_hamiltonian(enc))

    def expected(greed):
        return enc.phi(model(enc, greed)) if method == "adjoint" else model(enc, greed)

    value, slopes = value_and_gradient(framework, measured, greed)
    direction = np.random.default_rng(0).normal(size=np.shape(greed))
    assert value == pytest.approx(expected(greed), abs=1e-8)
    assert (slopes * direction).sum() == pytest.approx(along(expected, greed, direction), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("framework", FRAMEWORKS)
@pytest.mark.parametrize(("n", "sparse"), [(4, False), (5, True), (6, False)])
@pytest.mark.parametrize("matrix", [False, True])
def test_gradients_on_the_subspace(framework, n, sparse, matrix):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=sparse), "guided")
    assert_follows_the_model(enc, ref.random_greed(n) if matrix else 0.6, framework, "tsp.subspace")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("framework", "device", "method", "n", "greed"),
    [
        ("autograd", "default.qubit", "backprop", 4, ref.random_greed(4)),
        ("torch", "default.qubit", "backprop", 4, 0.6),
        ("jax", "default.qubit", "backprop", 3, ref.random_greed(3)),
        ("autograd", "lightning.qubit", "adjoint", 5, ref.random_greed(5)),
        ("torch", "lightning.qubit", "adjoint", 5, 0.6),
        ("jax", "lightning.qubit", "adjoint", 4, ref.random_greed(4)),
        ("torch", "lightning.qubit", "parameter-shift", 4, ref.random_greed(4)),
    ],
)
def test_gradients_gate_by_gate(framework, device, method, n, greed):
    enc = pl_tsp.Encoding(ref.random_problem(n), "guided", "walsh")
    assert_follows_the_model(enc, greed, framework, device, method)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["tsp.subspace", "default.qubit"])
@pytest.mark.parametrize("framework", [*FRAMEWORKS, "jit"])
def test_entries_of_zero_or_one_and_unread_nan_give_finite_gradients(device, framework):
    n = 3 if device == "default.qubit" else 5
    enc = pl_tsp.Encoding(ref.random_problem(n), "guided", "walsh")
    greed = np.triu(np.ones((n, n)))
    greed[:, n // 2] = greed[range(n), range(n)] = np.nan

    @qml.qnode(qml.device(device))
    def measured(greed):
        pl_tsp.RouteRegister(enc, greed=greed)
        return pl_tsp.mean_cost(enc)

    function = jax.jit(measured) if framework == "jit" else measured
    value, slopes = value_and_gradient(framework.replace("jit", "jax"), function, greed)
    assert value == pytest.approx(measured(greed))
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize("device", ["tsp.subspace", "lightning.qubit"])
@pytest.mark.parametrize("matrix", [False, True])
def test_batches_vmap_and_jit(device, matrix):
    enc = pl_tsp.Encoding(ref.random_problem(4), "guided", "walsh")
    batch = np.array([ref.random_greed(4, seed) for seed in (0, 1)] if matrix else [0.3, 0.8])

    @qml.qnode(qml.device(device))
    def measured(greed):
        circuit(enc, greed)
        return pl_tsp.mean_cost(enc)

    expected = pytest.approx([model(enc, greed) for greed in batch], rel=1e-5)
    assert list(measured(batch)) == expected
    assert list(pl_tsp.streamline(measured)(batch)) == expected
    assert jax.jit(jax.vmap(measured))(batch).tolist() == expected


@pytest.mark.parametrize("batch", [np.array([0.3, 0.8]), np.array([GREED, GREED.T])])
def test_a_batch_inside_a_stock_template(batch):
    @qml.qnode(qml.device("tsp.subspace"))
    def measured(greed):
        pl_tsp.RouteRegister(ENC, greed)
        pl_tsp.CostLayer(ENC, 2.0)
        qml.Reflection(pl_tsp.RouteRegister(ENC, greed), 1.1)
        return pl_tsp.mean_cost(ENC)

    assert measured(batch) == pytest.approx([*map(measured, batch)])


def test_large_matrices_that_print_alike_share_no_cached_result():
    enc, first = pl_tsp.Encoding(ref.random_problem(40), "guided"), np.full((40, 40), 0.9)
    second = first.copy()
    second[20, 21] = 0.1
    for build in (pl_tsp.RouteRegister, lambda enc, costs: pl_tsp.CostLayer(enc, 1.0, costs)):
        assert build(enc, first).hash == build(enc, first.copy()).hash != build(enc, second).hash


@pytest.mark.slow
def test_second_derivatives_and_torch_func():
    torch, enc = needs("torch"), pl_tsp.Encoding(ref.random_problem(5), "guided")
    measured = qml.QNode(
        lambda greed: (circuit(enc, greed), pl_tsp.mean_cost(enc))[1], qml.device("tsp.subspace")
    )
    curve = (model(enc, 0.601) - 2 * model(enc, 0.6) + model(enc, 0.599)) / 1e-6
    with enable_x64():
        assert jax.jit(jax.hessian(measured))(0.6) == pytest.approx(curve, rel=1e-4)
    slopes = torch.vmap(torch.func.grad(measured))(torch.tensor([0.3, 0.6]))
    expected = [along(lambda greed: model(enc, greed), at, 1) for at in (0.3, 0.6)]
    assert slopes.tolist() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("sparse", [False, True])
def test_the_templates_of_one_circuit_may_differ_in_greed(sparse):
    enc = pl_tsp.Encoding(ref.random_problem(5, sparse=sparse), "guided")
    first, device = ref.random_greed(5), qml.device("tsp.subspace")

    @qml.qnode(device)
    def measured(second):
        circuit(enc, first, second)
        return pl_tsp.mean_cost(enc)

    assert measured(0.4) == pytest.approx(model(enc, first, 0.4))
    slope = value_and_gradient("jax", measured, 0.4)[1]
    assert slope == pytest.approx(along(lambda second: model(enc, first, second), 0.4, 1), abs=1e-6)
    assert device.basis == "permutations"


def undone_and_redone(greed):
    return [qml.adjoint(pl_tsp.RouteRegister(ENC, GREED)), pl_tsp.RouteRegister(ENC, greed)]


@pytest.mark.parametrize(
    "tail",
    [
        lambda: [pl_tsp.GroverSearch(ENC, 1, 4, greed=GREED)],
        lambda: [pl_tsp.GroverSearch(ENC, 1)],
        lambda: [pl_tsp.FilterSearch(ENC, ANGLES, 1, 1, greed=0.3)],
        lambda: [qml.H("c"), qml.ctrl(qml.adjoint(pl_tsp.GroverMixer(ENC, 0.7, 0.3)), "c")],
        lambda: [pl_tsp.CostLayer(ENC, 2.0), qml.Reflection(pl_tsp.RouteRegister(ENC, 0.3), 0.7)],
        lambda: [pl_tsp.GroverMixer(ENC, 0.7, 0.3), qml.RX(0.4, 1)],
        lambda: undone_and_redone(GREED),
        lambda: undone_and_redone(0.3),
    ],
)
def test_the_state_agrees_with_lightning(tail):
    ops = [pl_tsp.RouteRegister(ENC, GREED), *tail()]
    wires = qml.wires.Wires.all_wires([op.wires for op in ops])
    ours, stock = (ref.run(ops, qml.state(), d, wires) for d in ("tsp.subspace", "lightning.qubit"))
    assert ours == pytest.approx(stock, abs=1e-9)


def test_a_fixed_greed_on_the_templates_is_as_good_as_the_encodings():
    problem, greed = ref.random_problem(14), ref.random_greed(14)
    plain, own = (pl_tsp.Encoding(problem, "guided", greed=g) for g in (0.7, greed))
    device = qml.device("tsp.subspace")
    measured = qml.QNode(lambda enc, g: (circuit(enc, g), pl_tsp.mean_cost(enc))[1], device)
    assert measured(plain, greed) == pytest.approx(measured(own, None), rel=1e-12)
    assert device.basis == "cost levels"
    with pytest.raises(pl_tsp.TooLargeError, match=r"a greed in training .*estimate=True"):
        jax.grad(measured, 1)(plain, greed)


@pytest.mark.slow
@pytest.mark.parametrize("framework", [jax.numpy.array, qml.numpy.array])
def test_the_metric_tensor_sees_the_greed(framework):
    enc = pl_tsp.Encoding(ref.random_problem(5), "guided")
    prepare = qml.QNode(
        lambda g: (pl_tsp.RouteRegister(enc, g), qml.probs(0))[1], qml.device("tsp.subspace")
    )
    slope = along(lambda greed: ref.start_state(enc, greed), 0.6, 1)
    assert qml.metric_tensor(prepare)(framework(0.6)) == pytest.approx(slope @ slope, rel=1e-4)


@pytest.mark.parametrize("greed", [0.6, ref.random_greed(3)])
def test_assert_valid(greed):
    enc = pl_tsp.Encoding(ref.random_problem(3), "guided")
    for op in (
        pl_tsp.RouteRegister(enc, greed),
        pl_tsp.GroverMixer(enc, 0.4, greed),
        pl_tsp.GroverSearch(enc, 1, greed=greed),
    ):
        qml.ops.functions.assert_valid(op, skip_differentiation=True)


@pytest.mark.parametrize(
    ("greed", "cause"),
    [
        (np.ones((3, 3)), r"a number or have shape \(4, 4\), but has shape \(3, 3\)"),
        (1.5, "between 0 and 1, but is 1.5"),
        (np.nan, "between 0 and 1, but is NaN"),
        (jax.numpy.full((4, 4), -1.0), "between 0 and 1, but is -1 from 0 to 1"),
        ("high", "greed must hold real numbers"),
    ],
)
def test_a_bad_greed_names_the_cause(greed, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.RouteRegister(ENC, greed=greed)


def test_a_greed_needs_a_guided_encoding_and_a_traced_one_needs_a_template():
    with pytest.raises(ValueError, match="greed belongs to the superposition 'guided'"):
        pl_tsp.GroverMixer(pl_tsp.Encoding(ENC.problem), 0.1, greed=0.5)
    with pytest.raises(ValueError, match="train the greed= of RouteRegister"):
        jax.grad(lambda greed: pl_tsp.Encoding(ENC.problem, "guided", greed=greed).greed)(0.5)


@pytest.mark.filterwarnings("error")
def test_a_tensor_in_training_is_read_wherever_fixed_numbers_are():
    def tensor(values):
        return needs("torch").tensor(values, requires_grad=True)

    assert pl_tsp.Encoding(ENC.problem, "guided", greed=tensor(0.5)).greed == 0.5
    enc = pl_tsp.Encoding(pl_tsp.Problem(tensor(GREED)), "guided", greed=tensor(GREED))
    assert enc.greed[0, 1] == enc.problem.costs[0, 1] == GREED[0, 1]
