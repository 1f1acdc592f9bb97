"""What a circuit asks of a basis, and what the device allows it."""

import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._kernels.levels import ADVICE
from pl_tsp._kernels.pruned.recursion import PrunedRecursion
from pl_tsp._problem.route_arrays import listing_memory
from pl_tsp._problem.units import Units
from pl_tsp._support import memory

_Kept = TypeVar("_Kept")


class Ask(Flag):
    """The kinds of question about a route. A basis lists those that it can answer."""

    THRESHOLDS = auto()  # which side of a threshold, or of a bin's end, its cost is on
    COSTS = auto()  # its cost
    EDGES = auto()  # which edges it takes
    MOVES = auto()  # which permutation a move takes it to
    BITS = auto()  # what each route wire holds
    GREEDS = auto()  # its amplitude under several greeds, or under one that is in training
    MARGINALS = auto()  # the exact probabilities of some route wires
    STRINGS = auto()  # an amplitude for each route string


@dataclass
class Queries:
    """What the operations and the measurements of a circuit ask about a route."""

    asks: Ask = field(default=Ask(0))  # besides those that the fields below imply
    # In the encoding's units. None asks whether the route is a tour at all.
    thresholds: set[float | None] = field(default_factory=set)
    bins: set[float] = field(default_factory=set)  # the ends of the bins, in true cost
    share: float = 1.0  # the least share that any mean_cost asks for
    strings: str = ""  # the name of the first operation that needs all route strings
    greeds: list[Any] = field(default_factory=list)  # by city
    training: bool = False  # whether even a greed that looks fixed will be differentiated
    filters: list[Any] = field(default_factory=list)  # the angles of each filter
    reflections: list[int] = field(default_factory=list)  # how many each mixer or search applies


class TableCache:
    """What a device keeps from one circuit to the next, as a search runs many on one instance."""

    def __init__(self) -> None:
        self._slots: dict[str, tuple[Hashable, Any]] = {}  # all but "table" may hold estimates
        self.rough = False  # whether estimates may be rough

    def holds(self, slot: str, key: Hashable) -> bool:
        return slot in self._slots and self._slots[slot][0] == key

    def kept(self, slot: str, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        """The slot's value for ``key``. Its old value is released before a new one is made."""
        if not self.holds(slot, key):
            self._slots.pop(slot, None)
            self._slots[slot] = key, make()
        return self._slots[slot][1]

    def sample_seed(self, rng: np.random.Generator) -> int:
        """The seed of all samples of tours, which is drawn on the first call."""
        return self.kept("seed", None, lambda: int(rng.integers(2**63)))

    def start_afresh(self, rough: bool) -> None:
        """Forget all estimates."""
        self._slots = {slot: kept for slot, kept in self._slots.items() if slot == "table"}
        self.rough = rough


@dataclass(frozen=True)
class BasisRequest:
    """A circuit's queries, with the memory and the estimates that the device allows."""

    enc: Encoding
    queries: Queries
    cache: TableCache
    class_bytes: int  # what the state takes for each class, at its peak
    subject: str  # what a refusal says is too large
    max_memory: int | None
    rng: np.random.Generator | None  # None unless the device may estimate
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
        """The encoding's units, unless they round costs that no threshold compares."""
        queries, units = self.queries, self.scheme.units
        reads_costs = Ask.COSTS in queries.asks or queries.bins
        if units.error and reads_costs and queries.thresholds <= {None}:
            return Units.of(self.scheme.labelling.costs)
        return units

    @cached_property
    def asked(self) -> Ask:
        queries = self.queries
        asked = queries.asks
        if queries.thresholds or queries.bins:
            asked |= Ask.THRESHOLDS
        if queries.greeds:
            asked |= Ask.GREEDS
        if queries.strings:
            asked |= Ask.STRINGS
        # Gates on the route set apart the tours of a class, which a rounded cost would not.
        if (Ask.COSTS in asked or (queries.strings and queries.bins)) and self.units.error:
            asked |= Ask.EDGES
        return asked

    @property
    def unseen(self) -> float:
        """The probability to which the circuit could raise tours that its sample lacks.

        A search counts as one reflection, as it treats all the tours that it marks alike.
        """
        return (2 * len(self.queries.reflections) + 1) ** 2 / self.samples

    def require(self, classes: int, besides: int = 0, advice: str = ADVICE) -> None:
        """Refuse a state of so many classes, with so many more bytes, if it does not fit."""
        needed = self.class_bytes * classes + besides
        memory.require(needed, self.subject, advice, self.max_memory)

    def require_listing(self, advice: str, copies: int = 1) -> None:
        """Refuse a list of all permutations, if it does not fit."""
        steps = self.scheme.layout.steps
        needed = copies * listing_memory(steps)
        memory.require(needed, f"{steps + 1} cities", advice, self.max_memory)

    def warn_of_underflow(self, log_chance: float) -> None:
        """Warn if 32 bits lose the probability of the rarest tours that the circuit asks about."""
        if self.single_precision and log_chance < math.log(np.finfo(np.float32).tiny):
            cause = "the circuit asks about tours whose chance is 0 in 32 bits"
            warnings.warn(f"{cause}: set jax_enable_x64", stacklevel=1)

    def recursion(self, weights: np.ndarray, slot: str = "recursion") -> PrunedRecursion:
        rules, rough = self.scheme.validity.rules, self.cache.rough
        make = partial(PrunedRecursion, weights, self.max_memory, rules=rules, rough=rough)
        return self.cache.kept(slot, (weights.tobytes(), rules), make)
