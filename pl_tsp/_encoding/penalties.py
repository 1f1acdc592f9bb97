"""The penalties of the Held-Karp bound, and the default guide that is made from them.

A 1-tree is a spanning tree of the cities besides the start, with one edge out of the start and one
into it. Each edge of the tree takes its cheaper direction. A tour is a 1-tree, so the cheapest
1-tree bounds the tours from below. Penalties for leaving and entering each city change the cost of
all tours alike, but not that of all 1-trees, and the best penalties give the highest bound.
"""

from collections.abc import Callable

import numpy as np

_MOST_TREES = 2000
_MOST_ENTRIES = 1e8  # of cost matrices, over all trees
_DILATION = 3.0
_GROWTH = 1.5  # of the length, at every third stride in one direction
_TOLERANCE = 1e-4  # of a typical edge's cost
_CEILING = 2.0**30  # in typical edges; costlier edges, and missing ones, count as this


def default_guide(costs: np.ndarray) -> np.ndarray:
    """The scores by which a guided chain ranks the next city: costs plus Held-Karp penalties.

    The penalties draw the chain to cities that it would otherwise leave behind. ``costs`` is as in
    ``held_karp_penalties``, and its infinite entries stay so.
    """
    leave, enter = held_karp_penalties(costs)
    return costs + (leave[:, None] + enter)


def held_karp_penalties(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The penalties for leaving and for entering each city. The start is last, and has none.

    ``costs`` is (n, n), row = from, with inf on the diagonal and on missing edges.
    """
    n = len(costs)
    leave, enter = np.zeros(n), np.zeros(n)
    unit, scaled = _in_typical_edges(costs)
    if n < 4 or not unit:
        return leave, enter
    # With symmetric costs, some best penalties are the same for leaving and entering.
    tied = np.array_equal(scaled[:-1, :-1], scaled[:-1, :-1].T)

    def bound(penalties: np.ndarray) -> tuple[float, np.ndarray]:
        leave[:-1], enter[:-1] = penalties[: n - 1], penalties[1 - n :]
        charged = scaled + (leave[:, None] + enter)
        tails, heads = _one_tree(charged)
        left, entered = (np.bincount(ends, minlength=n)[:-1] - 1.0 for ends in (tails, heads))
        slope = left + entered if tied else np.concatenate([left, entered])
        return charged[tails, heads].sum() - leave.sum() - enter.sum(), slope

    trees = int(min(_MOST_TREES, _MOST_ENTRIES / n**2))
    best = unit * _maximise(bound, n - 1 if tied else 2 * (n - 1), trees)
    return np.append(best[: n - 1], 0), np.append(best[1 - n :], 0)


def _in_typical_edges(costs: np.ndarray) -> tuple[float, np.ndarray]:
    """A typical edge's cost above the cheapest, or 0 if all are equal, and costs in that unit."""
    extra = costs - costs.min(initial=np.finfo(float).max)
    nearest = np.sort(np.where(extra > 0, extra, np.inf).min(axis=1))
    nearest = nearest[np.isfinite(nearest)]
    if not len(nearest):
        return 0.0, extra
    unit = float(nearest[len(nearest) // 2])
    with np.errstate(over="ignore"):
        scaled = np.minimum(extra / unit, _CEILING)
    # Single precision forgets the rounding by which the same costs differ in another unit.
    return unit, scaled.astype(np.float32).astype(float)


def _one_tree(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tails and heads of the cheapest 1-tree's edges, by Prim's algorithm."""
    start = len(costs) - 1
    inner = costs[:-1, :-1]
    cheaper = np.minimum(inner, inner.T)
    distance, barred = np.full(start, np.inf), np.zeros(start)
    joined = np.zeros(start, int)
    city = 0
    for turn in range(1, start):
        barred[city] = np.inf
        np.minimum(distance, cheaper[city], out=distance)
        distance += barred
        city = int(distance.argmin())
        joined[city] = turn
    cities = np.arange(1, start)
    parents = np.where(joined < joined[1:, None], cheaper[1:], np.inf).argmin(axis=1)
    forwards = inner[parents, cities] <= inner[cities, parents]
    ends = costs[start, :-1, None] + costs[:-1, start]
    np.fill_diagonal(ends, np.inf)
    first, last = divmod(int(ends.argmin()), start)
    tails = np.append(np.where(forwards, parents, cities), [start, last])
    heads = np.append(np.where(forwards, cities, parents), [first, start])
    return tails, heads


def _maximise(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]], size: int, calls: int
) -> np.ndarray:
    """The best point that Shor's r-algorithm finds for a concave function and its slope.

    The search climbs until the slope turns, and then shrinks its metric across that ridge. So
    it can move a whole cluster of cities far, where plain subgradient updates zigzag and stall.
    Sums avoid BLAS, whose rounding depends on the number of threads.
    """
    point, metric = np.zeros(size), np.eye(size)
    highest, slope = function(point)
    best, length = point, 1.0
    while calls > 0 and slope.any():
        pulled = np.einsum("ij,j", metric, slope)
        norm = (pulled * slope).sum()
        if not norm > 0:
            break
        direction = pulled / np.sqrt(norm)
        before, origin, strides = slope, point, 0
        while calls > 0 and (slope * direction).sum() > 0:
            point = point + length * direction
            value, slope = function(point)
            calls, strides = calls - 1, strides + 1
            if value > highest:
                highest, best = value, point
            if strides % 3 == 0:
                length *= _GROWTH
        if np.abs(point - origin).max() < _TOLERANCE:
            break
        turn = slope - before
        pulled = np.einsum("ij,j", metric, turn)
        norm = (pulled * turn).sum()
        if norm > 0:
            metric -= np.outer(pulled, pulled * ((1 - _DILATION**-2) / norm))
    return best
