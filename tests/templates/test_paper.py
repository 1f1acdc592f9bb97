"""Figures from Stasik and Fuchs."""

import itertools

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.helpers.templates import PHASES

DEVICES = ["default.qubit", "lightning.qubit", "tsp.subspace"]


def four_city_encoding():
    costs = np.full((4, 4), np.inf)
    for cost, edge in enumerate([(3, 0), (3, 1), (0, 1), (1, 2), (2, 0), (0, 3), (2, 3)], 1):
        costs[edge] = cost
    return pl_tsp.Encoding(pl_tsp.Problem(costs))


@pytest.mark.parametrize("synthesis", ref.SYNTHESES)
@pytest.mark.parametrize("device", DEVICES)
def test_five_city_table(device, synthesis):
    enc = pl_tsp.Encoding(ref.paper_problem(), synthesis=synthesis)
    state = ref.route_state(enc, [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc)], device)
    assert abs(state) == pytest.approx(np.full(256, 1 / 16))
    phases = dict(zip(map("".join, itertools.product("0123", repeat=4)), np.angle(state)))
    assert {route: round(phases.pop(route), 2) for route in PHASES} == PHASES
    assert list(phases.values()) == pytest.approx([0] * 232, abs=1e-12)


@pytest.mark.parametrize("device", DEVICES)
def test_four_city_graph_flags_two_routes(device):
    enc = four_city_encoding()
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.ValidityOracle(enc)]
    probs = ref.run(ops, qml.probs([enc.flag_wire, *enc.route_wires]), device)
    assert np.flatnonzero(probs[64:] > 1e-12).tolist() == [0b00_01_10, 0b01_10_00]


def test_four_city_cost_oracle_is_ten_controlled_phases():
    gates = list(ref.gates_of([pl_tsp.CostPhaseOracle(four_city_encoding())]))
    assert [gate.base.name for gate in gates] == ["PhaseShift"] * 10


@pytest.mark.parametrize(("n", "bits"), [(3, 1), (4, 2), (5, 2), (6, 3), (17, 4), (18, 5)])
def test_qubit_counts(n, bits):
    complete, sparse = (pl_tsp.Encoding(ref.random_problem(n, sparse=s)) for s in (False, True))
    assert len(complete.wires) <= (n - 1) * bits + n + 1
    assert len(sparse.wires) == (n - 1) * bits + 2 * n + 2
