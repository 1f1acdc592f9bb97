"""tsp.subspace under jax.jit: shots, keys, and callbacks in which subnormal numbers are 0."""

import math

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from pl_tsp._kernels.rotations import amplify
from tests.conftest import needs


def layer(measure, cities=4, shots=None, seed=0, **options):
    costs = np.random.default_rng(0).integers(1, 10, (cities, cities))
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs), "permutations")

    @qml.qnode(qml.device("tsp.subspace", seed=seed), shots=shots, **options)
    def circuit(scale, beta=1.0):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, beta)
        return measure(enc)

    return circuit


@pytest.mark.parametrize("cities", [4, 10])
@pytest.mark.parametrize("diff_method", ["best", "parameter-shift", None])
def test_shots_under_jit_are_those_without_it_and_leave_the_templates_whole(cities, diff_method):
    plain, circuit = (layer(pl_tsp.mean_cost, cities, 4000, diff_method=diff_method) for _ in "ab")
    jitted = jax.jit(circuit)
    first, second = float(jitted(3.0)), float(jitted(3.0))
    assert [first, second] == pytest.approx([plain(3.0), plain(3.0)], rel=1e-6)
    assert first == pytest.approx(layer(pl_tsp.mean_cost, cities)(3.0), rel=0.02)
    assert (first != second, circuit.device.basis) == (True, "cost levels")


def test_each_kind_of_result_keeps_its_shape_under_jit():
    def measure(enc):
        wires = enc.route_wires[:2]
        counts = qml.counts(wires=wires, all_outcomes=True)
        return counts, qml.sample(wires=wires), pl_tsp.edge_probs(enc), qml.expval(qml.X(wires[0]))

    for shots, scale in (((5, 7), 3.0), (5, np.array([1.0, 2.0]))):
        each = measure if np.ndim(scale) == 0 else lambda enc: qml.sample(wires=enc.route_wires)
        with enable_x64():
            jitted = jax.jit(layer(each, shots=shots))(scale)
        plain = layer(each, shots=shots)(scale)
        jax.tree.map(np.testing.assert_array_equal, jitted, plain)
    with pytest.raises(ValueError, match="all_outcomes=True"):
        jax.jit(layer(lambda _: qml.counts(), shots=5))(3.0)


@pytest.mark.slow
@pytest.mark.parametrize("jit_outside", [True, False])
def test_a_gradient_of_jitted_shots_comes_from_parameter_shift(jit_outside):
    def mean(angles, key, shots=20_000):
        return layer(pl_tsp.mean_cost, 4, shots, key)(*angles)

    angles, key = np.array([3.0, 1.0]), jax.random.key(0)
    slope = jax.jit(jax.grad(mean)) if jit_outside else jax.grad(jax.jit(mean))
    np.testing.assert_allclose(slope(angles, key), jax.grad(mean)(angles, 0, None), atol=0.1)


@pytest.mark.parametrize("make", [jax.random.key, jax.random.PRNGKey])
@pytest.mark.parametrize("scale_is_traced", [False, True])
def test_a_key_gives_the_same_shots_whether_or_not_it_is_traced(make, scale_is_traced):
    def means(key, scale):
        circuit = layer(pl_tsp.mean_cost, shots=999, seed=key)
        return [circuit(scale if scale_is_traced else 3.0) for _ in range(2)]

    keys = jax.vmap(make)(np.array([0, 0, 1]))
    plain = [means(key, 3.0)[0] for key in keys]
    first, second = jax.jit(jax.vmap(means, (0, None)))(keys, 3.0)
    assert first.tolist() == pytest.approx(plain, rel=1e-6)
    assert plain == pytest.approx([17.16] * 3, abs=0.5)
    assert first[0] == first[1] != first[2]
    assert second[0] == second[1] != first[0]


def test_qjit_is_refused_with_the_device_that_takes_it():
    needs("catalyst")
    with pytest.raises(qml.exceptions.DeviceError, match=r"qjit with lightning\.qubit"):
        qml.qjit(layer(pl_tsp.mean_cost))(3.0)


def in_a_callback(function, shape):
    """The result of ``function`` in one of XLA's threads."""

    def call(_):
        assert math.ulp(0) * 3 == 0, "XLA no longer flushes subnormal numbers"
        return np.asarray(function(), np.float32)

    return jax.jit(lambda x: jax.pure_callback(call, jax.ShapeDtypeStruct(shape, "f"), x))(0.0)


@pytest.mark.parametrize("gate_on_the_route", [False, True])
def test_route_wires_are_read_without_subnormal_numbers(gate_on_the_route):
    enc = pl_tsp.Encoding(pl_tsp.Problem(np.arange(16).reshape(4, 4)), "guided")

    def probs(device):
        gates = [pl_tsp.RouteRegister(enc, 1.0), pl_tsp.GroverMixer(enc, 1.0, 1.0)]
        gates += [qml.H(0)] * gate_on_the_route
        tape = qml.tape.QuantumScript(gates, [qml.probs(enc.route_wires[:3])])
        return qml.execute([tape], qml.device(device))[0]

    flushed = in_a_callback(lambda: probs("tsp.subspace"), (8,))
    assert np.array(flushed) == pytest.approx(probs("lightning.qubit"), abs=1e-6)


def ring(cities, **options):
    """An encoding with one tour that costs far less than any other, and the rounds that find it."""
    costs = np.random.default_rng(0).uniform(50, 60, (cities, cities))
    costs[np.arange(cities), np.arange(1, cities + 1) % cities] = 1.25
    rounds = math.isqrt(math.factorial(cities - 1)) * 785_398 // 10**6
    return pl_tsp.Encoding(pl_tsp.Problem(costs.round(2)), **options), rounds


@pytest.mark.slow
@pytest.mark.parametrize("cities", [174, 200])  # a tour's chance is subnormal, and then 0
def test_a_tour_whose_chance_underflows_is_amplified_and_binned(cities):
    enc, rounds = ring(cities, superposition="permutations", resolution=1.0)

    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.GroverSearch(enc, rounds, 1.25 * cities + 20)
        return pl_tsp.cost_probs(enc, [0, 1.25 * cities + 1])

    for shots in (None, 10):
        found = qml.QNode(circuit, qml.device("tsp.subspace"), shots=shots)
        assert in_a_callback(found, (1,)) == pytest.approx([1])


def test_a_traced_amplitude_whose_square_underflows_is_amplified():
    def found(rare):
        start = jax.numpy.array([rare, 1.0])
        return amplify(jax.numpy, start, start, np.array([True, False]), 5 * 10**199)[0]

    with enable_x64():
        value, slope = jax.jit(jax.value_and_grad(found))(1e-200)
    assert (float(value), float(slope) / 1e200) == pytest.approx((math.sin(1), math.cos(1)))
