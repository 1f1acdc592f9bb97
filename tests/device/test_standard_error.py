"""What the device says of its last result: its basis, its error, and whether to trust it."""

import warnings

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks import calibration
from benchmarks.classical import integer_programme, random_instance

THIRTY = pl_tsp.Encoding(random_instance("plane", 30).rounded(1), "guided")


def estimating(seed=0, samples=2048, **options):
    return qml.device("tsp.subspace", estimate=True, seed=seed, samples=samples, **options)


def layer(device, *measures, enc=THIRTY, shots=None):
    @qml.qnode(device, shots=shots)
    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, 1.0)
        results = tuple(measure(enc) for measure in measures)
        return results if len(results) > 1 else results[0]

    return circuit


@pytest.mark.slow
def test_the_errors_of_random_circuits_are_true():
    """The benchmark asks the same of 1,000 circuits, with up to 12 cities and 65,536 samples."""
    limits = {"most_cities": 9, "sizes": (256, 1024, 4096)}
    verdicts = [calibration.verdict_of(seed, **limits) for seed in range(20_000, 20_040)]
    quiet, within, farthest = calibration.summary(verdicts)
    assert (quiet >= 10, within >= 0.9, farthest <= 10) == (True, True, True)


def test_the_error_is_the_spread_over_seeds():
    devices = [estimating(seed) for seed in range(40)]
    means = [layer(device, pl_tsp.mean_cost)(3.0) for device in devices]
    stated = np.mean([device.standard_error for device in devices])
    assert stated == pytest.approx(np.std(means), rel=0.4)


@pytest.mark.slow
def test_the_error_of_the_pruned_recursion_is_the_spread_over_seeds():
    bins = [0, 1.5 * integer_programme(THIRTY.problem.costs)]
    tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(THIRTY)], [pl_tsp.cost_probs(THIRTY, bins)])
    devices = [estimating(seed) for seed in range(10)]
    chances = [device.execute(tape) for device in devices]
    assert devices[0].basis == "pruned recursion, estimated"
    assert 1 / 3 < np.mean([device.standard_error for device in devices]) / np.std(chances) < 3


def test_the_error_has_the_shape_of_the_result():
    device = estimating()
    assert device.standard_error is None
    layer(device, pl_tsp.mean_cost)(1.0)
    assert device.standard_error.shape == ()
    layer(device, pl_tsp.mean_cost, pl_tsp.edge_probs)(1.0)  # on the same sample
    assert [error.shape for error in device.standard_error] == [(), (30, 30)]
    layer(device, pl_tsp.edge_probs)(np.array([1.0, 2.0]))
    assert device.standard_error.shape == (2, 30, 30)


def test_a_jitted_call_renews_the_basis_and_the_error():
    device, small = (
        estimating(),
        pl_tsp.Encoding(pl_tsp.Problem(1 + np.eye(4, k=1)), "permutations"),
    )
    sampled, exact = (jax.jit(layer(device, pl_tsp.mean_cost, enc=e)) for e in (THIRTY, small))
    errors = []
    for scale in (1.0, 9.0):
        sampled(scale)
        assert device.basis == "sampled tours, estimated"
        errors.append(device.standard_error)
        exact(scale)
        assert (device.basis, device.standard_error) == ("cost levels", None)
    layer(device, pl_tsp.mean_cost)(9.0)
    assert errors[0] != errors[1] == pytest.approx(device.standard_error, rel=1e-2)


@pytest.mark.parametrize("measure", [pl_tsp.mean_cost, pl_tsp.edge_probs])
def test_shots_of_an_estimated_threshold_have_an_unknown_error(measure):
    enc = pl_tsp.Encoding(THIRTY.problem, "permutations")
    limit = 1.6 * integer_programme(enc.problem.costs)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 3, limit)]
    device = estimating()
    (value,) = qml.execute([qml.tape.QuantumScript(ops, [measure(enc)], 10)], device)
    assert device.basis == "pruned recursion, estimated"
    assert np.all(np.isfinite(value) & np.isnan(device.standard_error))


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["plain", "jit"])
def test_layers_that_could_amplify_missing_tours_are_warned_of(wrap):
    @qml.qnode(estimating(samples=1024))
    def circuit(scale):
        pl_tsp.RouteRegister(THIRTY)
        for _ in range(16):
            pl_tsp.CostLayer(THIRTY, scale)
            pl_tsp.GroverMixer(THIRTY, np.pi)
        return pl_tsp.mean_cost(THIRTY)

    with pytest.warns(UserWarning, match="16 reflections can amplify the tours that it lacks"):
        jax.block_until_ready((wrap(circuit)(5.0), circuit.device.basis))


def test_many_rounds_get_their_probability_from_the_recursion():
    costs = np.random.default_rng(0).integers(1, 30, (10, 10))
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs), "permutations")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 200, 120)]
    marked = pl_tsp.cost_probs(enc, [0, 120])
    exact = qml.device("tsp.subspace").execute(qml.tape.QuantumScript(ops, [marked]))
    for seed in range(3):
        device = estimating(seed, 16_384, max_memory=2e7)
        with warnings.catch_warnings(action="error"):
            found, _ = device.execute(qml.tape.QuantumScript(ops, [marked, pl_tsp.edge_probs(enc)]))
        assert (found, device.basis) == (pytest.approx(exact), "sampled tours, estimated")
