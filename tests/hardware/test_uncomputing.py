"""Circuits that clear their work wires by measurement."""

import itertools
import math
from collections import Counter
from unittest import mock

import numpy as np
import pennylane as qml
import pennylane.estimator as qre
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding
from pl_tsp._encoding.encoding import scheme_of
from pl_tsp._hardware import uncomputing
from pl_tsp._synthesis import logic
from pl_tsp._synthesis.arithmetic import adder, lookup
from pl_tsp._synthesis.circuit import Block, Instruction, MeasuredForms, around, block, touched
from pl_tsp._templates.emit import emit
from tests import reference as ref
from tests.classical import amplitudes
from tests.conftest import needs

slow = pytest.mark.slow


@pytest.fixture(params=[False, True], ids=["own wires", "further wires"])
def widened(request):
    """Small problems also get the circuits that are meant for ten cities and more."""
    with mock.patch.object(uncomputing, "may_widen", return_value=request.param):
        yield request.param


def lowered(ops, uncompute="measure"):
    tape = qml.tape.QuantumScript(ops)
    (tape,), _ = pl_tsp.lower(tape, keep=range(1000), uncompute=uncompute)
    return tape.operations


def measurements(gates):
    return sum(isinstance(gate, qml.ops.MidMeasure) for gate in gates)


def scrambled(strings):
    """Random amplitudes on these basis states."""
    values = np.random.default_rng(0).normal(size=(len(strings), 2)) @ [1, 1j]
    return dict(zip(strings, values / np.linalg.norm(values)))


def state_after(gates, start, outcome=None):
    """Wire 0 is the low bit, so that further wires do not move the others."""
    width = 1 + max(wire for gate in gates for wire in gate.wires)
    return amplitudes(gates, range(width)[::-1], start, outcome=outcome)


def overlap(one, other):
    return abs(sum(np.conj(value) * other.get(string, 0) for string, value in one.items()))


def random_outcomes(seed):
    rng = np.random.default_rng(seed)
    return lambda chance: rng.random() < chance


def assert_same_state(ops, start, runs=3):
    expected, gates = state_after(lowered(ops, "gates"), start), lowered(ops)
    for seed in range(runs):
        state = state_after(gates, start, random_outcomes(seed))
        assert overlap(state, expected) == pytest.approx(1, abs=1e-9)
    return measurements(gates)


def route_strings(enc):
    return scrambled(range(1 << len(enc.route_wires)))


def on_wires(labels, enc):
    size = ref.label_bits(enc.problem)
    return int("".join(f"{label:0{size}b}" for label in labels)[::-1], 2)


def threshold_of(problem):
    return ref.optimum(problem) + 1


SIZES = [3, 4, pytest.param(5, marks=slow)]


@pytest.mark.parametrize(
    ("n", "synthesis"),
    [
        *((3, synthesis) for synthesis in ref.ALL_SYNTHESES),
        *(pytest.param(n, name, marks=slow) for n in (4, 5) for name in ref.ALL_SYNTHESES[1:]),
    ],
)
def test_the_oracles_give_the_unitary_state_on_all_strings(n, synthesis, widened):
    problem = ref.random_problem(n, sparse=n == 4, top=1)
    enc = Encoding(problem, synthesis=synthesis)
    threshold = pl_tsp.ThresholdOracle(enc, threshold_of(problem), phase=(math.pi, 0.7)[n == 4])
    # The circuit ends with the validity oracle's work wires set.
    ops = [threshold, pl_tsp.CostLayer(enc, 0.9), pl_tsp.ValidityOracle(enc)]
    assert assert_same_state(ops, route_strings(enc), runs=2) or n == 3


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("start", [*ref.SUPERPOSITIONS, "greed by edge"])
def test_the_mixers_give_the_unitary_state_on_all_strings(n, start, widened):
    greed = ref.random_greed(n) if start == "greed by edge" else None
    enc = Encoding(ref.random_problem(n), start if greed is None else "guided", "qrom")
    assert_same_state([pl_tsp.GroverMixer(enc, 0.8, greed)], route_strings(enc))
    assert_same_state([pl_tsp.RouteRegister(enc, greed)], 0)


