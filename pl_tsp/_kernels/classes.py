"""Classes of routes that all templates of a circuit treat alike.

An amplitude stands for the superposition's part in its class, normalised.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

NOISE = 1e-14  # what subtracting probabilities can leave of nothing
# The least normal float. XLA's threads, in which callbacks run, take any smaller number for 0.
TINY = float(np.finfo(float).tiny)


class Classes(ABC):
    """What a state needs to know of its columns.

    Attributes:
        size: The number of classes.
        valid: Which of them hold tours. Where the classes are drawn at random, it may be traced.
        zero: The class of the all-zero string, which is where a circuit begins.
        held: How many route wires index the classes, as qubits would. It is all or none.
    """

    size: int
    valid: Any
    zero = -1
    held = 0

    def __init__(self, steps: int, bits: int) -> None:
        self.steps, self.bits = steps, bits

    @abstractmethod
    def draw(self, classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The labels of one route from each of ``classes``, by its probability."""

    @abstractmethod
    def shares(self, slots: tuple[int, ...]) -> np.ndarray:
        """(classes, 2^k): the part of each class that shows each pattern on k route slots."""

    @abstractmethod
    def spread_out(self, xp: Any, amplitudes: Any) -> tuple["Classes", Any]:
        """One class for each route string, and the same state in those."""
