"""How far the sampled basis is from the exact ones."""

from functools import cache

import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.measure import table

SAMPLES, MAX_MEMORY = 2048, 2e6  # too little for any exact basis of ten cities


@cache
def instance(cities):
    problem = pl_tsp.Problem(np.random.default_rng(cities).integers(1, 500, (cities, cities)))
    return problem, pl_tsp.held_karp(problem)[1]


def layers(enc, angles, greed=None):
    pl_tsp.RouteRegister(enc, greed)
    for scale, beta in angles:
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, beta, greed)


ANGLES = np.array([[5.0, 1.0], [8.0, 0.6]])


@cache
def encoding(cities, superposition):
    return pl_tsp.Encoding(instance(cities)[0], superposition)


def mean(device, cities, angles=ANGLES, greed=None, share=1.0):
    enc = encoding(cities, "guided")
    return qml.QNode(
        lambda: (layers(enc, angles, greed), pl_tsp.mean_cost(enc, share))[1], device
    )()


def bins(device, cities, superposition):
    enc, best = encoding(cities, superposition), instance(cities)[1]
    edges = best * np.array([1, 1 + 1e-9, 1.5, 2, np.inf])  # the first bin is the optimum
    return qml.QNode(lambda: (layers(enc, ANGLES), pl_tsp.cost_probs(enc, edges))[1], device)()


@cache
def sharp_filter(cities):
    phi = encoding(cities, "permutations").phi(1.2 * instance(cities)[1])
    return pl_tsp.filter_angles(pl_tsp.threshold_filter(phi, 0.02), 1e-7)


def passed(device, cities):
    enc = encoding(cities, "permutations")

    @qml.qnode(device)
    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostFilter(enc, sharp_filter(cities))
        return qml.probs(enc.signal_wire)

    return circuit()[1]


def slope_in_angles(device, cities):
    return qml.grad(lambda angles: mean(device, cities, angles))(qml.numpy.array(ANGLES))


def slope_in_greed(device, cities):
    if device.estimate:
        return qml.grad(lambda greed: mean(device, cities, greed=greed))(qml.numpy.array(0.6))
    # Cost levels take only a fixed greed.
    return (mean(device, cities, greed=0.6001) - mean(device, cities, greed=0.5999)) / 2e-4


QUESTIONS = {
    "mean cost": mean,
    "CVaR": lambda device, cities: mean(device, cities, share=0.1),
    "bins, guided": lambda device, cities: bins(device, cities, "guided"),
    "bins, all permutations": lambda device, cities: bins(device, cities, "permutations"),
    "a sharp filter": passed,
    "gradient in the angles": slope_in_angles,
    "gradient in the greed": slope_in_greed,
}


def standard_errors(name, cities, seeds):
    """The largest distance of the estimates' mean from the exact value."""
    exact, estimates = QUESTIONS[name](qml.device("tsp.subspace"), cities), []
    for seed in range(seeds):
        options = {"estimate": True, "samples": SAMPLES, "max_memory": MAX_MEMORY, "seed": seed}
        device = qml.device("tsp.subspace", **options)
        estimates.append(QUESTIONS[name](device, cities))
        assert device.basis == "sampled tours, estimated"
    errors = np.std(estimates, axis=0, ddof=1) / np.sqrt(seeds)
    return float(np.max(abs(np.mean(estimates, axis=0) - exact) / (errors + 1e-9 * abs(exact))))


def agreement(_):
    rows = [[name, *(standard_errors(name, n, 100) for n in (10, 14))] for name in QUESTIONS]
    cells = [[name, *(f"{distance:.1f}" for distance in row)] for name, *row in rows]
    table(["Standard errors from the exact value", "10 cities", "14 cities"], cells)
    return [distance <= 3 for _, *row in rows for distance in row]
