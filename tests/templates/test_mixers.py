"""The mixers of moves, against their definition and against lightning.qubit."""

import _thread
import itertools
import tracemalloc

import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_tsp
from pl_tsp import Encoding, ReversalMixer, SwapMixer
from pl_tsp._device import plan
from pl_tsp._kernels.moves import evolution, loops
from tests import reference as ref
from tests.conftest import needs
from tests.helpers.gradients import FRAMEWORKS, along, value_and_gradient

both_mixers = pytest.mark.parametrize("mixer", [ReversalMixer, SwapMixer])


def moved(labels, mixer, s, t):
    labels = list(labels)
    if mixer is SwapMixer:
        labels[s], labels[t] = labels[t], labels[s]
    else:
        labels[s : t + 1] = labels[s : t + 1][::-1]
    return tuple(labels)


def mixed(state, routes, mixer, betas, pairs=None):
    """By the definition. ``routes`` are the labels of the state's entries."""
    places = {route: at for at, route in enumerate(routes)}
    pairs = pairs or list(itertools.combinations(range(len(routes[0])), 2))
    for (s, t), beta in zip(pairs, np.broadcast_to(betas, len(pairs))):
        partners = [places[moved(route, mixer, s, t)] for route in routes]
        state = np.cos(beta) * state - 1j * np.sin(beta) * state[partners]
    return state


@pytest.fixture
def compiled(monkeypatch):
    """Small circuits take the compiled loops too, in many blocks and threads."""
    monkeypatch.setattr(plan, "_INTERPRETED", 0)
    monkeypatch.setattr(evolution, "_CACHES", (2, 6))
    monkeypatch.setattr(evolution, "_PER_TASK", 8)


@both_mixers
@pytest.mark.parametrize(("n", "synthesis"), [(3, "minterm"), (4, "qrom"), (5, "walsh")])
def test_the_gates_follow_the_definition_on_every_string(mixer, n, synthesis):
    enc, rng = Encoding(ref.random_problem(n), synthesis=synthesis), np.random.default_rng(n)
    strings = list(itertools.product(range(1 << ref.label_bits(enc.problem)), repeat=n - 1))
    state = np.exp(1j * rng.uniform(0, 6, len(strings))) * rng.uniform(0.5, 1, len(strings))
    state, betas = state / np.linalg.norm(state), rng.normal(size=(n - 1) * (n - 2) // 2)
    found = ref.route_state(enc, [qml.StatePrep(state, enc.route_wires), mixer(enc, betas)])
    assert found == pytest.approx(mixed(state, strings, mixer, betas), abs=1e-12)


def test_the_reversal_mixer_of_five_cities_takes_few_cx():
    op = ReversalMixer(Encoding(ref.random_problem(5), "permutations", "walsh"), 0.3)
    (lowered,), _ = pl_tsp.lower(qml.tape.QuantumScript([op]))
    assert pl_tsp.resources(op).cx == pl_tsp.to_openqasm(lowered).count("cx ") == 112


@pytest.mark.slow
@pytest.mark.parametrize("fast", [False, True])
@given(
    mixer=st.sampled_from([ReversalMixer, SwapMixer]),
    superposition=st.sampled_from(ref.SUPERPOSITIONS),
    sparse=st.booleans(),
    ends=st.sampled_from([{}, {"round_trip": False}, {"end": 0}]),
    tail=st.sampled_from(["adjoint", "ctrl", "gate", "search", "streamline"]),
)
def test_the_state_agrees_with_lightning(fast, mixer, superposition, sparse, ends, tail):
    costs = ref.random_problem(5 if "end" in ends else 4, sparse=sparse, top=2).costs
    enc = Encoding(pl_tsp.Problem(costs, 2, **ends), superposition, "walsh")
    other = mixer(enc, [0.5, -0.8], [(1, 2), (0, 2)])
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostLayer(enc, 3.0), mixer(enc, 0.4)]
    ops += [pl_tsp.ValidityOracle(enc), qml.PhaseShift(0.7, enc.flag_wire)]
    ops += [pl_tsp.CostPhaseOracle(enc, 2.0), qml.adjoint(pl_tsp.ValidityOracle(enc))]
    ops += {
        "adjoint": [qml.adjoint(other)],
        "ctrl": [qml.H("c"), qml.ctrl(other, "c"), other],
        "gate": [qml.RX(0.3, 1), other],
        "search": [pl_tsp.GroverSearch(enc, 1), other],
    }.get(tail, [other])
    tape = qml.tape.QuantumScript(ops, [qml.state()])
    stock = pl_tsp.streamline(tape)[0][0].operations if tail == "streamline" else ops
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_INTERPRETED", 0 if fast else 9)
        ours = ref.run(ops, qml.state(), "tsp.subspace", tape.wires)
    assert ours == pytest.approx(ref.run(stock, qml.state(), wires=tape.wires), abs=1e-9)


