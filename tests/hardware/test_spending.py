"""What solve spends on devices that charge for it. None of them is reached."""

import re
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import solve
from tests import reference as ref
from tests.conftest import needs
from tests.helpers import offline

PROBLEM = pl_tsp.Problem([[0, 1, 2, 2], [2, 0, 1, 2], [2, 2, 0, 1], [1, 2, 2, 0]])
TRIANGLE = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
pytestmark = pytest.mark.filterwarnings("error:.*has no cap", "ignore:Setting shots on device")


def shots_sent(device):
    return [tape.shots.total_shots for tape in device.jobs]


@pytest.mark.parametrize("method", ref.NARROW_METHODS)
def test_a_budget_is_spread_over_jobs_that_the_device_takes(method):
    device = offline.aws(8)
    result = solve(TRIANGLE, method, device, 0, max_shots=1050)
    assert device.shots.total_shots == 1000
    assert result.oracle_calls > 0 or result.greed is not None  # training a greed takes none
    assert result.shots == sum(shots_sent(device)) <= 1050
    assert set(shots_sent(device)) == {100}


def test_no_short_job_uses_up_a_budget():
    device = offline.aws(8)
    result = solve(TRIANGLE, device=device, seed=0, shots=500, max_shots=1050)
    assert (shots_sent(device), result.stopped) == ([500, 500], "max_shots")


def test_a_budget_is_spread_on_a_simulator_too():
    result = solve(PROBLEM, device=qml.device("tsp.subspace", shots=1000), seed=0, max_shots=1000)
    assert (result.stopped, result.cost, result.confidence) == ("done", 4, 0.99)


@pytest.mark.parametrize(
    ("made", "options", "cause"),
    [
        ({}, {"shots": 50}, "takes at least 100 shots a job, but shots is 50"),
        ({}, {"max_shots": 99}, "takes at least 100 shots a job, but max_shots is 99"),
        ({}, {"shots": 5001}, "takes at most 5,000 shots a job, but shots is 5,001"),
        ({"shots": 6000}, {}, "takes at most 5,000"),
        ({"qubits": 11}, {}, "was made with 12 wires, but its machine has 11 qubits"),
    ],
)
def test_published_limits_are_checked_before_the_first_job(made, options, cause):
    device = offline.aws(12, **made)
    with pytest.raises(ValueError, match=cause):
        solve(PROBLEM, device=device, **options)
    assert not device.jobs


def test_the_shots_of_an_ibm_backend_are_checked():
    with pytest.raises(ValueError, match="takes at most 8,192 shots a job"):
        solve(PROBLEM, device=offline.ibm(12), shots=10_000)


@pytest.mark.parametrize("method", ref.NARROW_METHODS)
def test_a_run_with_no_cap_is_announced_before_it_starts(method):
    device = offline.aws(12)
    with pytest.raises(UserWarning, match=r"may take (\d+) jobs and \1,000 shots.* CX gates"):
        solve(PROBLEM, method, device)
    assert not device.jobs


@pytest.mark.parametrize("superposition", ref.SUPERPOSITIONS)
def test_the_announcement_covers_what_searches_take(superposition):
    problem, options = ref.random_problem(5), {"superposition": superposition, "shots": 100}
    with pytest.raises(UserWarning, match="has no cap") as caught:
        solve(problem, device=offline.aws(36), **options)
    jobs, _, qubits, cx = (
        int(n.replace(",", "")) for n in re.findall(r"\d[\d,]*", str(caught.value))
    )
    results = [solve(problem, seed=seed, **options | {"shots": 1}) for seed in range(5)]
    assert jobs / 3 < max(result.jobs for result in results) <= jobs
    rounds = max(step.iterations for result in results for step in result.history)
    enc = pl_tsp.Encoding(problem, superposition, "walsh")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, rounds, 10)]
    longest = pl_tsp.resources(ops, streamline=True)
    assert longest.qubits == qubits
    assert cx / 3 < longest.cx <= cx


def test_the_warning_points_at_the_callers_line():
    with pytest.warns(UserWarning, match="has no cap") as caught:
        solve(TRIANGLE, device=offline.ionq(8), seed=0, confidence=0.5)
    assert [Path(warning.filename).name for warning in caught] == ["test_spending.py"]


def test_trained_angles_take_one_streamlined_job():
    trained = solve(PROBLEM, "qaoa", seed=0, layers=1, steps=60)
    device = offline.aws(6)
    result = solve(PROBLEM, "qaoa", device, angles=trained.angles, steps=0)
    (job,) = device.jobs
    cx = sum(op.name == "CNOT" for op in job.operations)
    assert (result.qubits, result.shots, result.stopped) == (len(job.wires), 1000, "done")
    assert pl_tsp.resources(result).cx == 1000 * cx <= 80_000
    assert result.history[0].mean_cost == pytest.approx(trained.history[-2].mean_cost, abs=0.2)


@pytest.mark.parametrize("wires", [36, [f"ion {at}" for at in range(36)]])
def test_a_wide_ionq_device_runs_a_narrow_job(wires):
    device = offline.ionq(wires, "QPUDevice", backend="forte-1")
    result = solve(TRIANGLE, device=device, seed=0, shots=100, max_jobs=4)
    assert (result.cost, result.stopped, result.invalid_samples) == (3, "max_jobs", 0)
    assert max(job["input"]["qubits"] for job in device.jobs) == result.qubits
    assert (device.num_wires, len(device.wires), len(device.wire_map)) == (36, 36, 36)


