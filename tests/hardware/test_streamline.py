import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane.tape import QuantumScript

import pl_tsp
from pl_tsp import CostPhaseOracle, Encoding, GroverMixer, Problem, RouteRegister, ValidityOracle
from pl_tsp._compiler.streamlining import restored
from pl_tsp._hooks.ours import opened
from tests import reference as ref
from tests.classical import amplitudes
from tests.helpers.gates import count_by_hand

both_graphs = pytest.mark.parametrize("sparse", [False, True], ids=["complete", "sparse"])
ENC = Encoding(ref.random_problem(4, top=3), "permutations")
ANGLES = np.array([0.4, 1.1, -0.7])


def layer(enc, scale=2.3, beta=0.9, phase=0.4, costs=None):
    return [
        ValidityOracle(enc),
        CostPhaseOracle(enc, scale, costs),
        qml.PhaseShift(phase, enc.flag_wire),
        qml.adjoint(ValidityOracle(enc)),
        GroverMixer(enc, beta),
    ]


def flagged(enc, *ops):
    return [ValidityOracle(enc), *ops, ValidityOracle(enc).adjoint()]


def middle(enc):
    return sum(enc.bounds) / 2


PARTS = {
    "layer": layer,
    "costs": lambda enc: layer(
        enc, costs=np.arange(enc.problem.costs.size).reshape(-1, len(enc.problem.cities)) ** 2 % 5
    ),
    "threshold": lambda enc: [pl_tsp.ThresholdOracle(enc, middle(enc), phase=0.6)],
    "valid": lambda enc: [pl_tsp.ThresholdOracle(enc, phase=0.3), pl_tsp.GroverSearch(enc, 0)],
    "search": lambda enc: [qml.H(enc.signal_wire), pl_tsp.GroverSearch(enc, 1, middle(enc))],
    "filter": lambda enc: [qml.adjoint(pl_tsp.CostFilter(enc, ANGLES))],
    "block": lambda enc: [pl_tsp.CostBlockEncoding(enc, 1.2)],
    "filter search": lambda enc: [pl_tsp.FilterSearch(enc, ANGLES[:2], 1)],
    "controlled": lambda enc: [qml.H("c"), qml.ctrl(qml.adjoint(GroverMixer(enc, 0.5)), "c", [0])],
    "product": lambda enc: [qml.adjoint(qml.prod(*layer(enc)[::-1]))],
    "on the flag": lambda enc: flagged(
        enc,
        qml.CRY(0.8, [enc.flag_wire, "c"]),
        qml.CZ(["c", enc.flag_wire]),
        qml.ctrl(qml.RX(0.3, "c"), enc.flag_wire, [0]),
        qml.ctrl(CostPhaseOracle(enc, 0.7), "c"),
    ),
    "on the route": lambda enc: [qml.RZ(0.4, 0), qml.Barrier(enc.wires), qml.CNOT([1, "c"])],
    "reflection": lambda enc: [*layer(enc), qml.Reflection(RouteRegister(enc), 0.8)],
    "unflagged": lambda enc: [CostPhaseOracle(enc), qml.S(enc.flag_wire)],
}


def streamlined(ops, *measurements):
    (tape,), _ = pl_tsp.streamline(QuantumScript(ops, measurements))
    return tape


def on_classes(ops, measurement):
    device = qml.device("tsp.subspace")
    (result,) = qml.execute([QuantumScript(ops, [measurement])], device)
    assert device.basis != "gate by gate"
    return result


def assert_same_state(ops):
    """tsp.subspace runs the templates, and lightning the streamlined gates on their own wires."""
    wires = streamlined(ops, qml.probs(ops[0].wires[0])).wires
    lean = streamlined(ops, qml.state()).operations
    lean = [op for op in lean if op.name != "Identity"]
    assert not {type(op) for op in lean} & {RouteRegister, ValidityOracle, GroverMixer}
    kept = [*QuantumScript(lean).wires]
    dropped = [wire for wire in QuantumScript(ops).wires if wire not in kept]
    assert set(wires) <= set(kept)
    wanted = ref.run(ops, qml.state(), "tsp.subspace", dropped + kept)[: 1 << len(kept)]
    assert abs(ref.run(lean, qml.state(), wires=kept) - wanted).max() < 1e-9


