import itertools
import pickle
from functools import cache

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks import noise
from pl_tsp._support import text
from tests import reference as ref
from tests.conftest import needs

slow = pytest.mark.slow
UNTRAINED = {"mixer": "neighbours", "layers": 1, "steps": 0}


@cache
def ideal(n):
    return pl_tsp.solve(noise.instance(n, 0), "qaoa", seed=0, **UNTRAINED)


def layer(enc, scale):
    return [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, scale), pl_tsp.SwapMixer(enc, 0.5)]


def streamlined(ops):
    return pl_tsp.streamline(qml.tape.QuantumScript(ops, [qml.probs(ops[0].enc.route_wires)]))[0][0]


def depolarising(rate, wires):
    words = [*qml.pauli.pauli_group(len(wires))]
    weights = [1 - rate] + [rate / (len(words) - 1)] * (len(words) - 1)
    matrices = [qml.matrix(word, wire_order=range(len(wires))) for word in words]
    return qml.QubitChannel([w**0.5 * m for w, m in zip(weights, matrices)], wires)


def test_it_agrees_with_the_density_matrix_of_a_one_way_route():
    problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]], start=0, round_trip=False)
    enc = pl_tsp.Encoding(problem, "permutations", "walsh")
    tape = streamlined(layer(enc, 2.0))
    found = pl_tsp.forecast(tape, 0.03, one_qubit=0.004, readout=0.05, seed=0)
    (tape,), _ = pl_tsp.lower(tape)
    ops = []
    for op in tape.operations:
        ops += [op, depolarising(0.03 if op.name == "CNOT" else 0.004, op.wires)]
    ops += [qml.BitFlip(0.05, wire) for wire in enc.route_wires]
    probs = ref.run(ops, tape.measurements[0], "default.mixed")
    tours = [(0, 1, 2), (0, 2, 1)]
    shares = np.array([probs[enc.encode(tour) @ [2, 1]] for tour in tours])
    assert [*map(found.probability, tours)] == pytest.approx(shares, abs=0.015)
    assert found.valid == pytest.approx(shares.sum(), abs=0.02)
    assert found.mean_cost == pytest.approx(
        shares @ [2, 9] / shares.sum(), abs=3 * found.standard_error
    )
    counts = pl_tsp.resources(tape)
    assert (found.qubits, found.two_qubit_gates, found.baseline_cost) == (
        counts.qubits,
        counts.cx,
        5.5,
    )


def test_without_noise_it_is_exact_for_a_qnode_on_a_sparse_graph_with_any_wires():
    problem = ref.random_problem(4, sparse=True, real=True)
    enc = pl_tsp.Encoding(problem, "permutations", "walsh", wires=[*"zyxwvutsrqponm"])

    @qml.qnode(qml.device("tsp.subspace"))
    def circuit(scale):
        layer(enc, scale)
        return pl_tsp.cost_probs(enc, [0, np.inf]), pl_tsp.edge_probs(enc)

    found, ((valid,), edges) = pl_tsp.forecast(circuit, 0)(3.0), circuit(3.0)
    mean = (edges * np.nan_to_num(problem.costs, posinf=0)).sum() / valid
    assert (found.valid, found.mean_cost, found.ideal_cost) == pytest.approx((valid, mean, mean))
    assert found.standard_error == 0
    routes = ((2, *order, 2) for order in itertools.permutations([0, 1, 3]))
    with pytest.raises(ValueError, match="tour must be a valid tour"):
        found.probability(max(routes, key=problem.cost))


def test_a_route_that_breaks_a_rule_of_order_is_invalid():
    problem = pl_tsp.Problem(ref.random_problem(4).costs, start=0, before=[(1, 2)])
    found = pl_tsp.forecast(pl_tsp.RouteRegister(pl_tsp.Encoding(problem, "permutations")), 0)
    assert (found.valid, found.probability((0, 1, 3, 2, 0))) == pytest.approx((1 / 2, 1 / 6))


def test_a_result_is_forecast_in_its_true_costs_and_a_seed_repeats_it():
    costs = ref.random_problem(4, real=True).costs.copy()
    costs[0, 1] = 1e6  # the circuit caps it
    result = pl_tsp.solve(pl_tsp.Problem(costs), "qaoa", seed=0, **UNTRAINED)
    first, again = (pl_tsp.forecast(result, 0.002, seed=1) for _ in range(2))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first.baseline_cost == pytest.approx(result.tally.baseline_cost)
    for part in (f"{first.two_qubit_gates} two-qubit gates", "idling", "crosstalk"):
        assert part in repr(first)


