"""QAOA's layers, and their angles.

Users hold one row (scale, beta, phase) for each layer. These angles refer to an encoding with the
default bounds, whichever bounds a run uses.
"""

import math
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.jobs import qaoa_layer
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.units import COST_NOISE
from pl_tsp._results.baseline import baseline_of
from pl_tsp._templates.register import RouteRegister

Bounds = tuple[float, float]
# First guesses at a layer: the cost angle in units of 1 / spread, the mixer's angle, and the phase
# of the valid routes against the invalid ones.
_GROVER = 0.4, 2.0, -1.0
# With a mixer of moves the guesses follow a ramp, like an annealing from the mixer to the cost. An
# invalid route starts out like a tour two standard deviations above the mean.
_FIRST, _LAST = (0.0, -0.9, 0.0), (-0.9, 0.0, 1.8)
_UNTRAINED_BETA = 0.72  # near the best for one layer of the neighbours mixer, at 6 and 7 cities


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