@both_graphs
@pytest.mark.parametrize("part", PARTS)
def test_each_template_keeps_the_state_and_its_phase(part, sparse):
    enc = Encoding(ref.random_problem(4, sparse=sparse, top=2), "permutations", "walsh")
    ops = [RouteRegister(enc), *layer(enc), *PARTS[part](enc)]
    assert_same_state(ops)
    reduced = qml.density_matrix([*enc.route_wires, enc.signal_wire, "c"])
    back = streamlined(ops, reduced).operations
    assert abs(on_classes(back, reduced) - on_classes(ops, reduced)).max() < 1e-9


@pytest.mark.slow
@settings(max_examples=40)
@given(
    n=st.integers(3, 5),
    seed=st.integers(0, 99),
    sparse=st.booleans(),
    one_way=st.booleans(),
    superposition=st.sampled_from(["permutations", "guided"]),
    synthesis=st.sampled_from(ref.ALL_SYNTHESES),
    parts=st.lists(st.sampled_from(sorted(PARTS)), min_size=1, max_size=3),
)
def test_random_circuits_keep_their_state(
    n, seed, sparse, one_way, superposition, synthesis, parts
):
    if synthesis in ("successor", "qrom"):  # they take more wires
        n = min(n, 3 if sparse else 4)
    costs = ref.random_problem(n, seed, sparse, top=1).costs + 1
    enc = Encoding(Problem(costs, round_trip=not one_way), superposition, synthesis)
    assert_same_state([RouteRegister(enc), *(op for part in parts for op in PARTS[part](enc))])


@pytest.mark.parametrize(
    ("superposition", "synthesis", "sparse"),
    [("permutations", "walsh", False), ("permutations", "qrom", True), ("guided", "qrom", False)],
)
def test_six_cities_follow_the_formulas(superposition, synthesis, sparse):
    enc = Encoding(ref.random_problem(6, sparse=sparse, top=2), superposition, synthesis)
    ops = [RouteRegister(enc), *layer(enc, phase=0)]
    start, (phi, _) = ref.start_state(enc), ref.route_phis(enc)
    wanted = start * np.exp(2.3j * phi)
    wanted += (np.exp(-0.9j) - 1) * (start @ wanted) * start
    if synthesis == "qrom":
        ops.append(pl_tsp.ThresholdOracle(enc, 6))
        wanted[ref.route_costs(enc.problem) < 6] *= -1
    tape = streamlined(ops, qml.probs(enc.route_wires))
    work = [wire for wire in tape.wires if wire not in enc.route_wires]
    found = amplitudes(tape.operations, [*work, *enc.route_wires])
    assert abs(np.array([found.get(at, 0) for at in range(len(wanted))]) - wanted).max() < 1e-9


@both_graphs
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("labels", [None, "zyxwvutsrqponm"])
def test_measurements_after_an_open_oracle_are_the_same(labels, device, sparse):
    problem = ref.random_problem(3, sparse=sparse)
    enc = Encoding(problem, "guided", wires=labels and list(labels))
    ops = [RouteRegister(enc), *layer(enc), pl_tsp.CostFilter(enc, ANGLES), *layer(enc)[:3]]
    for measurement in (
        qml.expval(pl_tsp.cost_hamiltonian(enc)),
        qml.probs([enc.flag_wire, enc.signal_wire, *enc.route_wires]),
        qml.expval(qml.X(enc.wires[0]) @ qml.X(enc.wires[1])),
        qml.probs(enc.wires[2:-1]),
        qml.probs(),
        qml.state(),
    ):
        lean = streamlined(ops, measurement).operations
        assert RouteRegister not in map(type, lean)
        assert ref.run(lean, measurement, device) == pytest.approx(
            ref.run(ops, measurement, device)
        )


