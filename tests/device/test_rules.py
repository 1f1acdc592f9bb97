"""Rules of order in each basis of tsp.subspace, against brute force."""

import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings

import pl_tsp
from pl_tsp._device.bases import grouped, levels, selection
from pl_tsp._device.bases.request import Ask
from pl_tsp._device.bases.sampled import SampledTours
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._kernels.pruned.floor import FloorSearch
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from tests.helpers.rules import problem_with_rules, problems_with_rules, routes_of

BASES = [(kind, 8) for kind in selection.BASES if kind.answers] + [(levels.Levels, 0)]


def run(ops, measurement, device, shots=None):
    return qml.execute([qml.tape.QuantumScript(ops, [measurement], shots)], device)[0]


def by_route(enc):
    """The cost and the first probability of each order of the cities."""
    routes = routes_of(enc.problem)
    return np.array([*routes.values()]), np.array([*map(enc.probability, routes)])


@pytest.mark.parametrize("superposition", ["permutations", "guided"])
@pytest.mark.parametrize(("kind", "listed"), BASES)
@settings(max_examples=5)
@given(problems_with_rules(5, 6))
def test_each_basis_honours_the_rules(kind, listed, superposition, problem):
    enc = pl_tsp.Encoding(problem, superposition)
    costs, start = by_route(enc)
    limit, valid = sum(enc.bounds) / 2 + 0.25, costs < np.inf
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ThresholdOracle(enc, limit, phase=0.8)]
    phases = 0.8 * (costs < limit)
    if Ask.COSTS in kind.answers:
        ops.append(pl_tsp.CostLayer(enc, 2.3))
        phases[valid] += 2.3 * enc.phi(costs[valid])
    ops.append(pl_tsp.GroverMixer(enc, 1.1))
    turns = np.exp(1j * phases)
    chances = start * abs(turns + (np.exp(-1.1j) - 1) * (start @ turns)) ** 2
    expected = np.array([chances @ (costs < limit), chances @ (valid & (costs > limit))])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "BASES", [kind])
        patch.setattr(SampledTours, "suits", lambda _: True)
        patch.setattr(levels, "_ALWAYS_LISTED", listed)
        patch.setattr(levels, "_COUNTING_MARGIN", math.inf)
        device = qml.device("tsp.subspace", estimate=kind is SampledTours, seed=0)
        measurement = pl_tsp.cost_probs(enc, [0, limit, np.inf])
        found = run(ops, measurement, device)
        error = 1e-9 + (5 * device.standard_error if kind is SampledTours else 0)
        assert np.all(abs(found - expected) <= error)
        spread = 5 * np.sqrt(expected / 2000)
        assert np.all(abs(run(ops, measurement, device, 2000) - expected) <= error + spread)


def test_one_device_tells_apart_problems_that_differ_only_in_their_rules(monkeypatch):
    monkeypatch.setattr(levels, "_quick", lambda _: False)
    device, found = qml.device("tsp.subspace"), []
    for before in [(0, 1)], [(0, 1), (1, 2)], []:
        enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5)), before=before), "permutations")
        found += [*run([pl_tsp.RouteRegister(enc)], pl_tsp.cost_probs(enc, [0, 6]), device)]
    assert found == pytest.approx([1 / 2, 1 / 6, 1])


@pytest.mark.parametrize("listed", [0, 9])
def test_bins_of_rounded_costs_honour_the_rules(listed, monkeypatch):
    monkeypatch.setattr(grouped, "_LISTED_FIRST", listed)
    costs = np.random.default_rng(0).random((6, 6))
    problem = pl_tsp.Problem(costs, before=[(0, 1)], places={2: (2, 4)})
    enc = pl_tsp.Encoding(problem, "permutations", resolution=0.2)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ThresholdOracle(enc, 3)]
    found = run(ops, pl_tsp.cost_probs(enc, [0, 2.5, 3.5]), qml.device("tsp.subspace"))
    costs, start = by_route(enc)
    assert found == pytest.approx(np.histogram(costs, [0, 2.5, 3.5], weights=start)[0])


