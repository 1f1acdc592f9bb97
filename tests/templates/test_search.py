import itertools
import math

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref

superpositions = pytest.mark.parametrize("superposition", ref.SUPERPOSITIONS)


@superpositions
@pytest.mark.parametrize("synthesis", ref.ALL_SYNTHESES)
@pytest.mark.parametrize("n", [3, 4, 5])
def test_mixer_is_the_exponential_of_the_projector_on_any_state(n, synthesis, superposition):
    enc = pl_tsp.Encoding(ref.random_problem(n), superposition, synthesis)
    scramble = [qml.Rot(wire, 1 + wire, 0.3, wire) for wire in enc.route_wires]
    before, start = ref.route_state(enc, scramble), ref.start_state(enc)
    after = ref.route_state(enc, [*scramble, pl_tsp.GroverMixer(enc, 0.8)])
    assert after == pytest.approx(before + (np.exp(-0.8j) - 1) * (start @ before) * start)


@pytest.mark.parametrize(
    ("n", "sparse", "rounds", "synthesis", "superposition"),
    [
        *itertools.product([4], [False], [3], ref.SYNTHESES, ref.SUPERPOSITIONS),
        *itertools.product([4], [True], [2], ref.SYNTHESES, ref.BLIND),
        (4, False, 1, "qrom", "guided"),
        (5, False, 2, "minterm", "guided"),
        (5, True, 1, "walsh", "guided"),
    ],
)
def test_search_follows_the_closed_form(n, sparse, rounds, synthesis, superposition):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=sparse, top=3), superposition, synthesis)
    threshold = ref.optimum(enc.problem) + 1
    start, marked = ref.start_state(enc), ref.route_costs(enc.problem) < threshold
    angle = math.asin(np.linalg.norm(start * marked))
    good, bad = (math.sin, math.cos)
    gain = [f((2 * rounds + 1) * angle) / f(angle) for f in (good, bad)]
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, threshold)]
    assert ref.route_state(enc, ops) == pytest.approx(start * np.where(marked, *gain))


@pytest.mark.parametrize(
    ("device", "superposition"),
    [
        *itertools.product(["default.qubit"], ref.BLIND),
        *itertools.product(["lightning.qubit", "tsp.subspace"], ref.SUPERPOSITIONS),
    ],
)
def test_oracles_work_in_stock_amplitude_amplification(device, superposition):
    enc = pl_tsp.Encoding(ref.random_problem(4, top=3), superposition)
    threshold = ref.optimum(enc.problem) + 1
    register, oracle = pl_tsp.RouteRegister(enc), pl_tsp.ThresholdOracle(enc, threshold)
    stock = [register, qml.AmplitudeAmplification(register, oracle, iters=2)]
    ours = [register, pl_tsp.GroverSearch(enc, 2, threshold)]
    probs = ref.run(stock, qml.probs(enc.route_wires), device)
    assert probs == pytest.approx(abs(ref.route_state(enc, ours)) ** 2)