@both_graphs
@pytest.mark.parametrize("undone", [False, True])
def test_a_streamlined_function_can_be_the_start_of_a_circuit(sparse, undone):
    enc = Encoding(ref.random_problem(3, sparse=sparse), "guided", "walsh")

    def start(phase):
        RouteRegister(enc)
        layer(enc, phase=phase)
        ValidityOracle(enc)

    @qml.qnode(qml.device("default.qubit", wires=enc.wires))
    def circuit(phase, start):
        start(phase)
        if undone:
            qml.adjoint(ValidityOracle(enc))
        return qml.state()

    def slope(start):
        return qml.jacobian(lambda phase: qml.math.real(circuit(phase, start)))(
            qml.numpy.array(0.4)
        )

    lean = pl_tsp.streamline(start)
    assert pl_tsp.resources(lean)(0.4).cx < pl_tsp.resources(start)(0.4).cx
    assert circuit(0.4, lean) == pytest.approx(circuit(0.4, start))
    assert slope(lean) == pytest.approx(slope(start))


def test_a_layer_that_measures_nothing_needs_no_flag():
    assert pl_tsp.resources([RouteRegister(ENC), *layer(ENC)], streamline=True).qubits == 6


def test_an_allocated_wire_is_not_among_those_that_a_measurement_reads():
    @qml.qnode(qml.device("default.qubit", wires=11))
    def circuit():
        RouteRegister(ENC)
        with qml.allocate(1, "zero") as (spare,):
            qml.CNOT([0, spare])
        GroverMixer(ENC, 1.0)
        return qml.probs()

    assert pl_tsp.streamline(circuit)() == pytest.approx(circuit())


def mean_phi(enc, device, **options):
    @qml.qnode(qml.device(device), **options)
    def circuit(angles, costs=None):
        RouteRegister(enc)
        layer(enc, angles[0], angles[1], angles[2], costs)
        ValidityOracle(enc)
        return qml.expval(pl_tsp.cost_hamiltonian(enc))

    return circuit


@pytest.mark.parametrize(
    ("device", "method", "n", "sparse"),
    [
        ("default.qubit", "backprop", 4, False),
        ("lightning.qubit", "adjoint", 5, False),
        ("lightning.qubit", "adjoint", 4, True),
        ("lightning.qubit", "parameter-shift", 4, False),
        ("lightning.qubit", "parameter-shift", 3, True),
    ],
)
@pytest.mark.parametrize("lowered", [False, True])
def test_gradients_are_the_same(device, method, n, sparse, lowered):
    enc = Encoding(ref.random_problem(n, sparse=sparse), "guided")
    arguments = qml.numpy.array(ANGLES), qml.numpy.array(np.arange(n * n).reshape(n, n) ** 2 % 7.0)
    circuit = pl_tsp.streamline(mean_phi(enc, device, diff_method=method))
    found = qml.grad(pl_tsp.lower(circuit) if lowered else circuit)(*arguments)
    for own, wanted in zip(found, qml.grad(mean_phi(enc, "tsp.subspace"))(*arguments)):
        assert abs(wanted).max() > 1e-4
        assert own == pytest.approx(wanted, abs=1e-9)


def test_it_compiles_under_jax_and_takes_batches():
    plain, lean = mean_phi(ENC, "tsp.subspace"), pl_tsp.streamline(mean_phi(ENC, "lightning.qubit"))
    wanted = qml.grad(plain)(qml.numpy.array(ANGLES))
    assert np.asarray(jax.jit(jax.grad(lean))(ANGLES)) == pytest.approx(wanted, abs=1e-5)
    for batch in ([ANGLES, 0.5, 0.1], [0.5, 0.1, ANGLES]):
        assert lean(batch) == pytest.approx(plain(batch))


