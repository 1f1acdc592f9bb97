"""What each primitive template does to a route, as plain data that both simulators interpret.

An action leaves the work wires out. It equals the gates where the circuit's analysis has no doubt.
Angles may be arrays of any framework, with a first axis for a batch.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_tsp._support.arrays import picked

Pairs = tuple[tuple[int, int], ...]


class Action:
    def inverse(self) -> Self:
        return self


class Prepare(Action):
    """Turn a route of zeros into the start state."""


class FlipFlag(Action):
    """Flip the flag if the route is a tour."""


@dataclass(frozen=True)
class Rotation(Action):
    angle: Any

    def inverse(self) -> Self:
        return replace(self, angle=-self.angle)


@dataclass(frozen=True)
class CostPhase(Rotation):
    """Multiply each tour by exp(i * angle * phi), where phi is by ``costs`` if those are given."""

    costs: Any = None


@dataclass(frozen=True)
class Mark(Rotation):
    """Multiply each tour that costs less than ``threshold`` by exp(i * angle)."""

    threshold: float | None


@dataclass(frozen=True)
class Reflect(Rotation):
    """Multiply the start state by exp(-i * angle). ``signal``: only where the signal is 0."""

    signal: bool = False


@dataclass(frozen=True)
class Moves(Rotation):
    """Apply exp(-i * angle[k] * M), where M swaps the steps ``pairs[k]``, for each k in turn.

    With ``reverses``, M also reverses the steps between those two.
    """

    pairs: Pairs
    reverses: bool

    def inverse(self) -> Self:
        backwards = np.arange(len(self.pairs))[::-1].copy()
        return replace(self, angle=-picked(self.angle, backwards), pairs=self.pairs[::-1])

    def exchanges(self) -> list[Pairs]:
        """For each move, the pairs of steps whose labels it swaps."""
        if not self.reverses:
            return [(pair,) for pair in self.pairs]
        return [tuple((s + k, t - k) for k in range((t - s + 1) // 2)) for s, t in self.pairs]
