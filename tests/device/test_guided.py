"""The guided superposition and the pruned recursion on tsp.subspace."""

import itertools
import math
from collections import Counter

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from benchmarks.classical import random_instance
from pl_tsp._device.bases import levels as cost_levels
from tests import reference as ref
from tests.classical import amplitudes
from tests.helpers.agreement import compare, follows, opening, pieces


@pytest.fixture
def pruned(monkeypatch):
    """From here on, devices take the pruned recursion at every size."""
    return lambda: monkeypatch.setattr(cost_levels, "_quick", lambda _: False)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("n", [6, 12])
def test_the_pruned_recursion_agrees_with_cost_levels_on_a_random_matrix(pruned, n, sparse):
    problem = ref.random_problem(n, sparse=sparse, top=30)
    enc = pl_tsp.Encoding(problem, "guided", greed=ref.random_greed(n))
    bins = pl_tsp.cost_probs(enc, pl_tsp.held_karp(problem)[1] + np.array([0, 1, 10, 40]))
    levels, basis = execute([pl_tsp.RouteRegister(enc)], bins)
    assert (basis, levels[0] > 0) == ("cost levels", True)
    pruned()
    expected = pytest.approx(levels, rel=1e-9, abs=0), "pruned recursion"
    assert execute([pl_tsp.RouteRegister(enc)], bins) == expected


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("name", ["search", "mixer", "filter search"])
def test_a_greed_for_each_edge_agrees_with_lightning(name, synthesis):
    problem = ref.random_problem(4, sparse=synthesis == "walsh", top=2)
    enc = pl_tsp.Encoding(problem, "guided", synthesis, greed=ref.random_greed(4))
    compare(opening(enc) + pieces(enc)[name], [qml.state()], "cost levels")


@pytest.mark.parametrize("n", [4, 5, 6])
def test_a_streamlined_layer_with_a_greed_for_each_edge_keeps_its_probabilities(n):
    enc = pl_tsp.Encoding(ref.random_problem(n), "guided", "walsh", greed=ref.random_greed(n))
    ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 3.0), pl_tsp.GroverMixer(enc, 1.0)]
    (lean,), _ = pl_tsp.streamline(qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)]))
    wires = sorted({*lean.wires, *enc.route_wires})
    found, expected = np.zeros(1 << len(enc.route_wires)), execute(ops, lean.measurements[0])[0]
    for string, amplitude in amplitudes(lean.operations, wires).items():
        found[string >> len(wires) - len(enc.route_wires)] += abs(amplitude) ** 2
    assert found == pytest.approx(expected, abs=1e-9)


def chances_by_definition(problem, guide, greed):
    """The tours as rows of cities, and the probability of each, for all permutations at once."""
    n, start = len(problem.cities), problem.start
    others = [city for city in range(n) if city != start]
    tours = np.pad(list(itertools.permutations(others)), ((0, 0), (1, 1)), constant_values=start)
    keys = np.where(np.isfinite(problem.costs), guide, np.inf).argsort(kind="stable").argsort()
    chances = np.ones(len(tours))
    for step in range(1, n - 1):
        choices = keys[tours[:, step - 1, None], tours[:, step:-1]]
        rank = (choices < choices[:, :1]).sum(axis=1)
        chances *= (1 - greed) ** rank * np.where(rank < n - 1 - step, greed, 1)
    return tours, chances


def hadamard_test(enc, threshold):
    """After it, wire "a" is 1 on the tours below the threshold."""
    return [qml.H("a"), qml.ctrl(pl_tsp.ThresholdOracle(enc, threshold), "a"), qml.H("a")]


def execute(ops, measurement, shots=None, **options):
    device = qml.device("tsp.subspace", **options)
    tape = qml.tape.QuantumScript(ops, [measurement], shots=shots)
    return qml.execute([tape], device)[0], device.basis


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("name", ["search", "mixer", "filter", "filter search"])
def test_the_state_agrees_with_lightning(name, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=sparse, top=2), "guided", greed=0.6)
    compare(opening(enc) + pieces(enc)[name], [qml.state()], "cost levels")


@pytest.mark.parametrize("sparse", [False, True])
def test_a_pruned_search_agrees_with_lightning(pruned, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=sparse, top=2), "guided", greed=0.6)
    ops = [pl_tsp.RouteRegister(enc), *pieces(enc)["search"], *pieces(enc)["mixer"]]
    ops += hadamard_test(enc, ref.optimum(enc.problem) + 1)
    pruned()
    compare(ops, [qml.probs("a")], "pruned recursion")


