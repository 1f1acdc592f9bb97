import dataclasses
import json
import math
from unittest import mock

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import Encoding, Problem, Resources
from pl_tsp._hardware.report import as_json
from pl_tsp._synthesis import qrom
from tests import reference as ref
from tests.helpers.gates import count_by_hand
from tests.helpers.templates import PROBLEM, every_template


def paper_circuit(n, synthesis, sparse=False):
    # With these bounds no edge has phase 0, for which PennyLane would leave gates out.
    problem = ref.random_problem(n, sparse=sparse, real=True)
    enc = Encoding(problem, synthesis=synthesis, bounds=(0, 7 * n))
    return [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc)]


@every_template
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_each_template_counts_as_its_lowered_gates(build, synthesis):
    op = build(Encoding(PROBLEM, "permutations", synthesis))
    assert pl_tsp.resources(op) == count_by_hand([op])
    mixed = [qml.adjoint(op), qml.Toffoli([0, "a", 2]), qml.RX(0.2, "a"), qml.T(1)]
    assert pl_tsp.resources(mixed) == count_by_hand(mixed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("synthesis", "n", "rounds"),
    [
        ("minterm", 4, 5),
        ("walsh", 5, 11),
        ("walsh", 9, 1),
        ("successor", 6, 7),
        ("successor", 10, 1),
    ],
)
@pytest.mark.parametrize("sparse", [False, True])
def test_a_search_counts_as_its_lowered_gates(synthesis, n, rounds, sparse):
    enc = Encoding(ref.random_problem(n, sparse=sparse, top=1), "permutations", synthesis)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, 2), *ref.cost_circuit(enc)]
    assert pl_tsp.resources(ops) == count_by_hand(ops)


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("sparse", [False, True])
def test_cx_equals_that_of_pennylanes_own_decomposition(synthesis, sparse):
    tape = qml.tape.QuantumScript(paper_circuit(5, synthesis, sparse))
    gates = {"Hadamard", "PauliX", "RX", "RY", "RZ", "CNOT", "GlobalPhase", "Identity"}
    (stock,), _ = qml.transforms.decompose(tape, gate_set=gates)
    assert pl_tsp.resources(tape).cx == sum(op.name == "CNOT" for op in stock.operations)


@pytest.mark.parametrize(("n", "target"), [(5, 300), (9, 2_000), (17, 12_500)])
def test_walsh_meets_the_cx_targets(n, target):
    assert count_by_hand(paper_circuit(n, "walsh")).cx <= target


def test_successor_meets_the_t_and_growth_targets():
    assert count_by_hand(paper_circuit(17, "successor")).t <= 55_000
    small, large = (pl_tsp.resources(paper_circuit(n, "successor")) for n in (33, 65))
    assert max(large.cx / small.cx, large.t / small.t) <= 5.5


@pytest.mark.parametrize("synthesis", ["walsh", "successor"])
def test_a_round_with_five_bit_costs_meets_its_targets(synthesis):
    costs = np.tile([0, 31, 17, 0, 31], (5, 1))
    costs = np.array([np.roll(row, shift) for shift, row in enumerate(costs)])  # tours: 0 to 155
    enc = Encoding(Problem(costs), "permutations", synthesis)
    counts = count_by_hand([pl_tsp.GroverSearch(enc, 1, 60)])
    assert counts.cx <= 2_500
    assert counts.qubits <= 22


def test_a_qnode_is_counted_with_its_arguments_and_precision_sets_t():
    enc = Encoding(ref.random_problem(4), synthesis="walsh")

    @qml.qnode(qml.device("default.qubit"))
    def circuit(scale):
        pl_tsp.CostPhaseOracle(enc, scale)
        return qml.probs("extra")

    counts = pl_tsp.resources(circuit, precision=2**-10)(0.3)
    assert (counts.qubits, counts.t) == (len(enc.wires) + 1, 30 * counts.rotations)
    assert counts.rotations > pl_tsp.resources(circuit)(0.0).rotations == 0


def test_the_report_has_each_synthesis_and_the_papers_table():
    problem = ref.random_problem(5)
    report = pl_tsp.resources(problem)
    enc = Encoding(problem, "permutations", "walsh")
    search = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 3, sum(enc.bounds) / 2)]
    assert report.circuits["whole search"]["walsh"] == count_by_hand(search)
    assert [(size.qubits, size.ancillas) for size in report.encodings] == [
        *((16, 0), (12, 0), (8, 0), (5, 0), (8, 12))
    ]
    assert [float(size.feasible_fraction) * 2**size.qubits for size in report.encodings] == [24] * 5
    assert f"{report.circuits['Grover round']['minterm'].cx:,}" in str(report)


