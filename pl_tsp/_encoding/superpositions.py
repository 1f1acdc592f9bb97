"""What the route register starts in: its gates, its probabilities, and how to draw a route."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pl_tsp._synthesis import register
from pl_tsp._synthesis.circuit import Step, each
from pl_tsp._synthesis.layout import Layout, label_bits


class Superposition(ABC):
    """A distribution over routes of ``steps`` labels. Its amplitudes are the positive roots."""

    name: ClassVar[str]
    # If not, it is a Hadamard on each route wire, and holds every string of labels.
    only_permutations: ClassVar[bool] = True

    def __init__(self, steps: int) -> None:
        self.steps = steps

    @property
    def routes(self) -> int:
        """How many it holds."""
        return math.factorial(self.steps)

    @abstractmethod
    def gates(self, layout: Layout) -> list[Step]:
        """Prepare it from zeros, and leave the work slots at zero."""

    @abstractmethod
    def tested(self, layout: Layout) -> list[int]:
        """The slots that are all 0 after undoing ``gates`` only if the state was this one."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, steps) labels."""


class Uniform(Superposition):
    name = "uniform"
    only_permutations = False

    @property
    def routes(self) -> int:
        return 1 << self.steps * label_bits(self.steps)

    def gates(self, layout: Layout) -> list[Step]:
        return each("H", layout.route)

    def tested(self, layout: Layout) -> list[int]:
        return [*layout.route]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(1 << label_bits(self.steps), size=(count, self.steps))


class Permutations(Superposition):
    name = "permutations"

    def gates(self, layout: Layout) -> list[Step]:
        return register.permutations(layout)

    def tested(self, layout: Layout) -> list[int]:
        # Undoing the preparation of any other state can leave its equality wire set.
        return [*layout.route, layout.pool[0]]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(self.steps), (count, 1)), axis=1)


SUPERPOSITIONS = {kind.name: kind for kind in (Uniform, Permutations)}
