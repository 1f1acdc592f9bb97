"""Tallies, held against brute force and against the statistics that they promise."""

import dataclasses
import itertools
import json
import math
import pickle

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pl_tsp
from pl_tsp import Encoding, Problem, Result, solve, tally
from pl_tsp._results.baseline import baseline_of
from tests import reference as ref

TRIANGLE = Encoding(Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], cities="abc"))
KINDS = {
    "complete": lambda n: ref.random_problem(n, real=True),
    "sparse": lambda n: ref.random_problem(n, sparse=True, real=True),
    "rules": lambda n: Problem(KINDS["complete"](n).costs, 0, before=[(3, 1)], places={2: (2, 4)}),
    "one-way": lambda n: Problem(ref.random_problem(n, real=True).costs, round_trip=False),
    "fixed end": lambda n: Problem(ref.random_problem(n, real=True).costs, 0, end=n - 1),
}


def start_state(enc):
    """The bit string, cost and probability of each permutation, by brute force."""
    steps = len(enc.problem.cities) - 1 - (enc.problem.end is not None)
    size = len(enc.route_wires) // steps
    routes = itertools.permutations(range(steps))
    strings = ["".join(f"{label:0{size}b}" for label in route) for route in routes]
    tours = {bits: tour for bits in strings if (tour := enc.decode(bits))}
    chances = np.array([enc.probability(tour) for tour in tours.values()])
    costs = np.array([enc.problem.cost(tour) for tour in tours.values()])
    return [*tours], costs, chances / chances.sum()


@pytest.mark.parametrize("superposition", ["uniform", "permutations", "guided"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_baseline_is_that_of_brute_force(kind, superposition):
    enc = Encoding(KINDS[kind](6), superposition)
    strings, costs, chances = start_state(enc)
    mean = chances @ costs
    deviation = math.sqrt(chances @ (costs - mean) ** 2)
    found = tally(enc, {strings[0]: 9})
    assert (found.baseline_cost, found.baseline_error) == (pytest.approx(mean), 0)
    assert found.significance == pytest.approx(3 * (mean - costs[0]) / deviation)
    drawn = baseline_of(enc, may_list=False)
    assert drawn.mean == pytest.approx(mean, abs=4 * drawn.error + 1e-12)
    assert drawn.deviation == pytest.approx(deviation, rel=0.02)
    assert drawn.error < 0.01 * deviation


@pytest.mark.slow
@pytest.mark.parametrize("superposition", ["permutations", "guided"])
@pytest.mark.parametrize("kind", ["complete", "sparse"])
def test_the_start_state_alone_gives_a_standard_normal_and_covering_intervals(kind, superposition):
    enc, rng = Encoding(KINDS[kind](6), superposition), np.random.default_rng(0)
    strings, costs, chances = start_state(enc)
    mean, invalid = chances @ costs, "1" * len(enc.route_wires)
    runs, scores, shares, means = 1000, [], [], []
    for counts in rng.multinomial(400, [*0.8 * chances, 0.2], runs):
        found = tally(enc, dict(zip([*strings, invalid], counts)))
        _, low, high = found.share_below(mean)
        scores.append(found.significance)
        shares.append(low <= chances[costs < mean].sum() <= high)
        means.append(abs(found.mean_cost - mean) <= 1.96 * found.standard_error)
    assert stats.kstest(scores, "norm").pvalue > 0.005
    assert np.std(scores) == pytest.approx(1, abs=3 / math.sqrt(2 * runs))
    coverage = [np.mean(shares), np.mean(means)]
    assert coverage == pytest.approx([0.95, 0.95], abs=3 * math.sqrt(0.95 * 0.05 / runs))


@pytest.mark.slow
def test_a_large_sparse_graph_has_an_estimate_that_says_so():
    # Of 15! routes, the tours are the rim with one detour through the hub, in either direction.
    graph, rng = nx.wheel_graph(16), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.random() for edge in graph.edges}, "weight")
    enc = Encoding(Problem.from_graph(graph, start=0), "permutations")
    tours = [(0, *np.roll(range(1, 16), shift).tolist(), 0) for shift in range(15)]
    found = tally(enc, [enc.encode(tour) for tour in tours])
    assert 0 < found.baseline_error < 0.02
    assert found.baseline_cost == pytest.approx(found.mean_cost, abs=4 * found.baseline_error)
    assert "an estimate" in str(found)


