"""Each test shows why a hook exists, on PennyLane as it comes. If one fails, remove that hook."""

import inspect
import math
import sys

import numpy as np
import pennylane as qml
import pytest
from pennylane.ops.functions.equal import _equal_dispatch
from pennylane.transforms.decompositions import clifford_t_transform

import pl_tsp
from pl_tsp._hooks import simulators
from tests import reference as ref
from tests.conftest import needs

ENC = pl_tsp.Encoding(ref.random_problem(3), "permutations")
REGISTER = pl_tsp.RouteRegister(ENC)


def test_clifford_t_forgets_a_z():
    stock = clifford_t_transform._rot_decompose
    assert [gate.name for gate in stock(qml.PhaseShift(0.75 * math.pi, 0))] in (
        ["T"],
        ["Adjoint(T)"],
    )


def test_the_metric_tensor_depends_on_the_order_in_which_wires_are_first_used():
    def diagonal(first):
        ops = [qml.Identity(first), qml.H(0), qml.CRY(qml.numpy.array(0.3), [0, 1])]
        ops.insert(2, qml.RY(0.4, 0))
        tape = qml.tape.QuantumScript(ops, trainable_params=[1])
        tapes, finish = qml.metric_tensor.tape_transform.__wrapped__(tape, approx="diag")
        return finish(qml.execute(tapes, qml.device("default.qubit")))

    assert diagonal(0) != pytest.approx(diagonal(1))


def test_quantum_fisher_has_a_row_for_each_gate_and_not_each_parameter():
    block = pl_tsp.CostBlockEncoding(ENC, qml.numpy.array(0.3))
    tape, device = qml.tape.QuantumScript([REGISTER, block]), qml.device("default.qubit")
    tapes, finish = qml.gradients.quantum_fisher.tape_transform.__wrapped__(tape, device)
    assert np.size(finish(tapes)) != 1  # it has already run them


def test_add_noise_does_not_look_inside_an_operator_that_is_not_named():
    tape = qml.tape.QuantumScript([REGISTER])
    model = qml.NoiseModel({qml.noise.op_eq(qml.H): qml.noise.partial_wires(qml.BitFlip, 0.1)})
    (noisy,), _ = qml.add_noise.tape_transform.__wrapped__(tape, model)
    assert noisy.operations == [REGISTER]
    (noisy,), _ = qml.noise.insert.tape_transform.__wrapped__(tape, qml.BitFlip, 0.1)
    assert noisy.operations[0] == REGISTER


def test_equal_cannot_tell_two_measurements_apart():
    stock = _equal_dispatch.dispatch(qml.measurements.MeasurementProcess)
    first, second = pl_tsp.mean_cost(ENC), pl_tsp.mean_cost(ENC, 0.5)
    assert (stock(first, second), qml.equal(first, second)) == (True, False)


def test_a_qnodes_transforms_cannot_be_set_and_a_measurement_has_no_name():
    assert qml.QNode.compile_pipeline.fset is None
    assert not hasattr(qml.probs(0), "name")


def test_a_device_takes_a_seed_only_when_it_is_made():
    assert not {"seed", "reseed", "set_seed"} & set(dir(qml.device("default.qubit", seed=0)))


def test_the_ionq_plugin_takes_a_cancelled_job_for_unfinished():
    job = needs("pennylane_ionq.api_client").Job(api_key="unused")
    job.status.set("canceled")
    assert (job.is_complete, job.is_failed) == (False, False)


def test_the_ionq_plugin_reads_a_result_over_all_of_its_wires():
    device = needs("pennylane_ionq").SimulatorDevice(10, api_key="unused")
    device.histograms = [{"1": 1.0}]
    assert len(device.prob) == 2**10


def test_the_braket_plugin_keeps_its_machine_and_its_options_private():
    device = needs("braket.pennylane_plugin.braket_device").BraketAwsQubitDevice
    assert not {"properties", "device", "run_kwargs"} & set(dir(device))


def stock_pipeline(name, method):
    device = qml.device(name)
    config = device.setup_execution_config(qml.devices.ExecutionConfig(gradient_method=method))
    return inspect.unwrap(type(device).preprocess_transforms)(device, config)


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit"])
def test_a_simulator_takes_a_template_apart_without_seeing_its_circuit(name):
    (tape,), _ = stock_pipeline(name, None)([qml.tape.QuantumScript([REGISTER], [qml.probs(0)])])
    assert len(tape.operations) > 1


def test_lightnings_adjoint_method_takes_only_expectation_values():
    tape = qml.tape.QuantumScript([qml.RX(0.3, 0)], [qml.probs(0)])
    config = qml.devices.ExecutionConfig(gradient_method="adjoint")
    assert not qml.device("lightning.qubit").supports_derivatives(config, tape)


def test_default_qubits_adjoint_gradient_of_probabilities_depends_on_the_order_of_wires():
    def slope(method):
        @qml.qnode(qml.device("default.qubit"), diff_method=method)
        def circuit(angle):
            qml.RY(angle, 1)
            qml.H(0)
            return qml.probs([0, 1])

        return qml.jacobian(circuit)(qml.numpy.array(0.7))

    assert slope("adjoint") != pytest.approx(slope("backprop"))


def test_lightning_holds_each_wire_of_the_device_whatever_the_circuit_uses():
    device = qml.device("lightning.qubit", wires=9)
    device.execute(qml.tape.QuantumScript([qml.H(0)], [qml.probs(0)]))
    assert device._statevector.num_wires == 9


def test_the_adjoint_metric_tensor_keeps_a_controlled_template_whole(monkeypatch):
    module = sys.modules["pennylane.gradients.adjoint_metric_tensor"]
    monkeypatch.setattr(module, "decompose", module.decompose.__wrapped__)
    controlled = qml.ctrl(pl_tsp.ValidityOracle(ENC), "own")
    tape = qml.tape.QuantumScript([qml.RX(qml.numpy.array(0.3), "own"), controlled])
    (expanded,), _ = qml.adjoint_metric_tensor.expand_transform(tape)
    assert controlled in expanded.operations


def test_catalyst_refuses_a_measurement_of_our_own_class(monkeypatch):
    needs("catalyst")
    monkeypatch.setattr(simulators, "_for_catalyst", [lambda tape, *_: (tape, lambda same: same)])

    @qml.qnode(qml.device("lightning.qubit", wires=len(ENC.wires)))
    def circuit():
        return pl_tsp.mean_cost(ENC)

    with pytest.raises(Exception, match="MeanCost"):
        qml.qjit(circuit)()


def test_lightning_takes_no_post_selection():
    ops = [qml.H(0), qml.ops.MidMeasure(qml.wires.Wires(0), postselect=1, meas_uid="one")]
    with pytest.raises(Exception, match="ostselection"):
        qml.execute([qml.tape.QuantumScript(ops, [qml.probs(1)])], qml.device("lightning.qubit"))


def test_parameter_shift_gives_a_bare_zero_for_a_measurement_that_it_does_not_know():
    tape = qml.tape.QuantumScript([qml.RY(0.4, "own")], [pl_tsp.cost_probs(ENC, [0, 4, 8])])
    _, finish = qml.gradients.param_shift.tape_transform.__wrapped__(tape)
    assert np.shape(finish(())) == ()
