"""QAOA: sample the start, train the angles, and sample the trained state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml

from pl_tsp._algorithms import optimisers
from pl_tsp._algorithms.ansatz import Ansatz, rebased
from pl_tsp._algorithms.ledger import Stopped
from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.bounds import resolve_bounds
from pl_tsp._encoding.encoding import Encoding, re_encoded
from pl_tsp._encoding.walk import GreedyWalk, ranked
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._templates.hamiltonian import cost_hamiltonian
from pl_tsp._templates.measurements import mean_cost
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister

_PROBE = 0.2  # the step of a gradient that is estimated from samples


@dataclass(frozen=True)
class Training:
    mixer: str
    layers: int
    first: np.ndarray | None  # the caller's angles
    steps: int
    rate: float | None  # Adam's; None for L-BFGS
    share: float
    exact: bool  # whether gradients take no shots


def train(run: Run, training: Training) -> None:
    """Training leaves the last job within the caller's limits."""
    ledger, labelling, steps = run.ledger, run.found.labelling, training.steps
    limits, run.found.mixer = ledger.limits, training.mixer
    # A measured tour would do as the ceiling, but the angles must mean the same in every run.
    run.cap_edges(_cost_of_some_tour(labelling))
    users = resolve_bounds(labelling.costs, "edges")
    each = int(max(run.backend.published.least_shots, min(limits.shots, limits.max_shots / 4)))
    phis = np.zeros(0)
    if training.first is None or steps:
        phis = run.encoder.phis(run.jobs.sample(run.enc, shots=each).tours)
    ansatz = Ansatz(run.enc, training.mixer, phis)
    room = {"max_jobs": limits.max_jobs - 2}
    if not training.exact:
        room = {"max_jobs": room["max_jobs"] / 2, "max_shots": (limits.max_shots / each - 2) / 2}

    def publish(angles: Any) -> None:
        run.found.angles = rebased(ansatz.gate_angles(np.asarray(angles)), run.enc.bounds, users)

    if training.first is None:
        angles = ansatz.guess(training.layers, run.rng)
    else:
        angles = ansatz.scaled(rebased(training.first, users, run.enc.bounds))
    publish(angles)
    allowed, taken = max(int(min(steps, *room.values())), 0), 0
    if allowed:
        angles, taken = _optimised(run, ansatz, training, angles, allowed, each, publish)
    last = int(max(each, min(limits.shots, ledger.shots_left)))
    run.jobs.sample(run.enc, ansatz(angles), len(angles), len(angles), shots=last)
    if taken == allowed < steps:
        raise Stopped(min(room, key=room.__getitem__), None)
    if ledger.history[-1].shots < limits.shots:
        raise Stopped("max_shots", None)


def _cost_of_some_tour(labelling: Labelling) -> float:
    """The cheapest of a few hundred nearest-neighbour walks, which are the same each time."""
    walk = GreedyWalk(ranked(labelling.costs, labelling.edges), 0.5)
    routes = walk.draw(500, np.random.default_rng(0))
    return float(totals_of(routes, labelling.costs.ravel()).min())


def _optimised(
    run: Run,
    ansatz: Ansatz,
    training: Training,
    angles: np.ndarray,
    steps: int,
    shots: int,
    publish: Callable[[Any], None],
) -> tuple[np.ndarray, int]:
    """The trained angles, and the steps that they took."""
    if not training.exact:
        slope = _sampled_slope(run, ansatz, training.share, shots)
    else:
        compiled = not (ansatz.moves or run.backend.can.needs_vjp)  # jax.jit ignores device_vjp
        differentiated = optimisers.by_jax if compiled else optimisers.by_autograd
        value_and_slope = _as_job(run, differentiated(_expected_phi(run, ansatz, training.share)))
        if training.rate is None:
            return optimisers.lbfgs(value_and_slope, angles, steps, publish)

        def slope(angles: np.ndarray) -> np.ndarray:
            return value_and_slope(angles)[1]

    assert training.rate is not None
    return optimisers.adam(slope, angles, steps, training.rate, publish), steps


def _as_users_have_it(enc: Encoding) -> Encoding:
    """With the default bounds, the upper of which is what an invalid route counts as."""
    return re_encoded(enc, bounds="edges")


def _expected_phi(run: Run, ansatz: Ansatz, share: float) -> Callable[[Any], Any]:
    enc, can = run.enc, run.backend.can
    own = can.holds_routes
    judge = _as_users_have_it(enc)
    # The adjoint method needs an observable.
    observable = None if own else cost_hamiltonian(enc, enc.phi(judge.bounds[1]))

    @run.backend.on_device
    @qml.qnode(run.backend.device, diff_method=can.gradient, device_vjp=can.needs_vjp)
    def measured(angles: Any) -> Any:
        RouteRegister(enc)
        ansatz(angles)
        if own:
            return mean_cost(judge, share)
        ValidityOracle(enc)
        return qml.expval(observable)

    return (lambda angles: enc.phi(measured(angles))) if own else measured


def _as_job(run: Run, function: optimisers.Objective) -> optimisers.Objective:
    low, high = run.enc.bounds

    def job(angles: np.ndarray) -> tuple[float, np.ndarray]:
        with run.jobs.running():
            value, slope = function(angles)
        run.ledger.enter(run.jobs.step(len(angles), len(angles), low + (high - low) * value))
        return value, slope

    return job


def _sampled_slope(run: Run, ansatz: Ansatz, share: float, shots: int) -> optimisers.Slope:
    """Simultaneous perturbation: two jobs a step, where parameter shifts would take thousands."""
    objective = mean_cost(_as_users_have_it(run.enc), share)

    def mean_phi(angles: np.ndarray) -> float:
        drawn = run.jobs.sample(run.enc, ansatz(angles), len(angles), len(angles), shots=shots)
        return run.enc.phi(objective.of_shots(drawn.routes))

    def slope(angles: np.ndarray) -> np.ndarray:
        shift = _PROBE * run.rng.choice([-1.0, 1.0], angles.shape)
        return (mean_phi(angles + shift) - mean_phi(angles - shift)) / (2 * shift)

    return slope