@pytest.mark.slow
@pytest.mark.parametrize(("n", "sparse"), [(6, True), (10, False), (10, True)])
def test_weighted_levels_hold_the_state_of_each_tour(n, sparse):
    problem, guide = ref.random_problem(n, sparse=sparse), np.random.default_rng(0).random((n, n))
    enc = pl_tsp.Encoding(problem, "guided", guide=guide, greed=0.6)
    tours, chances = chances_by_definition(problem, guide, 0.6)
    costs = problem.costs[tours[:, :-1], tours[:, 1:]].sum(axis=1)
    valid, start = np.isfinite(costs), np.sqrt(chances)
    state = start * np.exp(9j * valid * enc.phi(np.where(valid, costs, 0)))
    weights = abs(state + (np.exp(-2j) - 1) * (start @ state) * start) ** 2
    ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 9.0), pl_tsp.GroverMixer(enc, 2.0)]

    labels, bits = tours - (tours > problem.start), ref.label_bits(problem)
    pattern = 2 * (labels[:, 1] & 1) + (labels[:, -2] & 1)
    marginal, basis = execute(ops, qml.probs([bits - 1, enc.route_wires[-1]]))
    assert (marginal, basis) == (
        pytest.approx(np.bincount(pattern, weights), abs=1e-9),
        "cost levels",
    )

    samples, _ = execute(ops, qml.sample(wires=enc.route_wires), 20_000, seed=0)
    drawn = Counter(map(tuple, samples.reshape(-1, n - 1, bits) @ (1 << np.arange(bits)[::-1])))
    counts = np.array([drawn[route] for route in map(tuple, labels[:, 1:-1].tolist())])
    assert counts.sum() == 20_000
    assert follows(counts, weights)


@given(
    n=st.integers(3, 11),
    seed=st.integers(0, 99),
    sparse=st.booleans(),
    superposition=st.sampled_from(ref.SUPERPOSITIONS),
    margins=st.lists(st.none() | st.integers(-1, 60), min_size=1, max_size=3),
)
def test_the_pruned_recursion_agrees_with_cost_levels(n, seed, sparse, superposition, margins):
    enc = pl_tsp.Encoding(ref.random_problem(n, seed, sparse), superposition)
    best = pl_tsp.held_karp(enc.problem)[1]
    *limits, last = [None if margin is None else best + margin for margin in margins]
    ops = [pl_tsp.RouteRegister(enc)]
    for limit in limits:
        ops += [pl_tsp.GroverSearch(enc, 3, limit), pl_tsp.GroverMixer(enc, 0.4)]
    ops += hadamard_test(enc, last)
    outcomes = []
    for levels in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cost_levels, "_quick", lambda _, levels=levels: levels)
            outcomes.append(execute(ops, qml.probs("a")))
    (counted, first), (pruned, second) = outcomes
    assert (first, second) == ("cost levels", "pruned recursion")
    assert pruned == pytest.approx(counted, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("superposition", ref.SUPERPOSITIONS)
@pytest.mark.parametrize("sparse", [False, True])
def test_pruned_samples_follow_the_gate_level_distribution(pruned, superposition, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(5, sparse=sparse, top=3), superposition, "walsh")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, ref.optimum(enc.problem) + 2)]
    ops.append(pl_tsp.GroverMixer(enc, 1.0))
    expected = ref.run(ops, qml.probs(enc.route_wires))
    pruned()
    samples, basis = execute(ops, qml.sample(wires=enc.route_wires), 20_000, seed=0)
    counts = np.bincount(samples @ (1 << np.arange(8)[::-1]), minlength=256)
    assert basis == "pruned recursion"
    assert not counts[expected < 1e-12].any()
    assert follows(counts, np.where(expected < 1e-12, 0, expected))


@pytest.mark.slow
@pytest.mark.parametrize("superposition", ["permutations", "guided"])
def test_estimates_at_15_cities_are_unbiased_and_say_what_they_are(superposition):
    enc = pl_tsp.Encoding(random_instance("plane", 15).rounded(20), superposition)
    limit = 1.4 * pl_tsp.held_karp(enc.problem)[1]
    ops, tight = [pl_tsp.RouteRegister(enc), *hadamard_test(enc, limit)], {"max_memory": 2e6}
    (_, exact), basis = execute(ops, qml.probs("a"))
    assert "estimated" not in basis
    with pytest.raises(ValueError, match="estimate=True"):
        execute(ops, qml.probs("a"), **tight)
    runs = [execute(ops, qml.probs("a"), estimate=True, seed=s, **tight) for s in range(200)]
    assert {basis for _, basis in runs} == {"pruned recursion, estimated"}
    estimates = [probs[1] for probs, _ in runs]
    assert abs(np.mean(estimates) - exact) < 3 * np.std(estimates, ddof=1) / math.sqrt(200)


@pytest.mark.parametrize("superposition", ref.SUPERPOSITIONS)
def test_a_search_of_128_cities_follows_the_closed_form(superposition):
    """Only the ring itself, in its two directions, costs less than 129."""
    ring = np.roll(np.eye(128), 1, axis=1)
    enc = pl_tsp.Encoding(pl_tsp.Problem(3 - 2 * (ring + ring.T)), superposition)
    tour = (127, *range(128))
    chance = enc.probability(tour) + enc.probability(tour[::-1])
    search = pl_tsp.GroverSearch(enc, pl_tsp.optimal_iterations(chance), 129)
    ops = [pl_tsp.RouteRegister(enc), search]
    samples, basis = execute(ops, qml.sample(wires=enc.route_wires), 20, seed=0)
    assert basis == "pruned recursion"
    assert set(map(enc.decode, samples)) <= {tour, tour[::-1]}