UNIFORM, OTHER = Encoding(ENC.problem), Encoding(ref.random_problem(4, 1), "permutations")
ORACLE = pl_tsp.ThresholdOracle(ENC, 5, phase=1.0)


@pytest.mark.parametrize(
    "ops",
    [
        [qml.H(0)],
        [RouteRegister(UNIFORM), *layer(UNIFORM)],
        layer(ENC),
        [qml.X(0), RouteRegister(ENC)],
        [GroverMixer(ENC, 1.0), RouteRegister(ENC)],
        [qml.ctrl(RouteRegister(ENC), "c"), *layer(ENC)],
        [qml.adjoint(RouteRegister(ENC)), *layer(ENC)],
        *(
            [RouteRegister(ENC), *layer(ENC), *ending]
            for ending in (
                [qml.RX(0.1, 0)],
                [qml.CNOT(["c", 1])],
                [qml.X(ENC.flag_wire)],
                [qml.Z(ENC.wires[-2])],
                [qml.BitFlip(0.1, 0)],
                [qml.Snapshot()],
                [RouteRegister(ENC)],
                [qml.adjoint(RouteRegister(ENC))],
                [GroverMixer(OTHER, 1.0)],
                [GroverMixer(ENC, 1.0, wires=ENC.wires[::-1])],
                [ValidityOracle(ENC), GroverMixer(ENC, 1.0)],
                [ValidityOracle(ENC), ValidityOracle(ENC)],
                [qml.adjoint(ValidityOracle(ENC))],
                [qml.ctrl(ValidityOracle(ENC), "c")],
                [qml.X(ORACLE.wires[-1]), ORACLE],
                [qml.Reflection(RouteRegister(ENC), 0.3, ENC.route_wires[:2])],
            )
        ),
        streamlined([RouteRegister(ENC), *layer(ENC)]).operations,
    ],
)
def test_any_other_circuit_is_left_alone(ops):
    assert streamlined(ops).operations == ops


@pytest.mark.parametrize(
    "ending",
    [
        [qml.AmplitudeAmplification(RouteRegister(ENC), ORACLE)],
        [qml.PauliRot(0.4, "ZZ", [0, 3]), qml.U1(0.3, 1), GroverMixer(ENC, 1.0)],
    ],
)
def test_a_reflection_about_the_register_and_any_diagonal_gate_keep_the_permutations(ending):
    ops, probs = [RouteRegister(ENC), *ending], qml.probs(ENC.route_wires)
    short = streamlined(ops).operations
    assert short != ops
    found, expected = (
        ref.run([*opened(gates)], probs, "lightning.qubit") for gates in (short, ops)
    )
    assert found == pytest.approx(expected)


def test_a_gate_that_takes_an_integer_is_judged_at_that_integer():
    class Flips(qml.operation.Operation):
        @staticmethod
        def compute_matrix(times):
            return np.linalg.matrix_power([[0, 1], [1, 0]], times)

    odd, even = ([RouteRegister(ENC), Flips(times, 0)] for times in (1, 2))
    assert streamlined(odd).operations == odd
    assert streamlined(even).operations != even


def test_a_rotation_by_zero_is_not_taken_for_a_diagonal_gate():
    ops = [RouteRegister(ENC), qml.RX(0.0, 0)]
    assert streamlined(ops).operations == ops


@both_graphs
def test_the_flag_can_control_a_cost_phase_on_another_wire(sparse):
    enc = Encoding(ref.random_problem(4, sparse=sparse), "permutations")
    phase = qml.ctrl(CostPhaseOracle(enc, 2.0, wires=[*enc.wires[:-1], "c"]), enc.flag_wire)
    tape = streamlined([RouteRegister(enc), qml.X("c"), *flagged(enc, phase), qml.X("c")])
    assert ValidityOracle not in map(type, tape.operations)
    wanted = ref.start_state(enc) * np.exp(2j * ref.route_phis(enc)[0])
    assert ref.route_state(enc, tape.operations) == pytest.approx(wanted)


