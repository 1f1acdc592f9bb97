"""The hooks act on our circuits alone, on each lightning device, and step aside if they must."""

import subprocess
import sys
import types
from pathlib import Path

import pennylane as qml
import pytest

import pl_tsp
from pl_tsp._hooks import ours, simulators
from tests import reference as ref
from tests.conftest import needs

ENC = pl_tsp.Encoding(ref.random_problem(5), "permutations")


def layer(device, enc=ENC, **options):
    def circuit(scale):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale)
        pl_tsp.GroverMixer(enc, 1.0)
        return pl_tsp.mean_cost(enc)

    return qml.QNode(circuit, device, **options)


@pytest.mark.slow
def test_stock_circuits_cannot_tell_that_templates_were_used():
    program = [sys.executable, Path(__file__).with_name("stock_circuits.py")]
    without, after = (subprocess.check_output(program + more, text=True) for more in ([], ["ours"]))
    assert without.count("level 2: 0: ") >= 9
    assert "iterator: (array" in without
    assert after.splitlines() == without.splitlines()


def test_a_pipeline_that_is_not_as_expected_runs_gates_with_one_warning(monkeypatch, recwarn):
    ours.step_aside.cache_clear()
    other = types.SimpleNamespace(decompose=qml.transforms.cancel_inverses)
    monkeypatch.setattr(simulators, "preprocess", other)
    enc, device = pl_tsp.Encoding(ref.random_problem(3)), qml.device("default.qubit")
    qml.execute([qml.tape.QuantumScript([qml.H(0)], [qml.probs(0)])], device)
    assert not recwarn
    expected = layer(qml.device("tsp.subspace"), enc)(2.0)
    assert [layer(device, enc)(2.0) for _ in range(2)] == pytest.approx([expected] * 2)
    assert ["plain gates" in str(warning.message) for warning in recwarn] == [True]


def test_a_private_function_that_is_gone_gets_a_warning_and_no_hook():
    module = types.SimpleNamespace()
    with pytest.warns(UserWarning, match="it has no _gone"):
        ours.replace(module, "_gone", print)
    assert not vars(module)


def test_kokkos_leaves_out_wires_and_differentiates_as_lightning_qubit_does():
    needs("pennylane_lightning.lightning_kokkos_ops")
    circuit = layer(qml.device("lightning.kokkos", wires=ENC.wires))
    scale, exact = qml.numpy.array(3.0), layer(qml.device("tsp.subspace"))
    with qml.Tracker(circuit.device) as tracker:
        assert qml.grad(circuit)(scale) == pytest.approx(qml.grad(exact)(scale))
    assert tracker.totals["executions"] <= 2
    assert tracker.history["resources"][0].num_allocs < len(ENC.wires) - 2
    assert circuit(3.0) == pytest.approx(exact(3.0))
    with pytest.raises(pl_tsp.TooLargeError, match=r"wires on lightning\.kokkos"):
        layer(qml.device("lightning.kokkos"), pl_tsp.Encoding(ref.random_problem(14)))(1.0)
