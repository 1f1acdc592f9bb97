"""The gates of the tree walk, against a matrix that is written down from its definition."""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import TreeSearch, TreeWalk
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._problem.prefix_bound import prefix_bound
from pl_tsp._synthesis.circuit import Instruction, block
from pl_tsp._synthesis.tree_walk import TreeLayout, liveness
from pl_tsp._templates.emit import emit
from tests import reference as ref
from tests.classical import Strings, amplitudes
from tests.conftest import needs
from tests.helpers.tree_model import PAIRS, TRIANGLE, Model, clustered, matrix_of, searched

CASES = [
    (TRIANGLE.problem, 3, ()),  # a dead root
    (TRIANGLE.problem, 4, ()),
    (TRIANGLE.problem, None, ()),
    (TRIANGLE.problem, 4, (0,)),
    (TRIANGLE.problem, 4, (0, 1)),  # the root is a tour
    (TRIANGLE.problem, 4, (1, 0)),  # and one that is too dear
    (pl_tsp.Problem([[0, 1, np.inf], [2, 0, np.inf], [1, 5, 0]]), None, ()),  # no tour
    (PAIRS, 16, ()),
    (PAIRS, 20, ()),
    (PAIRS, 20, (1,)),
    (PAIRS, 40, (2, 0)),
    (pl_tsp.Problem(PAIRS.costs, round_trip=False), 12, ()),
    (pl_tsp.Problem(ref.random_problem(5).costs, start=1, end=3), 14, ()),
    (ref.random_problem(4, sparse=True), None, ()),
    (ref.random_problem(4, sparse=True), None, (0, 1)),
    (ref.random_problem(4, real=True), 14.5, ()),
    pytest.param(ref.random_problem(5), 18, (), marks=pytest.mark.slow),
    pytest.param(clustered(6), 150, (3,), marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("problem", "threshold", "prefix"), CASES)
def test_a_step_is_the_models_matrix(problem, threshold, prefix):
    model = Model(pl_tsp.Encoding(problem), threshold, prefix)
    walk = TreeWalk(model.enc, threshold, model.names)
    assert matrix_of([walk], model, walk) == pytest.approx(model.step, abs=1e-10)


@pytest.mark.parametrize(
    ("superposition", "synthesis"), [("guided", "qrom"), ("permutations", "walsh")]
)
def test_the_adjoint_is_the_transpose_on_any_encoding_and_wires(superposition, synthesis):
    enc = pl_tsp.Encoding(PAIRS, superposition, synthesis, wires=map(str, range(25)))
    model, walk = Model(enc, 20), TreeWalk(enc, 20)
    assert len(prefix_bound(scheme_of(enc).units).sets)
    assert matrix_of([qml.adjoint(walk)], model, walk) == pytest.approx(model.step.T, abs=1e-10)


@pytest.mark.parametrize(
    ("problem", "threshold", "bits", "prefix"),
    [
        (TRIANGLE.problem, 4, 0, ()),
        (TRIANGLE.problem, 3, 1, ()),
        (TRIANGLE.problem, 4, 1, (0, 1)),
        pytest.param(TRIANGLE.problem, 4, 3, (), marks=pytest.mark.slow),
        pytest.param(PAIRS, 20, 2, (), marks=pytest.mark.slow),
        pytest.param(PAIRS, 20, 2, (1,), marks=pytest.mark.slow),
    ],
)
def test_a_search_is_the_mean_of_the_models_powers(problem, threshold, bits, prefix):
    model = Model(pl_tsp.Encoding(problem), threshold, prefix)
    search = TreeSearch(model.enc, threshold, bits, model.names)
    found, expected = amplitudes([search], search.wires), searched(model, search)
    assert [found.get(state, 0) for state in expected] == pytest.approx([*expected.values()])


def test_the_adjoint_of_a_search_returns_to_zeros():
    search = TreeSearch(TRIANGLE, 4, 2, prefix=[0])
    assert amplitudes([search, qml.adjoint(search)], search.wires)[0] == pytest.approx(1)


def lowered(ops, wires):
    (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript(ops), keep=wires)
    return tape.operations


@pytest.mark.slow
@pytest.mark.parametrize("bits", [None, 1])
def test_under_control_and_lowered_they_act_where_the_control_is_set(bits):
    model = Model(TRIANGLE, 4)
    op = TreeWalk(TRIANGLE, 4) if bits is None else TreeSearch(TRIANGLE, 4, bits)
    acted = dict(zip(model.states(op), model.step[:, 0])) if bits is None else searched(model, op)
    wires = ["control", *op.wires]
    found = amplitudes(lowered([qml.H("control"), qml.ctrl(op, "control")], wires), wires)
    # Lowering drops the global phase, so amplitudes are relative to the branch that is left alone.
    relative = [found.get(state + (1 << len(op.wires)), 0) / found[0] for state in acted]
    assert relative == pytest.approx([*acted.values()], abs=1e-9)


@pytest.mark.slow
def test_a_stock_simulator_and_qiskit_give_the_models_state():
    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 2], [1, 0, 1], [1, 1, 0]]))
    model, search = Model(enc, 4), TreeSearch(enc, 4, 1)
    states, expected = map(list, zip(*searched(model, search).items()))
    assert ref.run([search], qml.state())[states] == pytest.approx(expected)
    circuit = needs("qiskit.qasm2").loads(pl_tsp.to_openqasm(search))
    aer = needs("qiskit_aer")
    circuit.save_statevector()
    theirs = aer.AerSimulator().run(circuit.reverse_bits()).result().get_statevector()
    assert abs(np.vdot(np.asarray(theirs)[states], expected)) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "sparse"), [(12, False), (12, True), (29, False)])