@pytest.mark.slow
def test_a_baseline_out_of_reach_is_unknown():
    graph = nx.cycle_graph(24)
    graph.add_edges_from(itertools.combinations(range(0, 24, 2), 2))
    enc = Encoding(Problem.from_graph(graph, start=0), "permutations")
    found = tally(enc, enc.encode(range(24)))
    assert found.mean_cost == 24
    assert found.baseline_cost is found.baseline_error is found.significance is None
    assert "baseline      unknown" in str(found)


def test_a_blind_baseline_is_exact_at_any_size():
    # Each tour of these costs is dearer by 1 if it takes the edge from 0 to 1, as 1 in 69 does.
    costs = np.add.outer(np.arange(70.0), np.zeros(70))
    costs[0, 1] += 1
    enc = Encoding(Problem(costs), "permutations")
    found = tally(enc, enc.encode(range(70)[::-1]))
    assert (found.baseline_cost, found.baseline_error) == (pytest.approx(2415 + 1 / 69), 0)
    assert found.significance == pytest.approx(68**-0.5)


@given(st.lists(st.lists(st.integers(0, 1), min_size=6, max_size=6), min_size=1, max_size=40))
def test_each_form_of_counts_gives_what_decoding_each_shot_does(shots):
    enc = Encoding(ref.random_problem(4, sparse=True, real=True))
    shots = [*shots, *(enc.encode(pl_tsp.held_karp(enc.problem)[0]).tolist() for _ in "12")]
    tours = [tour for tour in map(enc.decode, shots) if tour]
    costs = [enc.problem.cost(tour) for tour in tours]
    found = tally(enc, shots)
    assert (found.shots, found.valid) == (len(shots), len(tours) / len(shots))
    assert dict(found.tours) == {tour: tours.count(tour) for tour in tours}
    assert [enc.problem.cost(tour) for tour, _ in found.tours] == sorted(set(costs))
    assert found.mean_cost == pytest.approx(np.mean(costs))
    assert found.standard_error == pytest.approx(stats.sem(costs), abs=1e-12)
    assert (found.share_below(min(costs))[0], found.share_below(math.inf)[0]) == (0, 1)
    counts = {tuple(shot): shots.count(shot) for shot in shots}
    backwards = {"".join(map(str, shot))[::-1]: count for shot, count in counts.items()}
    assert found == tally(enc, counts) == tally(enc, backwards, reverse=True)
    assert found == tally(enc, {str(shot): count for shot, count in counts.items()})


def test_a_route_that_breaks_a_rule_of_order_is_invalid():
    enc = Encoding(Problem(TRIANGLE.problem.costs, cities="abc", before=[("b", "a")]))
    found = tally(enc, {"01": 3, "10": 1})
    assert (found.valid, found.mean_cost, found.baseline_cost) == (0.25, 11, 11)


def test_strict_rules_leave_a_large_problem_its_baseline():
    costs = ref.random_problem(16, real=True).costs
    problem = Problem(costs, 0, before=list(itertools.pairwise(range(1, 15))))
    tours = [(0, *range(1, at), 15, *range(at, 15), 0) for at in range(1, 16)]
    enc = Encoding(problem, "permutations")
    found = tally(enc, [enc.encode(tour) for tour in tours])
    assert found.baseline_cost == pytest.approx(found.mean_cost, abs=4 * found.baseline_error)
    assert 0 < found.baseline_error < 1


def test_the_interval_is_wilsons():
    for cheap in (0, 1, 17, 40):
        interval = stats.binomtest(cheap, 40).proportion_ci(method="wilson")
        found = tally(TRIANGLE, {"01": cheap, "10": 40 - cheap, "00": 9})
        assert found.share_below(5) == pytest.approx((cheap / 40, *interval))


def test_counts_without_a_tour_say_so():
    found = tally(TRIANGLE, {"00": 5, "01": 0})
    assert (found.valid, found.tours, found.baseline_cost) == (0, (), 7)
    assert found.mean_cost is found.standard_error is found.significance is None
    assert found.share_below(9)[1:] == (0, 1)
    assert "mean cost     unknown, as no shot is a tour" in str(found)


@pytest.mark.parametrize("cost", [0, 0.1])
def test_tours_of_one_cost_have_no_significance(cost):
    enc = Encoding(Problem(np.full((7, 7), cost)), "guided")
    assert tally(enc, [enc.encode(range(7))] * 3).significance == 0


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"010": 1}, "must be the route's 2 bits, but one is '010'"),
        ({"0x": 1}, "but one is '0x'"),
        ({10: 1}, "but one is 10"),
        ({"01": 0.5}, "each count must be a whole number"),
        ({"01": -1}, "each count must be a whole number"),
        ({}, "at least one shot"),
        (np.zeros((4, 3)), "each shot must be 2 bits"),
        ([[1, -1]], r"0 or 1, but counts is \[\[1, -1"),
        ("no bits", "counts must be an array"),
    ],
)
def test_counts_that_do_not_fit_name_the_cause(counts, cause):
    with pytest.raises(ValueError, match=cause):
        tally(TRIANGLE, counts)


