"""Grover-mixer QAOA (Baertschi and Eidenbenz), trained with optax."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np
import optax
import pennylane as qml
from jax.experimental import enable_x64
from pennylane.operation import Operator

from pl_tsp._algorithms.angles import rebased
from pl_tsp._algorithms.ledger import Stopped
from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.bounds import resolve_bounds
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._encoding.walk import GreedyWalk, ranked
from pl_tsp._hardware.jobs import qaoa_layer
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.route_arrays import totals_of
from pl_tsp._templates.hamiltonian import cost_hamiltonian
from pl_tsp._templates.measurements import mean_cost
from pl_tsp._templates.oracles import ValidityOracle
from pl_tsp._templates.register import RouteRegister

# The first guess at each layer: the cost angle in units of 1 / spread, the mixer's angle, and the
# phase of the valid routes against the invalid ones.
_GUESS = (0.4, 2.0, -1.0)
_PROBE = 0.2  # the step of a gradient that is estimated from samples

Update = Callable[[Any, Any], tuple[Any, Any]]


class Ansatz:
    """Angles have shape (layers, 3), and are scaled so that one learning rate suits them all."""

    def __init__(self, enc: Encoding, phis: np.ndarray) -> None:
        self._enc = enc
        mean = float(np.mean(phis)) if len(phis) else 0.5
        spread = float(np.std(phis)) if len(set(phis)) > 1 else 0.1
        self._to_gates = np.array([[1 / spread, 0, -mean / spread], [0, 1, 0], [0, 0, 1]])

    def gate_angles(self, angles: Any) -> Any:
        """Rows of (scale, beta, phase), as the templates take them."""
        return angles @ self._to_gates

    def scaled(self, gate_angles: np.ndarray) -> np.ndarray:
        return gate_angles @ np.linalg.inv(self._to_gates)

    def __call__(self, angles: Any) -> list[Operator]:
        return [op for row in self.gate_angles(angles) for op in qaoa_layer(self._enc, *row)]


@cache
def start_jax() -> None:
    """Its first compilation takes some 600 MB of address space, which a memory check must see."""
    jax.jit(lambda value: value + 1)(1.0).block_until_ready()


def train(
    run: Run,
    layers: int,
    steps: int,
    learning_rate: float,
    share: float,
    exact: bool,
    first: np.ndarray | None,
) -> None:
    """Sample, train and sample again. Training leaves the last job within the caller's limits."""
    limits, labelling = run.ledger.limits, run.found.labelling
    # A measured tour would do as the ceiling, but the angles must mean the same in every run.
    run.cap_edges(_cost_of_some_tour(labelling))
    users = resolve_bounds(labelling.costs, "edges")
    each = int(max(run.backend.published.least_shots, min(limits.shots, limits.max_shots / 4)))
    phis = np.zeros(0)
    if first is None or steps:
        phis = run.encoder.phis(run.jobs.sample(run.enc, shots=each).tours)
    ansatz = Ansatz(run.enc, phis)
    room = {"max_jobs": limits.max_jobs - 2}
    if not exact:
        room = {
            "max_jobs": (limits.max_jobs - 2) / 2,
            "max_shots": (limits.max_shots / each - 2) / 2,
        }
    optimizer = optax.adam(learning_rate)

    def update(gradient: Any, carried: Any) -> tuple[Any, Any]:
        changes, state = optimizer.update(gradient, carried[1])
        return optax.apply_updates(carried[0], changes), state

    def publish(angles: Any) -> None:
        run.found.angles = rebased(ansatz.gate_angles(np.asarray(angles)), run.enc.bounds, users)

    if first is None:
        guess = _GUESS + run.rng.normal(0, 0.1, (layers, 3))
    else:
        guess = ansatz.scaled(rebased(first, users, run.enc.bounds))
    publish(guess)
    with enable_x64():
        angles = jax.numpy.asarray(guess)
        carried = angles, optimizer.init(angles)
        if exact:
            step = _exact_step(run, ansatz, update, share)
        else:
            step = _sampled_step(run, ansatz, update, share, each)
        for _ in range(int(min(steps, *room.values()))):
            carried = step(carried)
            publish(carried[0])
    last = int(max(each, min(limits.shots, run.ledger.shots_left)))
    run.jobs.sample(run.enc, ansatz(np.asarray(carried[0])), len(guess), len(guess), shots=last)
    if steps and min(room.values()) < steps:
        raise Stopped(min(room, key=room.__getitem__), None)
    if run.ledger.history[-1].shots < run.ledger.limits.shots:
        raise Stopped("max_shots", None)


def _cost_of_some_tour(labelling: Labelling) -> float:
    """The cheapest of a few hundred nearest-neighbour walks, which are the same each time."""
    walk = GreedyWalk(ranked(labelling.costs, labelling.edges), 0.5)
    routes = walk.draw(500, np.random.default_rng(0))
    return float(totals_of(routes, labelling.costs.ravel()).min())


def _exact_step(run: Run, ansatz: Ansatz, update: Update, share: float) -> Callable[[Any], Any]:
    enc, (low, high), own = run.enc, run.enc.bounds, run.backend.can.holds_routes

    @run.backend.on_device
    @qml.qnode(run.backend.device, diff_method=run.backend.can.gradient)
    def measured(angles: Any) -> Any:
        RouteRegister(enc)
        ansatz(angles)
        if own:
            return mean_cost(enc, share)
        ValidityOracle(enc)
        return qml.expval(cost_hamiltonian(enc))

    def expected_phi(angles: Any) -> Any:
        return enc.phi(measured(angles)) if own else measured(angles)

    @jax.jit
    def compiled(carried: Any) -> tuple[Any, Any]:
        value, gradient = jax.value_and_grad(expected_phi)(carried[0])
        return value, update(gradient, carried)

    def step(carried: Any) -> Any:
        with run.jobs.running():
            value, carried = compiled(carried)
            mean = low + (high - low) * float(value)
        run.ledger.enter(run.jobs.step(len(carried[0]), len(carried[0]), mean))
        return carried

    return step


def _sampled_step(
    run: Run, ansatz: Ansatz, update: Update, share: float, shots: int
) -> Callable[[Any], Any]:
    """Simultaneous perturbation: two jobs a step, where parameter shifts would take thousands."""

    objective = mean_cost(run.enc, share)

    def mean_phi(angles: np.ndarray) -> float:
        drawn = run.jobs.sample(run.enc, ansatz(angles), len(angles), len(angles), shots=shots)
        return run.enc.phi(objective.of_shots(drawn.routes))

    def step(carried: Any) -> Any:
        angles = np.asarray(carried[0])
        shift = _PROBE * run.rng.choice([-1.0, 1.0], angles.shape)
        return update((mean_phi(angles + shift) - mean_phi(angles - shift)) / (2 * shift), carried)

    return step
