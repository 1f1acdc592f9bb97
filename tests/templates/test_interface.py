"""The templates behave like PennyLane's own."""

import pickle

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.experimental import enable_x64

import pl_tsp
from tests import reference as ref
from tests.helpers.templates import PROBLEM, TEMPLATES, every_template


def test_every_public_template_is_among_those_that_are_tested():
    public = [getattr(pl_tsp, name) for name in pl_tsp.__all__]
    kinds = {k for k in public if isinstance(k, type) and issubclass(k, qml.operation.Operator)}
    tested = {type(build(pl_tsp.Encoding(PROBLEM))) for build in TEMPLATES.values()}
    assert kinds - tested == {pl_tsp.TreeWalk, pl_tsp.TreeSearch}  # test_tree.py has these


@pytest.mark.slow
@every_template
@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_assert_valid(build, synthesis):
    op = build(pl_tsp.Encoding(PROBLEM, "permutations", synthesis))
    qml.ops.functions.assert_valid(op, skip_differentiation=True)
    if not op.data:
        return
    # Its own check of gradients takes a backward pass for each probability; one random sum will do.
    weights = np.random.default_rng(0).normal(size=2 ** len(op.wires))

    def circuit(*data):
        qml.pytrees.unflatten(data, qml.pytrees.flatten(op)[1])
        return qml.probs(op.wires)

    def gradient(method):
        probs = qml.QNode(circuit, qml.device("default.qubit"), diff_method=method)
        slopes = qml.grad(lambda *data: probs(*data) @ weights)(*map(qml.numpy.array, op.data))
        return np.concatenate(slopes if len(op.data) > 1 else [slopes], axis=None)

    assert gradient("parameter-shift") == pytest.approx(gradient("backprop"), abs=1e-8)


@every_template
@pytest.mark.parametrize("synthesis", ["minterm", "walsh"])
def test_adjoint_and_control_match_the_matrix(build, synthesis):
    op = build(pl_tsp.Encoding(PROBLEM, "permutations", synthesis))
    wires = ["c", *op.wires]
    scramble = [qml.Rot(at, 1 + at, 0.3, wire) for at, wire in enumerate(wires)]

    def state(*ops):
        return ref.run([*scramble, *ops], qml.state(), wires=wires)

    before, after = state(), state(op)
    assert state(op, qml.adjoint(op)) == pytest.approx(before)
    half = len(before) // 2
    assert state(qml.ctrl(op, "c")) == pytest.approx(np.append(before[:half], after[half:]))


@every_template
def test_draw_specs_pickle_and_estimator(build):
    op = build(pl_tsp.Encoding(PROBLEM))
    qml.assert_equal(pickle.loads(pickle.dumps(op)), op)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        build(op.enc)
        return qml.probs(0)

    assert op.name in qml.draw(circuit)()
    assert qml.specs(circuit, level="top")().resources.gate_types == {op.name: 1}
    assert qml.specs(pl_tsp.lower(circuit), level="user")().resources.num_gates > 1
    assert qml.estimator.estimate(circuit)().total_gates > 1