def test_names_stay_text():
    enc = Encoding(Problem(np.ones((3, 3)), cities=["<b>", "\x1b[2J", "c"]))
    found = tally(enc, {"01": 1})
    assert "\x1b" not in str(found)
    assert "<b>" not in found._repr_html_()


def one_layer(problem, device=None, **options):
    return solve(problem, "qaoa", device, 0, mixer="neighbours", layers=1, steps=0, **options)


def test_a_job_keeps_its_counts_and_a_result_its_tally():
    names = ["a", ("b", 1), 2.5, 7]
    problem = Problem(ref.random_problem(4, real=True).costs, cities=names)
    result = one_layer(problem, "default.qubit", superposition="uniform", shots=90)
    (job,) = result.history
    assert sum(job.counts.values()) == 90
    assert result.tally == tally(Encoding(problem), job.counts)
    assert round(90 * (1 - result.tally.valid)) == job.invalid_samples > 0
    assert Result.from_json(result.to_json()) == result == pickle.loads(pickle.dumps(result))
    assert hash(Result.from_json(result.to_json())) == hash(result)
    assert all(line.split()[-1] in str(result) for line in str(result.tally).splitlines()[:4])


def test_a_tally_is_in_the_problems_own_costs():
    costs = ref.random_problem(5, real=True).costs.copy()
    costs[0, 1] = 1e6  # which the circuit caps
    result = one_layer(Problem(costs), resolution=1.0)
    enc = Encoding(Problem(costs))
    counts = {tuple(enc.encode(tour)): count for tour, count in result.tally.tours}
    assert result.tally == tally(enc, counts)


@pytest.mark.parametrize("superposition", ["permutations", "guided"])
def test_the_unit_of_the_costs_changes_no_significance(superposition):
    costs = ref.random_problem(4, real=True).costs
    encodings = [Encoding(Problem(unit * costs), superposition) for unit in (1, 1e-200, 1e299)]
    plain, *others = (tally(enc, {"000110": 5, "100100": 9}) for enc in encodings)
    for other in others:
        assert other.significance == pytest.approx(plain.significance)
        assert other.standard_error / other.mean_cost == pytest.approx(
            plain.standard_error / plain.mean_cost
        )
        assert len(str(other)) < 400


def test_a_result_of_the_subspace_stays_small():
    result = one_layer(ref.random_problem(6), shots=100_000)
    assert (result.history[0].counts, result.tally.shots) == (None, 100_000)
    assert len(result.to_json()) < 15_000
    assert solve(ref.random_problem(4), seed=0).tally is None


class Failing(qml.devices.Device):
    """Its third job raises ``error``."""

    def __init__(self, error):
        super().__init__()
        self.error, self.outcomes = error, []

    def execute(self, circuits, execution_config=None):
        if len(self.outcomes) == 2:
            raise self.error
        self.outcomes += qml.execute(circuits, qml.device("lightning.qubit", seed=1))
        return self.outcomes[-1:]


@pytest.mark.filterwarnings("ignore:a job failed")
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_what_was_paid_for_outlasts_a_failure(error):
    device = Failing(error)
    try:
        result = solve(TRIANGLE.problem, "qaoa", device, 0, shots=30)
    except KeyboardInterrupt as interrupt:
        result = interrupt.result
    saved = Result.from_json(result.to_json())
    assert [job.counts for job in saved.history] == device.outcomes
    assert saved.tally == tally(TRIANGLE, device.outcomes[-1])


def test_a_tally_without_a_tour_or_a_baseline_is_saved():
    empty = tally(Encoding(Problem(np.full((3, 3), np.inf))), {"01": 3})
    result = dataclasses.replace(one_layer(TRIANGLE.problem), tally=empty)
    assert Result.from_json(result.to_json()) == result == pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("damage", [{"costs": 1}, {"tours": {"0 9": 1}}, {"tours": {"0 1": "x"}}])
def test_a_damaged_tally_is_refused(damage):
    content = json.loads(one_layer(TRIANGLE.problem).to_json())
    content["tally"] |= damage
    with pytest.raises(ValueError, match='"tally" is damaged'):
        Result.from_json(json.dumps(content))
