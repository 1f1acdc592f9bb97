"""cost_probs against brute force, in each basis and on each kind of device."""

import itertools
import math
import pickle

import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.experimental import enable_x64

import pl_tsp
from pl_tsp._device.bases import grouped
from pl_tsp._device.bases import levels as cost_levels
from tests import reference as ref
from tests.conftest import needs

DEVICES = ["tsp.subspace", "default.qubit", "lightning.qubit"]
SMALL = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])  # its tours cost 3 and 11
BINS = [0, 3, 11, np.inf]


def binned(costs, weights, bins):
    costs = np.round(costs, 11)
    edges = itertools.pairwise(np.round(bins, 11))
    return np.array([weights[(low <= costs) & (costs < high)].sum() for low, high in edges])


def layer(enc, scale=2.0, beta=0.9):
    return [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc, scale), pl_tsp.GroverMixer(enc, beta)]


def after_layer(enc, bins, scale=2.0, beta=0.9):
    start = ref.start_state(enc)
    state = start * np.exp(1j * scale * ref.route_phis(enc)[0])
    state += (np.exp(-1j * beta) - 1) * (start @ state) * start
    return binned(ref.route_costs(enc.problem), abs(state) ** 2, bins)


def on_subspace(ops, enc, bins, **options):
    device = qml.device("tsp.subspace", seed=0, **options)
    tape = qml.tape.QuantumScript(ops, [pl_tsp.cost_probs(enc, bins)])
    return qml.execute([tape], device)[0], device.basis


def tour_costs(problem):
    costs = ref.route_costs(problem)
    return np.sort(costs[np.isfinite(costs)])


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("superposition", ref.SUPERPOSITIONS)
@pytest.mark.parametrize("real", [False, True])
def test_it_agrees_with_brute_force_and_puts_a_tour_on_an_edge_above_it(
    device, superposition, real
):
    problem = ref.random_problem(4, sparse=superposition == "uniform", real=real)
    enc = pl_tsp.Encoding(problem, superposition, resolution=5)
    bins = [-np.inf, *np.unique(tour_costs(problem)), np.inf]
    measured = ref.run(layer(enc), pl_tsp.cost_probs(enc, bins), device)
    assert measured == pytest.approx(after_layer(enc, bins))
    assert measured[0] == 0


