"""QAOA: sample the start, train the angles, and sample the trained state.

Users hold one row (scale, beta, phase) for each layer. These angles refer to an encoding with the
default bounds, whichever bounds a run uses.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any
from warnings import warn

import numpy as np
from pennylane.operation import Operator

from pl_tsp._algorithms import optimisers
from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.method import Method, option
from pl_tsp._algorithms.methods import MIXERS
from pl_tsp._algorithms.search import Search, Shots, Stopped
from pl_tsp._encoding.bounds import resolve_bounds
from pl_tsp._encoding.chain import GreedyChain, ranked
from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._hardware.backend import Job, backend_of
from pl_tsp._hardware.jobs import qaoa_layer
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.units import COST_NOISE
from pl_tsp._results.baseline import baseline_of
from pl_tsp._support import checks, forks, memory
from pl_tsp._templates.measurements import mean_cost
from pl_tsp._templates.register import RouteRegister

Bounds = tuple[float, float]
# First guesses at a layer: the cost angle in units of 1 / spread, the mixer's angle, and the phase
# of the valid routes against the invalid ones.
_GROVER = 0.4, 2.0, -1.0
# With a mixer of moves the guesses follow a ramp, like an annealing from the mixer to the cost. An
# invalid route starts out like a tour two standard deviations above the mean.
_FIRST, _LAST = (0.0, -0.9, 0.0), (-0.9, 0.0, 1.8)
_UNTRAINED_BETA = 0.72  # near the best for one layer of the neighbours mixer, at 6 and 7 cities
_PROBE = 0.2  # the shift of each angle, for a gradient that is estimated from samples
_ADAM_RATE, _LBFGS_UPDATES = 0.05, 60
_LAYER_BYTES = 50_000  # of a layer's operations, and of the record that a gradient keeps of them


class Ansatz:
    """QAOA's circuit. Its angles, of shape (layers, 3), are scaled to suit one learning rate.

    ``phis`` are the normalised costs of some tours that were drawn from the start state.
    """

    def __init__(self, enc: Encoding, mixer: str, phis: np.ndarray) -> None:
        self._enc, self._mixer, self._moves = enc, mixer, mixer != "grover"
        mean = float(np.mean(phis)) if len(phis) else 0.5
        spread = float(np.std(phis)) if len(set(phis.round(12))) > 1 else 0.1
        each = math.comb(scheme_of(enc).layout.steps, 2) ** -0.5 if self._moves else 1
        self._to_gates = np.array([[1 / spread, 0, -mean / spread], [0, each, 0], [0, 0, 1]])

    def guess(self, layers: int, rng: np.random.Generator) -> np.ndarray:
        if not self._moves:
            return _GROVER + rng.normal(0, 0.1, (layers, 3))
        progress = (np.arange(layers)[:, None] + 0.5) / layers
        return (1 - progress) * _FIRST + progress * _LAST

    def gate_angles(self, angles: Any) -> Any:
        """Turn scaled angles into rows of (scale, beta, phase), as the templates take them."""
        return angles @ self._to_gates

    def scaled(self, gate_angles: np.ndarray) -> np.ndarray:
        return gate_angles @ np.linalg.inv(self._to_gates)

    def __call__(self, angles: Any) -> list[Operator]:
        """The whole circuit: the register, and then the layers."""
        ops = [RouteRegister(self._enc)]
        for scale, beta, phase in self.gate_angles(angles):
            ops += qaoa_layer(self._enc, scale, beta, phase, self._mixer)
        return ops


def untrained_angles(enc: Encoding) -> np.ndarray:
    """Angles for one layer of the neighbours mixer, which turn a standard deviation by a radian.

    Invalid routes get the mean tour's phase, so that negated phases have the opposite effect.
    """
    scheme, start = scheme_of(enc), baseline_of(enc, may_list=False)
    if start is None:
        raise ValueError("tours are too rare in the start state for untrained angles: give angles")
    scale = phase = 0.0
    if start.deviation > COST_NOISE * start.mean:
        scale = (enc.bounds[1] - enc.bounds[0]) / start.deviation
    if not (scheme.validity.complete and scheme.superposition.only_permutations):
        phase = -scale * enc.phi(start.mean)
    return np.array([[scale, _UNTRAINED_BETA, phase]])


def checked_angles(name: str, angles: Any) -> np.ndarray:
    array = real_array(name, angles)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise ValueError(f"{name} must have shape (layers, 3), but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or inf")
    return array


def rebased(angles: np.ndarray, old: Bounds, new: Bounds) -> np.ndarray:
    """The angles that give each tour the same phase when phi runs between other bounds."""
    scale, beta, phase = angles.T
    per_cost = scale / (old[1] - old[0]) if old[1] > old[0] else 0 * scale
    return np.stack([per_cost * (new[1] - new[0]), beta, phase + per_cost * (new[0] - old[0])], 1)


@dataclass
class Qaoa(Method):
    resolution: float | None = option(checks.positive)
    mixer: str = option(partial(checks.one_of, choices=MIXERS), "grover")
    angles: np.ndarray | None = option(checked_angles)  # to start from
    layers: int = option(partial(checks.whole, least=1))
    learning_rate: float | None = option(checks.positive)
    share: float = option(checks.up_to_one, 1.0)
    steps: int = option(checks.whole)

    ignored = ("confidence",)
    starts_from = "angles"

    def __post_init__(self) -> None:
        super().__post_init__()
        defaults, grover = self.backend.defaults, self.mixer == "grover"
        self.reads = "phases" if grover else "moves"
        self.default_shots = 500
        self._exact = self.backend.differentiates(self.share)  # if so, gradients take no shots
        self._by_jax = self._exact and grover and not forks.jax_would_hang  # or else by Autograd
        self._by_lbfgs = self._exact and not grover and self.learning_rate is None
        if self.steps is None:
            updates = defaults.qaoa_updates
            self.steps = min(updates, _LBFGS_UPDATES) if self._by_lbfgs else updates
        if self.layers is None:
            self.layers = defaults.layers if self.angles is None else len(self.angles)
        if self.angles is not None and len(self.angles) != self.layers:
            raise ValueError(
                f"angles must have shape ({self.layers}, 3), but has shape {self.angles.shape}"
            )
        memory.require(_LAYER_BYTES * self.layers, f"{self.layers:,} layers", "take fewer")
        has_known_angles = (self.mixer, self.layers, self.steps) == ("neighbours", 1, 0)
        self._untrained = has_known_angles and self.angles is None
        if self._untrained and self.superposition == "guided":
            warn("untrained angles suit a blind start, and may spoil a guided one", stacklevel=4)
        if self._by_jax:
            optimisers.start_jax()

    def jobs(self, enc: Encoding) -> int:
        if self._untrained or (self.angles is not None and not self.steps):
            return 1
        return 2 if self._exact else 2 + 2 * self.steps

    def longest_job(self, enc: Encoding) -> Job:
        register, *layer = self.widest_job(enc)
        return [register, *layer * self.layers]

    def widest_job(self, enc: Encoding) -> Job:
        return [RouteRegister(enc), *qaoa_layer(enc, 1.0, 1.0, 1.0, self.mixer)]

    def run(self, search: Search) -> None:
        """Sample, train and sample again, leaving room for the last job within the limits."""
        limits = search.limits
        search.report(mixer=self.mixer)
        # A measured tour would do as the ceiling, but the angles must mean the same in every run.
        search.encoder.cap_edges(_cost_of_some_tour(search.labelling))
        enc, users = search.enc, resolve_bounds(search.labelling.costs, "edges")
        each = int(max(self.backend.published.least_shots, min(limits.shots, limits.max_shots / 4)))
        given = untrained_angles(re_encoded(enc, bounds=users)) if self._untrained else self.angles
        phis = np.zeros(0)
        if given is None or self.steps:
            tours = search.sample([RouteRegister(enc)], shots=each).tours
            phis = enc.phi(scheme_of(enc).labelling.costs_of(tours))
        ansatz = Ansatz(enc, self.mixer, phis)
        room = {"max_jobs": limits.max_jobs - 2}
        if not self._exact:
            room = {"max_jobs": room["max_jobs"] / 2, "max_shots": limits.max_shots / each / 2 - 1}

        def publish(angles: Any) -> None:
            search.report(angles=rebased(ansatz.gate_angles(np.asarray(angles)), enc.bounds, users))

        if given is None:
            angles = ansatz.guess(self.layers, search.rng)
        else:
            angles = ansatz.scaled(rebased(given, users, enc.bounds))
        publish(angles)
        taken = allowed = max(int(min(self.steps, *room.values())), 0)
        if allowed:
            objective = self._objective(search, ansatz, each)
            if self._by_lbfgs:  # it may converge sooner
                angles, taken = optimisers.lbfgs(objective, angles, allowed, publish)
            else:
                rate = self.learning_rate or _ADAM_RATE
                angles = optimisers.adam(objective, angles, allowed, rate, publish)
        _sample(search, ansatz, angles, int(max(each, min(limits.shots, search.shots_left))))
        if taken == allowed < self.steps:
            raise Stopped(min(room, key=room.__getitem__), None)
        if search.history[-1].shots < limits.shots:
            raise Stopped("max_shots", None)

    def _objective(self, search: Search, ansatz: Ansatz, shots: int) -> optimisers.Objective:
        """What training lowers. Without exact gradients, each of its jobs takes ``shots``."""
        # Users have the default bounds, and an invalid route counts as the upper bound.
        judge = re_encoded(search.enc, bounds="edges")
        if not self._exact:
            return _perturbed(search, ansatz, mean_cost(judge, self.share), shots)
        differentiated = optimisers.by_jax if self._by_jax else optimisers.by_autograd
        mean_phi = self.backend.mean_phi(ansatz, search.enc, judge, self.share)
        return partial(search.differentiate, differentiated(mean_phi))


def circuit_at(enc: Encoding, angles: Any, mixer: str, resolution: float | None) -> Job:
    """The job that ``solve`` samples at these angles of ``enc``, with huge costs capped alike."""
    encoder = Encoder(enc, backend_of(None), "moves", resolution, lambda enc: [RouteRegister(enc)])
    encoder.cap_edges(_cost_of_some_tour(scheme_of(enc).labelling))
    angles = rebased(checked_angles("angles", angles), enc.bounds, encoder.enc.bounds)
    ansatz = Ansatz(encoder.enc, checks.one_of("mixer", mixer, MIXERS), np.zeros(0))
    return ansatz(ansatz.scaled(angles))


def _sample(search: Search, ansatz: Ansatz, angles: np.ndarray, shots: int) -> Shots:
    return search.sample(ansatz(angles), len(angles), len(angles), shots=shots)


def _cost_of_some_tour(labelling: Labelling) -> float:
    """The cheapest of a few hundred nearest-neighbour chains, which are the same each time."""
    chain = GreedyChain(ranked(labelling.costs, labelling.edges), 0.5)
    routes = chain.draw(500, np.random.default_rng(0))
    return float(labelling.costs_of(routes).min())


def _perturbed(search: Search, ansatz: Ansatz, cost: Any, shots: int) -> optimisers.Objective:
    """An objective whose gradient takes two sampled jobs, by simultaneous perturbation."""

    def mean_phi(angles: np.ndarray) -> float:
        return search.enc.phi(cost.of_shots(_sample(search, ansatz, angles, shots).routes))

    def objective(angles: np.ndarray) -> tuple[float, np.ndarray]:
        shift = _PROBE * search.rng.choice([-1.0, 1.0], angles.shape)
        above, below = mean_phi(angles + shift), mean_phi(angles - shift)
        return (above + below) / 2, (above - below) / (2 * shift)

    return objective
