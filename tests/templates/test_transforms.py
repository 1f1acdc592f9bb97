"""Each transform that PennyLane exports, on a small search and on the same one from stock gates."""

import inspect
import itertools
import math
from functools import partial

import numpy as np
import pennylane as qml
import pytest
from pennylane import ftqc, gradients, transforms
from pennylane.transforms.core import Transform

import pl_tsp
from pl_tsp._templates.base import Template
from tests import reference as ref

SMALL = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
POINT = np.array([2.1, 0.9])
ROTATIONS = {"RX", "RY", "RZ", "CNOT", "GlobalPhase"}
DRIFT = qml.NoiseModel({qml.noise.op_eq(qml.H): qml.noise.partial_wires(qml.RX, 0.1)})


def of_one(transform):
    return lambda qnode: lambda x: transform(qnode)(qml.numpy.array(x[:, None]))[0]


# These keep the result. None stands for the transform itself.
KEEPING = {
    "batch_params": of_one(qml.batch_params),
    "broadcast_expand": of_one(transforms.broadcast_expand),
    "cancel_inverses": None,
    "combine_global_phases": None,
    "commute_controlled": None,
    "compile": None,
    "convert_to_numpy_parameters": None,
    "decompose": partial(qml.decompose, gate_set=ROTATIONS),
    "defer_measurements": None,
    "diagonalize_mcms": ftqc.diagonalize_mcms,
    "diagonalize_measurements": None,
    "fold_global": partial(qml.fold_global, scale_factor=2.5),
    "map_wires": partial(qml.map_wires, wire_map={0: 1, 1: "a", 2: 0}),
    "merge_amplitude_embedding": None,
    "merge_rotations": None,
    "mitigate_with_zne": partial(
        qml.mitigate_with_zne,
        scale_factors=[1, 3],
        folding=qml.fold_global,
        extrapolate=qml.noise.richardson_extrapolate,
    ),
    "remove_barrier": None,
    "resolve_dynamic_wires": None,
    "rz_phase_gradient": partial(
        transforms.rz_phase_gradient, angle_wires="a", phase_grad_wires="b", work_wires="c"
    ),
    "single_qubit_fusion": None,
    "snapshots": lambda qnode: lambda x: qml.snapshots(qnode)(x)["execution_results"],
    "split_non_commuting": None,
    "split_to_single_terms": None,
    "undo_swaps": None,
    "unitary_to_rot": None,
}
# These give another result, which must be that of the stock gates.
CHANGING = {
    "add_noise": partial(qml.add_noise, noise_model=DRIFT),
    "insert": partial(qml.insert, op=qml.RY, op_args=0.1, position=qml.H),
}
GRADIENTS = {
    "finite_diff": partial(gradients.finite_diff, strategy="center", approx_order=2, h=1e-5),
    "hadamard_grad": partial(gradients.hadamard_grad, aux_wire="aux"),
    "param_shift": gradients.param_shift,
}
# These refuse operations that they do not know, and keep the result of a lowered circuit.
AFTER_LOWERING = {
    "commutation_dag": None,
    "match_controlled_iX_gate": None,
    "match_relative_phase_toffoli": None,
    "pattern_matching_optimization": partial(
        qml.pattern_matching_optimization, pattern_tapes=[qml.tape.QuantumScript([qml.X(0)] * 2)]
    ),
    "transpile": partial(transforms.transpile, coupling_map=[*itertools.pairwise(range(9))]),
}
# These take only CNOT and RZ, or pulses or light, and refuse others.
REFUSING = {"parity_matrix", "phase_polynomial", "rowcol"}
OWN_TESTS = {
    *("adjoint_metric_tensor", "metric_tensor", "quantum_fisher"),  # in test_natural_gradients
    *("apply_controlled_Q", "batch_input", "circuit_spectrum", "clifford_t_decomposition"),
    *("cut_circuit", "cut_circuit_mc", "decomp_inspector", "dynamic_one_shot"),
    *("param_shift_hessian", "quantum_monte_carlo", "shadow_state", "sign_expand", "spsa_grad"),
    *("convert_to_mbqc_formalism", "convert_to_mbqc_gateset"),
}
# For pulses, for light, and for PyZX, which is no dependency.
FOREIGN = {"param_shift_cv", "pulse_odegen", "stoch_pulse_grad", "to_zx"}


def test_the_sweep_knows_each_transform_of_tapes():
    modules = [qml, *(module for _, module in inspect.getmembers(qml, inspect.ismodule))]
    exported = {
        name
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, Transform) and value.tape_transform and not name.startswith("_")
    }
    tables = KEEPING, CHANGING, GRADIENTS, AFTER_LOWERING, REFUSING, OWN_TESTS, FOREIGN
    assert exported == set().union(*tables)


