import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp._device.backend import SubspaceBackend
from tests import reference as ref

instances = {
    "n": st.integers(3, 6),
    "seed": st.integers(0, 99),
    "sparse": st.booleans(),
    "superposition": st.sampled_from(ref.BLIND),
    "margin": st.sampled_from([1, 5, 99]),
}


def marked_share(enc, ops, threshold, device="tsp.subspace"):
    probs = ref.run([pl_tsp.RouteRegister(enc), *ops], qml.probs(enc.route_wires), device)
    return min(1, probs[ref.route_costs(enc.problem) < threshold].sum())


@pytest.mark.slow
@given(**instances)
def test_exact_amplification_is_certain(n, seed, sparse, superposition, margin):
    enc = pl_tsp.Encoding(ref.random_problem(n, seed, sparse), superposition)
    limit = ref.optimum(enc.problem) + margin
    ops = pl_tsp.amplify_exact(enc, marked_share(enc, [], limit), limit)
    assert marked_share(enc, ops, limit) == pytest.approx(1, abs=1e-9)


@given(**instances, success=st.sampled_from([0.5, 0.9, 0.999]))
def test_fixed_point_amplification_never_overshoots(
    n, seed, sparse, superposition, margin, success
):
    enc = pl_tsp.Encoding(ref.random_problem(n, seed, sparse), superposition)
    limit = ref.optimum(enc.problem) + margin
    ops = pl_tsp.amplify_fixed_point(enc, threshold=limit, success=success)
    assert marked_share(enc, ops, limit) >= success - 1e-9


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_both_work_gate_by_gate(synthesis):
    enc = pl_tsp.Encoding(ref.random_problem(4, top=2), "permutations", synthesis)
    limit = ref.optimum(enc.problem) + 1
    exact = pl_tsp.amplify_exact(enc, marked_share(enc, [], limit), limit)
    assert marked_share(enc, exact, limit, "lightning.qubit") == pytest.approx(1)
    fixed = pl_tsp.amplify_fixed_point(enc, threshold=limit)
    assert marked_share(enc, fixed, limit, "lightning.qubit") >= 0.99


@pytest.mark.slow
def test_exact_amplification_of_validity_at_fourteen_cities():
    enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((14, 14))))
    ops = [pl_tsp.RouteRegister(enc), *pl_tsp.amplify_exact(enc), pl_tsp.ValidityOracle(enc)]
    assert ref.run(ops, qml.probs(enc.flag_wire), "tsp.subspace")[0] < 1e-15


@pytest.mark.parametrize("device", ["tsp.subspace", "lightning.qubit"])
def test_exponential_search_finds_a_tour_or_says_that_it_did_not(device):
    enc = pl_tsp.Encoding(
        ref.random_problem(4, sparse=True, top=2), wires=list("abcdefghijklmnopq")
    )
    best = ref.optimum(enc.problem)
    assert pl_tsp.exponential_search(enc, best + 1, device, seed=0).cost == best
    assert pl_tsp.exponential_search(enc, device=device, seed=0).tour is not None
    nothing = pl_tsp.exponential_search(enc, best, seed=0)
    assert (nothing.tour, nothing.stopped) == (None, "done")


def test_bad_input_names_the_cause():
    enc = pl_tsp.Encoding(ref.random_problem(17))
    with pytest.raises(ValueError, match="give fraction="):
        pl_tsp.amplify_exact(enc, threshold=3)
    with pytest.raises(ValueError, match="use exponential_search"):
        pl_tsp.amplify_fixed_point(enc)
    with pytest.raises(ValueError, match="success must be above 0 and below 1"):
        pl_tsp.amplify_fixed_point(enc, 0.1, success=1)


@pytest.mark.parametrize("seed", range(6))
def test_exponential_search_finds_a_tour_that_rounding_puts_above_the_threshold(seed):
    enc = pl_tsp.Encoding(ref.random_problem(6, seed, real=True), "permutations")
    best = ref.optimum(enc.problem)
    assert pl_tsp.exponential_search(enc, best + 1e-6, seed=0).cost == pytest.approx(best)
    assert pl_tsp.exponential_search(enc, best - 1e-6, seed=0).tour is None