@slow
@pytest.mark.parametrize("start", ["permutations", "guided"])
def test_the_registers_of_six_cities_give_the_unitary_state(start, widened):
    """Smaller ones load their labels from tables."""
    enc = Encoding(ref.random_problem(6), start, "qrom")
    assert assert_same_state([pl_tsp.RouteRegister(enc)], 0, runs=1) or not widened
    if widened:
        strings = [on_wires(labels, enc) for labels in ([4, 0, 2, 1, 3], [7, 1, 1, 5, 0])]
        assert_same_state([pl_tsp.GroverMixer(enc, 0.8)], scrambled(strings), runs=1)


@slow
def test_a_streamlined_inverse_search_gives_the_unitary_state(widened):
    problem = ref.random_problem(4, top=1)
    enc = Encoding(problem, "permutations", "qrom")
    search = pl_tsp.GroverSearch(enc, 2, threshold_of(problem))
    (tape,), _ = pl_tsp.streamline(
        qml.tape.QuantumScript([pl_tsp.RouteRegister(enc), qml.adjoint(search)])
    )
    assert assert_same_state(tape.operations, 0, runs=1)


def test_a_controlled_template_stays_unitary_beside_measured_ones():
    enc = Encoding(ref.random_problem(4), synthesis="walsh")
    control, validity = len(enc.wires), pl_tsp.ValidityOracle(enc)
    ops = [qml.H(control), validity, qml.ctrl(pl_tsp.CostPhaseOracle(enc), control)]
    assert assert_same_state([*ops, qml.adjoint(validity)], route_strings(enc))
    assert measurements(lowered([qml.ctrl(validity, control)])) == 0


@pytest.mark.parametrize("values", [(1, 1), (0, 1), (0, 0)])
def test_pennylanes_temporary_and_is_measured_too(values):
    both = qml.TemporaryAND([1, 0, 2], values)
    ops = [both, qml.T(2), qml.adjoint(both)]
    assert assert_same_state(ops, scrambled(range(4)), runs=6) == 1
    assert pl_tsp.resources(ops, uncompute="measure").t == 5


@slow
@pytest.mark.parametrize("n", [10, 11])  # a step is left over from the pairs of one of them
def test_a_wide_threshold_marks_the_cheap_tours(n):
    costs, rng = ref.random_problem(n, top=20).costs.copy(), np.random.default_rng(0)
    costs[0, 1] = np.inf if n == 10 else 1
    enc = Encoding(pl_tsp.Problem(costs), synthesis="qrom")
    routes = [rng.permutation(n - 1).tolist() for _ in range(8)] + [list(range(n - 1))]
    routes += rng.integers(0, 16, (3, n - 1)).tolist()
    prices = [ref.labels_cost(enc.problem, labels) for labels in routes]
    limit = np.median(prices[:8]) + 0.5
    start = scrambled([on_wires(labels, enc) for labels in routes])
    expected = {s: -v if price < limit else v for (s, v), price in zip(start.items(), prices)}
    op = pl_tsp.ThresholdOracle(enc, limit)
    state = state_after(measured_gates([op.circuit()], len(op.wires)), start, random_outcomes(0))
    assert overlap(state, expected) == pytest.approx(1, abs=1e-9)