def search(enc, x):
    rest = [*ref.cost_circuit(enc, x[0]), pl_tsp.GroverMixer(enc, x[1])]
    return [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 2, 4), *rest]


def found(enc):
    """The route is 01 for certain."""
    return [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, 4)]


def layer(enc, x):
    return [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, x[0]), pl_tsp.GroverMixer(enc, x[1])]


def stock_gates(ops):
    for op in ops:
        if isinstance(op, qml.ops.Adjoint) and isinstance(op.base, Template):
            op = op.base.adjoint()
        yield from stock_gates(op._operations()) if isinstance(op, Template) else [op]


def qnode(enc, device="lightning.qubit", body=search, stock=False, measure=None, **options):
    @qml.qnode(qml.device(device, seed=0), **options)
    def circuit(x):
        with qml.QueuingManager.stop_recording():
            ops = [*stock_gates(body(enc, x))] if stock else body(enc, x)
        for op in ops:
            qml.apply(op)
        return measure() if measure else qml.expval(qml.Z(0) + 0.5 * qml.Z(0) @ qml.Z(1))

    return circuit


def encoding(name):
    return pl_tsp.Encoding(SMALL, *{"paper": (), "guided": ("guided", "walsh")}[name])


both = pytest.mark.parametrize("enc", ["paper", "guided"], indirect=True)


@pytest.fixture
def enc(request):
    return encoding(getattr(request, "param", "paper"))


@both
@pytest.mark.parametrize("name", [*KEEPING, *CHANGING])
def test_templates_fare_as_stock_gates_do(enc, name):
    transform = (KEEPING | CHANGING)[name] or getattr(transforms, name)
    stock = qnode(enc, stock=True)
    expected = stock(POINT) if name in KEEPING else transform(stock)(POINT)
    for device in ("lightning.qubit", "tsp.subspace"):
        assert transform(qnode(enc, device))(POINT) == pytest.approx(expected)


@both
@pytest.mark.parametrize("name", ["cancel_inverses", "commute_controlled", "merge_rotations"])
def test_the_templates_gates_survive_the_optimisers(enc, name):
    stock = qnode(enc, stock=True)
    assert getattr(transforms, name)(stock)(POINT) == pytest.approx(stock(POINT))


def differences(function, step=1e-4):
    return (
        np.array([function(POINT + h) - function(POINT - h) for h in step * np.eye(2)]) / step / 2
    )


@both
@pytest.mark.parametrize("name", GRADIENTS)
def test_gradient_transforms(enc, name):
    expected = differences(qnode(enc, body=layer, stock=True))
    for device in ("lightning.qubit", "tsp.subspace"):
        measured = GRADIENTS[name](qnode(enc, device, layer))(qml.numpy.array(POINT))
        assert measured == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("mode", ["reversed", "direct", "reversed-direct"])
def test_the_other_hadamard_gradients(enc, mode):
    circuit = qnode(enc, body=layer, measure=lambda: qml.expval(qml.Z(0)))
    measured = gradients.hadamard_grad(circuit, aux_wire="aux", mode=mode)(qml.numpy.array(POINT))
    assert measured == pytest.approx(differences(circuit), abs=1e-6)


def test_second_and_stochastic_derivatives(enc):
    circuit, x = qnode(enc, "tsp.subspace", layer), qml.numpy.array(POINT)
    hessian = qml.jacobian(qml.grad(circuit))(x)
    assert gradients.param_shift_hessian(circuit)(x) == pytest.approx(hessian)
    # With one trainable gate, a random direction is the only one.
    one = qnode(
        enc, "tsp.subspace", lambda enc, beta: layer(enc, [POINT[0], beta]), diff_method="spsa"
    )
    assert qml.grad(one)(x[1]) == pytest.approx(qml.grad(circuit)(x)[1])


@pytest.mark.parametrize("name", AFTER_LOWERING)
def test_transforms_that_need_a_lowered_circuit(name):
    transform = AFTER_LOWERING[name] or getattr(transforms, name)
    enc = pl_tsp.Encoding(SMALL, "permutations", "walsh")
    with pytest.raises((KeyError, NotImplementedError)):
        transform(qnode(enc))(POINT)

    def widened(enc, angles):  # to the four wires of PennyLane's patterns
        return [*layer(enc, angles), qml.CNOT([20, 21])]

    small = pl_tsp.streamline(qnode(enc, body=widened, measure=lambda: qml.probs([0, 1])))
    assert abs(small(POINT)[1] - 0.5) > 0.2
    result = transform(pl_tsp.lower(small))(POINT)
    if name == "commutation_dag":
        assert result.size == qml.specs(pl_tsp.lower(small))(POINT).resources.num_gates
    else:
        assert result == pytest.approx(small(POINT))


@pytest.mark.parametrize("name", sorted(REFUSING))
def test_transforms_of_narrower_circuits_refuse(enc, name):
    with pytest.raises(TypeError, match="CNOT"):
        getattr(transforms, name)(qnode(enc))(POINT)


