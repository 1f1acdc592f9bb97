"""The start states of the route register: their gates, probabilities and random routes."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pl_tsp._encoding.chain import Chain, EvenChain, GreedyChain
from pl_tsp._support.arrays import is_matrix
from pl_tsp._synthesis import guided, permutations
from pl_tsp._synthesis.circuit import Instruction, around, each, undo
from pl_tsp._synthesis.layout import Layout, label_bits

_LEAST_AMPLITUDE = 2.0**-1021  # floats end soon after; the uniform one at 256 cities is twice that


def inverse_root(count: int) -> float:
    """Compute 1 / sqrt(count), also for a count that no float can hold."""
    return 2**64 / math.isqrt(count << 128)


class Superposition(ABC):
    """A distribution over routes of ``steps`` labels. Amplitudes are the positive square roots."""

    # If false, the state is a Hadamard on each route wire, and holds every string of labels.
    only_permutations: ClassVar[bool] = True
    work_slots = 0  # the number that its gates need, if some layouts have fewer

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.chain: Chain = EvenChain(steps)  # which gives its permutations their probabilities
        permutations, strings = math.factorial(steps), 1 << steps * label_bits(steps)
        self.routes = permutations if self.only_permutations else strings  # how many it holds
        self.permutations_chance = permutations / self.routes

    @property
    def least_amplitude(self) -> float:
        """The amplitude of the least likely route, or the least that a float can work with.

        Its square, the route's probability, underflows far sooner.
        """
        return max(inverse_root(self.routes), _LEAST_AMPLITUDE)

    @property
    def likeliest(self) -> float:
        """The probability of the most likely route."""
        return 1 / self.routes

    @property
    def underflows(self) -> bool:
        """Whether some route is below ``least_amplitude``, so that no search can rule it out."""
        return self.least_amplitude == _LEAST_AMPLITUDE

    def probability(self, routes: np.ndarray) -> np.ndarray:
        """The probability of each permutation in an array of shape (routes, steps)."""
        return np.broadcast_to(1 / self.routes, len(routes))

    def chance_of(self, allowed: np.ndarray) -> float:
        """The probability that each step's wires hold a value with ``allowed[step, value]``."""
        return self.chain.chance_of(allowed)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw random routes, as (count, steps) labels."""
        return self.chain.draw(count, rng)

    @abstractmethod
    def gates(self, layout: Layout) -> list[Instruction]:
        """Gates that prepare the superposition from zeros, and leave the work slots at zero."""

    def preparation(self, layout: Layout) -> list[Instruction]:
        """The same state from gates that may be fewer, as no reflection needs their ``seeds``."""
        return self.gates(layout)

    def reflection(self, layout: Layout, *further: int) -> list[Instruction]:
        """Gates for exp(-i * beta * P). P projects on this state and zeros in ``further`` slots."""
        zeros = [*(self.seeds(layout) if layout.permuted else self.tested(layout)), *further]
        # Undoing the preparation clears the last step of any permutation.
        clean = layout.route[-1] if layout.permuted else layout.pool[0]
        phase = layout.maker.phase_if_all(zeros, clean, layout.flag)
        return around(undo(self.gates(layout)) + each("X", zeros), phase)

    def tested(self, layout: Layout) -> list[int]:
        """The slots that are all 0 after undoing ``gates`` only if the state was this one.

        Whatever the state was, the first work slot is back at 0.
        """
        return [*layout.route, *layout.pool[1 : self.work_slots]]

    def seeds(self, layout: Layout) -> list[int]:
        """The only slots that can be 1 after undoing ``gates`` on a state of its own routes."""
        return [*layout.route]


class Uniform(Superposition):
    only_permutations = False

    def chance_of(self, allowed: np.ndarray) -> float:
        return float(allowed.mean(axis=1).prod())

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(1 << label_bits(self.steps), size=(count, self.steps))

    def gates(self, layout: Layout) -> list[Instruction]:
        return each("H", layout.route)


class Permutations(Superposition):
    def chance_of(self, allowed: np.ndarray) -> float:
        # The steps are alike, so the restricted ones can come first, where the chain is quickest.
        restricted_first = np.argsort(allowed[:, : self.steps].all(axis=1))
        return self.chain.chance_of(allowed[restricted_first])

    def gates(self, layout: Layout) -> list[Instruction]:
        return permutations.prepare(layout)

    def preparation(self, layout: Layout) -> list[Instruction]:
        short = layout.spares_cx and 4 <= self.steps <= 8
        return permutations.by_insertion(layout) if short else self.gates(layout)

    def seeds(self, layout: Layout) -> list[int]:
        return permutations.seeds(layout)


class Guided(Superposition):
    chain: GreedyChain

    def __init__(self, chain: GreedyChain) -> None:
        super().__init__(chain.steps)
        self.chain, self.work_slots = chain, guided.work_slots(chain.steps)

    @property
    def least_amplitude(self) -> float:
        return max(math.exp(self.chain.log_range()[0] / 2), _LEAST_AMPLITUDE)

    @property
    def likeliest(self) -> float:
        return math.exp(self.chain.log_range()[1])

    def probability(self, routes: np.ndarray) -> np.ndarray:
        return np.exp(self.chain.log_probability(routes))

    def gates(self, layout: Layout) -> list[Instruction]:
        return guided.prepare(layout, self.chain.order, self.chain.greed)

    def seeds(self, layout: Layout) -> list[int]:
        return guided.seeds(layout, is_matrix(self.chain.greed))


BLIND: dict[str, type[Superposition]] = {"uniform": Uniform, "permutations": Permutations}
SUPERPOSITIONS = (*BLIND, "guided")
