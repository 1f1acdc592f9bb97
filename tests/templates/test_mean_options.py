"""The mean cost of the tours alone, and under other costs, against brute force."""

import itertools

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.conftest import needs
from tests.templates.test_measurements import DEVICES, layer

ENC = pl_tsp.Encoding(ref.random_problem(4, 1, sparse=True), "permutations", "walsh")
OTHER = np.random.default_rng(0).random((2, 4, 4)) * 4
slow = pytest.mark.slow


def chances_after_the_layer(enc, scale=3.0):
    start = ref.start_state(enc)
    state = start * np.exp(1j * scale * ref.route_phis(enc)[0])
    return abs(state + (np.exp(-1j) - 1) * (start @ state) * start) ** 2


def by_brute_force(enc, chances, share=1.0, valid_only=False, costs=None):
    if np.ndim(costs) == 3:
        return np.array([by_brute_force(enc, chances, share, valid_only, one) for one in costs])
    valid = np.isfinite(ref.route_costs(enc.problem))
    values = np.where(valid, ref.route_costs(enc.problem, costs), enc.bounds[1])
    chances = chances * valid / (chances @ valid) if valid_only else chances
    order = values.argsort()
    return np.diff(chances[order].cumsum().clip(max=share), prepend=0) @ values[order] / share


OPTIONS = list(itertools.product([1.0, 0.3], [False, True], [None, OTHER[0], OTHER]))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("shots", [None, 20_000])
@pytest.mark.parametrize(
    "enc",
    [
        ENC,
        pl_tsp.Encoding(ENC.problem, "guided", "walsh"),
        pytest.param(pl_tsp.Encoding(ref.random_problem(4), synthesis="walsh"), marks=slow),
    ],
)
def test_each_combination_of_options_equals_brute_force(enc, device, shots):
    measurements = [pl_tsp.mean_cost(enc, *options) for options in OPTIONS]
    tape = qml.tape.QuantumScript(layer(enc), measurements, shots=shots)
    (results,) = qml.execute([tape], qml.device(device, seed=0))
    chances = chances_after_the_layer(enc)
    for found, options in zip(results, OPTIONS):
        expected = by_brute_force(enc, chances, *options)
        assert np.shape(found) == np.shape(expected)
        assert found == pytest.approx(expected, rel=0.04 if shots else 1e-9)


@pytest.mark.parametrize(
    ("more", "costs", "basis"),
    [
        ([], None, "cost levels"),
        ([], OTHER, "single tours"),
        ([pl_tsp.SwapMixer(ENC, 0.4)], OTHER, "permutations"),
        ([qml.RX(0.7, 1)], OTHER, "route register"),
        ([qml.RX(0.7, ENC.wires[-2])], OTHER, "gate by gate"),
    ],
)
def test_each_exact_basis_agrees_with_the_gates(more, costs, basis):
    ops, device = [*layer(ENC), *more], qml.device("tsp.subspace")
    ops += [pl_tsp.CostLayer(ENC, 1.0)] * (basis == "gate by gate")
    found = device.execute(qml.tape.QuantumScript(ops, [pl_tsp.mean_cost(ENC, 0.8, True, costs)]))
    chances = ref.run(ops, qml.probs(ENC.route_wires))
    assert found == pytest.approx(by_brute_force(ENC, chances, 0.8, True, costs))
    assert device.basis == basis


@slow
def test_an_estimate_is_within_its_error_on_any_scale_of_costs():
    enc = pl_tsp.Encoding(ref.random_problem(22, sparse=True), "guided")
    costs = np.nan_to_num(enc.problem.costs, posinf=0) / 1000
    device = qml.device("tsp.subspace", seed=0, estimate=True, samples=4096)

    @qml.qnode(device)
    def circuit(costs):
        pl_tsp.RouteRegister(enc)
        return pl_tsp.mean_cost(enc, valid_only=True), pl_tsp.mean_cost(enc, 1, True, costs)

    own, judged = map(float, jax.jit(circuit)(costs))
    errors = device.standard_error
    assert device.basis == "sampled tours, estimated"
    assert judged == pytest.approx(own / 1000, rel=1e-4)
    assert errors[1] == pytest.approx(errors[0] / 1000, rel=0.2)
    drawn = qml.set_shots(circuit.update(device=qml.device("tsp.subspace", seed=1)), 20_000)
    assert abs(own - drawn(costs)[0]) < 4 * errors[0]