@pytest.mark.slow
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("costs", [SMALL.costs, [[0, 3, 1], [2, 0, 0], [1, 3, 0]]])
def test_clifford_t_keeps_a_search_certain(synthesis, costs):
    # Its gates are right for PennyLane as it comes, without our correction.
    stock = qml.clifford_t_decomposition.tape_transform.__wrapped__
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs), synthesis=synthesis)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, ref.optimum(enc.problem) + 1)]
    tape = qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)])
    tapes, _ = stock(tape, epsilon=0.1)
    assert qml.execute(tapes, qml.device("lightning.qubit"))[0].max() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("synthesis", ["minterm", "walsh"])
@pytest.mark.parametrize("how", ["fixed", "trainable", "graph"])
def test_clifford_t_of_round_angles(synthesis, how):
    enc = pl_tsp.Encoding(SMALL, synthesis=synthesis, bounds=(0, 12))
    x = (qml.numpy.array if how == "trainable" else list)([6 * math.pi, 0.75 * math.pi])
    circuit = qnode(enc, body=layer, measure=lambda: qml.probs([0, 1]))
    with qml.decomposition.toggle_graph_ctx(how == "graph"):
        rounded = qml.clifford_t_decomposition(circuit, 0.01)(x)
    assert rounded == pytest.approx(circuit(x), abs=0.02)


def test_clifford_t_of_a_controlled_oracle(enc):
    def body(enc, phase):
        oracle = qml.ctrl(pl_tsp.ThresholdOracle(enc, phase=phase), "c")
        return [pl_tsp.RouteRegister(enc), qml.H("c"), oracle]

    circuit = qnode(enc, body=body, measure=lambda: qml.expval(qml.X("c")))
    # Half of the routes are tours, and get a phase whose real part is 0.
    assert qml.clifford_t_decomposition(circuit, 0.1)(1.5 * math.pi) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("quarters", range(-8, 9))
def test_clifford_t_of_each_round_phase_in_a_circuit_of_ours(quarters, enc):
    tape = qml.tape.QuantumScript(
        [qml.PhaseShift(quarters * math.pi / 4, 0)], [pl_tsp.mean_cost(enc)]
    )
    (rounded,), _ = qml.clifford_t_decomposition(tape)
    found = qml.matrix(qml.tape.QuantumScript(rounded.operations), [0])
    assert found == pytest.approx(tape[0].matrix(), abs=1e-4)


def test_noise_reaches_the_gates_inside_and_passes_lower(enc):
    model = qml.NoiseModel({qml.noise.op_eq(qml.H): qml.noise.partial_wires(qml.BitFlip, 0.1)})
    model += {qml.noise.op_eq(qml.H): qml.noise.partial_wires(qml.PhaseFlip, 0.1)}

    def register(enc, _):
        return [pl_tsp.RouteRegister(enc), qml.adjoint(pl_tsp.RouteRegister(enc))]

    for device in ("default.mixed", "tsp.subspace"):
        noisy = qml.add_noise(qnode(enc, device, register, measure=lambda: qml.probs(0)), model)
        for circuit in (noisy, pl_tsp.lower(noisy)):
            # The phase flip after the first Hadamard, or else the bit flip after the second.
            assert circuit(POINT)[1] == pytest.approx(2 * 0.1 * 0.9)


def test_noise_on_whole_templates(enc):
    model = qml.NoiseModel({qml.noise.op_eq(pl_tsp.GroverMixer): lambda op, **_: qml.X(0)})
    circuit = qnode(enc, body=layer, measure=lambda: qml.probs(0))
    assert qml.add_noise(circuit, model, level="top")(POINT) == pytest.approx(circuit(POINT)[::-1])


def test_batch_input(enc):
    circuit, inputs = qnode(enc, "tsp.subspace", layer), np.array([[1.0, 2], [2, 3]])
    assert qml.batch_input(circuit, [0, 1])(inputs) == pytest.approx(
        np.array([*map(circuit, inputs)])
    )


def test_the_spectrum_of_a_scale_is_the_differences_of_phi(enc):
    circuit = qnode(
        enc, body=lambda enc, x: [qml.fourier.mark(pl_tsp.CostPhaseOracle(enc, x), "x")]
    )
    assert pytest.approx(8 / 12) in qml.fourier.circuit_spectrum(circuit)(1.0)["x"]


