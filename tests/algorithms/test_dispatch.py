"""What solve sends to a device, and what it does when the device misbehaves."""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import solve
from pl_tsp._hardware import backend
from tests import reference as ref
from tests.conftest import needs

PROBLEM = ref.random_problem(4, top=2)


class Hardware(qml.devices.Device):
    """Takes six gates, gives only samples, and keeps the circuits that it was sent."""

    def __init__(self, wires, fail_at=None, error=RuntimeError, noise=0.0):
        super().__init__(wires)
        self.jobs, self.fail_at, self.error, self.noise = [], fail_at, error, noise
        self.random = np.random.default_rng(0)

    def execute(self, circuits, execution_config=None):
        (tape,) = circuits
        assert {op.name for op in tape.operations} <= {
            "Hadamard",
            "PauliX",
            "RX",
            "RY",
            "RZ",
            "CNOT",
        }
        assert self.wires.contains_wires(tape.wires)
        if len(self.jobs) == self.fail_at:
            raise self.error("the queue is closed")
        self.jobs.append(tape)
        (asked,) = tape.measurements
        sampled = tape.copy(measurements=[qml.sample(wires=asked.wires)])
        (bits,) = qml.execute([sampled], qml.device("lightning.qubit", seed=len(self.jobs)))
        bits = bits ^ (self.random.random(bits.shape) < self.noise)
        return (asked.process_samples(bits, asked.wires),)


class Panic(BaseException):
    pass


@pytest.mark.parametrize("wires", [14, list("abcdefghijklmn")])
def test_lowered_walsh_circuits_go_out_in_batches_of_shots(wires):
    device = Hardware(wires)
    result = solve(PROBLEM, device=device, seed=0, confidence=0.8)
    assert (result.cost, result.synthesis) == (ref.optimum(PROBLEM), "walsh")
    assert [tape.shots.total_shots for tape in device.jobs] == [8] * result.jobs
    assert max(len(tape.wires) for tape in device.jobs) == result.qubits


@pytest.mark.parametrize("method", ref.METHODS)
def test_a_small_device_is_refused_before_any_job(method):
    device = Hardware(5)
    with pytest.raises(ValueError, match=r"needs \d+ qubits, but the device Hardware has 5"):
        solve(PROBLEM, method, device)
    assert not device.jobs


def test_a_state_vector_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match=r"61 qubits on lightning\.qubit need about"):
        solve(pl_tsp.example_problem(), device="lightning.qubit")


@pytest.mark.parametrize("method", ref.NARROW_METHODS)
@pytest.mark.parametrize("error", [RuntimeError, Panic])
def test_a_failed_job_keeps_the_best_tour(method, error):
    with pytest.warns(UserWarning, match="the queue is closed"):
        result = solve(PROBLEM, method, Hardware(14, fail_at=2, error=error), seed=0)
    assert (result.stopped, result.jobs) == ("error", 2)
    assert PROBLEM.cost(result.tour) == result.cost == result.history[-1].best_cost
    assert "the queue is closed" in str(result)


def test_a_failure_of_the_first_job_is_raised():
    with pytest.raises(RuntimeError, match="the queue is closed"):
        solve(PROBLEM, device=Hardware(14, fail_at=0))


def test_noisy_samples_are_counted_and_never_returned():
    result = solve(PROBLEM, device=Hardware(14, noise=0.2), seed=0, shots=50, max_jobs=3)
    assert 50 < result.invalid_samples < 150
    assert PROBLEM.cost(result.tour) == result.cost


@pytest.mark.parametrize("method", ref.NARROW_METHODS)
@pytest.mark.parametrize(("jobs", "shots"), [(1, None), (5, None), (None, 1), (None, 21)])
def test_limits_on_jobs_and_shots_hold(method, jobs, shots):
    device, problem = Hardware(9), ref.random_problem(3, top=2)
    result = solve(problem, method, device, 0, shots=4, max_jobs=jobs, max_shots=shots)
    spent = sum(tape.shots.total_shots for tape in device.jobs)
    assert (result.jobs, result.shots) == (len(device.jobs), spent)
    assert result.stopped == ("max_jobs" if jobs else "max_shots")
    assert result.jobs <= (jobs or 99)
    assert spent <= (shots or 99)
    if method != "qaoa":
        assert {tape.shots.total_shots for tape in device.jobs} == {min(4, shots or 4)}


def test_qaoa_learns_from_samples_alone():
    problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    result = solve(problem, "qaoa", Hardware(5), 0, layers=1, steps=15, learning_rate=0.1)
    untrained = solve(problem, "qaoa", Hardware(5), 0, layers=1, steps=0)
    assert result.history[-1].mean_cost < untrained.history[-1].mean_cost - 0.2


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit", "tsp.subspace"])
def test_the_seed_also_holds_on_a_simulator_that_the_caller_made(name):
    first, second = (solve(PROBLEM, device=qml.device(name), seed=3, max_jobs=3) for _ in "12")
    assert first == second


def test_a_missing_plugin_names_its_extra(monkeypatch):
    ours = backend.entry_points(group="pennylane.plugins", name="tsp.subspace")
    monkeypatch.setattr(backend, "entry_points", lambda group: ours)
    with pytest.raises(ImportError, match='needs the "qiskit" extra'):
        solve(PROBLEM, device="qiskit.aer")


def test_an_interrupt_carries_the_best_tour():
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(PROBLEM, device=Hardware(14, fail_at=2, error=KeyboardInterrupt), seed=0)
    result = caught.value.result
    assert (result.stopped, result.jobs, result.cost) == (
        "interrupted",
        2,
        PROBLEM.cost(result.tour),
    )


@pytest.mark.parametrize(
    ("name", "wires"),
    [
        ("default.qubit", 40),
        ("default.mixed", 16),
        ("cirq.simulator", 32),
        ("cirq.mixedsimulator", 20),
    ],
)
def test_idle_wires_take_no_memory_on_a_simulator_that_leaves_them_out(name, wires):
    if name.startswith("cirq"):
        needs("pennylane_cirq")
    assert solve(PROBLEM, device=qml.device(name, wires=wires), max_jobs=1).tour


def test_memory_is_that_of_the_state_which_the_simulator_holds():
    with pytest.raises(ValueError, match=r"qubits on default\.mixed need about"):
        solve(ref.random_problem(6), device="default.mixed")
    with pytest.raises(ValueError, match=r"45 qubits on lightning.* needs only 1\d of the"):
        solve(PROBLEM, device=qml.device("lightning.qubit", wires=45))


@pytest.mark.parametrize("synthesis", [None, "qrom"])
@pytest.mark.parametrize("sparse", [False, True])
def test_resources_of_a_result_are_the_gates_that_the_device_got(synthesis, sparse):
    problem, device = ref.random_problem(4, 1, sparse, top=1), Hardware(22)
    result = solve(problem, device=device, seed=0, synthesis=synthesis, shots=3, max_jobs=4)
    counts = pl_tsp.resources(result)
    assert result.oracle_calls > 0
    assert counts.cx == 3 * sum(op.name == "CNOT" for tape in device.jobs for op in tape.operations)
    assert counts.qubits == result.qubits == max(len(tape.wires) for tape in device.jobs)


@pytest.mark.slow
def test_a_guided_search_on_the_simulator_is_built_from_lookups(tsplib):
    result = solve(pl_tsp.load(tsplib / "gr17.tsp"), seed=0, superposition="guided")
    assert (result.cost, result.synthesis) == (2085, "qrom")
    assert pl_tsp.resources(result).t < 1e9
    assert solve(PROBLEM).synthesis == "minterm"
