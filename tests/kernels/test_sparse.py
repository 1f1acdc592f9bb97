"""The sparse kernel against dense matrices."""

import signal
import threading

import numpy as np
import pennylane as qml
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.stats import unitary_group

import pl_tsp
from pl_tsp._hardware.sparse_gates import gates_of
from pl_tsp._kernels.sparse.trajectories import Trajectories, jackknife
from tests import reference as ref


def runs_of(ops, width, limit=None):
    return Trajectories(gates_of(ops, range(width)), width, limit)


def random_gates(rng, wires, count):
    kinds = [
        lambda w: qml.H(w[0]),
        lambda w: qml.T(w[0]),
        lambda w: qml.CNOT(w[:2]),
        lambda w: qml.CSWAP(w[:3]),
        lambda w: qml.adjoint(qml.IsingXY(rng.normal(), w[:2])),
        lambda w: qml.QubitUnitary(unitary_group.rvs(4, random_state=rng), w[:2]),
        lambda w: qml.ctrl(qml.RY(rng.normal(), w[0]), w[1:], rng.integers(2, size=len(w) - 1)),
        lambda w: qml.GlobalPhase(rng.normal()),
    ]
    return [kinds[rng.integers(len(kinds))](rng.permutation(wires).tolist()) for _ in range(count)]


@settings(max_examples=12, phases=[Phase.generate])  # a smaller seed is no simpler
@given(st.integers(0, 2**32), st.sampled_from([9, 57, 64, 120]))
def test_any_gates_on_any_wires_give_the_dense_state(seed, width):
    rng = np.random.default_rng(seed)
    wires = [*rng.choice(width - 1, 8, replace=False).tolist(), width - 1]
    ops = random_gates(rng, wires, 14)
    state, vector = runs_of(ops, width).clean.state, np.zeros(2**9, complex)
    vector[state.values_on(wires)] = state.amplitudes
    tape = qml.tape.QuantumScript(ops, [qml.state()])
    (dense,) = qml.execute([tape], qml.device("default.qubit", wires=wires))
    assert abs(vector - dense).max() < 1e-12
    assert state.size == np.count_nonzero(abs(dense) > 1e-12)


def test_a_move_is_one_block_which_keeps_only_the_permutations():
    enc = pl_tsp.Encoding(ref.random_problem(7), "permutations", "walsh")
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.SwapMixer(enc, 0.4, [(0, 1), (1, 2), (4, 5)])]
    runs = runs_of(ops, len(enc.wires))
    assert runs.clean.state.size == 720
    assert runs._largest <= 2 * 720  # gate by gate, a move would take 16 times as many


def test_tiny_amplitudes_are_kept():
    state = runs_of([qml.RY(2e-10, 0), qml.H(1), qml.CNOT([0, 2]), qml.H(1)], 3).clean.state
    assert sorted(abs(state.amplitudes)) == pytest.approx([1e-10, 1], rel=1e-9, abs=0)


def test_a_state_that_stops_being_sparse_is_refused():
    with pytest.raises(pl_tsp.TooLargeError, match="sparse state outgrew"):
        runs_of(map(qml.H, range(40)), 40, limit=10**6)
    # Only an error sets the control that spreads this one.
    ops = [qml.BitFlip(0.1, 0), *(qml.CH([0, wire]) for wire in range(1, 40))]
    runs = runs_of(ops, 40, limit=10**6)
    with pytest.raises(pl_tsp.TooLargeError, match="sparse state outgrew"):
        runs.shots(100, np.random.default_rng(0))


def test_thinning_the_large_runs_changes_no_mean():
    runs = runs_of([qml.BitFlip(0.3, 0), *(qml.CH([0, wire]) for wire in range(1, 14))], 14)
    means = runs.means(lambda run: run.probabilities([0]), 320, np.random.default_rng(0), True)
    assert 0.005 < jackknife(means)[1] < 0.04  # without thinning, all runs would agree
    assert means[0] == pytest.approx([0.7, 0.3], abs=3 * jackknife(means)[1])


def test_ctrl_c_ends_the_runs_that_are_under_way():
    ops = [*map(qml.H, range(12)), *(qml.DepolarizingChannel(0.1, at % 12) for at in range(200))]
    runs, made = runs_of(ops, 12), []

    def read(run):
        made.append(run.weight)
        if len(made) == 3:
            signal.pthread_kill(threading.get_ident(), signal.SIGINT)  # it wakes no other thread
        return np.ones(1)

    with pytest.raises(KeyboardInterrupt):
        runs.means(read, 160_000, np.random.default_rng(0))
    assert len(made) < 10_000  # a part that went on to its end would make so many
