"""Rules of order: checking those that a user states by city, and applying them by label."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pl_tsp._problem.validation import city
from pl_tsp._support import checks

Before = tuple[tuple[Hashable, Hashable], ...]
Places = tuple[tuple[Hashable, tuple[int, int]], ...]


@dataclass(frozen=True)
class Rules:
    """Rules by label. Each range is (label, first step, last step), and may be empty."""

    before: tuple[tuple[int, int], ...] = ()
    ranges: tuple[tuple[int, int, int], ...] = ()

    @classmethod
    def of(cls, before: Before, places: Mapping[Any, Any], labels: Mapping[Any, int]) -> "Rules":
        """The rules on the cities that have ``labels``. Those on the start and end always hold."""
        pairs = ((labels[a], labels[b]) for a, b in before if a in labels and b in labels)
        steps = len(labels)  # with a fixed end, one fewer than the stops
        ranges = (
            (labels[name], first - 1, min(last, steps) - 1)
            for name, (first, last) in places.items()
            if name in labels
        )
        return cls(tuple(pairs), tuple(ranges))

    @cached_property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The pairs of ``before`` that the others do not imply: its transitive reduction."""
        direct, kept = _predecessors(self.before), []
        earlier: dict[int, set[int]] = {}
        for label in TopologicalSorter(direct).static_order():
            own = direct.get(label, set())
            implied = set().union(*(earlier[other] for other in own))
            earlier[label] = own | implied
            kept += [(other, label) for other in own - implied]
        return tuple(sorted(kept))

    @property
    def watched(self) -> list[int]:
        """The labels of which a rule asks whether they have been visited."""
        return sorted({rule[0] for rule in (*self.pairs, *self.ranges)})

    def __len__(self) -> int:
        return len(self.pairs) + len(self.ranges)

    def broken(self, permutations: np.ndarray) -> np.ndarray:
        """How many rules each permutation breaks."""
        count = np.zeros(len(permutations), np.int32)
        for a, b in self.pairs:
            count += (permutations == a).argmax(axis=1) > (permutations == b).argmax(axis=1)
        for label, first, last in self.ranges:
            count += ~(permutations[:, first : last + 1] == label).any(axis=1)
        return count

    def opposites(self, steps: int) -> list["Rules"]:
        """Single rules, of which a permutation obeys at least one exactly if it breaks these."""
        early = [(label, 0, first - 1) for label, first, _ in self.ranges]
        late = [(label, last + 1, steps - 1) for label, _, last in self.ranges]
        outside = [Rules(ranges=(rule,)) for rule in early + late if rule[1] <= rule[2]]
        return [Rules(before=((b, a),)) for a, b in self.pairs] + outside

    def may_follow(self, left: np.ndarray, step: int) -> np.ndarray:
        """Which labels may take ``step``, for each row of a mask of the labels that are left."""
        allowed = left.copy()
        for a, b in self.pairs:
            allowed[:, b] &= ~left[:, a]
        for label, first, last in self.ranges:
            allowed[:, label] &= first <= step <= last
            if step >= last:  # a path that leaves it out now would only fail later
                allowed[left[:, label]] &= np.arange(left.shape[1]) == label
        return allowed


NO_RULES = Rules()


def _predecessors(pairs: Sequence[tuple[Any, Any]]) -> dict[Any, set[Any]]:
    direct: dict[Any, set[Any]] = {}
    for a, b in pairs:
        direct.setdefault(b, set()).add(a)
    return direct


def pairs_in(name: str, given: Any) -> list[tuple[Any, Any]]:
    """The pairs that the argument ``before`` lists, or the items of ``places``."""
    kind = "a list of pairs of cities" if name == "before" else "a mapping from city to stops"
    try:
        items = [] if given is None else given if name == "before" else given.items()
        return [(first, second) for first, second in items]
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"{name} must be {kind}, but is {given!r:.60}") from None


def checked_before(
    before: Any, names: tuple[Hashable, ...], start: Hashable, end: Hashable | None
) -> Before:
    """The distinct pairs, in the order of the cities."""
    role, row = "each city of before", {name: at for at, name in enumerate(names)}
    pairs = [(city(role, a, names), city(role, b, names)) for a, b in pairs_in("before", before)]
    for a, b in pairs:
        if b == start or (end is not None and a == end):
            cause = f"{b!r} is the start" if b == start else f"{a!r} is the end"
            raise ValueError(f"{a!r} cannot come before {b!r}, since {cause}")
    try:
        TopologicalSorter(_predecessors(pairs)).prepare()
    except CycleError as error:
        circle = " before ".join(map(repr, error.args[1]))
        raise ValueError(f"before must not go round in a circle, but has {circle}") from None
    return tuple(sorted(set(pairs), key=lambda pair: (row[pair[0]], row[pair[1]])))


def checked_places(
    places: Any, names: tuple[Hashable, ...], start: Hashable, end: Hashable | None
) -> Places:
    """Each city with its first and last stop, in the order of the cities."""
    found, most = {}, len(names) - 1
    for name, stops in pairs_in("places", places):
        name = city("each city of places", name, names)
        ends = stops if isinstance(stops, tuple | list | np.ndarray) else (stops, stops)
        if len(ends) != 2:
            raise ValueError(f"the place of {name!r} must be a stop or two, but is {stops!r}")
        first, last = (checks.whole(f"a stop of {name!r}", stop, 1, most) for stop in ends)
        if first > last:
            raise ValueError(f"the stops of {name!r}, from {first} to {last}, are an empty range")
        if name == start or (end is not None and name == end and last < most):
            role = "the start, before stop 1" if name == start else f"the end, at stop {most}"
            raise ValueError(f"{name!r} cannot have the place {stops!r}, since it is {role}")
        found[name] = first, last
    return tuple((name, found[name]) for name in names if name in found)
