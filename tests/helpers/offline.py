"""The vendors' own device classes, with each service replaced by a local simulation."""

import json
from unittest import mock

import numpy as np
import pennylane as qml

from tests import reference as ref
from tests.conftest import needs


def ionq(wires, kind="SimulatorDevice", **options):
    """It simulates the JSON of each job, and keeps it in ``jobs``."""
    gates = {"h": qml.H, "x": qml.X, "rx": qml.RX, "ry": qml.RY, "rz": qml.RZ, "cnot": qml.CNOT}

    class Offline(getattr(needs("pennylane_ionq"), kind)):
        def _submit_job(self):
            self.jobs.append(json.loads(json.dumps(self.job)))
            job = self.jobs[-1]["input"]
            self.histograms = [self._run(job | each) for each in job.get("circuits", [job])]

        def _run(self, job):
            ops = [
                gates[gate["gate"]](
                    *([gate["rotation"]] if "rotation" in gate else []),
                    wires=[gate[role] for role in ("control", "target") if role in gate],
                )
                for gate in job["circuit"]
            ]
            assert job["qubits"] <= 20
            probs = ref.run(ops, qml.probs(range(job["qubits"])[::-1]), wires=job["qubits"])
            return {str(index): p for index, p in enumerate(probs) if p > 1e-12}

    device = Offline(wires, api_key="unused", **options)
    device.jobs = []
    return device


def aws(wires, device_arn="unused", qubits=36, **options):
    """A QPU that takes 100 to 5,000 shots a job. It keeps its circuits in ``jobs``."""
    plugin = needs("braket.pennylane_plugin.braket_device")
    properties = needs("braket.devices").LocalSimulator().properties.copy(deep=True)
    properties.service.shotsRange, properties.paradigm.qubitCount = (100, 5000), qubits
    machine = mock.Mock(type=plugin.AwsDeviceType.QPU, properties=properties, arn=device_arn)
    service = mock.Mock(return_value=machine, DEFAULT_SHOTS_QPU=plugin.AwsDevice.DEFAULT_SHOTS_QPU)

    class Offline(plugin.BraketAwsQubitDevice):
        def execute(self, circuits, execution_config=None):
            assert all(100 <= tape.shots.total_shots <= 5000 for tape in circuits)
            self.jobs += circuits
            seed = np.random.default_rng(len(self.jobs))
            return qml.execute(circuits, qml.devices.DefaultQubit(seed=seed))

    with mock.patch.object(plugin, "AwsDevice", service):
        device = Offline(wires, device_arn, **options)
    device.jobs = []
    return device


def ibm(wires, **options):
    """A noisy model of a machine of 16 qubits, which takes up to 8,192 shots a job."""
    backend = needs("qiskit_ibm_runtime.fake_provider").FakeGuadalupeV2()
    return needs("pennylane_qiskit").RemoteDevice(wires, backend, **options)