@pytest.mark.parametrize("parity", [0, 1])
def test_the_gates_work_out_the_bound_of_random_prefixes(n, sparse, parity):
    enc, rng = pl_tsp.Encoding(clustered(n, sparse)), np.random.default_rng(n)
    layout, bound = scheme_of(enc).layout, prefix_bound(scheme_of(enc).units)
    tree, model = TreeLayout(layout, bound), Model(enc, 0)
    assert len(bound.sets) > 3
    nodes = []
    for length in [*range(n)] * 12:
        # Sorting by group closes sets. The last label may repeat, or be no city.
        labels = sorted(rng.permutation(n - 1).tolist(), key=lambda k: k % rng.choice([1, n // 3]))
        last = [int(rng.integers(1 << layout.bits))] if length and rng.random() < 0.3 else []
        nodes.append((*labels[: length - len(last)], *last))
    nodes = [node for node in nodes if len(node) >= parity]
    values = [bound.of(node[: len(node) - (len(node) - parity) % 2]) for node in nodes]
    paths = np.array([value is not None for value in values])
    limit = int(np.median([value for value in values if value is not None]))

    walk = TreeWalk(enc, 0)
    bits = np.array([np.isin(walk.wires, model.ones(walk, node)) for node in nodes])
    steps, (below, new) = liveness(tree, parity, limit)
    strings = Strings(walk.wires, bits).apply(
        emit(Instruction(block(steps), tuple(walk.wires)), walk.wires)
    )
    total = sum(strings.read(slot) << at for at, slot in enumerate(tree.total))
    total -= strings.read(below) << len(tree.total)
    assert (total + limit)[paths].tolist() == [value for value in values if value is not None]
    live = [value is not None and value < limit for value in values]
    assert (strings.read(below) & strings.read(new)).tolist() == live
    assert 0.2 < np.mean(live) < 0.5
    assert not strings.set_wires() & set(tree.spare[1:])


@pytest.mark.parametrize("name", ["gr17", pytest.param("bays29", marks=pytest.mark.slow)])
def test_a_step_has_at_most_three_times_the_toffolis_of_a_grover_round(name, tsplib):
    enc = pl_tsp.Encoding(pl_tsp.load(tsplib / f"{name}.tsp"), "permutations", "qrom")
    step, grover = map(pl_tsp.resources, (TreeWalk(enc, 2100), pl_tsp.GroverSearch(enc, 1, 2100)))
    assert step.toffolis <= 3 * grover.toffolis
    assert step.rotations == 6


def test_the_counts_are_those_of_the_lowered_gates():
    search = TreeSearch(TRIANGLE, 4, 3)
    counts, gates = pl_tsp.resources(search), lowered([search], ())
    assert counts.cx == sum(gate.name == "CNOT" for gate in gates)
    assert counts.depth == qml.tape.QuantumScript(gates).graph.get_depth()


@pytest.mark.parametrize("uncompute", ["gates", "measure"])
@pytest.mark.parametrize(("n", "known"), [(3, 1), (3, 2), (9, 0), (9, 1), (9, 4), (9, 8), (10, 8)])
def test_a_trillion_steps_are_counted(n, known, uncompute):
    enc = pl_tsp.Encoding(clustered(n))
    searches = (TreeSearch(enc, 200, bits, range(known)) for bits in (1, 40))
    one, many = (pl_tsp.resources(op, budget=0.1, uncompute=uncompute) for op in searches)
    assert many.qubits == one.qubits + 39
    assert 0 < many.toffolis - (2**40 - 1) * one.toffolis < 80  # the rest reads the counter


@pytest.mark.slow
@pytest.mark.parametrize("op", [TreeWalk(TRIANGLE, 4, [0]), TreeSearch(TRIANGLE, 4, 1, [0])])
def test_they_are_valid_operations(op):
    qml.ops.functions.assert_valid(op, skip_differentiation=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prefix": ["b", "x"]}, "other than the route's start and end, but holds 'x'"),
        ({"prefix": ["a"]}, "other than the route's start and end, but holds 'a'"),
        ({"prefix": ["b", "b"]}, "at most once, but repeats 'b'"),
        ({"prefix": 1}, "prefix must be a fixed list of cities, but is 1"),
        ({"bits": -1}, "bits must be a whole number of at least 0"),
        ({"bits": 10**9}, "bits must be at most 256"),
        ({"threshold": "low"}, "threshold must be a number"),
        ({"wires": range(9)}, "wires must hold at least"),
        ({"enc": PAIRS}, "enc must be a pl_tsp.Encoding"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    enc = pl_tsp.Encoding(pl_tsp.Problem(PAIRS.costs, "a", "abcd"))
    with pytest.raises(ValueError, match=message):
        TreeSearch(**{"enc": enc, "threshold": 20, "bits": 1} | arguments)