def layers(enc, mixer, point):
    """``point`` holds a greed, a scale, a phase, an angle for each move, and costs."""
    n = len(enc.problem.cities)
    betas, costs = point[3 : -n * n], point[-n * n :].reshape(n, n)
    pl_tsp.RouteRegister(enc, point[0])
    for _ in range(2):
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, point[1], costs)
        qml.PhaseShift(point[2], enc.flag_wire)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        mixer(enc, betas)


def random_point(n):
    rest = np.random.default_rng(0).uniform(0, 1, (n - 1) * (n - 2) // 2 + n * n)
    return np.concatenate([[0.6, 9.0, 0.5], rest])


def model(enc, mixer, point):
    n = len(enc.problem.cities)
    routes, costs = list(itertools.permutations(range(n - 1))), point[-n * n :].reshape(n, n)
    true, used = (
        np.array([ref.labels_cost(enc.problem, r, c) for r in routes]) for c in (None, costs)
    )
    valid, state = np.isfinite(true), np.sqrt([ref.labels_chance(enc, r, point[0]) for r in routes])
    for _ in range(2):
        state = state * np.exp(
            1j * valid * (point[1] * enc.phi(np.where(valid, used, 0)) + point[2])
        )
        state = mixed(state, routes, mixer, point[3 : -n * n])
    return abs(state) ** 2 @ np.where(valid, true, enc.bounds[1])


@pytest.mark.slow
@pytest.mark.parametrize("framework", [*FRAMEWORKS, "jit"])
@pytest.mark.parametrize(("mixer", "sparse"), [(ReversalMixer, False), (SwapMixer, True)])
def test_compiled_gradients_follow_the_definition(compiled, framework, mixer, sparse):
    enc, point = Encoding(ref.random_problem(6, sparse=sparse), "guided"), random_point(6)
    device, direction = qml.device("tsp.subspace"), np.random.default_rng(1).normal(size=len(point))
    circuit = qml.QNode(lambda p: (layers(enc, mixer, p), pl_tsp.mean_cost(enc))[1], device)
    if framework == "jit":
        framework, circuit = "jax", jax.jit(circuit)
    value, slopes = value_and_gradient(framework, circuit, point)
    assert (value, device.basis) == (pytest.approx(model(enc, mixer, point)), "permutations")
    assert slopes @ direction == pytest.approx(
        along(lambda p: model(enc, mixer, p), point, direction)
    )


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("method", "n"), [("adjoint", 4), ("parameter-shift", 3)])
def test_gradients_agree_with_lightning(compiled, sparse, method, n):
    enc = Encoding(ref.random_problem(n, sparse=sparse), "guided", "walsh")

    def circuit(point):
        layers(enc, ReversalMixer, point)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(pl_tsp.cost_hamiltonian(enc))

    ours = qml.QNode(circuit, qml.device("tsp.subspace"))
    stock = qml.QNode(circuit, qml.device("lightning.qubit"), diff_method=method)
    slopes = [qml.grad(node)(qml.numpy.array(random_point(n))) for node in (ours, stock)]
    assert slopes[0] == pytest.approx(slopes[1], abs=1e-9)


def one_layer(n, device="tsp.subspace", pairs=None, superposition="permutations"):
    enc = Encoding(ref.random_problem(n), superposition, "walsh")

    @qml.qnode(qml.device(device))
    def circuit(beta):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, 5.0)
        ReversalMixer(enc, beta, pairs)
        return pl_tsp.mean_cost(enc)

    return circuit


