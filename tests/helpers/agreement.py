"""Circuits and checks that hold tsp.subspace against a stock simulator."""

import numpy as np
import pennylane as qml
from scipy.stats import chisquare

import pl_tsp
from tests import reference as ref


def follows(counts, chances):
    """A chi-square test, with the rare outcomes in one cell."""
    expected = chances / chances.sum() * counts.sum()
    common = expected > 10
    cells = [np.append(side[common], side[~common].sum()) for side in (counts, expected)]
    return chisquare(*(side[cells[1] > 0] for side in cells)).pvalue > 1e-3


ANGLES = np.array([0.3, -0.5, 0.9, 1.4])


def compare(ops, measurements, basis):
    tape = qml.tape.QuantumScript(ops, measurements)
    wires = sorted(tape.wires, key=lambda wire: (isinstance(wire, str), wire))
    device = qml.device("tsp.subspace", wires=wires)
    ours, theirs = (
        qml.execute([tape], d)[0] for d in (device, qml.device("lightning.qubit", wires))
    )
    for a, b in zip(ours, theirs) if len(measurements) > 1 else [(ours, theirs)]:
        assert np.shape(a) == np.shape(b)
        assert np.max(np.abs(a - b)) < 1e-9
    assert device.basis in ([basis] if isinstance(basis, str) else basis)


def pieces(enc):
    """Circuits that leave the work wires at zero."""
    limit = np.quantile(ref.route_costs(enc.problem).clip(max=99), 0.03, method="lower") + 0.5
    limit = min(limit, ref.optimum(enc.problem) + 1)
    validity = pl_tsp.ValidityOracle(enc)
    return {
        "cost": ref.cost_circuit(enc, 1.7),
        "mixer": [pl_tsp.GroverMixer(enc, 0.6)],
        "threshold": [pl_tsp.ThresholdOracle(enc, limit)],
        "matched threshold": [pl_tsp.ThresholdOracle(enc, limit, phase=0.4)],
        "search": [pl_tsp.GroverSearch(enc, 3, limit)],
        "search for validity": [pl_tsp.GroverSearch(enc, 2)],
        "search for nothing": [pl_tsp.GroverSearch(enc, 1, 0)],
        "block": [pl_tsp.CostBlockEncoding(enc, 1.1)],
        "filter": [pl_tsp.CostFilter(enc, ANGLES)],
        "filter search": [pl_tsp.FilterSearch(enc, ANGLES[:3], 1, 1)],
        "flag phase": [validity, qml.RZ(0.7, enc.flag_wire), qml.adjoint(validity)],
        "flag control": [validity, qml.CRY(1.0, [enc.flag_wire, "a"]), qml.adjoint(validity)],
        "reflection": [qml.Reflection(pl_tsp.RouteRegister(enc), 0.9)],
    }


def opening(enc):
    """A state that is no eigenstate of anything: with phases, and signal and control in use."""
    return [
        pl_tsp.RouteRegister(enc),
        *ref.cost_circuit(enc, 2.3),
        qml.RY(0.8, enc.signal_wire),
        qml.RX(1.2, "c"),
    ]
