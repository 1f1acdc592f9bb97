"""What PennyLane's own devices offer, on tsp.subspace."""

import re

import numpy as np
import pennylane as qml
import pytest
from scipy.stats import unitary_group

import pl_tsp
from tests import reference as ref

ENC = pl_tsp.Encoding(ref.random_problem(4))
ANGLES = np.array([0.3, -0.5, 0.9])


def run(body, measure, device, **options):
    @qml.qnode(device, **options)
    def circuit():
        pl_tsp.RouteRegister(ENC)
        pl_tsp.CostFilter(ENC, ANGLES)
        body()
        return measure()

    return circuit()


def allocating():
    with qml.allocate(1, restored=True) as (spare,):
        qml.CNOT([ENC.signal_wire, spare])
        qml.CRY(0.8, [spare, "a"])
        qml.CNOT([ENC.signal_wire, spare])


def on_six_wires(gate, data):
    return lambda: [qml.H("a"), qml.H("b"), gate(data, [ENC.signal_wire, *"abcde"]), qml.H("a")]


BODIES = {
    "projector": (lambda: qml.Projector([1], ENC.signal_wire), "cost levels"),
    "projector on a state": (lambda: qml.Projector([0.6, 0.8], ENC.signal_wire), "cost levels"),
    "projector on the route": (lambda: qml.Projector([1, 0], [0, 3]), "route register"),
    "projector on a work wire": (lambda: qml.Projector([0, 1], [7, 0]), "gate by gate"),
    "postselection": (lambda: qml.measure(ENC.signal_wire, postselect=1), "cost levels"),
    "allocation": (allocating, "cost levels"),
    "unitary": (
        on_six_wires(qml.QubitUnitary, unitary_group.rvs(64, random_state=0)),
        "cost levels",
    ),
    "diagonal": (
        on_six_wires(qml.DiagonalQubitUnitary, np.exp(1j * np.arange(64) ** 2)),
        "cost levels",
    ),
}


@pytest.mark.parametrize("name", BODIES)
def test_it_gives_what_default_qubit_does(name, monkeypatch):
    for kind in (qml.QubitUnitary, qml.DiagonalQubitUnitary):
        monkeypatch.setattr(kind, "decomposition", lambda _: pytest.fail("it was decomposed"))
    (body, basis), device = BODIES[name], qml.device("tsp.subspace")

    def measure():
        return qml.probs([0, 1, "a"])

    ours = run(body, measure, device)
    assert ours == pytest.approx(run(body, measure, qml.device("default.qubit")))
    assert (ours.sum(), device.basis) == (pytest.approx(1), basis)


def test_postselection_drops_shots_unless_they_are_to_be_filled():
    device, signal = qml.device("tsp.subspace", seed=0), ENC.signal_wire
    chance = run(lambda: None, lambda: qml.probs(signal), device)[1]
    circuit = BODIES["postselection"][0], lambda: qml.sample(wires=signal), device
    kept = run(*circuit, shots=100_000)
    expected = 100_000 * chance
    assert (len(kept), kept.min()) == (pytest.approx(expected, abs=4 * np.sqrt(expected)), 1)
    assert len(run(*circuit, shots=50, postselect_mode="fill-shots")) == 50


def test_postselecting_what_cannot_happen():
    device = qml.device("tsp.subspace")
    circuit = lambda: qml.Projector([1], "a"), lambda: qml.probs(0), device
    assert np.isnan(run(*circuit)).all()
    assert len(run(circuit[0], lambda: qml.sample(wires=[0]), device, shots=5)) == 0
    with pytest.raises(ValueError, match="probability 0"):
        run(*circuit, shots=5, postselect_mode="fill-shots")


def test_averages_of_no_surviving_shots_are_nan():
    def averages():
        costs = pl_tsp.cost_probs(ENC, [0, 9, 99])
        return costs, qml.probs([0, 1]), qml.expval(qml.Z(0)), qml.var(qml.X("a"))

    results = run(lambda: qml.Projector([1], "a"), averages, qml.device("tsp.subspace"), shots=5)
    assert [np.shape(result) for result in results] == [(2,), (4,), (), ()]
    assert np.isnan(np.hstack(results)).all()
    assert np.isnan(averages()[0].process_samples(np.zeros((0, 6)), range(6))).all()


@pytest.mark.parametrize(
    "what",
    [lambda: {"wires": [0, 1]}, dict, lambda: {"op": qml.Z(0)}, lambda: {"op": qml.X(0)}],
    ids=["wires", "all wires", "Z", "X"],
)
@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_samples_have_the_dtype_asked_for(what, dtype):
    for wires in (None, 12):
        device = qml.device("tsp.subspace", wires=wires)
        samples = run(lambda: None, lambda: qml.sample(**what(), dtype=dtype), device, shots=3)
        assert samples.dtype == dtype


@pytest.mark.slow
@pytest.mark.parametrize(
    ("superposition", "size", "max_memory"),
    [("permutations", 1, None), ("guided", 100, 1e8), ("permutations", 1e-9, 2e7)],
)
def test_a_refusal_of_real_costs_names_a_unit_that_fits(superposition, size, max_memory):
    problem = pl_tsp.Problem.from_coordinates(np.random.default_rng(13).uniform(0, size, (13, 2)))

    def mean_phi(problem):
        enc = pl_tsp.Encoding(problem, superposition)
        ops = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc), pl_tsp.GroverMixer(enc, 0.0)]
        measured = [qml.expval(pl_tsp.cost_hamiltonian(enc))]
        tape = qml.tape.QuantumScript([*ops, pl_tsp.ValidityOracle(enc)], measured)
        return qml.execute([tape], qml.device("tsp.subspace", max_memory=max_memory))[0]

    with pytest.raises(ValueError, match=r"problem\.rounded") as refusal:
        mean_phi(problem)
    unit = float(re.search(r"rounded\((.*?)\)", str(refusal.value))[1])
    assert 1e-4 < unit / size < 0.1
    assert 0 < mean_phi(problem.rounded(unit)) < 1


@pytest.mark.parametrize(("cities", "dearest"), [(40, 9), (14, 1e9)])
def test_no_unit_is_named_where_none_would_fit_and_keep_the_costs_apart(cities, dearest):
    costs = np.random.default_rng(0).uniform(1, 9, (cities, cities))
    costs[1, 2] = dearest
    enc = pl_tsp.Encoding(pl_tsp.Problem(costs))
    with pytest.raises(ValueError, match=f"{cities} cities need") as refusal:
        ref.run([pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc)], qml.probs(0), "tsp.subspace")
    assert "rounded" not in str(refusal.value)