def test_a_template_that_depends_on_a_measurement_is_left_alone():
    with qml.queuing.AnnotatedQueue() as queue:
        RouteRegister(ENC)
        qml.cond(qml.measure("c"), GroverMixer)(ENC, 1.0)
    assert streamlined(queue.queue).operations == queue.queue


def test_a_qnode_on_the_subspace_device_keeps_its_templates():
    circuit = mean_phi(Encoding(ref.random_problem(9), "permutations"), "tsp.subspace")
    assert pl_tsp.streamline(circuit)(ANGLES) == circuit(ANGLES)
    assert circuit.device.basis != "gate by gate"


@both_graphs
def test_nine_streamlined_cities_get_their_templates_back(sparse):
    enc = Encoding(ref.random_problem(9, sparse=sparse), "guided", "walsh")
    ops = [RouteRegister(enc), *layer(enc), *PARTS["search"](enc), ValidityOracle(enc)]
    for measurement in (qml.expval(pl_tsp.cost_hamiltonian(enc)), pl_tsp.cost_probs(enc, [0, 30])):
        lean = streamlined(ops, measurement).operations
        assert on_classes(lean, measurement) == pytest.approx(on_classes(ops, measurement))


def test_stand_ins_that_run_off_the_permutations_stay_as_they_are():
    register, *rest = streamlined([RouteRegister(ENC), *layer(ENC)]).operations
    for ops in ([register, qml.H(0), *rest], rest, [register, *rest, register]):
        assert restored(ops) == ops


@pytest.mark.parametrize("synthesis", ["minterm", "walsh"])
@pytest.mark.parametrize(("n", "most"), [(4, 80), (5, 160)])
def test_a_layer_meets_its_target_on_the_route_wires_alone(n, most, synthesis):
    enc = Encoding(ref.random_problem(n), "permutations", synthesis)
    tape = streamlined([RouteRegister(enc), *layer(enc)], qml.counts(wires=enc.route_wires))
    assert set(tape.wires) == set(enc.route_wires)
    assert count_by_hand(tape.operations).cx <= most


def test_a_round_with_five_bit_costs_meets_its_target():
    problem = Problem(np.random.default_rng(0).integers(0, 32, (5, 5)))
    enc = Encoding(problem, "permutations", "walsh")
    tape = streamlined([RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, middle(enc))])
    (lowered,), _ = pl_tsp.lower(tape)
    assert set(lowered.wires) == set(range(len(tape.wires)))
    assert count_by_hand(tape.operations[1:]).cx <= 1_000


@pytest.mark.slow
@both_graphs
@pytest.mark.parametrize("synthesis", ref.ALL_SYNTHESES)
def test_counts_are_those_of_the_gates_and_below_the_originals(synthesis, sparse):
    enc = Encoding(ref.random_problem(5, sparse=sparse, top=1), "guided", synthesis)
    ops = [RouteRegister(enc), *PARTS["search"](enc), *PARTS["block"](enc), *layer(enc)]
    lean, plain = pl_tsp.resources(streamlined(ops)), pl_tsp.resources(ops)
    assert lean == count_by_hand(streamlined(ops).operations)
    assert (lean.cx < plain.cx, lean.t < plain.t, lean.qubits <= plain.qubits) == (True,) * 3


def test_a_long_search_of_many_cities_is_counted_without_its_gates():
    enc = Encoding(ref.random_problem(40), "guided", "qrom")
    none, one, many = (
        pl_tsp.resources(streamlined([RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, 99)])).cx
        for rounds in (0, 1, 10**20)
    )
    assert many == none + 10**20 * (one - none)


def test_a_stand_in_is_a_valid_operation_that_draws_as_its_template():
    enc = Encoding(ref.random_problem(3), "permutations")
    _, mixer, block = streamlined([RouteRegister(enc), *layer(enc)[-1:], *PARTS["block"](enc)])
    for op in (mixer, block):
        qml.ops.functions.assert_valid(op)
    assert mixer.adjoint().label() == "GroverMixer†"