@every_template
@pytest.mark.parametrize("synthesis", ["minterm", "successor"])
def test_graph_decomposition_keeps_the_state(build, synthesis):
    enc = pl_tsp.Encoding(PROBLEM, synthesis=synthesis)
    ops = [pl_tsp.RouteRegister(enc), build(enc), qml.adjoint(pl_tsp.GroverMixer(enc, 0.2))]
    gate_set = {"RX", "RY", "RZ", "CNOT", "GlobalPhase"}
    qml.decomposition.enable_graph()
    try:
        (tape,), _ = qml.transforms.decompose(qml.tape.QuantumScript(ops), gate_set=gate_set)
    finally:
        qml.decomposition.disable_graph()
    assert {op.name for op in tape.operations} <= gate_set
    states = [ref.run(o, qml.state(), wires=len(ops[1].wires)) for o in (ops, tape.operations)]
    assert states[0] == pytest.approx(states[1])


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "tsp.subspace"])
@pytest.mark.parametrize("jit", [False, True])
def test_any_wire_labels(device, jit):
    labels = ["a", 9, ("t", 1), 0, "e", 11, "g", 3, "i", "flag"]
    # JAX compiles each gate of default.qubit, so it gets fewer.
    problem = PROBLEM if jit and device == "default.qubit" else ref.random_problem(4, top=2)

    def probs(enc):
        @qml.qnode(qml.device(device))
        def circuit(scale):
            pl_tsp.RouteRegister(enc)
            ref.cost_circuit(enc, scale)
            pl_tsp.GroverSearch(enc, 1, 4)
            return qml.probs(enc.route_wires)

        with enable_x64():
            return np.asarray((jax.jit(circuit) if jit else circuit)(2.0))

    plain = pl_tsp.Encoding(problem)
    state = np.exp(2j * ref.route_phis(plain)[0]) * np.where(ref.route_costs(problem) < 4, -1, 1)
    expected = abs(2 * state.mean() - state) ** 2 / len(state)
    assert probs(pl_tsp.Encoding(problem, wires=labels)) == pytest.approx(expected, abs=1e-6)


def test_instances_of_one_size_do_not_share_cached_results():
    encs = [pl_tsp.Encoding(ref.random_problem(3, seed)) for seed in (0, 1)]
    circuits = [[pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc)] for enc in encs]
    tapes = [qml.tape.QuantumScript(ops, [qml.state()]) for ops in circuits]
    assert not np.allclose(*qml.execute(tapes, qml.device("tsp.subspace"), cache=True))


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "tsp.subspace"])
def test_parameters_broadcast(device):
    enc = pl_tsp.Encoding(PROBLEM)

    def probs(scale):
        ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, scale), pl_tsp.GroverMixer(enc, 1)]
        return ref.run(ops, qml.probs(enc.route_wires), device)

    assert probs([1.0, 2.0]) == pytest.approx(np.array([probs(1.0), probs(2.0)]))


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "tsp.subspace"])
def test_the_state_is_in_the_order_of_the_encodings_wires(device):
    enc = pl_tsp.Encoding(ref.random_problem(4), "permutations", wires=list("jihgfedcba"))
    state = ref.run([pl_tsp.RouteRegister(enc)], qml.state(), device)
    assert state.reshape(64, -1)[:, 0] == pytest.approx(ref.start_state(enc))


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
def test_costs_broadcast(synthesis):
    enc = pl_tsp.Encoding(PROBLEM, "permutations", synthesis)
    scales, costs = np.array([1.0, 2.0]), np.arange(18.0).reshape(2, 3, 3) ** 2

    def probs(*data, device="lightning.qubit"):
        inverse = [qml.adjoint(op) for op in reversed(ref.cost_circuit(enc, *data))]
        ops = [pl_tsp.RouteRegister(enc), *inverse, pl_tsp.GroverMixer(enc, 1)]
        return ref.run(ops, qml.probs(enc.route_wires), device)

    expected = np.array([*map(probs, scales, costs)])
    for device in ("default.qubit", "lightning.qubit", "tsp.subspace"):
        assert probs(scales, costs, device=device) == pytest.approx(expected)


def test_a_class_knows_its_number_of_parameters_without_a_greed():
    kinds = pl_tsp.RouteRegister, pl_tsp.GroverMixer, pl_tsp.GroverSearch, pl_tsp.FilterSearch
    assert [kind.num_params for kind in kinds] == [0, 1, 0, 1]
    guided = pl_tsp.Encoding(PROBLEM, "guided")
    assert pl_tsp.GroverMixer(guided, 0.3, greed=0.5).num_params == 2


def test_pythons_hash_tells_templates_and_measurements_apart():
    def parts():
        enc = pl_tsp.Encoding(PROBLEM)
        bins = [pl_tsp.cost_probs(enc, [0, top]) for top in (4, 5)]
        return [*bins, *(pl_tsp.ThresholdOracle(enc, limit) for limit in (4, 5))]

    assert [*map(hash, parts())] == [*map(hash, parts())]
    assert len({*map(hash, parts())}) == 4
