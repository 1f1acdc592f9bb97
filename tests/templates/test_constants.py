"""Parameters that are constants under ``jax.jit``, which XLA computes with while it compiles."""

import itertools

import jax
import numpy as np
import pennylane as qml
import pytest
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

import pl_tsp

DEVICES = ["default.qubit", "lightning.qubit", "tsp.subspace"]
RNG = np.random.default_rng(0)
COSTS, GREEDS = RNG.integers(1, 20, (2, 4, 4)).astype(float), RNG.uniform(0.2, 0.8, (2, 4, 4))
ANGLES = RNG.uniform(0.2, 1.5, (2, 3))
PROBLEM = pl_tsp.Problem(COSTS[0])
ENC = pl_tsp.Encoding(PROBLEM, "guided", "walsh")
SPARSE = pl_tsp.Encoding(pl_tsp.Problem(np.where(np.eye(4, k=2), np.inf, COSTS[0])), "guided")


def test_xla_still_misplaces_what_it_picks_from_a_constant_batch():
    """Once this fails, ``unfolded`` and ``picked`` can go."""
    batch, index, mask = np.arange(8.0).reshape(2, 4), np.array([3, 1, 2]), np.array([1.0, 2, 3])
    folded = jax.jit(lambda: jax.vmap(lambda row: row[index] * mask)(batch))()
    assert not np.allclose(folded, batch[:, index] * mask)


@pytest.mark.parametrize("device", DEVICES)
def test_a_constant_batch_of_costs_gives_the_values_and_the_gradient_of_each_instance(device):
    enc = pl_tsp.Encoding(PROBLEM, "permutations", "walsh")

    @qml.qnode(qml.device(device))
    def mean(scale, costs):
        pl_tsp.RouteRegister(enc)
        pl_tsp.CostLayer(enc, scale, costs=costs)
        pl_tsp.GroverMixer(enc, 1.0)
        return pl_tsp.mean_cost(enc)

    def model(scale):
        tours = np.array([(3, *order, 3) for order in itertools.permutations(range(3))])
        totals = COSTS[:, tours[:, :-1], tours[:, 1:]].sum(axis=-1)
        state = np.exp(1j * scale * totals / np.ptp(enc.bounds)) / np.sqrt(6)
        return abs(state + (np.exp(-1j) - 1) * state.mean(axis=1)[:, None]) ** 2 @ totals[0]

    both = jax.vmap(jax.value_and_grad(mean), (None, 0))
    values, slopes = jax.jit(lambda scale: both(scale, COSTS))(5.0)
    assert values == pytest.approx(model(5.0), rel=1e-4)
    assert slopes == pytest.approx((model(5.001) - model(4.999)) / 0.002, abs=2e-3)


def foldable_picks(jaxpr, constant):
    """The gathers from a batch that XLA may fold, and which of the results are constant."""
    known, found = {*jaxpr.constvars, *itertools.compress(jaxpr.invars, constant)}, []

    def is_known(value):
        return isinstance(value, Literal) or value in known

    for equation in jaxpr.eqns:
        name, given = equation.primitive.name, [*map(is_known, equation.invars)]
        opaque = name == "optimization_barrier" or "callback" in name
        results = [all(given) and not opaque] * len(equation.outvars)
        if name == "gather" and all(given):
            shape, axes = equation.outvars[0].aval.shape, equation.params["dimension_numbers"]
            picks = np.prod(equation.invars[1].aval.shape[:-1])
            if picks > 1 and any(shape[axis] > 1 for axis in axes.offset_dims):
                found += [
                    line
                    for line in str(equation.source_info.traceback).split()
                    if "pl_tsp/" in line
                ][:1] or [name]
        for inner in equation.params.values():
            inner = inner.jaxpr if isinstance(inner, ClosedJaxpr) else inner
            if isinstance(inner, Jaxpr) and len(inner.invars) == len(given):
                more, results = foldable_picks(inner, given)
                found += more
        known.update(itertools.compress(equation.outvars, results))
    return found, [*map(is_known, jaxpr.outvars)]


def test_the_search_for_foldable_picks_finds_one():
    traced = jax.make_jaxpr(lambda: jax.vmap(lambda row: row[np.array([2, 0])])(ANGLES))()
    assert len(foldable_picks(traced.jaxpr, [])[0]) == 1


def layers(enc, costs, greed, angles):
    pl_tsp.RouteRegister(enc, greed)
    pl_tsp.CostLayer(enc, angles[0], costs)
    pl_tsp.GroverMixer(enc, angles[1], greed)


def moves(enc, costs, greed, angles):
    pl_tsp.RouteRegister(enc)
    pl_tsp.SwapMixer(enc, angles)
    qml.adjoint(pl_tsp.ReversalMixer(enc, angles))


def filters(enc, costs, greed, angles):
    pl_tsp.RouteRegister(enc)
    pl_tsp.FilterSearch(enc, angles, 1)


def own_gates(enc, costs, greed, angles):
    pl_tsp.RouteRegister(enc)
    pl_tsp.CostFilter(enc, angles)
    pl_tsp.ValidityOracle(enc)
    pl_tsp.CostPhaseOracle(enc, angles[0], costs)
    qml.CRZ(angles[1], [enc.flag_wire, 0])
    qml.adjoint(pl_tsp.ValidityOracle(enc))
    qml.RX(angles[2], 1)


CASES = [
    *itertools.product(["default.qubit", "tsp.subspace"], [layers, moves, filters, own_gates]),
    ("estimate", layers),
    ("lightning.qubit", layers),
]


@pytest.mark.slow
@pytest.mark.parametrize(("device", "gates"), CASES)
@pytest.mark.parametrize(("enc", "greeds"), [(ENC, GREEDS[:, 0, 1]), (SPARSE, GREEDS)])
def test_no_circuit_lets_xla_fold_a_pick_from_a_batch(device, gates, enc, greeds, monkeypatch):
    options = {}
    if device == "estimate":
        from pl_tsp._device.bases import selection

        monkeypatch.setattr(selection, "BASES", selection.BASES[-1:])
        device, options = "tsp.subspace", {"estimate": True, "samples": 2048}

    @qml.qnode(qml.device(device, **options))
    def circuit(*parameters):
        gates(enc, *parameters)
        return (
            pl_tsp.mean_cost(enc, 0.6),
            pl_tsp.cost_probs(enc, [0, 30, 40]),
            pl_tsp.edge_probs(enc),
        )

    def loss(*parameters):
        return sum(result.sum() for result in circuit(*parameters))

    both = jax.vmap(jax.value_and_grad(loss, (0, 1, 2)))
    traced = jax.make_jaxpr(lambda: both(COSTS, greeds, ANGLES))()
    assert foldable_picks(traced.jaxpr, [])[0] == []