def test_the_check_of_a_wide_threshold_keeps_off_the_sum():
    """From 18 cities on, the check's erasure takes more work wires than the check itself."""
    enc = Encoding(pl_tsp.Problem(np.ones((18, 18))), synthesis="walsh")
    (whole,) = pl_tsp.ThresholdOracle(enc, 9).circuit().what.instructions
    steps = MeasuredForms(widen=True).of(whole).what.instructions
    assert set(touched(steps[len(steps) // 2])).isdisjoint(scheme_of(enc).layout.pool)


def measured_gates(steps, width):
    form = MeasuredForms(widen=True).of(Instruction(block(steps), tuple(range(width))))
    return [gate for gate in emit(form, form.wires) if gate.name != "Identity"]


@given(st.data(), st.integers(1, 5))
def test_a_lookup_is_erased_for_any_table_and_outcomes(data, bits):
    entries = data.draw(st.lists(st.integers(0, 7), min_size=1 << bits, max_size=1 << bits))
    low, start = 2 * bits - 1, scrambled(range(1 << bits))
    read = Instruction(lookup(entries, 3), tuple(range(low + 3)))
    turns = [Instruction("PhaseShift", (low + bit,), 0.1 * 2**bit) for bit in range(3)]
    gates = [*measured_gates(around([read], turns), low + 3), qml.RZ(0.0, low)]
    state = state_after(gates, start, random_outcomes(data.draw(st.integers(0, 99))))
    labels = {string: int(f"{string:0{bits}b}"[::-1], 2) for string in start}
    expected = {s: value * np.exp(0.1j * entries[labels[s]]) for s, value in start.items()}
    assert overlap(state, expected) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("size", "width"), [(1, 1), (2, 1), (2, 2), (4, 3), (4, 4)])
def test_the_measured_adder_adds(size, width):
    pairs = list(itertools.product(range(1 << size), range(1 << width)))
    start = scrambled([total | addend << size + 1 for total, addend in pairs])
    sums = [(total + addend) % (1 << size) | addend << size + 1 for total, addend in pairs]
    wires = tuple(range(size + 1 + width))
    gates = measured_gates([Instruction(adder(size, width), wires)], len(wires))
    state = state_after(gates, start, random_outcomes(0))
    assert overlap(state, dict(zip(sums, start.values()))) == pytest.approx(1, abs=1e-9)


@slow
@pytest.mark.parametrize(("synthesis", "limit"), [("walsh", None), ("qrom", 3)])
def test_the_state_is_wrong_if_any_one_correction_is_left_out(synthesis, limit):
    """At four cities a lookup meets every label, so that none of its corrections is idle."""
    costs = [[0, 1, 1, 0], [1, 0, 0, 1], [0, 1, 0, 1], [1, 1, 0, 0]]
    enc = Encoding(pl_tsp.Problem(costs), synthesis=synthesis)
    with mock.patch.object(uncomputing, "may_widen", return_value=True):
        gates = lowered([pl_tsp.ThresholdOracle(enc, limit)])
    start = route_strings(enc)
    expected = state_after(gates, start, lambda chance: True)
    corrections = [gate for gate in gates if isinstance(gate, qml.ops.Conditional)]
    assert len(corrections) > measurements(gates) > 0
    unnoticed = []
    for left_out in corrections:
        others = [gate for gate in gates if gate is not left_out]
        if overlap(state_after(others, start, lambda chance: chance > 1e-9), expected) > 0.999:
            unnoticed.append(left_out)
    assert not unnoticed


def count_by_hand(gates):
    clock, known, counts = Counter(), {}, Counter()
    for gate in gates:
        ready = max(clock[wire] for wire in gate.wires)
        if isinstance(gate, qml.ops.Conditional):
            ready, gate = max(ready, known[gate.meas_val.measurements[0]]), gate.base
        for wire in gate.wires:
            clock[wire] = ready + 1
        if isinstance(gate, qml.ops.MidMeasure):
            known[gate] = ready + 1
        eighths = float(gate.data[0]) * 4 / math.pi if gate.data else 0
        exact = abs(eighths - round(eighths)) < 1e-12
        counts.update(cx=gate.name == "CNOT", t=round(eighths) % 2 if exact else 50, any=not exact)
    return len(clock), counts["cx"], counts["t"], counts["any"], max(clock.values()), len(known)


@pytest.mark.parametrize(
    ("n", "start", "synthesis", "rounds"),
    [
        (3, "uniform", "minterm", 2),
        (4, "uniform", "walsh", 3),
        pytest.param(4, "uniform", "successor", 1, marks=slow),
        pytest.param(5, "guided", "qrom", 1, marks=slow),
        pytest.param(10, "permutations", "qrom", 1, marks=slow),
    ],
)
def test_resources_counts_the_lowered_gates(n, start, synthesis, rounds):
    enc = Encoding(ref.random_problem(n, sparse=n == 5, top=1), start, synthesis)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, 2), *ref.cost_circuit(enc)]
    got = pl_tsp.resources(ops, uncompute="measure")
    counts = got.qubits, got.cx, got.t, got.rotations, got.depth, got.measurements
    assert counts == count_by_hand(lowered(ops))
    assert (got.qubits > pl_tsp.resources(ops).qubits) == (n >= 10)


