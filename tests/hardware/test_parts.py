"""The parts of a count, sums of counts, and counting without depth."""

import json
import math
import pickle
from collections import defaultdict
from unittest import mock

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding, Resources, resources
from pl_tsp._cli import main
from pl_tsp._hardware.counting import Counter
from pl_tsp._hardware.nested_circuit import Nester
from pl_tsp._synthesis import arithmetic
from pl_tsp._synthesis.circuit import Block, Deferred, Instruction, MeasuredForms, flatten, invert
from pl_tsp._synthesis.registry import SYNTHESES
from pl_tsp._templates.emit import emit
from tests import reference as ref
from tests.helpers.gates import count_by_hand
from tests.helpers.templates import PROBLEM, every_template

GATES = ("cx", "t", "rotations", "toffolis", "measurements", "rotation_t")


def gates_of(counts):
    return [getattr(counts, name) for name in GATES]


def assert_parts_add_up(whole):
    total = sum(whole.parts.values())
    assert (total.qubits, gates_of(total)) == (whole.qubits, gates_of(whole))
    assert total.error == pytest.approx(whole.error)


@every_template
@pytest.mark.parametrize("synthesis", SYNTHESES)
def test_the_parts_of_each_template_add_up(build, synthesis):
    op = build(Encoding(PROBLEM, "permutations", synthesis))
    assert_parts_add_up(resources([op, qml.T(0)], budget=0.01, depth=False))
    assert_parts_add_up(resources([op, qml.T(0)], uncompute="measure", depth=False))


def test_the_parts_of_a_tree_walk_and_of_a_search_that_ran_add_up():
    problem = ref.random_problem(4)
    walk = resources(pl_tsp.TreeWalk(Encoding(problem), 9), depth=False)
    assert set(walk.parts) == {"bound", "fetch", "lookup", "adder", "reflection"}
    assert_parts_add_up(walk)
    search = resources(pl_tsp.solve(problem, seed=0), budget=0.1, depth=False)
    assert {"register", "reflection", "validity"} < set(search.parts)
    assert search.depth is None
    assert_parts_add_up(search)


def sort_by_name(instruction, name, found):
    """Collect the instructions that hold no other names, under their innermost one."""
    name, what = instruction.part or name, instruction.what
    if instruction.angle is None and isinstance(what, Block):
        for inner in what.instructions:
            placed = {
                key: tuple(instruction.wires[w] for w in getattr(inner, key))
                for key in ("wires", "borrowed")
            }
            sort_by_name(inner._replace(**placed), name, found)
    else:
        found[name].append(instruction)


@pytest.mark.parametrize(
    ("synthesis", "names"),
    [
        ("walsh", {"validity", "lookup", "comparison"}),
        ("qrom", {"validity", "fetch", "lookup", "adder", "comparison"}),
        pytest.param("minterm", {"validity", "lookup", "comparison"}, marks=pytest.mark.slow),
        pytest.param(
            "successor", {"validity", "fetch", "lookup", "comparison"}, marks=pytest.mark.slow
        ),
    ],
)
def test_each_part_counts_as_its_lowered_gates(synthesis, names):
    enc = Encoding(ref.random_problem(4, sparse=True, top=3), "permutations", synthesis)
    oracle, mixer = pl_tsp.ThresholdOracle(enc, 5), pl_tsp.GroverMixer(enc, math.pi)
    found = defaultdict(list)
    sort_by_name(Nester().loop([oracle], {}), "", found)
    wires = tuple(range(len(oracle.wires)))
    by_hand = {
        name: count_by_hand(emit(Instruction(Block(tuple(own)), wires), wires))
        for name, own in found.items()
    } | {"reflection": count_by_hand([mixer])}
    parts = resources([oracle, mixer]).parts
    assert set(parts) == {*names, "reflection"}
    for name, part in parts.items():
        assert gates_of(part)[:3] == gates_of(by_hand[name])[:3]
    # The oracle tests validity twice: it clears the checks, to free their wires.
    assert parts["validity"].t > resources(pl_tsp.ValidityOracle(enc)).t


def test_a_streamlined_template_keeps_its_name_and_stock_gates_are_other():
    enc = Encoding(ref.random_problem(4), "permutations")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 1.0), pl_tsp.SwapMixer(enc, 0.3)]
    tape = qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)])
    assert list(resources(tape, streamline=True).parts) == ["register", "cost phase", "mixer"]
    assert resources(qml.Toffoli([0, 1, 2])).parts == {"other": Resources(3, 6, 7, 0, None)}


