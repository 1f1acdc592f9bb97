"""Each job gets random numbers of its own, and the caller's device stays as it was."""

import jax
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import solve
from tests.conftest import needs
from tests.helpers import offline

TRIANGLE = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])


def qiskit(name, **options):
    needs("pennylane_qiskit")
    return qml.device(name, wires=8, **options)


def aer(**options):
    return needs("qiskit_aer").AerSimulator(**options)


def cirq():
    needs("pennylane_cirq")
    return qml.device("cirq.simulator", wires=8, simulator=needs("cirq").Simulator(seed=5))


SEEDED = {
    "default.qubit": lambda: qml.device("default.qubit", seed=jax.random.PRNGKey(5)),
    "default.mixed": lambda: qml.device("default.mixed", wires=8, seed=jax.random.PRNGKey(5)),
    "lightning.qubit": lambda: qml.device("lightning.qubit", wires=8, seed=5),
    "aer": lambda: qiskit("qiskit.aer", seed_simulator=5),
    "aer's backend": lambda: qiskit("qiskit.aer", backend=aer(seed_simulator=5)),
    "basicsim": lambda: qiskit("qiskit.basicsim", seed_simulator=5),
    "remote": lambda: qiskit("qiskit.remote", backend=aer(), simulator={"seed_simulator": 5}),
    "cirq": cirq,
}


def coin_tosses(device):
    tape = qml.tape.QuantumScript([qml.H(0)], [qml.sample(wires=0)], shots=40)
    return qml.math.ravel(qml.execute([tape], device)[0]).tolist()


@pytest.mark.parametrize("make", SEEDED.values(), ids=SEEDED)
def test_jobs_differ_runs_repeat_and_the_devices_own_stream_goes_on(make):
    device = make()
    first, second = (solve(TRIANGLE, device=device, seed=0, shots=999, max_jobs=2) for _ in "12")
    one, other = first.history
    assert (one.iterations, other.iterations) == (0, 0)
    assert one.mean_cost != other.mean_cost
    assert first == second
    assert not device.shots
    assert coin_tosses(device) == coin_tosses(make())


def test_a_lightning_device_that_has_run_is_seeded_too():
    used, twin, fresh = (SEEDED["lightning.qubit"]() for _ in "123")
    assert coin_tosses(used) == coin_tosses(twin)
    options = {"seed": 0, "shots": 999, "max_jobs": 2}
    assert solve(TRIANGLE, device=used, **options) == solve(TRIANGLE, device=fresh, **options)
    assert coin_tosses(used) == coin_tosses(twin)


def test_ionqs_noise_has_a_seed_for_each_job():
    device = offline.ionq(8, noise_model="forte-1", noise_seed=5)
    solve(TRIANGLE, device=device, seed=0, max_jobs=3)
    assert len({job["noise"]["seed"] for job in device.jobs}) == 3
    assert device.noise_seed == 5


def test_confidence_holds_on_a_device_with_a_key():
    for seed in range(3):
        device = qml.device("default.qubit", seed=jax.random.PRNGKey(seed))
        result = solve(TRIANGLE, device=device, seed=seed, shots=1, confidence=0.999)
        assert (result.cost, result.confidence) == (3, 0.999)


class Replaying(qml.devices.Device):
    """Its seed is out of reach."""

    def execute(self, circuits, execution_config=None):
        return qml.execute(circuits, qml.device("lightning.qubit", seed=5))


def test_a_device_that_replays_its_samples_gives_no_confidence():
    with pytest.warns(UserWarning, match="repeats its samples in every job"):
        result = solve(TRIANGLE, device=Replaying(), seed=0, shots=1, confidence=0.999)
    assert (result.stopped, result.confidence) == ("done", None)
