import math

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref


def passing(enc, *ops, device="lightning.qubit"):
    """For each route, the probability that it is measured with signal = 1."""
    wires = [enc.signal_wire, *enc.route_wires]
    return ref.run([pl_tsp.RouteRegister(enc), *ops], qml.probs(wires), device).reshape(2, -1)[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "sparse", "synthesis", "f"),
    [
        (4, True, "minterm", pl_tsp.threshold_filter(0.5, 0.2)),
        (4, False, "successor", pl_tsp.power_filter(2)),
        (5, False, "minterm", pl_tsp.threshold_filter(0.4, 0.1)),
        (5, True, "walsh", lambda phi: 0.9 * np.cos(5 * phi)),
        (5, False, "walsh", lambda phi: 0.9 * pl_tsp.boltzmann_filter(3)(phi)),
    ],
)
def test_each_route_passes_with_f_squared(n, sparse, synthesis, f):
    enc = pl_tsp.Encoding(ref.random_problem(n, sparse=sparse, real=True), synthesis=synthesis)
    phi, valid = ref.route_phis(enc)
    found = len(phi) * passing(enc, pl_tsp.CostFilter(enc, pl_tsp.filter_angles(f, 2e-3)))
    assert abs(found - f(phi) ** 2 * valid).max() < 2e-3
    assert found[~valid].max() < 1e-20


@pytest.mark.parametrize("count", [1, 2, 5, 6])
def test_any_angles_leave_invalid_routes_and_ancillas_alone(count):
    enc = pl_tsp.Encoding(ref.random_problem(4), synthesis="successor")
    angles = np.random.default_rng(count).normal(size=count)
    ops = [pl_tsp.RouteRegister(enc), qml.H(enc.signal_wire), pl_tsp.CostFilter(enc, angles)]
    state = ref.run(ops, qml.state()).reshape(64, -1)[:, :2]
    assert np.linalg.norm(state) == pytest.approx(1)
    assert abs(state[~ref.route_phis(enc)[1]] - 128**-0.5).max() < 1e-12


@pytest.mark.parametrize(("superposition", "validity"), [("permutations", 0), ("uniform", 1)])
def test_amplification_keeps_proportions_and_follows_the_closed_form(superposition, validity):
    enc = pl_tsp.Encoding(ref.random_problem(4), superposition)
    angles = pl_tsp.filter_angles(lambda phi: 0.4 * (1 - phi), 1e-2)
    once = passing(enc, pl_tsp.GroverSearch(enc, validity), pl_tsp.CostFilter(enc, angles))
    gain = math.sin(5 * math.asin(math.sqrt(once.sum()))) ** 2 / once.sum()
    assert passing(enc, pl_tsp.FilterSearch(enc, angles, 2, validity)) == pytest.approx(gain * once)


@pytest.mark.parametrize("device", ["lightning.qubit", "tsp.subspace"])
def test_block_encoding_works_in_stock_qsvt(device):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=True))
    polynomial = [0, 0.3, 0, 0.6]
    angles = qml.poly_to_angles(polynomial, "QSVT")
    projectors = [qml.PCPhase(angle, dim=1, wires=enc.signal_wire) for angle in angles]
    ops = [pl_tsp.RouteRegister(enc), qml.QSVT(pl_tsp.CostBlockEncoding(enc), projectors)]
    block = 8 * ref.run(ops, qml.state(), device).reshape(64, -1)[:, 0]
    phi, valid = ref.route_phis(enc)
    expected = np.polynomial.polynomial.polyval(valid * np.cos(np.pi / 2 * phi), polynomial)
    assert block.real == pytest.approx(expected, abs=1e-8)
    assert abs(block[~valid]).max() < 1e-12


def test_burma14_at_high_degree(tsplib):
    enc = pl_tsp.Encoding(pl_tsp.load(tsplib / "burma14.tsp"), "permutations")
    f = pl_tsp.threshold_filter(enc.phi(6000), 0.005)
    angles = pl_tsp.filter_angles(f, 1e-4)
    assert len(angles) > 500
    # All routes of one level share an amplitude, so the levels cover each of the 13! routes.
    bins, register = np.arange(3000, 9500), pl_tsp.RouteRegister(enc)
    before = ref.run([register], pl_tsp.cost_probs(enc, bins), "tsp.subspace")
    passing = [register, pl_tsp.CostFilter(enc, angles), qml.Projector([1], enc.signal_wire)]
    after = ref.run(passing, pl_tsp.cost_probs(enc, bins), "tsp.subspace")[before > 0]
    costs, shares = bins[:-1][before > 0], before[before > 0]
    assert (len(costs), costs[0], costs[-1]) == (5704, 3323, 9139)
    expected = f(enc.phi(costs)) ** 2

    # Through the device, against tours drawn by NumPy.
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.CostFilter(enc, angles)]
    success = ref.run(ops, qml.probs(enc.signal_wire), "tsp.subspace")[1]
    assert success == pytest.approx(shares @ expected, abs=1e-4)
    assert abs(success * after / shares - expected).max() < 1e-4
    tours = np.random.default_rng(0).permuted(np.tile(np.arange(14), (100_000, 1)), axis=1)
    drawn = enc.problem.costs[tours, np.roll(tours, 1, axis=1)].sum(axis=1)
    assert success == pytest.approx(np.mean(f(enc.phi(drawn)) ** 2), abs=5e-3)
