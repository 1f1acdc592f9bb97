"""Rules of order in the gates, and on PennyLane's own simulators, against brute force."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings

import pl_tsp
from tests import reference as ref
from tests.classical import Strings, amplitudes
from tests.helpers.rules import costs_by_string, problem_with_rules, problems_with_rules

every_synthesis = pytest.mark.parametrize("synthesis", ref.ALL_SYNTHESES)
quick_and_slow = pytest.mark.parametrize(
    ("n", "seed"),
    [(4, 7), *(pytest.param(n, k, marks=pytest.mark.slow) for n in (3, 4, 5, 6) for k in range(6))],
)


def every_string(enc):
    size = len(enc.route_wires)
    return np.arange(1 << size)[:, None] >> np.arange(size)[::-1] & 1


@every_synthesis
@quick_and_slow
def test_the_gates_flag_exactly_the_tours(n, seed, synthesis):
    enc = pl_tsp.Encoding(problem_with_rules(n, seed), synthesis=synthesis)
    oracle = pl_tsp.ValidityOracle(enc)
    strings = Strings(enc.route_wires, every_string(enc)).apply([oracle])
    strings.set_wires()
    assert np.array_equal(strings.read(enc.flag_wire), costs_by_string(enc) < np.inf)
    assert abs(strings.phase - 1).max() < 1e-8
    assert strings.apply([qml.adjoint(oracle)]).set_wires() <= {*enc.route_wires}


def limit_for(costs):
    return np.median(costs[costs < np.inf]) + 0.5 if (costs < np.inf).any() else 9


def layer(enc, limit):
    """A circuit that reads validity, thresholds and costs, and the amplitudes that it leaves."""
    costs = costs_by_string(enc)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ThresholdOracle(enc, limit)]
    ops += [pl_tsp.ThresholdOracle(enc, phase=0.4), pl_tsp.CostLayer(enc, 1.3)]
    phases = np.where(costs < np.inf, 0.4 + 1.3 * enc.phi(costs.clip(max=1e9)), 0)
    start = ref.route_state(enc, ops[:1], "tsp.subspace")
    return ops, start * np.exp(1j * phases) * np.where(costs < limit, -1, 1)


@pytest.mark.slow
@every_synthesis
@pytest.mark.parametrize("streamline", [False, True])
@pytest.mark.parametrize("uncompute", ["gates", "measure"])
@pytest.mark.parametrize(("n", "seed"), [(4, 0), (4, 7)])
def test_lowered_circuits_honour_the_rules(n, seed, uncompute, streamline, synthesis):
    enc = pl_tsp.Encoding(problem_with_rules(n, seed, top=2), "permutations", synthesis)
    ops, expected = layer(enc, limit_for(costs_by_string(enc)))
    tape = qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)])
    (tape,), _ = pl_tsp.streamline(tape) if streamline else ([tape], None)
    (tape,), _ = pl_tsp.lower(tape, uncompute=uncompute)
    others = [wire for wire in tape.wires if wire not in enc.route_wires]
    rng = np.random.default_rng(0)
    found = amplitudes(
        tape.operations, [*others, *enc.route_wires], outcome=lambda chance: rng.random() < chance
    )
    overlap = sum(value * expected[at].conj() for at, value in found.items() if at < len(expected))
    assert abs(overlap) == pytest.approx(1)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@settings(max_examples=4)
@given(problems_with_rules(4, 4, top=2))
def test_stock_simulators_honour_the_rules(device, problem):
    enc = pl_tsp.Encoding(problem, "permutations")
    costs = costs_by_string(enc)
    ops, state = layer(enc, limit := limit_for(costs))
    start = abs(state)
    chances = abs(state + (np.exp(-1.1j) - 1) * (start @ state) * start) ** 2
    ops += [pl_tsp.GroverMixer(enc, 1.1), pl_tsp.ValidityOracle(enc)]
    measured = [qml.probs(enc.route_wires), qml.probs(enc.flag_wire)]
    measured += [pl_tsp.cost_probs(enc, [0, limit]), pl_tsp.mean_cost(enc)]
    (found,) = qml.execute([qml.tape.QuantumScript(ops, measured)], qml.device(device))
    assert found[0] == pytest.approx(chances)
    assert found[1][1] == pytest.approx(chances @ (costs < np.inf))
    assert found[2][0] == pytest.approx(chances @ (costs < limit))
    assert found[3] == pytest.approx(chances @ np.where(costs < np.inf, costs, enc.bounds[1]))


def test_the_tree_refuses_rules():
    enc = pl_tsp.Encoding(problem_with_rules(4, 1))
    for build in lambda: pl_tsp.TreeWalk(enc, 9), lambda: pl_tsp.TreeSearch(enc, 9, 2):
        with pytest.raises(ValueError, match="backtracking cannot honour before= or places="):
            build()


@pytest.mark.slow
def test_the_rules_of_br17_add_little_to_a_grover_round(tsplib):
    problem = pl_tsp.load(tsplib / "sop" / "br17.10.sop")
    costs = np.where(problem.costs < np.inf, problem.costs, problem.costs.T)
    ruled, free = (
        pl_tsp.resources(pl_tsp.GroverSearch(pl_tsp.Encoding(each, "permutations", "qrom"), 1, 99))
        for each in (problem, pl_tsp.Problem(costs, 0, end=17))
    )
    assert free.toffolis < ruled.toffolis < 1.1 * free.toffolis
