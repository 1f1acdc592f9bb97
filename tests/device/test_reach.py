"""tsp.subspace at sizes that no state vector reaches, against closed forms and brute force."""

import itertools
import math
from collections import Counter
from unittest.mock import Mock

import jax
import numpy as np
import pennylane as qml
import pytest
from scipy.stats import chisquare

import pl_tsp
from pl_tsp._problem import validity
from tests import reference as ref


def sample(ops, wires, shots, **options):
    tape = qml.tape.QuantumScript(ops, [qml.sample(wires=wires)], shots=shots)
    return qml.execute([tape], qml.device("tsp.subspace", seed=1, **options))[0]


@pytest.mark.parametrize("superposition", ref.BLIND)
@pytest.mark.parametrize("real", [False, True])
def test_samples_follow_the_gate_level_distribution(superposition, real):
    enc = pl_tsp.Encoding(ref.random_problem(5, sparse=True, real=real), superposition)
    ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, 5.0), pl_tsp.GroverMixer(enc, 2.0)]
    expected = ref.run(ops, qml.probs(enc.route_wires)) * 40_000
    drawn = sample(ops, enc.route_wires, 40_000) @ (1 << np.arange(8)[::-1])
    counts, possible = np.bincount(drawn, minlength=256), expected > 1e-9
    assert not counts[~possible].any()
    assert chisquare(counts[possible], expected[possible]).pvalue > 1e-3


def test_counted_levels_sample_and_sum_like_a_list_of_the_tours():
    problem = ref.random_problem(10, top=3)
    labels = np.array(list(itertools.permutations(range(9))))
    rows = np.pad(labels + (labels >= 5), ((0, 0), (1, 1)), constant_values=5)
    costs = problem.costs[rows[:, :-1], rows[:, 1:]].sum(axis=1)
    limit = costs.min() + 2
    marked = costs < limit
    enc, rounds = pl_tsp.Encoding(problem, "permutations"), pl_tsp.optimal_iterations(marked.mean())
    success = math.sin((2 * rounds + 1) * math.asin(math.sqrt(marked.mean()))) ** 2
    weights = np.where(marked, success / marked.sum(), (1 - success) / (~marked).sum())
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, limit)]
    pattern = 2 * (labels[:, 0] & 1) + (labels[:, 7] >> 2 & 1)
    assert ref.run(ops, qml.probs([3, 29]), "tsp.subspace") == pytest.approx(
        np.bincount(pattern, weights)
    )
    tours = Counter(map(enc.decode, sample(ops, enc.route_wires, 4000)))
    cheap = [tours[tuple(row)] for row in rows[marked].tolist()]
    assert sum(cheap) / 4000 == pytest.approx(success, abs=0.01)
    assert chisquare(cheap).pvalue > 1e-3


def test_counts_and_shot_vectors():
    enc = pl_tsp.Encoding(ref.random_problem(3), "permutations")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    measured = [qml.counts(wires=enc.route_wires), qml.expval(qml.Z(enc.flag_wire))]
    tape = qml.tape.QuantumScript(ops, measured, shots=[50, 70])
    first, second = qml.execute([tape], qml.device("tsp.subspace", seed=0))[0]
    assert (set(first[0]), sum(second[0].values()), first[1]) == ({"01", "10"}, 70, -1)


def test_burma14_passes_a_filter_of_high_degree_route_by_route(tsplib):
    problem = pl_tsp.load(tsplib / "burma14.tsp")
    enc = pl_tsp.Encoding(problem, "permutations")
    f = pl_tsp.threshold_filter(enc.phi(6400), 0.006)
    angles = pl_tsp.filter_angles(f, tolerance=1e-5)
    assert len(angles) > 500

    def joint(threshold):
        """P(signal = 1, cost < threshold), and P(cost < threshold), by a Hadamard test."""
        test = [qml.H("a"), qml.ctrl(pl_tsp.ThresholdOracle(enc, threshold), "a"), qml.H("a")]
        ops = [pl_tsp.RouteRegister(enc), *test, pl_tsp.CostFilter(enc, angles)]
        probs = qml.execute([qml.tape.QuantumScript(ops, [qml.probs(wires)])], device)[0]
        return np.array([probs[3], probs[2] + probs[3]])

    device, wires = qml.device("tsp.subspace"), ["a", enc.signal_wire]
    for cost in (4500, 6250, 6350, 6400, 6430, 6520, 8000):
        passed, share = joint(cost + 1) - joint(cost)
        assert passed / share == pytest.approx(f(enc.phi(cost)) ** 2, abs=1e-5)