def test_cutting_a_wire(enc):
    def body(enc, x):
        return [*layer(enc, x), qml.WireCut(0), qml.CNOT([0, "a"])]

    circuit = qnode(enc, "tsp.subspace", body, measure=lambda: qml.expval(qml.Z("a")))
    wires = qml.wires.Wires(range(6))
    assert qml.cut_circuit(circuit, device_wires=wires)(POINT) == pytest.approx(circuit(POINT))

    def certain(enc, _):  # samples are those of the circuit only before the cut
        return [*found(enc), qml.CNOT([1, 2]), qml.WireCut(1), qml.CNOT([1, "a"])]

    wires = qml.wires.Wires(range(12))
    sampled = qnode(
        enc, "tsp.subspace", certain, measure=lambda: qml.sample(wires=[0, 2]), shots=20
    )
    assert qml.cut_circuit_mc(sampled, device_wires=wires)(POINT).tolist() == [[0, 1]] * 20


@pytest.mark.parametrize("device", ["lightning.qubit", "tsp.subspace"])
@pytest.mark.parametrize("name", ["quantum_monte_carlo", "apply_controlled_Q"])
def test_amplitude_estimation(enc, name, device):
    def probs(stock):
        with qml.QueuingManager.stop_recording():
            ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
            tape = qml.tape.QuantumScript(stock_gates(ops) if stock else ops)
            own = (["e", "f"],) if name == "quantum_monte_carlo" else ("e", None)
            (tape,), _ = getattr(qml, name)(tape, qml.wires.Wires(enc.wires), enc.flag_wire, *own)
        return ref.run([qml.RY(1, "e"), *tape.operations], qml.probs(["e", enc.flag_wire]), device)

    assert probs(stock=False) == pytest.approx(probs(stock=True))


def test_transforms_of_measurements(enc):
    def tape(*more, measured, shots=None):
        return qml.tape.QuantumScript([*layer(enc, POINT), *more], [measured], shots=shots)

    def run(tapes, finish, device="tsp.subspace"):
        return finish(qml.execute(tapes, qml.device(device, seed=0)))

    energy = qml.expval(qml.Z(0) + 0.5 * qml.Z(1))
    expected = ref.run(layer(enc, POINT), energy)
    assert run(*transforms.sign_expand(tape(measured=energy))) == pytest.approx(expected)
    middle = qml.measure(0)
    certain = qml.tape.QuantumScript([*found(enc), *middle.measurements], [energy], shots=5)
    shot_by_shot = qml.dynamic_one_shot(certain)
    device = qml.device("default.qubit", seed=0)
    tapes, _ = qml.decompose(shot_by_shot[0], gate_set=ROTATIONS | {"MidMeasureMP", "MidMeasure"})
    assert shot_by_shot[1](device.execute(tapes)) == 0.5
    shadow = tape(measured=qml.classical_shadow([0], seed=0), shots=2000)
    state = run(*qml.shadows.shadow_state(shadow, wires=[0], diffable=True))
    assert state == pytest.approx(ref.run(layer(enc, POINT), qml.density_matrix(0)), abs=0.1)


def test_the_decomposition_graph_can_be_inspected(enc):
    with qml.decomposition.toggle_graph_ctx(True):
        graph = qml.decomp_inspector(qnode(enc, body=layer), gate_set=ROTATIONS)(POINT)
        assert "CNOT" in str(graph.inspect_decomps(pl_tsp.ValidityOracle(enc)))


def test_the_gates_of_measurement_based_computing(enc):
    circuit = qnode(enc, body=layer)
    with qml.decomposition.toggle_graph_ctx(True):
        assert ftqc.convert_to_mbqc_gateset(circuit)(POINT) == pytest.approx(circuit(POINT))
    sampled = qnode(enc, body=layer, measure=lambda: qml.sample(wires=0), shots=1)
    with pytest.raises(NotImplementedError, match=r"unsupported gate|not supported"):
        ftqc.convert_to_mbqc_formalism(sampled)(POINT)


@pytest.mark.parametrize("device", ["lightning.qubit", "tsp.subspace"])
@pytest.mark.parametrize("z", [-1, np.int64(-1), -1.0], ids=repr)
def test_a_negative_power_undoes_a_template(enc, device, z):
    ops = layer(enc, POINT)
    undone = [qml.pow(pl_tsp.GroverSearch(enc, 1), z), qml.pow(pl_tsp.RouteRegister(enc), z)]
    start = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1), *undone]
    probs = [ref.run(own, qml.probs([0, 1]), device) for own in (ops, [*start, *layer(enc, POINT)])]
    assert probs[1] == pytest.approx(probs[0])


def test_a_batch_in_a_change_of_basis(enc):
    def body(enc, scale):
        phase = qml.change_op_basis(pl_tsp.ValidityOracle(enc), pl_tsp.CostPhaseOracle(enc, scale))
        return [pl_tsp.RouteRegister(enc), phase, pl_tsp.GroverMixer(enc, POINT[1])]

    expected = [qnode(enc, body=layer)([scale, POINT[1]]) for scale in (1.0, 2.0)]
    assert qnode(enc, "tsp.subspace", body)(np.array([1.0, 2.0])) == pytest.approx(expected)