@pytest.mark.slow
def test_a_hundred_cities_are_counted_past_the_range_of_floats():
    report = pl_tsp.resources(ref.random_problem(100, top=3))
    assert report.rounds == pytest.approx(math.pi / 4 * math.sqrt(math.factorial(99)))
    whole, one, register = (
        report.circuits[name]["successor"]
        for name in ("whole search", "Grover round", "RouteRegister")
    )
    assert whole.cx == register.cx + report.rounds * one.cx
    assert whole.toffolis == register.toffolis + report.rounds * one.toffolis
    assert max(map(len, str(report).splitlines())) <= 80
    assert whole.depth / report.rounds == pytest.approx(one.depth, rel=0.01)
    assert json.loads(json.dumps(report.to_dict()))["encodings"][0]["feasible_fraction"].endswith(
        "e-2795"
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("cities.csv",), "circuit must be an operation"),
        ((PROBLEM, 0), "precision must be above 0"),
        ((qml.RX(np.ones(2), 0),), "a batch of 2"),
        ((qml.RX(np.nan, 0),), "angles must be finite, but one is nan"),
        ((qml.BitFlip(0.1, 0),), "BitFlip is a noise channel"),
        ((Problem(np.ones((501, 501))),), "up to 500 cities"),
    ],
)
def test_bad_input_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.resources(*arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"precision": 1e-5, "budget": 0.01}, "give either precision"),
        ({"budget": 0}, "budget must be above 0 and below 1"),
        ({"synthesis": "walsh"}, "synthesis belongs to a Result"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.resources(PROBLEM, **options)


def test_a_report_is_judged_before_any_circuit_is_made(monkeypatch):
    monkeypatch.setattr("pl_tsp._hardware.report._rounds", mock.Mock(side_effect=InterruptedError))
    with pytest.raises(ValueError, match="but there are 1001"):
        pl_tsp.resources(Problem(np.ones((1001, 1001))))
    with pytest.warns(UserWarning, match="takes minutes"), pytest.raises(InterruptedError):
        pl_tsp.resources(Problem(np.ones((201, 201))))


def test_a_large_controlled_template_is_refused_before_its_gates_are_built():
    enc = Encoding(Problem(np.ones((500, 500))), synthesis="walsh")
    with pytest.raises(pl_tsp.TooLargeError, match="unless they are controlled"):
        pl_tsp.resources(qml.ctrl(pl_tsp.ValidityOracle(enc), "control"))


def test_a_budget_is_shared_by_all_rotations():
    ops = [qml.T(0), *(qml.RX(0.1, wire) for wire in range(8))]
    assert pl_tsp.resources(ops).error == 8e-5
    counts = pl_tsp.resources(ops, budget=2**-7)
    assert (counts.t, counts.error) == (1 + 8 * 30, 2**-7)
    assert counts == pl_tsp.resources(ops, precision=2**-10)
    exact = pl_tsp.resources(qml.T(0), budget=0.01)
    assert (exact.t, exact.error) == (1, 0)


def test_rotations_past_the_range_of_floats_have_a_cost_and_an_error():
    search = pl_tsp.GroverSearch(Encoding(PROBLEM, "permutations", "walsh"), 2**1200, 5)
    plain, shared = pl_tsp.resources(search), pl_tsp.resources(search, budget=0.5)
    assert (plain.error, as_json(plain)["error"], shared.error) == (math.inf, None, 0.5)
    assert 3600 < shared.t // shared.rotations < 3640


@pytest.mark.parametrize(
    ("op", "toffolis"),
    [
        (qml.CNOT([0, 1]), 0),
        (qml.Toffoli([0, 1, 2]), 1),
        (qml.CCZ([0, 1, 2]), 1),
        (qml.CSWAP([0, 1, 2]), 1),
        (qml.MultiControlledX([0, 1, 2], [0, 1]), 1),
        (qml.adjoint(qml.TemporaryAND([0, 1, 2])), 1),
        # Barenco et al.: 4(k - 2) on borrowed wires, and 2k - 3 on clean ones.
        (qml.MultiControlledX(range(6), work_wires=[6, 7, 8]), 12),
        (qml.MultiControlledX(range(6), work_wires=[6, 7, 8], work_wire_type="zeroed"), 7),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_toffolis_of_stock_gates(op, toffolis):
    assert pl_tsp.resources(op).toffolis == toffolis
    assert pl_tsp.resources(op) == count_by_hand([op])


@pytest.mark.parametrize(
    ("synthesis", "sparse"), [("minterm", True), ("walsh", False), ("successor", True)]
)
def test_each_toffoli_of_the_validity_oracle_has_two_hadamards(synthesis, sparse):
    oracle = pl_tsp.ValidityOracle(Encoding(ref.random_problem(6, 1, sparse), synthesis=synthesis))
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript([oracle]))
    hadamards = sum(op.name == "Hadamard" for op in tape.operations)
    assert 2 * pl_tsp.resources(oracle).toffolis == hadamards


def test_a_report_with_a_budget_gives_it_to_each_circuit():
    enc = Encoding(PROBLEM, "permutations", "walsh")
    report = pl_tsp.resources(enc, budget=0.01)
    one = pl_tsp.resources(pl_tsp.GroverMixer(enc, 1.0), budget=0.01)
    assert (report.circuits["GroverMixer"]["walsh"], report.t_per_rotation) == (one, None)
    assert report.to_dict()["circuits"]["GroverMixer"]["walsh"]["error"] == report.budget == 0.01


def test_a_guided_report_claims_no_whole_search():
    report = pl_tsp.resources(Encoding(PROBLEM, "guided"))
    assert report.rounds is None
    assert "whole search" not in report.circuits
    assert "not known in advance" in " ".join(str(report).split())


@pytest.mark.parametrize("count", [10**8 - 1, 10**15 - 1, 10**600])
def test_the_table_fits_80_columns_whatever_the_counts(count):
    report = pl_tsp.resources(ref.random_problem(3))
    row = dict.fromkeys("abcd", Resources(*[count] * 6, 1.23456e-7 * min(count, 10**300)))
    wide = dataclasses.replace(report, rounds=count, circuits=dict.fromkeys(report.circuits, row))
    assert max(map(len, str(wide).splitlines())) <= 80


def jobs_by_hand(result, enc):
    """From the history alone."""
    for step in result.history:
        search = [pl_tsp.GroverSearch(enc, step.iterations, step.threshold)]
        ops = [pl_tsp.RouteRegister(enc), *(search if step.iterations else [])]
        yield step.shots, pl_tsp.resources(ops)


@pytest.mark.parametrize("synthesis", [None, "successor"])
def test_a_result_counts_each_job_times_its_shots(synthesis):
    problem = ref.random_problem(5)
    result = pl_tsp.solve(problem, seed=0, shots=3, synthesis="walsh")
    enc = Encoding(problem, "permutations", synthesis or "walsh")
    jobs, total = list(jobs_by_hand(result, enc)), pl_tsp.resources(result, synthesis=synthesis)
    assert result.oracle_calls > 0
    assert total.qubits == max(counts.qubits for _, counts in jobs)
    for name in ("cx", "t", "rotations", "depth", "toffolis", "error"):
        expected = sum(shots * getattr(counts, name) for shots, counts in jobs)
        assert getattr(total, name) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("method", "options"), [("qaoa", {"steps": 0}), ("qsvt", {"max_jobs": 3})])
def test_other_methods_are_costed_in_another_synthesis(method, options):
    paper, lean = (
        pl_tsp.solve(PROBLEM, method, seed=0, synthesis=synthesis, **options)
        for synthesis in ("minterm", "successor")
    )
    assert pl_tsp.resources(paper, synthesis="successor") == pl_tsp.resources(lean)
    assert pl_tsp.resources(paper) != pl_tsp.resources(lean)


def test_the_thresholds_of_a_search_share_their_tables():
    result = pl_tsp.solve(ref.random_problem(7, top=99), seed=0, synthesis="qrom")
    assert len({step.threshold for step in result.history if step.iterations}) > 1
    with mock.patch.object(qrom, "lookup", wraps=qrom.lookup) as table:
        pl_tsp.resources(result)
    assert table.call_count == 8  # one for each city, and one for the way home


def test_a_stored_result_has_nothing_to_count():
    stored = pl_tsp.Result.from_json(pl_tsp.solve(PROBLEM, seed=7).to_json())
    with pytest.raises(ValueError, match="repeat the search with seed=7"):
        pl_tsp.resources(stored)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_streamlined_report_counts_each_part_as_it_runs_in_a_circuit(sparse):
    enc = Encoding(ref.random_problem(5, sparse=sparse), "permutations", "walsh")
    report = pl_tsp.resources(enc, streamline=True)
    cx = {name: row["walsh"].cx for name, row in report.circuits.items()}
    search = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 3, sum(enc.bounds) / 2)]
    (tape,), _ = pl_tsp.streamline(qml.tape.QuantumScript(search))
    assert cx["whole search"] == count_by_hand(tape.operations).cx < pl_tsp.resources(search).cx
    assert cx["whole search"] == pl_tsp.resources(search, streamline=True).cx
    assert cx["whole search"] == cx["RouteRegister"] + 3 * cx["Grover round"]
    parts = "RouteRegister", "ValidityOracle", "CostPhaseOracle", "ValidityOracle", "GroverMixer"
    assert cx["QAOA, one layer"] == sum(cx[name] for name in parts)
