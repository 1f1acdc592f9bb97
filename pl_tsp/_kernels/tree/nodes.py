"""The live prefixes below a limit, listed depth by depth, or counted from a sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_tsp._kernels.pruned.bounds import as_sets
from pl_tsp._problem.prefix_bound import PrefixBound
from pl_tsp._support import memory, text
from pl_tsp._synthesis.layout import label_bits

DEAD = -1  # the label of the entry that stands for all of a node's dead children
NODE_BYTES = 450  # for a live node and its dead children, at the peak of the spectral estimate
MOST_NODES = 10**7  # a search of more would take hours, whatever the memory
_SAMPLE = 2**14  # nodes of one depth

Level = tuple[np.ndarray, np.ndarray, float]  # parents, labels, and the nodes that they stand for


@dataclass(frozen=True, eq=False)
class Tree:
    """A tree with an entry for each live node, and one for all its dead children. 0 is the root.

    Parents come before their children. In a star, an amplitude is the square root of a weight.
    """

    prefix: tuple[int, ...]
    steps: int  # the cities of a whole route
    parents: np.ndarray
    labels: np.ndarray
    depths: np.ndarray  # from the prefix's end
    weights: np.ndarray  # the nodes in each entry, but the root has 1 / the cities after the prefix
    tours: np.ndarray  # which entries are live and whole

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def degrees(self) -> np.ndarray:
        """The weight of each entry and its children."""
        return self.weights + np.bincount(self.parents[1:], self.weights[1:], len(self))

    @cached_property
    def stars(self) -> tuple[np.ndarray, np.ndarray]:
        """The star that each entry is in and its amplitude there, for even and for odd depths."""
        own = self.depths % 2 == np.arange(2)[:, None]
        stars = np.where(own, np.arange(len(self), dtype=np.uint32), self.parents.astype(np.uint32))
        heights = np.sqrt(self.weights / self.degrees[stars]) * ~self.tours[stars]
        heights[1, 0] = 0  # the root has no parent
        return stars, heights

    def dead_labels(self, entries: np.ndarray) -> np.ndarray:
        """A mask of the labels that each of these entries of dead children stands for."""
        parents, rows = np.unique(self.parents[entries], return_inverse=True)
        dead = np.ones((len(parents), 1 << label_bits(self.steps)), bool)
        live = np.flatnonzero(np.isin(self.parents[1:], parents) & (self.labels[1:] != DEAD)) + 1
        dead[np.searchsorted(parents, self.parents[live]), self.labels[live]] = False
        return dead[rows]

    def routes(self, entries: np.ndarray, last: np.ndarray) -> np.ndarray:
        """The labels on the route wires at these entries, with ``last`` for their last city."""
        routes = np.zeros((len(entries), self.steps), np.int16)
        routes[:, : len(self.prefix)] = self.prefix
        rows = np.arange(len(entries))
        while (below := entries > 0).any():
            rows, entries = rows[below], entries[below]
            routes[rows, len(self.prefix) + self.depths[entries] - 1] = last[below]
            entries = self.parents[entries]
            last = self.labels[entries]
        return routes


def live_tree(
    bound: PrefixBound, limit: int, prefix: Sequence[int] = (), max_memory: int | None = None
) -> Tree:
    """List the tree, after a quick estimate of its size has shown that it is likely to fit."""
    size = estimated_size(bound, limit, prefix)
    _require(size, max_memory)
    steps, listed = len(bound.reduced) - 1, 0
    left, children = steps - len(prefix), 1 << label_bits(steps)
    parts = [(np.zeros(1, int), np.zeros(1, int), np.array([1 / max(left, 1)]))]
    above, first = 1, 0  # the live nodes of the last depth, and the entry of the first
    for parents, labels, _ in _levels(bound, limit, prefix, MOST_NODES):
        listed += len(parents)
        _require(max(listed, size), max_memory)
        dead = children - np.bincount(parents, minlength=above)
        with_dead = np.flatnonzero(dead)
        weights = np.append(np.ones(len(parents)), dead[with_dead])
        labels = np.append(labels, np.full(len(with_dead), DEAD))
        above, entries = len(parents), first + np.append(parents, with_dead)
        first += len(parts[-1][0])
        parts.append((entries, labels, weights))
    parents, labels, weights = map(np.concatenate, zip(*parts))
    depths = np.repeat(np.arange(len(parts), dtype=np.int16), [len(part[0]) for part in parts])
    tours = (depths == left) & (labels != DEAD) & (size > 0)
    packed = parents.astype(np.int32), labels.astype(np.int16)
    return Tree(tuple(prefix), steps, *packed, depths, weights, tours)


def estimated_size(
    bound: PrefixBound, limit: int, prefix: Sequence[int] = (), sample: int = _SAMPLE, seed: int = 0
) -> float:
    """An unbiased estimate of the live nodes. It is exact if no depth has more than ``sample``."""
    levels = _levels(bound, limit, prefix, sample, np.random.default_rng(seed))
    return bound.is_live(prefix, limit) + sum(count for _, _, count in levels)


def _require(nodes: float, max_memory: int | None) -> None:
    subject, advice = f"about {text.magnitude(round(nodes))} live nodes", "lower the threshold"
    memory.require(int(NODE_BYTES * nodes), subject, advice, max_memory)
    if nodes > MOST_NODES:
        raise memory.TooLargeError(f"{subject} are over the limit of {MOST_NODES:,}; {advice}")


def _levels(
    bound: PrefixBound,
    limit: int,
    prefix: Sequence[int],
    width: int,
    rng: np.random.Generator | None = None,
) -> Iterator[Level]:
    """The live nodes of each depth after the root. With ``rng``, about ``width`` of them go on."""
    from pl_tsp._kernels.tree.loops import live_children

    if (least := bound.of(prefix)) is None or least >= limit:
        return
    steps = len(bound.reduced) - 1
    sets = as_sets(np.pad(bound.sets, ((0, 0), (0, 1))))
    tables = bound.reduced, np.argsort(bound.reduced[:, :-1], axis=1), sets, bound.duals
    singletons = as_sets(np.eye(steps + 1, dtype=bool))
    unvisited = as_sets(~np.isin(np.arange(steps + 1), [*prefix, steps])[None])
    cities, slacks = np.array([(steps, *prefix)[-1]]), np.array([limit - least])
    counts, most = np.ones(1), width if rng is None else 2**60
    for depth in range(len(prefix) + 1, steps + 1):
        found = live_children(cities, slacks, unvisited, *tables, depth == steps, most)
        counts = counts[found[0]]
        yield found[0], found[1], counts.sum()
        if rng is not None and len(counts) > width:
            # A node with more slack has far more descendants, so it is kept more often.
            promise = counts * (found[2] / found[2].max()) ** 2
            probabilities = np.minimum(width * promise / promise.sum(), 1)
            kept = rng.random(len(counts)) < probabilities
            found, counts = found[:, kept], counts[kept] / probabilities[kept]
        parents, cities, slacks = np.ascontiguousarray(found)
        if not len(parents):
            return
        unvisited = unvisited[parents] ^ singletons[cities]
