"""default.qubit applies the templates whole, and must give what their gates give."""

import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp._compiler.whole import Whole
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.templates import PROBLEM, TEMPLATES, every_template

ENC = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")
SPARSE = ref.random_problem(4, sparse=True, top=1)


def scrambled(enc, seed=0):
    """Random amplitudes on all route strings, valid or not."""
    values = np.random.default_rng(seed).normal(size=(1 << len(enc.route_wires), 2)) @ [1, 1j]
    return qml.StatePrep(values / np.linalg.norm(values), enc.route_wires)


def prepared(ops, measurement, device="default.qubit"):
    """The operations that the device would run."""
    tape = qml.tape.QuantumScript(ops, [measurement])
    (tape,), _ = qml.device(device).preprocess_transforms()([tape])
    return tape.operations


def assert_as_the_gates(ops):
    wires = qml.wires.Wires.all_wires([op.wires for op in ops])
    whole = ref.run(ops, qml.state(), "default.qubit", wires)
    assert whole == pytest.approx(ref.run(ops, qml.state(), "lightning.qubit", wires), abs=1e-9)


@every_template
@pytest.mark.parametrize("inverse", [False, True], ids=["forward", "adjoint"])
@pytest.mark.parametrize("controlled", [False, True], ids=["plain", "controlled"])
def test_a_template_equals_its_gates_on_any_state(build, inverse, controlled):
    op = qml.adjoint(build(ENC)) if inverse else build(ENC)
    op = qml.ctrl(op, ["on", "off"], [1, 0]) if controlled else op
    others = [qml.RY(0.7, wire) for wire in ("on", "off", ENC.signal_wire)]
    assert_as_the_gates([scrambled(ENC), *others, op])


@every_template
def test_a_template_stays_one_operation(build):
    ops = [] if build is pl_tsp.RouteRegister else [pl_tsp.RouteRegister(ENC)]
    ops.append(build(ENC))
    run = prepared(ops, qml.probs(ENC.route_wires))
    assert [type(op) for op in run] == [Whole] * len(ops)


@given(
    st.sampled_from(ref.SUPERPOSITIONS),
    st.lists(st.sampled_from(["search", "mixer", "swap", "reversal", "block"]), max_size=3),
    st.sampled_from([None, "route", "flag", "work"]),
)
@pytest.mark.slow
def test_a_sequence_equals_its_gates_whatever_a_gate_in_it_touches(start, names, touched):
    enc = pl_tsp.Encoding(SPARSE, start, "walsh")
    wire = {"route": 0, "flag": enc.flag_wire, "work": enc.wires[-2], None: "other"}[touched]
    rest = [TEMPLATES[name](enc) for name in names]
    assert_as_the_gates([pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 2), qml.H(wire), *rest])


def test_the_register_equals_its_gates_away_from_zeros():
    enc = pl_tsp.Encoding(ref.random_problem(4), "guided")
    register = pl_tsp.RouteRegister(enc)
    assert_as_the_gates([scrambled(enc), register])
    assert_as_the_gates([register, pl_tsp.CostLayer(enc, 1.0), qml.Reflection(register, 0.4)])


@pytest.mark.slow
@pytest.mark.parametrize("framework", ["numpy", "autograd", "jax", "torch"])
def test_a_batch_equals_its_entries(framework):
    enc = pl_tsp.Encoding(ref.random_problem(4), "guided")
    if framework == "torch":
        needs("torch")

    def circuit(x):
        pl_tsp.RouteRegister(enc, greed=x / 4)
        pl_tsp.CostLayer(enc, x)
        pl_tsp.GroverMixer(enc, x, greed=x / 4)
        pl_tsp.SwapMixer(enc, 0.3)
        return pl_tsp.edge_probs(enc)

    batch = qml.math.array([1.0, 2.5], like=framework)
    found = qml.QNode(circuit, qml.device("default.qubit"))(batch)
    expected = [qml.QNode(circuit, qml.device("lightning.qubit"))(x) for x in (1.0, 2.5)]
    assert qml.math.unwrap([found])[0] == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_gradients_in_the_greed_and_the_costs_are_those_of_the_subspace(device):
    enc = pl_tsp.Encoding(ref.random_problem(4), "guided")

    def circuit(greed, costs):
        pl_tsp.RouteRegister(enc, greed=greed)
        pl_tsp.CostLayer(enc, 3.0, costs)
        pl_tsp.ReversalMixer(enc, 0.4)
        return pl_tsp.mean_cost(enc)

    point = qml.numpy.array(ref.random_greed(4)), qml.numpy.array(enc.problem.costs)
    found, expected = (
        qml.grad(qml.QNode(circuit, qml.device(name)))(*point) for name in (device, "tsp.subspace")
    )
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-8)


def test_the_rounds_of_a_search_are_one_loop_under_jit():
    def lines(rounds):
        @qml.qnode(qml.device("default.qubit"))
        def circuit(scale):
            pl_tsp.RouteRegister(ENC)
            pl_tsp.CostLayer(ENC, scale)
            pl_tsp.GroverSearch(ENC, rounds, 4)
            return pl_tsp.mean_cost(ENC)

        return str(jax.make_jaxpr(circuit)(1.0)).count("\n")

    assert lines(300) <= lines(30)


@pytest.mark.parametrize("device", ["default.mixed", "reference.qubit"])
def test_other_devices_get_gates(device):
    run = prepared([pl_tsp.RouteRegister(ENC)], qml.probs(ENC.route_wires), device)
    assert len(run) > 1
    assert not any(hasattr(op, "enc") or isinstance(op, Whole) for op in run)


@pytest.mark.parametrize("streamlined", [False, True])
@pytest.mark.parametrize("superposition", ["uniform", "permutations", "guided"])
def test_a_circuit_that_the_device_has_prepared_runs_again(superposition, streamlined):
    enc = pl_tsp.Encoding(ref.random_problem(4), superposition)
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 2.3), pl_tsp.GroverMixer(enc, 0.9)]
    tapes = [qml.tape.QuantumScript(ops, [qml.probs(enc.route_wires)])]
    (expected,) = qml.execute(tapes, qml.device("lightning.qubit"))
    if streamlined:
        tapes, _ = pl_tsp.streamline(tapes)
    device = qml.device("default.qubit")
    prepared, _ = device.preprocess_transforms()(tapes)
    assert any(isinstance(op, Whole) for op in prepared[0])
    assert np.allclose(qml.execute(prepared, device)[0], expected)
