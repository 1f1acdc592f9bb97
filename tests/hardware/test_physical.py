"""Physical estimates. No test imports qdk before its telemetry is off, or has nowhere to go."""

import dataclasses
import json
import math
import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp import Resources, physical_resources
from pl_tsp._cli import main
from tests import reference as ref

pytestmark = pytest.mark.slow  # importing the estimator takes seconds


@pytest.fixture
def qdk():
    if find_spec("qdk") is None and not os.environ.get("PL_TSP_ALL_EXTRAS"):
        pytest.skip("the qdk extra is not installed")


def counts(qubits, t, **others):
    return Resources(qubits, cx=0, t=t, rotations=0, depth=0, **others)


@pytest.mark.parametrize("error_rate", [1e-3, 1e-4])
@pytest.mark.parametrize(("t", "measurements"), [(10**8, 0), (10**8, 10**7), (10**15, 0)])
def test_the_estimate_follows_the_published_formulas(qdk, t, measurements, error_rate):
    """The formulas are in arXiv:2211.07629. At 1e15 T, longer codes overflow qdk's clock."""
    found = physical_resources(counts(300, t, measurements=measurements), error_rate)
    distance, cycles = found.code_distance, t + measurements
    tiles = 2 * 300 + math.ceil(math.sqrt(8 * 300)) + 1
    failing = 0.03 * (error_rate / 0.01) ** ((distance + 1) / 2) * tiles * cycles
    assert failing < found.error <= 0.01 < failing * 0.01 / error_rate + found.error
    assert found.seconds == pytest.approx(cycles * distance * (5 * 50 + 100) * 1e-9)
    assert 1 < found.qubits / (tiles * (2 * distance**2 - 1)) < 1.3  # the rest are factories
    assert f"error rate of {error_rate:g}" in found.machine
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.qubits = 0


def test_a_slower_machine_takes_its_own_cycle_time(qdk):
    fast = physical_resources(counts(300, 10**8))
    ions = physical_resources(counts(300, 10**8), gate_time=100e-6, measurement_time=200e-6)
    assert (ions.qubits, ions.seconds) == (fast.qubits, pytest.approx(2000 * fast.seconds))
    assert "gates of 100,000 ns, measurements of 200,000 ns" in ions.machine
    with pytest.raises(ValueError, match="over 584 years"):
        physical_resources(counts(300, 10**13), gate_time=100e-6)


@pytest.mark.parametrize(("error", "each"), [(0.01, 19), (1e-6, 26)])
def test_rotations_take_the_estimators_own_price(qdk, error, each):
    """That is 0.53 log2(1 / precision) + 4.86 T gates, and a cycle for each and one more."""
    given = 10**6 * pl_tsp.resources([qml.RX(0.1, 0), qml.T(1)], precision=error / 10**6)
    found = physical_resources(given)
    cycles = 10**6 * (1 + each + 1)
    assert found.seconds == pytest.approx(cycles * found.code_distance * 350e-9)
    tiles = 2 * 2 + 4 + 1
    failing = 0.03 * 0.1 ** ((found.code_distance + 1) / 2) * tiles * cycles
    assert failing < found.error - error <= 0.01


def test_the_error_rate_has_a_cliff_just_above_1e_4(qdk):
    at, above = (physical_resources(counts(10, 10**8), rate).qubits for rate in (1e-4, 1.01e-4))
    assert above > 3 * at


def test_it_takes_the_counts_of_a_template_a_qnode_and_a_search(qdk):
    problem = ref.random_problem(5)
    enc = pl_tsp.Encoding(problem, "permutations", "qrom")

    @qml.qnode(qml.device("tsp.subspace"))
    def circuit(rounds):
        pl_tsp.RouteRegister(enc)
        pl_tsp.GroverSearch(enc, rounds, 20)
        return qml.probs(enc.route_wires)

    growing = [
        pl_tsp.resources(qml.H(0)),
        pl_tsp.resources(pl_tsp.ValidityOracle(enc), uncompute="measure"),
        pl_tsp.resources(circuit)(2),
        pl_tsp.resources(pl_tsp.solve(problem, seed=0), budget=0.05),
    ]
    estimates = [physical_resources(each) for each in growing]
    for measure in ("qubits", "seconds"):
        values = [getattr(estimate, measure) for estimate in estimates]
        assert values == sorted(set(values))
    assert 0.05 < estimates[-1].error <= 0.06


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((counts(300, 10**16),), "1.00e.16 T gates and 0 measurements take over 584 years"),
        ((counts(300, 10**400),), "1.00e.400 T gates .* take over 584 years"),
        ((counts(300, 10**10), 1e-3, 1e-12), "no factory keeps the error .* within budget=1e-12"),
        ((counts(3, 7), 2e-3), "error_rate must be at most 0.001"),
        ((counts(3, 7), 0), "error_rate must be above 0"),
        ((counts(3, 7), 1e-3, 1), "budget must be above 0 and below 1"),
        ((counts(3, 7), 1e-3, 0.01, 50), "gate_time must be from 1e-9 to 1, in seconds"),
        ((counts(3, 7), 1e-3, 0.01, 5e-8, 0), "measurement_time must be from 1e-9 to 1"),
        ((qml.T(0),), "counts must be a pl_tsp.Resources"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_the_reason(qdk, capsys, arguments, message):
    with pytest.raises(ValueError, match=message):
        physical_resources(*arguments)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (counts(10**6, 10**12), "counts.qubits must be at most 250,000, but is 1,000,000"),
        (counts(10**400, 1), "counts.qubits must be at most"),
        (counts(0, 7), "counts.qubits must be a whole number of at least 1, but is 0"),
        (counts(-3, 7), "counts.qubits must be a whole number"),
        (counts(3, -7), "counts.t must be a whole number of at least 0, but is -7"),
        (counts(3, math.nan), "counts.t must be a whole number"),
        (counts(3, np.int64(2**62)), "over 584 years"),
        (counts(3, 7, measurements=-1), "counts.measurements must be a whole number"),
        (counts(3, 7, measurements=10**30), "1.00e.30 measurements take over 584 years"),
        (counts(3, 7, error=-1.0), "counts.error must not be negative"),
    ],
)
def test_counts_are_judged_before_the_estimator_is_loaded(monkeypatch, given, message):
    monkeypatch.setitem(sys.modules, "qdk", None)
    with pytest.raises(ValueError, match=message):
        physical_resources(given)