def test_a_circuit_that_favours_dear_tours_needs_no_number_of_shots(monkeypatch):
    enc, shown = pl_tsp.Encoding(noise.instance(4, 0), "permutations", "walsh"), []
    monkeypatch.setattr(text, "status", shown.append)
    monkeypatch.setattr(pl_tsp._hardware.forecast, "_MEAN_ERROR", 0)
    monkeypatch.setattr(pl_tsp._hardware.forecast, "_MOST_BATCHES", 1)
    found = pl_tsp.forecast(streamlined(layer(enc, -2.0)), 1e-3, seed=0)
    assert found.mean_cost > found.baseline_cost
    assert (found.shots, "no clear gain" in repr(found)) == (None, True)
    assert [line[:20] for line in shown] == ["forecast: 1,024 runs", ""]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (lambda: (ideal(4), 1.5), {}, "machine must be a probability"),
        (lambda: (ideal(4), "ibm"), {}, "machine must be a rate or a Qiskit backend"),
        (lambda: (ideal(4), 0.1), {"readout": -1}, "readout must be a probability"),
        (lambda: (ideal(4), 0.1), {"seed": -1}, "seed must"),
        (lambda: (pickle.loads(pickle.dumps(ideal(4))), 0.1), {}, "not saved or pickled"),
        (lambda: (pl_tsp.solve(noise.instance(4, 0)), 0.1), {}, 'method "qaoa"'),
        (lambda: ([qml.H(0)], 0.1), {}, "must hold a template"),
        (
            lambda: (pl_tsp.RouteRegister(pl_tsp.Encoding(noise.instance(30, 0))), 0),
            {},
            "at most 11",
        ),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        pl_tsp.forecast(*arguments(), **options)


@slow
def test_it_agrees_with_aer_and_its_shots_give_a_significance_of_five():
    needs("qiskit_aer")
    found, (enc, tape) = pl_tsp.forecast(ideal(5), 4e-3, seed=0), noise.layer(5)
    bits = noise.on_aer(tape, 4e-3)(4000)
    assert found.valid == pytest.approx(pl_tsp.tally(enc, bits).valid, abs=0.02)
    runs = bits[: len(bits) // found.shots * found.shots].reshape(-1, found.shots, bits.shape[1])
    assert 4 < np.median([pl_tsp.tally(enc, run).significance for run in runs]) < 6


@slow
def test_it_routes_as_a_run_does_and_agrees_with_a_backends_whole_model(monkeypatch):
    backend = needs("qiskit_ibm_runtime.fake_provider").FakeGuadalupeV2()
    device, sent = qml.device("qiskit.remote", wires=9, backend=backend), []
    found = pl_tsp.forecast(ideal(5), backend, seed=3)
    compiled = device.compile_circuits
    monkeypatch.setattr(device, "compile_circuits", lambda c: sent.extend(compiled(c)) or sent[-1:])
    run = pl_tsp.solve(noise.instance(5, 0), "qaoa", device, 3, shots=500, max_jobs=1, **UNTRAINED)
    assert found.two_qubit_gates == sent[-1].count_ops()["cx"]
    assert found.valid == pytest.approx(run.tally.valid, abs=0.06)
    assert found.mean_cost == pytest.approx(run.tally.mean_cost, abs=3 * run.tally.standard_error)
    with pytest.raises(ValueError, match="a backend has its own"):
        pl_tsp.forecast(ideal(5), backend, readout=0.1)
    with pytest.raises(ValueError, match="reports no errors"):
        pl_tsp.forecast(ideal(5), needs("qiskit_aer").AerSimulator())


def test_a_post_selected_wire_is_not_read_as_part_of_the_route():
    enc = pl_tsp.Encoding(noise.instance(4, 0), "permutations", "walsh")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostFilter(enc, np.ones(3))]
    with pytest.raises(ValueError, match="cannot post-select"):
        pl_tsp.forecast([*ops, qml.Projector([0], enc.signal_wire)], 0)


def test_equal_forecasts_hash_alike():
    assert len({pl_tsp.forecast(ideal(4), 0), pl_tsp.forecast(ideal(4), 0)}) == 1