@pytest.mark.parametrize(("device", "n"), [("tsp.subspace", 6), ("lightning.qubit", 4)])
def test_batches(device, n):
    circuit, count = one_layer(n, device), (n - 1) * (n - 2) // 2
    for batch in (np.array([[0.2], [0.5]]), np.outer([0.2, 0.5], np.ones(count))):
        assert circuit(batch) == pytest.approx([circuit(0.2), circuit(0.5)])


@pytest.mark.slow
def test_vmap_of_gradients_where_invalid_strings_carry_amplitude():
    torch, circuit = needs("torch"), one_layer(6, superposition="uniform")
    expected = pytest.approx([along(circuit, beta, 1) for beta in (0.2, 0.5)], abs=1e-4)
    assert jax.vmap(jax.grad(circuit))(np.array([0.2, 0.5])).tolist() == expected
    assert torch.vmap(torch.func.grad(circuit))(torch.tensor([0.2, 0.5])).tolist() == expected


def test_a_second_derivative_is_right_or_refused():
    small, large, beta = one_layer(5), one_layer(6), qml.numpy.array(0.3)
    curve = (small(0.301) - 2 * small(0.3) + small(0.299)) / 1e-6
    assert qml.grad(qml.grad(small))(beta) == pytest.approx(curve, rel=1e-3)
    assert qml.metric_tensor(large)(beta) > 0
    with pytest.raises(ValueError, match="only once"):
        qml.grad(qml.grad(large))(beta)
    with pytest.raises(ValueError, match="only once"):
        jax.grad(jax.grad(large))(0.3)


def test_a_gradients_memory_does_not_grow_with_the_moves():
    peaks = []
    for repeats in (1, 1, 200):  # the first run loads the loops
        slope = qml.grad(one_layer(9, pairs=[(0, 5)] * repeats))
        tracemalloc.start()
        slope(qml.numpy.array(0.1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_what_will_not_fit_is_refused_and_never_estimated():
    enc = Encoding(ref.random_problem(15), "permutations")
    tape = qml.tape.QuantumScript([SwapMixer(enc, 0.1)], [pl_tsp.mean_cost(enc)])
    with pytest.raises(
        pl_tsp.TooLargeError, match=r"moves takes one amplitude for each permutation$"
    ):
        qml.execute([tape], qml.device("tsp.subspace", estimate=True))


def test_a_long_mixer_stops_at_ctrl_c(monkeypatch):
    calls, move = itertools.count(), loops.move

    def interrupted(*arguments):
        if next(calls) == 3:
            _thread.interrupt_main()
        return move(*arguments)

    monkeypatch.setattr(loops, "move", interrupted)
    monkeypatch.setattr(evolution, "_CACHES", ())
    with pytest.raises(KeyboardInterrupt):
        one_layer(10, pairs=[(0, 8)] * 1000)(0.1)
    assert next(calls) < 50


def test_it_compiles_under_qjit():
    needs("catalyst")
    enc = Encoding(ref.random_problem(4), "guided", "walsh")

    def circuit(beta, greed):
        pl_tsp.RouteRegister(enc, greed)
        pl_tsp.CostLayer(enc, 3.0)
        SwapMixer(enc, beta, [(0, 2)])
        return qml.probs(enc.route_wires)

    node = qml.QNode(circuit, qml.device("lightning.qubit", wires=enc.wires))
    assert np.asarray(qml.qjit(node)(0.4, 0.6)) == pytest.approx(node(0.4, 0.6), abs=1e-9)


@both_mixers
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.1, [(0, 4)]), "each step in pairs, of the route's 4, must be at most 3, but is 4"),
        ((0.1, [(-1, 2)]), "must be a whole number of at least 0, but is -1"),
        ((0.1, [(0.5, 2)]), "must be a whole number"),
        ((0.1, [(2, 2)]), r"must have s < t, but one is \(2, 2\)"),
        ((0.1, (0, 1)), r"pairs must be a list of at least one \(s, t\)"),
        (([0.1, 0.2],), r"beta must be one angle or 6, one for each pair, but has shape \(2,\)"),
        ((np.nan,), "beta must be finite"),
    ],
)
def test_bad_input_names_the_cause(mixer, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mixer(Encoding(ref.random_problem(5)), *arguments)