def test_a_job_that_ionqs_plugin_could_not_read_is_not_sent():
    device = offline.ionq(60, "QPUDevice")
    with pytest.raises(ValueError, match="IonQ's plugin takes that to read a paid job"):
        solve(ref.random_problem(12), device=device, max_jobs=1)
    assert not device.jobs


def test_the_shots_that_were_paid_for_count_though_ionq_rounds_them():
    device = offline.ionq(12, "QPUDevice", shots=1000)
    result = solve(PROBLEM, device=device, seed=0, shots=100, max_shots=200)  # 6 * 17 come back
    assert (result.shots, result.cost, result.invalid_samples) == (200, 4, 0)
    assert [job["shots"] for job in device.jobs] == [100, 100]


def test_the_recipes_of_the_manual_spend_what_it_says():
    page = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text("utf-8")
    section = page.partition("## Real accounts")[2].partition("\n## ")[0]
    makers = {
        "qiskit.remote": lambda wires, backend: None,
        "ionq.qpu": lambda **options: offline.ionq(kind="QPUDevice", **options),
        "braket.aws.qubit": offline.aws,
        **{name: partial(qml.device, name) for name in ("tsp.subspace", "lightning.qubit")},
    }
    names = {"pl_tsp": pl_tsp, "problem": PROBLEM}
    service = mock.patch.object(needs("qiskit_ibm_runtime"), "QiskitRuntimeService")
    with service, mock.patch("pennylane.device", lambda name, **options: makers[name](**options)):
        for code in re.findall(r"```python\n(.*?)```", section, re.DOTALL):
            exec(code, names)
    assert shots_sent(names["aws"]) == [100] * 10
    assert names["searched"].oracle_calls > 0
    assert [(job["backend"], job["shots"]) for job in names["ionq"].jobs] == [("qpu.forte-1", 1000)]


FORTE = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"


def test_gates_times_shots_are_checked_for_ionq_on_braket():
    device = offline.aws(14, FORTE)
    with pytest.raises(ValueError, match=r"1,000,000 gates times shots.*give at most \d+ shots"):
        solve(PROBLEM, device=device, shots=1000, max_jobs=5)
    assert not device.jobs
    solve(PROBLEM, device=device, seed=0, max_jobs=4)  # it lowers the device's 1,000 by itself
    assert max(len(job.operations) * job.shots.total_shots for job in device.jobs) <= 10**6
    reserved = offline.aws(14, FORTE, reservation_arn="unused")
    assert solve(PROBLEM, device=reserved, shots=1000, max_jobs=1).shots == 1000


def test_a_reservation_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("AMZN_BRAKET_RESERVATION_DEVICE_ARN", FORTE)
    monkeypatch.setenv("AMZN_BRAKET_RESERVATION_TIME_WINDOW_ARN", "unused")
    assert solve(PROBLEM, device=offline.aws(14, FORTE), shots=1000, max_jobs=1).shots == 1000


@pytest.mark.slow
def test_a_reservation_has_its_own_range_of_shots():
    reserved, usual = offline.aws(12, reservation_arn="unused"), offline.aws(12)
    for device in reserved, usual:
        device._device.properties.service.reservationShotsRange = 200, 300
    with pytest.raises(ValueError, match="takes at most 300 shots a job, but shots is 301"):
        solve(PROBLEM, device=reserved, shots=301, max_jobs=1)
    assert solve(PROBLEM, device=usual, shots=301, max_jobs=1).shots == 301


def test_all_gates_count_on_a_machine_that_takes_a_single_shot():
    device, angles = offline.aws(12, FORTE), np.full((130, 3), 0.7)
    device._device.properties.service.shotsRange = 1, 5000
    # The CX gates alone would allow that many shots.
    with pytest.raises(ValueError, match=r"give at most [1-4]\d shots"):
        solve(ref.random_problem(5), "qaoa", device, angles=angles, steps=0, shots=60)


def test_error_mitigation_raises_the_least_shots():
    device = offline.aws(8, FORTE, device_parameters={"errorMitigation": "debias"})
    with pytest.raises(ValueError, match="takes at least 2,500 shots a job, but shots is 1,000"):
        solve(TRIANGLE, device=device, shots=1000, max_jobs=1)
    plain = offline.aws(8, FORTE, device_parameters={"errorMitigation": None})
    assert solve(TRIANGLE, device=plain, shots=500, max_jobs=1).shots == 500


def test_a_cancelled_ionq_job_ends_the_search_with_its_best_tour(monkeypatch):
    device, client = offline.ionq(8), needs("pennylane_ionq.api_client")
    simulate, submit = type(device)._submit_job, type(device).__base__._submit_job
    polls = iter(range(50))
    monkeypatch.setattr(type(device), "_submit_job", lambda d: (submit if d.jobs else simulate)(d))
    monkeypatch.setattr(client.ResourceManager, "create", lambda *_, **__: None)
    monkeypatch.setattr(client.Job, "reload", lambda job: (next(polls), job.status.set("canceled")))
    with pytest.warns(UserWarning, match="best tour so far: RuntimeError: the job was cancelled"):
        result = solve(TRIANGLE, device=device, seed=0, shots=10, max_jobs=5)
    assert (result.stopped, result.cost) == ("error", 3)
