"""Where each histogram of the Held-Karp recursion lies, and how much memory they all take.

A row is a set of visited labels together with the label that comes next. Its histogram counts the
paths from the start through that set to that label, by cost. Layer t holds the rows whose set has
t labels. The last layer is one row: all labels, then the start, which has label T.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pl_tsp._problem.validity import NO_RULES, Rules

# 21! tours would overflow a 64-bit count.
MAX_STEPS = 20
# Stands for "no path". Two of them still add up within int64.
FAR = 2**61
# m normal values span up to sqrt(8 ln m) deviations. Paths share edges, so theirs span fewer:
# nearer 2 sqrt(ln m) on random, Euclidean and TSPLIB instances.
_RANGE = 2.0


class Rows(NamedTuple):
    """The rows in order of layer. Row ``rank[set] * n + label`` follows ``set`` by ``label``."""

    sets: np.ndarray  # (2^T,) bit masks, by size
    rank: np.ndarray  # (2^T,) the inverse of ``sets``
    low: np.ndarray  # (rows,) the cost in each row's first bin
    offset: np.ndarray  # (rows + 1,) the bins before each row
    first: list[int]  # the rank of each layer's first set, then 2^T
    bins: list[int]  # in each layer


def reduce_weights(weights: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Smaller weights, a unit and a base: a tour costs ``base + unit * its reduced cost``."""
    edge = weights >= 0
    reduced, base = weights, 0
    # Every tour leaves and enters each city once. The shifts narrow no histogram by themselves,
    # but they can uncover a common factor.
    for axis in (1, 0):
        least = reduced.min(axis, where=edge, initial=np.iinfo(np.int64).max, keepdims=True)
        least[~edge.any(axis, keepdims=True)] = 0
        reduced = reduced - least
        base += sum(least.ravel().tolist())
    unit = max(int(np.gcd.reduce(reduced[edge])), 1)
    return np.where(edge, reduced // unit, -1), unit, base


def lay_out(weights: np.ndarray, rules: Rules = NO_RULES) -> Rows:
    """Find each row's least and greatest cost, in O(n^2 2^n) time. Rules leave rows empty."""
    n = len(weights)
    steps = n - 1
    sets = np.argsort(np.bitwise_count(np.arange(1 << steps)), kind="stable")
    rank = np.empty_like(sets)
    rank[sets] = np.arange(len(sets))
    first = [0, *np.cumsum([math.comb(steps, size) for size in range(n)]).tolist()]
    low = _least_costs(np.where(weights >= 0, weights, FAR), rules, sets, rank, first)
    # The greatest cost is the least under negated weights.
    widths = _least_costs(np.where(weights >= 0, -weights, FAR), rules, sets, rank, first)
    widths += low
    np.subtract(1, widths, out=widths)
    np.maximum(widths, 0, out=widths)
    # Floats are exact at any size that fits in memory, and do not wrap at one that does not.
    bins = [int(widths[a:b].sum(dtype=float)) for a, b in pairwise(first)]
    offset = np.zeros(widths.size + 1, np.int64)
    np.cumsum(widths, out=offset[1:])
    return Rows(sets, rank, low.ravel(), offset, first, bins)


def _least_costs(
    weights: np.ndarray, rules: Rules, sets: np.ndarray, rank: np.ndarray, first: list[int]
) -> np.ndarray:
    steps = len(weights) - 1
    labels = np.arange(steps)[:, None]
    least = np.full((len(sets), steps + 1), FAR)
    (firsts,) = rules.may_follow(np.ones((1, steps), bool), 0)
    least[0, :steps] = np.where(firsts, weights[steps, :steps], FAR)
    block = 512  # keeps the (T, n, block) sums in the processor's cache
    for step, (begin, end) in enumerate(pairwise(first[1:]), 1):
        for a in range(begin, end, block):
            b = min(a + block, end)
            inside = (sets[a:b] >> labels & 1).astype(bool)
            before = np.where(inside, least[rank[sets[a:b] ^ 1 << labels], labels], FAR)
            after = (before[:, None, :] + weights[:steps, :, None]).min(0)
            after[:steps][~rules.may_follow(~inside.T, step).T] = FAR
            if end < len(sets):
                after[steps] = FAR
            least[a:b] = np.where(after > FAR // 2, FAR, after).T
    return least


def histogram_bytes(bins: list[int], counted: bool = True) -> int:
    """The bytes that hold layers of these sizes, even if all t! paths of a row cost the same."""
    total = 0
    for layer, size in enumerate(bins):
        widest = np.min_scalar_type(math.factorial(min(layer, MAX_STEPS)))
        total += size * (max(widest.itemsize, 2) if counted else 8)
    return total


def index_bytes(n: int) -> int:
    """The most bytes that ``lay_out`` holds at once for n cities."""
    return (3 * n + 2) * 8 << n - 1


def levels_memory(weights: np.ndarray, counted: bool = True) -> int:
    """Estimate the bytes that ``CostLevels(weights)`` asks for, in O(n^2) time at any n.

    It can be far too high on a graph with very few tours. Unless ``counted``, bins hold floats.
    """
    reduced = reduce_weights(np.asarray(weights, np.int64))[0]
    n = len(reduced)
    steps = n - 1
    density = np.count_nonzero(reduced >= 0) / (n * steps)
    if density == 0:
        return index_bytes(n)
    # Edges back to the start widen only the last layer.
    inner, whole = _deviation(reduced[:, :steps]), _deviation(reduced)
    bins, sets = [], 1
    for layer in range(n):
        # A row is taken to have as many paths as in a random graph, with normal costs.
        log_paths = math.lgamma(layer + 1) + (layer + 1) * math.log(density)
        reached = math.exp(min(log_paths, 0))
        spread = math.sqrt((layer + 1) * max(log_paths, 0)) * (inner if layer < steps else whole)
        width = reached * (1 + _RANGE * spread)
        # The number of sets can exceed a float.
        bins.append(sets * max(steps - layer, 1) * round(width * 1024) // 1024)
        sets = sets * (steps - layer) // (layer + 1)
    return index_bytes(n) + histogram_bytes(bins, counted)


def _deviation(weights: np.ndarray) -> float:
    """The spread of the edges' costs, less what a row or a column has in common."""
    edge = weights >= 0
    rest = np.where(edge, weights, 0.0)
    for axis in (0, 1) * 3:
        mean = rest.sum(axis, keepdims=True) / np.maximum(edge.sum(axis, keepdims=True), 1)
        np.subtract(rest, mean, out=rest, where=edge)
    return math.sqrt(np.square(rest).sum() / max(np.count_nonzero(edge), 1))