@pytest.mark.slow
@settings(max_examples=8)
@given(problems_with_rules(5, 5, symmetric=True))
def test_branch_and_cut_gives_no_route_that_breaks_a_rule(problem):
    scheme = scheme_of(pl_tsp.Encoding(problem))
    search, least = FloorSearch(scheme.units.weights, 2**40, scheme.validity.rules), math.inf
    while (route := search.find_below(search.cutoff)) is not None:
        least = problem.cost(scheme.labelling.tour(route))
    assert least == min(routes_of(problem).values())
    assert search.floor == search.cutoff


@pytest.mark.parametrize("side", ["below", "above"])
def test_estimates_are_unbiased_and_draw_only_tours(side):
    points = np.random.default_rng(1).integers(30, size=(8, 2))
    problem = pl_tsp.Problem.from_coordinates(points, before=[(0, 1)], places={2: (2, 5)})
    enc = pl_tsp.Encoding(problem.rounded(1), "permutations")
    scheme, (costs, start), rng = scheme_of(enc), by_route(enc), np.random.default_rng(0)
    limit = np.median(costs[costs < np.inf])
    recursion = PrunedRecursion(scheme.units.weights, rules=scheme.validity.rules, width=100)
    found = []
    for _ in range(20):
        recursion.forget_estimates()
        tail = getattr(recursion, side)(scheme.units.cutoff(limit), scheme.superposition.chain, rng)
        assert not tail.exact
        assert all(problem.cost(scheme.labelling.tour(r)) < np.inf for r in tail.draw(20, rng))
        found.append(tail.probabilities.sum())
    expected = start @ (costs < limit if side == "below" else (costs >= limit) & (costs < np.inf))
    assert abs(np.mean(found) - expected) < 4 * np.std(found) / 20**0.5 < expected / 2


@pytest.mark.parametrize("rules", [{"before": [(0, 5)]}, {"places": {5: (5, 6)}}])
def test_a_sample_holds_the_rare_routes_that_break_a_rule(rules, monkeypatch):
    line = pl_tsp.Problem.from_coordinates([[x, 0] for x in (1, 2, 3, 4, 5, 6, 0)], **rules)
    enc = pl_tsp.Encoding(line, "guided", guide=line.costs, greed=0.998)
    costs, start = by_route(enc)
    assert (rare := start @ (costs == np.inf)) < 1e-5
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 200), pl_tsp.ValidityOracle(enc)]
    monkeypatch.setattr(selection, "BASES", [SampledTours])
    monkeypatch.setattr(SampledTours, "suits", lambda _: True)
    device = qml.device("tsp.subspace", estimate=True, seed=0)
    invalid = run(ops, qml.probs(enc.flag_wire), device)[0]
    assert invalid == pytest.approx(math.sin(401 * math.asin(rare**0.5)) ** 2, rel=1e-3)


def test_moves_pass_through_routes_that_break_a_rule():
    enc = pl_tsp.Encoding(problem_with_rules(5, 3), "permutations")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 2.0), pl_tsp.ReversalMixer(enc, 0.4)]
    ours, stock = (
        run(ops, pl_tsp.edge_probs(enc), qml.device(name))
        for name in ("tsp.subspace", "default.qubit")
    )
    assert ours.any()
    assert ours == pytest.approx(stock)


@pytest.mark.parametrize(
    ("name", "tours"),
    [("ESC07", 252), ("ESC12", 11_975_040), ("br17.10", 22_970_787_840)],
)
def test_the_device_counts_the_valid_routes_of_an_sop_file(tsplib, name, tours):
    enc = pl_tsp.Encoding(pl_tsp.load(tsplib / "sop" / f"{name}.sop"), "permutations")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    valid = run(ops, qml.probs(enc.flag_wire), qml.device("tsp.subspace"))[1]
    assert round(valid * math.factorial(len(enc.problem.cities) - 2)) == tours