@pytest.mark.parametrize("ending", [{}, {"end": 2}])
def test_a_one_way_route_pays_for_no_return(ending):
    enc = pl_tsp.Encoding(pl_tsp.Problem(OTHER[1], round_trip=False, **ending), synthesis="walsh")
    start = enc.problem.start
    orders = [order for order in itertools.permutations(range(4)) if order[0] == start]
    routes = [order for order in orders if ending.get("end") in (None, order[-1])]

    @qml.qnode(qml.device("lightning.qubit"))
    def circuit(costs):
        pl_tsp.RouteRegister(enc)
        return pl_tsp.mean_cost(enc, valid_only=True, costs=costs)

    expected = np.mean([OTHER[0][route[:-1], route[1:]].sum() for route in routes])
    assert circuit(OTHER[0]) == pytest.approx(expected)
    assert jax.jit(circuit)(OTHER[0]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("device", DEVICES)
def test_a_route_that_breaks_a_rule_of_order_is_left_out(device):
    enc = pl_tsp.Encoding(pl_tsp.Problem(OTHER[1], 0, before=[(1, 2)]), "permutations", "walsh")
    tours = [(0, 1, 2, 3, 0), (0, 1, 3, 2, 0), (0, 3, 1, 2, 0)]
    expected = np.mean([OTHER[0][tour[:-1], tour[1:]].sum() for tour in tours])
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 1.0)]
    assert ref.run(ops, pl_tsp.mean_cost(enc, 1, True, OTHER[0]), device) == pytest.approx(expected)


def test_noise_on_a_density_matrix_is_left_out():
    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), "guided", "walsh")

    @qml.qnode(qml.device("default.mixed"))
    def circuit(rate, costs):
        pl_tsp.RouteRegister(enc)
        qml.BitFlip(rate, 0)  # which takes each tour to a string that is none
        return pl_tsp.mean_cost(enc, valid_only=True, costs=costs)

    point = qml.numpy.array(0.3), qml.numpy.array(OTHER[0, :3, :3])
    edges = ref.run([pl_tsp.RouteRegister(enc)], pl_tsp.edge_probs(enc))
    assert circuit(*point) == pytest.approx((edges * point[1]).sum())
    by_rate, by_costs = qml.grad(circuit)(*point)
    assert (by_rate, by_costs) == (pytest.approx(0, abs=1e-12), pytest.approx(edges))


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("shots", [None, 10])
def test_the_mean_of_no_tours_is_nan(device, shots):
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")
    ops = [pl_tsp.RouteRegister(enc), qml.RX(np.pi, 0)]
    measurements = [pl_tsp.mean_cost(enc, share, valid_only=True) for share in (1, 0.5)]
    (found,) = qml.execute([qml.tape.QuantumScript(ops, measurements, shots)], qml.device(device))
    assert np.isnan(found).all()


def judged(device, valid_only=True, share=1.0, **options):
    @qml.qnode(qml.device(device, seed=0), **options)
    def circuit(beta, costs):
        pl_tsp.RouteRegister(ENC)
        pl_tsp.SwapMixer(ENC, 0.4, [(0, 1)])
        pl_tsp.CostLayer(ENC, 3.0)
        pl_tsp.GroverMixer(ENC, beta)
        return pl_tsp.mean_cost(ENC, share, valid_only, costs)

    return circuit


def differences(valid_only, share):
    """The gradient of ``judged`` at (1, OTHER[0]), from brute force on exact probabilities."""

    def value(shift):
        ops = [*layer(ENC)[:2], pl_tsp.GroverMixer(ENC, 1 + shift[0])]
        ops.insert(1, pl_tsp.SwapMixer(ENC, 0.4, [(0, 1)]))
        chances = ref.run(ops, qml.probs(ENC.route_wires), "tsp.subspace")
        return by_brute_force(ENC, chances, share, valid_only, OTHER[0] + shift[1:].reshape(4, 4))

    return np.array([value(shift) - value(-shift) for shift in 1e-6 * np.eye(17)]) / 2e-6