def test_a_result_and_a_report_are_counted_with_measurements_too():
    problem = ref.random_problem(4)
    enc, result = Encoding(problem, "permutations", "qrom"), pl_tsp.solve(problem, seed=0)
    jobs = [(step.shots, step.iterations, step.threshold) for step in result.history]
    rounds = [(shots, pl_tsp.GroverSearch(enc, *job)) for shots, *job in jobs if job[0]]
    each = [shots * pl_tsp.resources(op, uncompute="measure").measurements for shots, op in rounds]
    assert pl_tsp.resources(result, synthesis="qrom", uncompute="measure").measurements == sum(each)
    assert sum(each) > 0 == pl_tsp.resources(result, synthesis="qrom").measurements
    report = pl_tsp.resources(enc, uncompute="measure")
    one = pl_tsp.resources(pl_tsp.ValidityOracle(enc), uncompute="measure")
    assert report.circuits["ValidityOracle"]["qrom"] == one
    assert "uncomputed by measurement" in " ".join(str(report).split())


@pytest.mark.parametrize(
    ("start", "unitary", "most"), [("permutations", 47_942, 24_000), ("guided", 152_850, 100_000)]
)
def test_a_round_on_gr17_meets_its_target(tsplib, start, unitary, most):
    enc = Encoding(pl_tsp.load(tsplib / "gr17.tsp"), start, "qrom")
    search = pl_tsp.GroverSearch(enc, 1, sum(enc.bounds) / 2)
    assert pl_tsp.resources(search).t == unitary
    assert pl_tsp.resources(search, uncompute="measure").t <= most


def with_stock_ands(step):
    """A measured circuit's Toffolis as ``qml.TemporaryAND``, and each erased AND as its adjoint."""
    if step.what in logic.TOFFOLIS:
        yield qml.TemporaryAND(step.wires)
    elif isinstance(step.what, Block) and list(step.what.instructions) == logic.AND.erasure():
        yield qml.adjoint(qml.TemporaryAND(step.wires))
    elif isinstance(step.what, Block):
        for part in step.what.instructions:
            yield from with_stock_ands(part._replace(wires=[step.wires[w] for w in part.wires]))


@slow
def test_pennylanes_estimator_counts_as_many_ands_in_a_threshold():
    enc = Encoding(ref.random_problem(10, top=20), "permutations", "qrom")
    op = pl_tsp.ThresholdOracle(enc, 60)
    ands = list(with_stock_ands(MeasuredForms(widen=True).of(op.circuit())))
    theirs = qre.estimate(lambda: [qml.apply(gate) for gate in ands])().gate_counts["Toffoli"]
    assert pl_tsp.resources(op, uncompute="measure").toffolis == theirs < 0.6 * len(ands)


@pytest.mark.parametrize("size", [2, 5, 12])
def test_the_adder_takes_the_ands_of_pennylanes(size):
    wires = tuple(range(2 * size + 1))
    gates = measured_gates([Instruction(adder(size, size), wires)], len(wires))
    theirs = qre.estimate(qre.SemiAdder(size)).gate_counts["Toffoli"]
    assert sum(gate.name in ("T", "Adjoint(T)") for gate in gates) == 4 * theirs


@pytest.mark.parametrize("bits", [2, 4, 6])
def test_a_lookup_takes_the_ands_of_pennylanes(bits):
    read = Instruction(lookup(range(1, 2**bits + 1), 8), tuple(range(2 * bits + 7)))
    gates = measured_gates([read], len(read.wires))
    theirs = qre.estimate(qre.QROM(2**bits, 8, restored=False, select_swap_depth=1)).gate_counts
    assert sum(gate.name in ("T", "Adjoint(T)") for gate in gates) == 4 * theirs["Toffoli"]


# One of its six tours costs 4, and the others more than 5.
FOUR = pl_tsp.Problem([[0, 1, 2, 2], [2, 0, 1, 2], [2, 2, 0, 1], [1, 2, 2, 0]])


def one_round(device):
    enc = Encoding(FOUR, "permutations", "walsh")

    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.GroverSearch(enc, 1, 5)
        return routes(enc)

    return qml.QNode(circuit, device)


def routes(enc):
    return qml.probs(enc.route_wires)