@settings(max_examples=15)
@given(st.data(), st.integers(1, 5), st.sampled_from([1, 2, 64, 70]))
def test_a_lookups_census_is_that_of_its_gates(data, bits, width):
    values = st.sampled_from([0, 0, 1, 2**width - 1, 2 ** (width - 1)])
    entries = data.draw(st.lists(values, min_size=1 << bits, max_size=1 << bits))
    read = Instruction(arithmetic.lookup(entries, width), tuple(range(2 * bits - 1 + width)))
    forms = MeasuredForms(widen=True)
    for form in (read, forms.of(read), forms.of(invert(read))):
        counts, gates = defaultdict(int), [gate.what for gate in flatten(form)]
        counts.update({gate: n for (_, gate), n in Counter()._counts(form).items()})
        built = [gates.count(name) for name in ("CNOT", "T", "Measure")]
        assert [counts["cx"], counts["t"], counts["measurements"]] == built


def test_without_depth_the_counts_are_the_same_and_no_table_is_built():
    enc = Encoding(ref.random_problem(10, 5, top=30), "permutations", "qrom")
    search = pl_tsp.GroverSearch(enc, 1, 100)
    with mock.patch.object(Deferred, "instructions", property(pytest.fail)):
        quick = resources(search, uncompute="measure", depth=False)
    whole = resources(search, uncompute="measure")
    assert (quick.qubits, quick.depth, gates_of(quick)) == (whole.qubits, None, gates_of(whole))
    assert "depth" not in quick._repr_html_()


@pytest.mark.slow
def test_only_counts_without_depth_reach_a_thousand_cities():
    register = pl_tsp.RouteRegister(Encoding(pl_tsp.Problem(np.ones((1000, 1000)))))
    assert resources(register, depth=False).qubits > 999 * 10
    with pytest.raises(ValueError, match=r"with depth=False .* up to 1000"):
        resources(register)


def test_sums_and_multiples_are_the_counts_of_one_circuit_after_another():
    enc = Encoding(PROBLEM, "permutations", "walsh")
    first, second = pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 2, 4)
    added, whole = resources(first) + 3 * resources(second), resources([first, *[second] * 3])
    assert (added.qubits, gates_of(added), added.parts) == (
        whole.qubits,
        gates_of(whole),
        whole.parts,
    )
    assert added.depth == resources(first).depth + 3 * resources(second).depth >= whole.depth
    assert added.error == pytest.approx(whole.error)
    assert (resources(second, depth=False) * 2 + added).depth is None
    assert (10**400 * resources(qml.RX(0.1, 0))).error == math.inf
    by_hand = added + Resources(99, 1, 2, 0, 3)
    assert by_hand.parts["other"] == Resources(99, 1, 2, 0, None)
    assert_parts_add_up(by_hand)


@pytest.mark.parametrize("times", [-1, 1.5, True, Resources(1, 1, 1, 1, 1)])
def test_only_whole_multiples_are_taken(times):
    with pytest.raises(ValueError, match="factor on Resources must be a whole number"):
        Resources(1, 1, 1, 1, 1) * times


def test_counts_that_were_pickled_without_parts_open():
    old = Resources(5, 4, 3, 0, 2)
    del vars(old)["parts"], vars(old)["rotation_t"]
    opened = pickle.loads(pickle.dumps(old))
    assert (opened.parts, opened + opened) == ({}, Resources(5, 8, 6, 0, 4))
    new = resources(qml.T(0))
    assert pickle.loads(pickle.dumps(new)).parts == new.parts != {}
    assert hash(new) == hash(Resources(1, 0, 1, 0, 1))


@pytest.mark.slow
def test_the_command_prints_the_parts_of_a_round(tmp_path, capsys):
    (path := tmp_path / "towns.csv").write_text("name,x,y\nAsh,0,0\nElm,3,0\nOak,3,4\n")
    assert main(["resources", str(path), "--no-depth", "--json"]) == 0
    row = json.loads(capsys.readouterr().out)["circuits"]["Grover round"]
    assert row["qrom"]["depth"] is None
    assert main(["resources", str(path)]) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("adder")]
    assert line.split() == ["adder", "T", "0", "0", "0", f"{row['qrom']['parts']['adder']['t']:,}"]
    assert main(["solve", "--no-depth"]) == 2
    assert "--no-depth says how gates are counted" in capsys.readouterr().err


def test_pennylanes_estimator_differs_by_the_rotations_through_eighths_of_a_turn():
    register = pl_tsp.RouteRegister(Encoding(ref.random_problem(7), "permutations"))
    gates = register.decomposition()
    eighths = [
        op for op in gates if op.data and abs(math.remainder(op.data[0], math.pi / 4)) < 1e-12
    ]
    names = {"RY", "RZ", "PhaseShift"}
    theirs = qml.estimator.estimate(
        lambda: qml.apply(register), names | {"CNOT", "T", "S", "Z", "X", "Hadamard"}
    )()
    assert eighths
    assert sum(theirs.gate_counts[name] for name in names) == resources(register).rotations + len(
        eighths
    )
