"""Whether the sampled basis's standard errors are true, over seeded random circuits."""

import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.measure import table
from pl_tsp._device.bases import sampled, selection

SEEDS = range(11_000, 12_000)  # the rules for errors and warnings were chosen on seeds below these
SAMPLES = (256, 1024, 4096, 16_384, 65_536)
ROUNDING = 1e-9  # beside the value; by so much the exact bases differ among themselves


def problem_of(rng, cities):
    """Points in a plane, asymmetric costs, or those with half of the edges missing."""
    kind = rng.choice(["plane", "asymmetric", "sparse"])
    if kind == "plane":
        return pl_tsp.Problem.from_coordinates(rng.uniform(0, 40, (cities, 2))).rounded(1)
    costs = rng.integers(1, 30, (cities, cities)).astype(float)
    if kind == "sparse":
        missing, ring = rng.random(costs.shape) < 0.5, rng.permutation(cities)
        missing[ring, np.roll(ring, 1)] = False
        costs[missing] = np.inf
    return pl_tsp.Problem(costs)


def greed_of(rng, cities):
    """An end of the range, a number near one, any number, or a matrix like a trained one."""
    near, logits = 10 ** rng.uniform(-4, -1), rng.normal(1.5, 3, (cities, cities))
    choices = [0.0, 1.0, near, 1 - near, rng.random(), rng.random(), 1 / (1 + np.exp(-logits))]
    return choices[rng.integers(len(choices))]


def one_to_200(rng):
    return round(200 ** rng.random())


def layers(rng, enc, greed, threshold):
    """Random angles, a ramp as in annealing, or one pair that repeats and so may resonate."""
    count = one_to_200(rng)
    ramp = (np.arange(count) + 0.5) / count
    shapes = [rng.random((count, 2)), np.c_[ramp, 1 - ramp], np.ones((count, 2))]
    angles = shapes[rng.integers(3)] * [rng.uniform(1, 30), rng.uniform(0.3, np.pi)]
    pairs = [(pl_tsp.CostLayer(enc, a), pl_tsp.GroverMixer(enc, b, greed)) for a, b in angles]
    return [op for pair in pairs for op in pair]


def rounds(rng, enc, greed, threshold):
    return [pl_tsp.GroverSearch(enc, one_to_200(rng), threshold, greed)]


def filters(rng, enc, greed, threshold):
    step = pl_tsp.threshold_filter(enc.phi(threshold), rng.choice([0.03, 0.1]))
    angles = pl_tsp.filter_angles(step, 1e-4)
    if rng.random() < 0.5:
        return [pl_tsp.CostFilter(enc, angles)]
    return [pl_tsp.FilterSearch(enc, angles, one_to_200(rng), greed=greed)]


CIRCUITS = {"1 to 200 layers": layers, "1 to 200 rounds": rounds, "filters": filters}


class Case(NamedTuple):
    kind: str
    tape: qml.tape.QuantumScript
    samples: int


class Verdict(NamedTuple):
    kind: str
    warned: bool
    distances: np.ndarray  # of each entry from the exact one, in stated errors


def case_of(seed, most_cities=12, sizes=SAMPLES):
    rng = np.random.default_rng(seed)
    cities, kind = int(rng.integers(9, most_cities + 1)), rng.choice([*CIRCUITS])
    superposition = rng.choice(["guided", "guided", "guided", "permutations", "uniform"])
    enc = pl_tsp.Encoding(problem_of(rng, cities), str(superposition))
    greed = greed_of(rng, cities) if superposition == "guided" else None
    best = pl_tsp.held_karp(enc.problem)[1]
    threshold = round(best * (1 + 1.2 * rng.random() ** 2)) + 0.5
    threshold = min(threshold, (best + enc.bounds[1]) / 2)
    operations = [pl_tsp.RouteRegister(enc, greed), *CIRCUITS[kind](rng, enc, greed, threshold)]
    measurements = [pl_tsp.mean_cost(enc), pl_tsp.mean_cost(enc, 0.1)]
    measurements += [pl_tsp.cost_probs(enc, [0, threshold, np.inf])]
    measurements += [pl_tsp.edge_probs(enc)] * (cities <= 10)  # beyond, the exact one is slow
    measurements += [qml.probs(enc.signal_wire)] * 2 * (kind == "filters")
    chosen = [measurements[rng.integers(len(measurements))]]
    if kind == "1 to 200 rounds" and chosen[0] is measurements[2]:
        operations.append(pl_tsp.CostLayer(enc, 1.0))  # or no sample would be needed
    return Case(kind, qml.tape.QuantumScript(operations, chosen), int(rng.choice(sizes)))


def verdict_of(seed, **limits):
    kind, tape, samples = case_of(seed, **limits)
    exact = qml.device("tsp.subspace").execute(tape)
    # Half of the devices have too little memory for the recursion to be exact.
    memory = 400 * samples + 10**6 if seed % 2 else None
    device = qml.device(
        "tsp.subspace", estimate=True, samples=samples, seed=seed, max_memory=memory
    )
    only_sampling = mock.patch.object(selection, "BASES", [sampled.SampledTours])
    with only_sampling, warnings.catch_warnings(record=True, action="always") as caught:
        estimate = device.execute(tape)
    errors = device.standard_error + ROUNDING * abs(exact) + 1e-30
    return Verdict(kind, bool(caught), np.ravel(abs(estimate - exact) / errors))


def summary(verdicts):
    """The results without a warning, the part within three errors, and the farthest entry."""
    quiet = [verdict.distances for verdict in verdicts if not verdict.warned]
    return len(quiet), np.mean([np.mean(d <= 3) for d in quiet]), np.max(np.concatenate(quiet))


def grid(_):
    verdicts = [*map(verdict_of, SEEDS)]
    groups = {kind: [v for v in verdicts if v.kind == kind] for kind in CIRCUITS}
    rows = []
    for name, group in (groups | {"all": verdicts}).items():
        quiet, within, farthest = summary(group)
        rows.append([name, len(group), quiet, f"{within:.1%}", f"{farthest:.1f}"])
    table(["Circuits", "Results", "With no warning", "Within 3 errors", "Farthest"], rows)
    return [within >= 0.99, farthest <= 8]