@slow
@pytest.mark.parametrize(("name", "shots"), [("default.qubit", 3), ("lightning.qubit", 15)])
def test_the_stock_simulators_run_it_with_shots_and_our_measurements(name, shots):
    enc = Encoding(FOUR, "permutations", "walsh", wires=list("abcdefghijklmnopqrstuvwxyz"))

    @qml.qnode(qml.device(name, seed=0), shots=shots)
    def certain():
        pl_tsp.RouteRegister(enc)
        pl_tsp.amplify_exact(enc, 1 / 6, 5)  # so that each of the few shots must be the cheapest
        return routes(enc), pl_tsp.mean_cost(enc)

    probs, mean = pl_tsp.lower(certain, uncompute="measure")()
    assert (probs[0b000110], mean) == pytest.approx((1, 4))


def test_without_shots_only_a_few_measurements_run():
    def validity(enc):
        pl_tsp.RouteRegister(enc)
        pl_tsp.ValidityOracle(enc)
        return qml.probs(enc.flag_wire)

    circuit = pl_tsp.lower(qml.QNode(validity, qml.device("default.qubit")), uncompute="measure")
    few, many = (Encoding(ref.random_problem(n), synthesis="walsh") for n in (4, 9))
    assert circuit(few) == pytest.approx([58 / 64, 6 / 64])
    with pytest.raises(pl_tsp.TooLargeError, match="give the QNode shots"):
        circuit(many)


@pytest.mark.parametrize("named", [False, True])
def test_further_wires_take_idle_labels_and_then_numbers(named):
    labels = list("abcdefghijklmnopqrstuvwxyz" if named else range(30))
    op = pl_tsp.ThresholdOracle(Encoding(FOUR, synthesis="walsh", wires=labels), 5)
    keep, size = [*op.wires, "idle"] if named else [], len(op.wires)
    with mock.patch.object(uncomputing, "may_widen", return_value=True):
        (tape,), _ = pl_tsp.lower(qml.tape.QuantumScript([op]), keep=keep, uncompute="measure")
        width = pl_tsp.resources(op, uncompute="measure").qubits
    further = ["idle", *range(width - size - 1)] if named else range(size, width)
    assert set(tape.wires) == {*op.wires, *further}
    assert width > size + 1


@slow
def test_qiskit_reads_the_program_and_gives_the_same_distribution():
    enc, shots = Encoding(FOUR, synthesis="walsh"), 400

    @qml.qnode(qml.device("lightning.qubit"))
    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.GroverSearch(enc, 2)
        return routes(enc)

    program = pl_tsp.to_openqasm(circuit, version=3, uncompute="measure")()
    loaded = needs("qiskit.qasm3").loads(program)
    counts = pl_tsp.resources(circuit, uncompute="measure")()
    assert loaded.count_ops()["measure"] == counts.measurements + 6 > 6
    simulator = needs("qiskit_aer").AerSimulator(seed_simulator=0)
    drawn = np.zeros(64)
    for bits, times in simulator.run(loaded, shots=shots).result().get_counts().items():
        drawn[int(bits.split()[-1][::-1], 2)] += times / shots
    exact = circuit()
    tours = exact > 0.1
    assert drawn[tours] == pytest.approx(exact[tours], abs=0.06)
    assert drawn[tours].sum() == pytest.approx(exact[tours].sum(), abs=0.01)
    assert tours.sum() == 6


@pytest.mark.parametrize("name", ["tsp.subspace", "default.mixed", "cirq.simulator"])
def test_a_device_without_feed_forward_is_refused(name):
    if name == "cirq.simulator":
        needs("pennylane_cirq")
    with pytest.raises(ValueError, match=f"needs feed-forward, which {name}"):
        pl_tsp.lower(one_round(qml.device(name, wires=20)), uncompute="measure")


def test_bad_input_names_the_cause():
    tape = qml.tape.QuantumScript([pl_tsp.ValidityOracle(Encoding(FOUR, synthesis="walsh"))])
    for function in (pl_tsp.lower, pl_tsp.resources, pl_tsp.to_openqasm):
        with pytest.raises(ValueError, match="uncompute must be one of"):
            function(tape, uncompute="measured")
    with pytest.raises(ValueError, match='give the original with uncompute="measure"'):
        pl_tsp.resources(lowered(tape.operations))