@given(
    seed=st.integers(0, 99),
    sparse=st.booleans(),
    real=st.booleans(),
    resolution=st.sampled_from([None, 3]),
    superposition=st.sampled_from(ref.SUPERPOSITIONS),
    basis=st.sampled_from(["pruned recursion", "cost levels", "route register"]),
    top=st.sampled_from([[], [1e6], [np.inf]]),
)
def test_true_costs_after_a_search_on_rounded_ones(
    seed, sparse, real, resolution, superposition, basis, top
):
    problem = ref.random_problem(6, seed, sparse, real=real)
    enc = pl_tsp.Encoding(problem, superposition, resolution=resolution)
    costs = tour_costs(problem)
    bins = [-1, *np.unique(costs[: len(costs) // 2 + 1 : 7]), *top]
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, costs[len(costs) // 4] + 0.1)]
    if basis == "route register":
        ops.append(qml.RX(0.7, 2))
    weights = ref.run(ops, qml.probs(enc.route_wires), "tsp.subspace")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cost_levels, "_quick", lambda *_: basis != "pruned recursion")
        patch.setattr(grouped, "_LISTED_FIRST", 9 * (seed % 2))
        measured, used = on_subspace(ops, enc, bins)
    assert measured == pytest.approx(binned(ref.route_costs(problem), weights, bins), abs=1e-12)
    assert used == basis


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("options", [{"round_trip": False}, {"end": 1}])
def test_one_way_routes(device, options):
    problem = pl_tsp.Problem(ref.random_problem(4).costs, start=0, **options)
    routes = [(0, *rest) for rest in itertools.permutations([1, 2, 3])]
    costs = np.array([problem.cost(r) for r in routes if r[-1] == options.get("end", r[-1])])
    enc, bins = pl_tsp.Encoding(problem, "permutations"), range(25)
    measured = ref.run([pl_tsp.RouteRegister(enc)], pl_tsp.cost_probs(enc, bins), device)
    assert measured == pytest.approx(np.bincount(costs.astype(int), minlength=24) / len(costs))


def test_the_optimum_of_burma14_is_two_of_its_permutations(tsplib):
    enc = pl_tsp.Encoding(pl_tsp.load(tsplib / "burma14.tsp"), "permutations")
    measured, _ = on_subspace([pl_tsp.RouteRegister(enc)], enc, [0, 3323, 3324, np.inf])
    assert measured * math.factorial(13) == pytest.approx([0, 2, math.factorial(13) - 2], rel=1e-9)


@pytest.mark.parametrize("real", [False, True])
def test_forty_cities_on_a_circle_are_exact_or_refused_or_marked_as_estimated(real):
    turns = np.sort(np.random.default_rng(0).uniform(0, 2 * np.pi, 40))
    problem = pl_tsp.Problem.from_coordinates(1e4 * np.c_[np.cos(turns), np.sin(turns)])
    problem = problem if real else problem.rounded(1)
    enc, around = pl_tsp.Encoding(problem, "guided"), [*range(40)]
    best, before = problem.cost(around), enc.probability(around) + enc.probability(around[::-1])
    measured, basis = on_subspace([pl_tsp.RouteRegister(enc)], enc, [0, best, best + 1e-3, np.inf])
    assert measured == pytest.approx([0, before, 1 - before], rel=1e-9)
    assert basis == "pruned recursion"
    loose = [pl_tsp.RouteRegister(enc)], enc, [0, 2 * best]
    with pytest.raises(ValueError, match=r"too many|a lower threshold"):
        on_subspace(*loose, max_memory=3e6)
    measured, basis = on_subspace(*loose, max_memory=3e7, estimate=True)
    assert basis == "pruned recursion, estimated"
    # 20,000 shots of the register give 0.450 +- 0.004 here, and estimates spread by 0.007.
    assert measured == pytest.approx([0.45], abs=0.03)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("framework", ["autograd", "jit"])
def test_its_gradient_matches_finite_differences(device, framework):
    enc = pl_tsp.Encoding(SMALL if device != "tsp.subspace" else ref.random_problem(5))
    bins, at = [0, 11, 14, 20], np.array([2.0, 0.9])

    @qml.qnode(qml.device(device))
    def circuit(x):
        layer(enc, x[0], x[1])
        return pl_tsp.cost_probs(enc, bins)

    with enable_x64():
        slope = jax.jit(jax.jacobian(circuit)) if framework == "jit" else qml.jacobian(circuit)
        slopes = np.array(slope(qml.numpy.array(at) if framework == "autograd" else at))
    steps = 1e-5 * np.eye(2)
    expected = [after_layer(enc, bins, *at + h) - after_layer(enc, bins, *at - h) for h in steps]
    assert abs(slopes).max() > 1e-2
    assert slopes == pytest.approx(np.transpose(expected) / 2e-5, abs=1e-6)


@pytest.mark.parametrize("device", [*DEVICES, "default.mixed"])
@pytest.mark.parametrize("shots", [None, [3000, 4000]])
def test_broadcasting_shot_vectors_other_wires_and_other_measurements(device, shots):
    enc = pl_tsp.Encoding(SMALL, synthesis="walsh")
    other = pl_tsp.Encoding(pl_tsp.Problem(SMALL.costs.T))
    scales = np.array([1.0, 4.0])

    @qml.qnode(qml.device(device, seed=0), shots=shots)
    def circuit():
        layer(enc, scales)
        by_cost = [pl_tsp.cost_probs(e, b) for e, b in [(enc, BINS), (enc, [0, 9]), (other, BINS)]]
        return *by_cost, qml.probs(enc.route_wires)

    results = qml.map_wires(circuit, {0: "a", 1: 0})()
    expected = np.array([after_layer(enc, BINS, scale) for scale in scales])
    for fine, coarse, mirrored, routes in results if shots else [results]:
        assert fine == pytest.approx(expected, abs=0.03 if shots else 1e-9)
        assert fine[:, 1:] == pytest.approx(routes[:, 1:3])
        assert coarse == pytest.approx(fine[:, 1:2])
        assert mirrored == pytest.approx(fine[:, [0, 2, 1]])


@pytest.mark.parametrize("device", DEVICES)
def test_shots_under_jit(device):
    enc = pl_tsp.Encoding(SMALL)
    seed = jax.random.PRNGKey(0) if device == "default.qubit" else 0

    @qml.qnode(qml.device(device, seed=seed), shots=4000)
    def circuit(scale):
        layer(enc, scale)
        return pl_tsp.cost_probs(enc, BINS)

    assert np.array(jax.jit(circuit)(2.0)) == pytest.approx(after_layer(enc, BINS), abs=0.03)


def test_shots_need_no_table_of_the_routes():
    problem = ref.random_problem(30, top=99)
    enc, bins = pl_tsp.Encoding(problem, "guided"), np.linspace(0, 900, 10)
    measured = [pl_tsp.cost_probs(enc, bins), qml.sample(wires=enc.route_wires)]
    tape = qml.tape.QuantumScript([pl_tsp.RouteRegister(enc)], measured, shots=50)
    shares, routes = qml.execute([tape], qml.device("tsp.subspace"))[0]
    costs = np.array([problem.cost(enc.decode(route)) for route in routes])
    assert shares == pytest.approx(binned(costs, np.full(50, 1 / 50), bins))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "module"),
    [
        ("qiskit.aer", "pennylane_qiskit"),
        ("cirq.simulator", "pennylane_cirq"),
        ("braket.local.qubit", "braket.pennylane_plugin"),
    ],
)
def test_shots_on_plugins(device, module):
    needs(module)
    enc = pl_tsp.Encoding(SMALL, synthesis="walsh", wires=list("edcba"))

    @pl_tsp.lower
    @qml.qnode(qml.device(device, wires=5), shots=4000)
    def circuit():
        layer(enc)
        return pl_tsp.cost_probs(enc, BINS)

    expected = pytest.approx(after_layer(enc, BINS), abs=0.05)
    assert circuit() == expected
    with pytest.raises((ValueError, qml.exceptions.DeviceError), match="shot vector"):
        qml.set_shots(circuit, [10, 20])()


def test_it_is_a_value():
    enc = pl_tsp.Encoding(SMALL)
    one, other = pl_tsp.cost_probs(enc, BINS), pl_tsp.cost_probs(enc, [0, 4])
    for copy in (pickle.loads(pickle.dumps(one)), jax.tree.map(abs, one)):
        assert (copy == one, hash(copy) == hash(one), copy == other) == (True, True, False)
    assert "cost_probs" in qml.drawer.tape_text(qml.tape.QuantumScript([], [one])).lower()


@pytest.mark.parametrize(
    ("bins", "cause"),
    [
        ([1, 3, 3], "must rise, but 3 is followed by 3"),
        ([2, 1], "must rise"),
        ([0, np.nan], "must rise"),
        ([1], "at least two costs"),
        (10, "at least two costs"),
        ([[0, 1], [2, 3]], r"has shape \(2, 2\)"),
        (["0", "1"], "list of fixed costs"),
        ([0, 1j], "list of fixed costs"),
        (None, "list of fixed costs"),
    ],
)
def test_bad_bins_name_the_cause(bins, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.cost_probs(pl_tsp.Encoding(SMALL), bins)


def test_bins_cannot_be_traced():
    with pytest.raises(ValueError, match="make them static"):
        jax.jit(lambda top: pl_tsp.cost_probs(pl_tsp.Encoding(SMALL), [0, top]))(1.0)