def test_the_widest_circuit_and_one_without_t_gates_are_placed(qdk):
    widest = physical_resources(counts(250_000, 10**12))
    assert widest.qubits > 2 * 250_000 * (2 * widest.code_distance**2 - 1)
    assert physical_resources(counts(1, 0)).seconds == 0


def test_the_missing_extra_is_named_before_any_work(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "qdk", None)
    with pytest.raises(ImportError, match='needs the "qdk" extra'):
        physical_resources(counts(3, 7))
    assert main(["solve", "--physical"]) == 2
    out, err = capsys.readouterr()
    assert (out, '--physical needs the "qdk" extra' in err) == ("", True)


# qdk posts with urlopen, at the latest on exit. The mock prints what would have been sent.
_RECORDED = """
import json, sys, urllib.request
from unittest import mock

def record(request, **_):
    for event in json.loads(request.data):
        print(event["data"]["baseData"]["metrics"][0]["name"])
    return mock.MagicMock()

def refuse(event, _):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        print(event)
        raise OSError

urllib.request.urlopen = record
sys.addaudithook(refuse)
sys.modules["cirq"] = None  # which would take seconds to import
{first}
import pl_tsp
pl_tsp.physical_resources(pl_tsp.Resources(5, 0, 100, 0, 0))
"""


@pytest.mark.parametrize(("first", "sent"), [("", []), ("import qdk", ["qdk.import"])])
def test_it_sends_nothing_and_writes_nothing_even_after_the_users_own_import(
    qdk, tmp_path, first, sent
):
    settings = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    settings |= {"HOME": str(tmp_path), "QSHARP_PYTHON_AI_URL": (tmp_path / "nowhere").as_uri()}
    command = [sys.executable, "-c", _RECORDED.format(first=first)]
    done = subprocess.run(command, env=settings, stdout=subprocess.PIPE, text=True, check=True)
    assert done.stdout.split() == sent
    assert not [*tmp_path.rglob("re3")]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns.csv").write_text("name,x,y\nAsh,0,0\nElm,3,0\nOak,3,4\nYew,0,4\n")

    def run(command):
        return main(command.split()), *capsys.readouterr()

    return run


def test_the_command_estimates_the_search_that_it_ran(qdk, run):
    command = "solve towns.csv --seed 0 --synthesis qrom --physical --uncompute measure"
    content = json.loads(run(f"{command} --json")[1])
    result = pl_tsp.solve(pl_tsp.load("towns.csv"), seed=0, synthesis="qrom")
    expected = physical_resources(pl_tsp.resources(result, uncompute="measure"))
    assert content["physical"] == vars(expected)
    assert content["resources"]["t"] < pl_tsp.resources(result).t
    assert str(expected) in " ".join(run(command)[1].split())


def test_the_command_estimates_a_round_and_says_why_not_a_whole_search(qdk, run):
    with open("line.csv", "w") as file:
        file.writelines(["name,x,y\n", *(f"c{city},{city},0\n" for city in range(24))])
    status, out, _ = run("resources line.csv --physical --budget 0.01 --uncompute measure --json")
    content = json.loads(out)
    one, whole = content["physical"]["Grover round"], content["physical"]["whole search"]
    counted = Resources(**content["circuits"]["Grover round"][one.pop("synthesis")])
    assert counted.t == min(each["t"] for each in content["circuits"]["Grover round"].values())
    assert (status, one) == (0, vars(physical_resources(counted)))
    assert "over 584 years" in whole["unplaced"]
    assert "physical qubits for" in run("resources towns.csv --physical --superposition guided")[1]


def test_the_command_exports_measurements_only_as_version_3(run):
    status, out, _ = run("export towns.csv --uncompute measure --qasm 3")
    assert (status, "if (" in out, "if (" in run("export towns.csv --qasm 3")[1]) == (
        0,
        True,
        False,
    )
    assert "if(m0==1) " in run("export towns.csv --uncompute measure")[1]
    assert "needs --resources" in run("solve towns.csv --uncompute measure")[2]