@pytest.mark.slow
def test_single_tours_reach_eleven_cities():
    problem = ref.random_problem(11, real=True)
    enc, device = pl_tsp.Encoding(problem, "permutations"), qml.device("tsp.subspace")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    tape = qml.tape.QuantumScript(ops, [qml.expval(pl_tsp.cost_hamiltonian(enc))])
    # Each edge is in a tenth of the tours.
    assert qml.execute([tape], device)[0] == pytest.approx(enc.phi(problem.costs.sum() / 10))
    assert device.basis == "single tours"


@pytest.mark.slow
def test_own_gates_on_the_route_are_differentiable_at_nine_cities():
    enc = pl_tsp.Encoding(ref.random_problem(9), "permutations")
    device = qml.device("tsp.subspace")

    @qml.qnode(device)
    def valid(angle):
        pl_tsp.RouteRegister(enc)
        qml.RX(angle, 0)
        pl_tsp.ValidityOracle(enc)
        return qml.probs(enc.flag_wire)

    # Flipping one bit of a permutation repeats a label.
    value, slope = jax.value_and_grad(lambda angle: valid(angle)[1])(0.8)
    assert (value, slope) == pytest.approx((math.cos(0.4) ** 2, -math.sin(0.8) / 2), abs=1e-4)
    assert device.basis == "route register"


@pytest.mark.parametrize(
    ("n", "tail", "options", "cause"),
    [
        (52, ref.cost_circuit, {}, "52 cities need about .* GB to simulate and .* are free"),
        (14, ref.cost_circuit, {"max_memory": 1e6}, "14 cities need about"),
        (12, lambda enc: [qml.RX(0.1, 0)], {}, "RX needs the full route register"),
        (12, lambda enc: [qml.H(enc.wires[-2])], {}, "Hadamard acts on the work wire"),
        (17, lambda enc: ref.cost_circuit(enc, 1.0, np.ones((17, 17))), {}, "one amplitude for"),
    ],
)
def test_what_cannot_fit_is_refused_with_the_cause(n, tail, options, cause):
    enc = pl_tsp.Encoding(ref.random_problem(n, top=100))
    with pytest.raises(ValueError, match=cause):
        sample([pl_tsp.RouteRegister(enc), *tail(enc)], enc.route_wires, 1, **options)


@pytest.mark.parametrize(("max_memory", "lists"), [(None, False), (30e6, True)])
def test_tours_are_listed_only_if_counting_them_does_not_fit(max_memory, lists, monkeypatch):
    # Counting these takes 43 MB, and a list 24 MB.
    problem = pl_tsp.Problem(np.random.default_rng(0).integers(1, 5000, (10, 10)))
    spy = Mock(wraps=validity.all_permutations)
    monkeypatch.setattr(validity, "all_permutations", spy)
    device = qml.device("tsp.subspace", max_memory=max_memory)
    assert pl_tsp.solve(problem, device=device, seed=0).cost == pl_tsp.held_karp(problem)[1]
    assert spy.called == lists


@pytest.mark.parametrize("seed", [0, "global", jax.random.PRNGKey(0)], ids=["int", "global", "key"])
def test_sampled_observables_read_the_sampled_route(seed):
    problem = ref.random_problem(10, sparse=True)
    enc = pl_tsp.Encoding(problem, "permutations")
    cost, zeros = pl_tsp.cost_hamiltonian(enc, 2.0), qml.Projector([0] * 36, enc.route_wires)
    measured = [qml.sample(wires=enc.route_wires), qml.sample(cost), qml.counts(cost)]
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    tape = qml.tape.QuantumScript(ops, [*measured, qml.expval(zeros)], shots=300)
    routes, values, counts, none = qml.execute([tape], qml.device("tsp.subspace", seed=seed))[0]
    tours = list(map(enc.decode, routes))
    assert values == pytest.approx([enc.phi(problem.cost(tour)) if tour else 2 for tour in tours])
    assert (counts[2.0], none) == (tours.count(None), 0)