def gradient(circuit, framework):
    point = np.array(1.0), OTHER[0]
    if framework == "autograd":
        slopes = qml.grad(circuit)(*map(qml.numpy.array, point))
    elif framework == "torch":
        point = [needs("torch").tensor(value, requires_grad=True) for value in point]
        circuit(*point).backward()
        slopes = [value.grad for value in point]
    else:
        slopes = jax.jit(jax.grad(circuit, (0, 1)))(*point)
    return np.append(*slopes)


@pytest.mark.parametrize(
    "framework", ["autograd", *(pytest.param(name, marks=slow) for name in ("jit", "torch"))]
)
@pytest.mark.parametrize(
    ("device", "options"),
    [
        ("tsp.subspace", {}),
        ("tsp.subspace", {"share": 0.5, "valid_only": False}),
        ("tsp.subspace", {"shots": 40_000}),
        ("default.qubit", {"share": 0.5}),
        ("lightning.qubit", {}),
        ("lightning.qubit", {"diff_method": "parameter-shift", "valid_only": False}),
    ],
)
def test_the_costs_are_trainable_beside_the_angles(device, options, framework):
    expected = differences(options.get("valid_only", True), options.get("share", 1.0))
    found = gradient(judged(device, **options), framework)
    assert found == pytest.approx(expected, abs=0.03 if "shots" in options else 2e-5)


@slow
@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("shots", [None, (20_000, 20_000)])
def test_a_batch_of_costs_follows_a_batch_of_angles_traced_or_not(device, shots):
    betas, circuit = np.array([0.5, 1.0, 2.0]), judged(device, shots=shots)
    expected = np.array([[judged("tsp.subspace")(b, costs) for costs in OTHER] for b in betas])
    for function in (circuit, jax.jit(circuit), jax.vmap(circuit, (None, 0), -1)):
        found = np.array(function(betas, OTHER))
        assert found == pytest.approx(np.broadcast_to(expected, found.shape), rel=0.02)
        assert found.shape == (2,) * bool(shots) + (3, 2)


@slow
def test_qjit_takes_traced_costs():
    needs("catalyst")
    circuit = judged("lightning.qubit").update(device=qml.device("lightning.qubit", len(ENC.wires)))
    assert qml.qjit(circuit)(1.0, OTHER) == pytest.approx(judged("tsp.subspace")(1.0, OTHER))


@slow
@pytest.mark.parametrize("device", ["qiskit.aer", "braket.local.qubit"])
def test_plugins_take_the_options(device):
    needs("pennylane_qiskit" if device == "qiskit.aer" else "braket.pennylane_plugin")
    plugin = judged("tsp.subspace", shots=4000).update(device=qml.device(device, len(ENC.wires)))
    found = pl_tsp.lower(pl_tsp.streamline(plugin))(1.0, OTHER)
    assert found == pytest.approx(judged("tsp.subspace")(1.0, OTHER), rel=0.04)


def test_cached_results_tell_costs_apart():
    tapes = [
        qml.tape.QuantumScript(layer(ENC), [pl_tsp.mean_cost(ENC, costs=costs)])
        for costs in (OTHER[0], OTHER[1], OTHER[:1], OTHER[0].copy())
    ]
    assert len({tape.hash for tape in tapes}) == 3
    assert [qml.equal(tape, tapes[0]) for tape in tapes] == [True, False, False, True]


def test_what_cannot_be_differentiated_is_refused():
    with pytest.raises(ValueError, match="traced costs with a share below 1 need"):
        gradient(judged("lightning.qubit", share=0.5), "autograd")
    with pytest.raises(ValueError, match="valid_only is not linear"):
        qml.gradients.param_shift(judged("default.qubit"))(qml.numpy.array(1.0), OTHER[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": np.ones((3, 3))}, r"costs must have shape \(4, 4\)"),
        ({"costs": np.full((4, 4), np.nan)}, "costs must be finite"),
        ({"valid_only": "no"}, "valid_only must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pl_tsp.mean_cost(ENC, **options)