@pytest.mark.slow
def test_ties_at_the_threshold_do_not_crowd_out_a_far_cheaper_tour():
    """Tours cost just over 600, or 590 with the one edge that the guide avoids."""
    costs, guide = 100 + np.random.default_rng(0).uniform(0.01, 0.02, (6, 6)), np.zeros((6, 6))
    costs[0, 1], guide[0, 1], guide[:, 0] = 90, 1, -1
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs), "guided", resolution=0.25, guide=guide, greed=0.95)
    assert pl_tsp.exponential_search(enc, 600, seed=0).cost < 591


@pytest.mark.slow
def test_a_tour_too_unlikely_for_a_float_is_not_ruled_out(monkeypatch):
    monkeypatch.setattr("pl_tsp._algorithms.searchers._GROWTH", 1e20)  # saves 3,900 jobs
    ring = np.roll(np.eye(15), 1, axis=1)
    enc = pl_tsp.Encoding(pl_tsp.Problem(2 - ring), "guided", guide=ring, greed=1 - 1e-9)
    with pytest.warns(UserWarning, match="no confidence: a tour may be too unlikely"):
        result = pl_tsp.exponential_search(enc, 16, seed=0)
    assert (result.tour, result.confidence) == (None, None)


@pytest.mark.parametrize("sparse", [False, True])
def test_both_work_on_a_guided_encoding(sparse):
    enc = pl_tsp.Encoding(ref.random_problem(5, sparse=sparse), "guided", guide=np.eye(5))
    limit = ref.optimum(enc.problem) + 1
    exact = pl_tsp.amplify_exact(enc, marked_share(enc, [], limit), limit)
    assert marked_share(enc, exact, limit) == pytest.approx(1, abs=1e-9)
    assert marked_share(enc, pl_tsp.amplify_fixed_point(enc, threshold=limit), limit) >= 0.99


def test_a_guided_search_notices_a_device_that_replays_its_samples(monkeypatch):
    sample = SubspaceBackend.sample
    monkeypatch.setattr(SubspaceBackend, "sample", lambda *job: sample(*job[:-1], seed=5))
    enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((4, 4))), "guided")
    with pytest.warns(UserWarning, match="repeats its samples in every job"):
        result = pl_tsp.exponential_search(enc, 4, seed=0, confidence=1 - 1e-6)
    assert result.confidence is None


@pytest.mark.parametrize("cities", [171, 175, 180, 200, 1000])
def test_the_rounds_for_a_fraction_that_is_too_small_for_a_float(cities):
    tours = math.factorial(cities - 1)
    expected = math.log(math.pi / 4) + (math.lgamma(cities) - math.log(2)) / 2
    for fraction in (Fraction(2, tours), 2 / Decimal(tours)):
        assert math.log(pl_tsp.optimal_iterations(fraction)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("fraction", [Fraction(0), Fraction(-1, 10**400), Decimal("nan")])
def test_an_exact_fraction_must_be_positive_too(fraction):
    with pytest.raises(ValueError, match="fraction must be"):
        pl_tsp.optimal_iterations(fraction)


def test_the_fraction_of_two_tours_among_200_cities_can_be_amplified():
    enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((200, 200))), "permutations")
    fraction = pl_tsp.valid_fraction(enc, tours=2)
    assert fraction == Fraction(2, math.factorial(199)) == 2 * enc.probability([*range(200), 0])
    (search,) = pl_tsp.amplify_exact(enc, fraction, threshold=5)
    assert search.hyperparameters["iterations"] == pytest.approx(1.103e186, rel=1e-3)
    for least in (fraction, None):
        with pytest.raises(ValueError, match=r"min_fraction below 2\.24e-10 takes too many rounds"):
            pl_tsp.amplify_fixed_point(enc, least)


def test_a_guided_tour_can_be_less_likely_than_any_float():
    """Its guide ranks each next city last, so the walk passes over all others that are left."""
    cities = np.arange(60)
    problem = pl_tsp.Problem(np.ones((60, 60)))
    enc = pl_tsp.Encoding(problem, "guided", guide=np.tile(60.0 - cities, (60, 1)), greed=0.5)
    chance = enc.probability([*cities, 0])
    assert float(chance * 2 ** math.comb(59, 2)) == pytest.approx(1)
