"""One contract for all bases: whatever a basis says that it answers, it answers as the gates do."""

import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from pl_tsp._device.bases import selection
from pl_tsp._device.bases.request import Ask
from pl_tsp._device.bases.sampled import SampledTours
from tests import reference as ref
from tests.helpers.agreement import follows

NOTHING = Ask(0)
ANSWERED = [
    pytest.param(kind, ask, id=f"{kind.__name__}-{ask.name}")
    for kind in selection.BASES
    for ask in (NOTHING, *Ask)
    if ask in kind.answers
]


def asking(ask, enc):
    """Operations and a measurement that put one kind of question to a basis."""
    limit, mixer = ref.optimum(enc.problem) + 0.5, pl_tsp.GroverMixer(enc, 1.1)
    marks = [pl_tsp.ThresholdOracle(enc, limit, phase=0.8), mixer]
    phases = [pl_tsp.CostLayer(enc, 2.3), mixer]
    return {
        NOTHING: ([qml.H("c"), qml.ctrl(mixer, "c"), qml.H("c")], qml.probs("c")),
        Ask.THRESHOLDS: (marks, pl_tsp.cost_probs(enc, [0, limit, np.inf])),
        Ask.COSTS: (phases, pl_tsp.mean_cost(enc)),
        Ask.EDGES: (phases, pl_tsp.edge_probs(enc)),
        Ask.MOVES: ([*phases, pl_tsp.SwapMixer(enc, 0.7)], pl_tsp.mean_cost(enc)),
        Ask.BITS: ([*phases, qml.CRX(0.4, [1, "c"]), mixer], pl_tsp.mean_cost(enc)),
        Ask.GREEDS: ([*phases, pl_tsp.GroverMixer(enc, 0.9, 0.3)], pl_tsp.mean_cost(enc)),
        Ask.MARGINALS: (marks, qml.probs([3, 0])),
        Ask.STRINGS: ([*marks, qml.RX(0.4, 1)], qml.probs(enc.route_wires)),
    }[ask]


@pytest.fixture
def device_with_only(monkeypatch):
    def make(kind):
        monkeypatch.setattr(selection, "BASES", [kind])
        monkeypatch.setattr(SampledTours, "suits", lambda _: True)
        return qml.device("tsp.subspace", estimate=kind is SampledTours, seed=0)

    return make


def circuit(ask, sparse):
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=sparse, top=3), "guided", "walsh")
    ops, measurement = asking(ask, enc)
    return enc, [pl_tsp.RouteRegister(enc), *ops], measurement


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("kind", "ask"), ANSWERED)
def test_a_basis_answers_as_the_gates_do(device_with_only, kind, ask, sparse):
    _, ops, measurement = circuit(ask, sparse)
    device = device_with_only(kind)
    (found,) = qml.execute([qml.tape.QuantumScript(ops, [measurement])], device)
    error = 1e-9 + (4 * device.standard_error if kind is SampledTours else 0)
    assert np.all(abs(found - ref.run(ops, measurement)) <= error)
    assert device.basis.startswith("route register" if ask is Ask.STRINGS else kind.name)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", selection.BASES)
def test_a_basis_draws_routes_by_their_probability(device_with_only, kind, sparse):
    enc, ops, _ = circuit(Ask.THRESHOLDS if kind.answers else NOTHING, sparse)
    routes = qml.probs(enc.route_wires)
    (drawn,) = qml.execute([qml.tape.QuantumScript(ops, [routes], 2000)], device_with_only(kind))
    assert follows(drawn * 2000, ref.run(ops, routes))
