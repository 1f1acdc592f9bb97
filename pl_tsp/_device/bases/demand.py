"""What a circuit asks of a basis, and what the device allows it."""

import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._kernels.levels import ADVICE
from pl_tsp._kernels.pruned import PrunedRecursion
from pl_tsp._problem.units import Units
from pl_tsp._support import memory

_Kept = TypeVar("_Kept")


@dataclass
class Needs:
    """What the operations and the measurements of a circuit have to know about a route."""

    costs: bool = False  # its true cost
    # Which side of each its cost is on, in the encoding's units. None: whether it is a tour at all.
    thresholds: set[float | None] = field(default_factory=set)
    bins: set[float] = field(default_factory=set)  # which side of each its true cost is on
    share: float = 1.0  # the least part of the probability that a mean is taken over
    edges: bool = False  # which edges it takes
    moves: bool = False  # which permutation a move takes it to
    strings: str = ""  # the name of what needs an amplitude for each route string
    marginals: bool = False  # exact probabilities of some route wires
    # Its amplitude under each of these greeds by city, which are several or in training.
    greeds: list[Any] = field(default_factory=list)
    training: bool = False  # whether even a greed that looks fixed will be differentiated
    filters: list[Any] = field(default_factory=list)  # their angles, which may favour rare tours
    # How often each mixer or search reflects about the start.
    reflections: list[int] = field(default_factory=list, compare=False)

    @property
    def only_thresholds(self) -> bool:
        of_one_route = self.edges or self.moves or self.strings or self.marginals or self.greeds
        return not (self.costs or of_one_route)


class Shelf:
    """What a device keeps from one circuit to the next, as a search runs many on one instance."""

    def __init__(self) -> None:
        self._tables: dict[str, tuple[Hashable, Any]] = {}
        self._estimates: dict[str, tuple[Hashable, Any]] = {}
        self.rough = False  # whether estimates may be

    def holds(self, slot: str, key: Hashable) -> bool:
        slots = self._tables | self._estimates
        return slot in slots and slots[slot][0] == key

    def kept(self, slot: str, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        """A slot keeps one value, whose memory is released before the next is made."""
        slots = self._tables if slot == "table" else self._estimates
        if not self.holds(slot, key):
            slots.pop(slot, None)
            slots[slot] = key, make()
        return slots[slot][1]

    def sample_seed(self, rng: np.random.Generator) -> int:
        """The seed of all samples of tours, which is drawn on the first call."""
        return self.kept("seed", None, lambda: int(rng.integers(2**63)))

    def start_afresh(self, rough: bool) -> None:
        """Forget all estimates."""
        self._estimates, self.rough = {}, rough


@dataclass(frozen=True)
class Demand:
    enc: Encoding
    needs: Needs
    shelf: Shelf
    class_bytes: int  # that the state takes for each class, at its peak
    subject: str  # of a refusal
    max_memory: int | None
    rng: np.random.Generator | None  # if the device may estimate
    samples: int
    key: Any  # the words of a traced JAX key, which stands in for the seed
    shots: int
    single_precision: bool
    # Whether a measurement was estimated, in a basis that is itself exact.
    estimates: list[bool] = field(default_factory=list)

    @property
    def scheme(self) -> Scheme:
        return scheme_of(self.enc)

    @cached_property
    def units(self) -> Units:
        """The encoding's, unless they round costs that no threshold compares."""
        needs, units = self.needs, self.scheme.units
        if units.error and (needs.costs or needs.bins) and needs.thresholds <= {None}:
            return Units.of(self.scheme.labelling.costs)
        return units

    @property
    def tour_by_tour(self) -> bool:
        """Whether the circuit tells apart the tours of one cost level."""
        needs = self.needs
        # Gates on the route set apart the tours of a class, which a rounded cost would not.
        true_costs = needs.costs or bool(needs.strings and needs.bins)
        return (
            needs.edges
            or needs.moves
            or bool(needs.greeds)
            or (true_costs and self.units.error > 0)
        )

    @property
    def unseen(self) -> float:
        """The probability to which the circuit could raise tours that its sample lacks.

        A search counts as one reflection, as it treats all the tours that it marks alike.
        """
        return (2 * len(self.needs.reflections) + 1) ** 2 / self.samples

    def require(self, classes: int, besides: int = 0, advice: str = ADVICE) -> None:
        """Refuse a state of so many classes, with so many more bytes, if it does not fit."""
        needed = self.class_bytes * classes + besides
        memory.require(needed, self.subject, advice, self.max_memory)

    def warn_of_underflow(self, log_chance: float) -> None:
        """Of the rarest tours that the circuit asks about."""
        if self.single_precision and log_chance < math.log(np.finfo(np.float32).tiny):
            warnings.warn(
                "the circuit asks about tours whose chance is 0 in 32 bits: set jax_enable_x64",
                stacklevel=1,
            )

    def recursion(self, weights: np.ndarray, slot: str = "recursion") -> PrunedRecursion:
        return self.shelf.kept(
            slot,
            weights.tobytes(),
            lambda: PrunedRecursion(weights, self.max_memory, rough=self.shelf.rough),
        )
