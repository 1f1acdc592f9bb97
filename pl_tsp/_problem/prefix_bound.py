"""A lower bound on the tours that begin with a given prefix, from the subtour linear program.

Let u and v be the program's duals for leaving and entering each city, and y >= 0 those for
leaving each set of cities that lacks the start. A tour's weight is sum(u) + sum(v) plus the reduced
weights w[i, j] - u[i] - v[j] of its edges. If each reduced weight is at least the y of the sets
that its edge leaves, the rest of a tour pays at least the y of each set that it has yet to leave.

The solver works in floating point, so it only proposes u and y. They are rounded, and v is worked
out from them in whole numbers, so the bound holds whatever the solver's error.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning, linprog
from scipy.sparse import csr_array, vstack

from pl_tsp._problem.subtours import subtours
from pl_tsp._problem.units import Units
from pl_tsp._support.memory import TooLargeError

_FINE_BITS = 6  # duals are multiples of 1/64 of a weight at the finest
_TOTAL_BITS = 46  # duals are coarser where a tour would have more bits than this
_TYPICAL, _CAP = 100.0, 1e9  # the median weight as the solver sees it, and the cap on the rest
_MOST_CITIES = 400
# HiGHS can stall for good, and does not see Ctrl-C. The interior-point method usually takes some 20
# iterations, and the simplex method 4 for each city. A limit on time would not be repeatable.
_ITERATIONS = {"highs-ipm": 200, "highs-ds": 100 * _MOST_CITIES}


@dataclass(frozen=True, eq=False)
class PrefixBound:
    """The bound's tables, by label with the start last. ``scale`` of their units make a weight."""

    scale: int
    constant: int  # sum(u) + sum(v)
    reduced: np.ndarray  # (n, n); -1 is a missing edge
    sets: np.ndarray  # (k, T) masks of labels, smallest first; two sets may cross
    duals: np.ndarray  # (k,): the y of each set

    @property
    def root(self) -> int:
        """The bound of the empty prefix, which holds for every tour."""
        return self.constant + int(self.duals.sum())

    @property
    def least_weight(self) -> int:
        """The root's bound, rounded up to a whole weight."""
        return -(-self.root // self.scale)

    def limit(self, cutoff: int) -> int:
        """The value that a prefix's bound must stay below to lead to a weight below ``cutoff``."""
        return self.scale * (cutoff - 1) + 1

    def of(self, prefix: Sequence[int]) -> int | None:
        """The bound of a prefix of labels, or ``None`` if it is no path.

        It never falls as the prefix grows, and for a whole route it is ``scale`` times the weight.
        """
        start = len(self.reduced) - 1
        if len(set(prefix)) < len(prefix) or any(label >= start for label in prefix):
            return None
        path = [start, *prefix, start] if len(prefix) == start else [start, *prefix]
        edges = self.reduced[path[:-1], path[1:]].tolist()
        if -1 in edges:
            return None
        ahead = ~np.isin(np.arange(start), path[:-1])
        return self.constant + sum(edges) + int(self.duals[self.sets @ ahead].sum())

    def is_live(self, prefix: Sequence[int], limit: int) -> bool:
        bound = self.of(prefix)
        return bound is not None and bound < limit


def prefix_bound(units: Units) -> PrefixBound:
    """The prefix bound for these weights. The last few are kept, as 100 cities take seconds."""
    if (cities := len(units.weights)) > _MOST_CITIES:
        cause = f"the linear programs of its bound take minutes beyond the limit of {_MOST_CITIES}"
        raise TooLargeError(f"{cities:,} cities are too many for a backtracking tree: {cause}")
    return _cached(units.weights.tobytes(), cities, units.most)


@lru_cache(maxsize=8)
def _cached(content: bytes, n: int, most: int) -> PrefixBound:
    weights = np.frombuffer(content, np.int64).reshape(n, n)
    # Each bit costs qubits, and rounding loses little where there are few cities.
    scale = 1 << min((n - 2) // 3, _FINE_BITS, max(_TOTAL_BITS - most.bit_length(), 0))
    if bound := _solved(weights, scale):
        return bound
    # The solver found no solution. To check that, bound the number of missing edges in a tour.
    missing = _solved(np.where(np.eye(n, dtype=bool), -1, weights < 0), 2**20)
    no_sets = np.zeros((0, n - 1), bool), np.zeros(0, np.int64)
    if missing and missing.root > 0:
        return PrefixBound(scale, scale * (most + 1), np.full((n, n), -1), *no_sets)
    return PrefixBound(scale, 0, np.where(weights < 0, -1, scale * weights), *no_sets)


def _solved(weights: np.ndarray, scale: int) -> PrefixBound | None:
    """Solve the program by cutting planes. ``None`` if the solver finds no solution."""
    n, (tails, heads) = len(weights), np.nonzero(weights >= 0)
    if len(tails) < n:
        return None
    unit = max(np.median(weights[tails, heads]), 1) / _TYPICAL
    costs = np.minimum(weights[tails, heads] / unit, _CAP)
    cities = np.arange(n)[:, None]
    degrees = vstack([csr_array(cities == tails), csr_array(cities == heads)])

    def solve(cuts: np.ndarray, limits: np.ndarray, method: str, **given: str) -> OptimizeResult:
        rows, options = csr_array(cuts), {"maxiter": _ITERATIONS[method], **given}
        return linprog(costs, rows, limits, degrees, np.ones(2 * n), method=method, options=options)

    sets = np.zeros((0, n), bool)
    while True:
        # Limits on the edges within each set have fewer entries than those on the edges out of it.
        answer = solve(sets[:, tails] & sets[:, heads], sets.sum(axis=1) - 1, "highs-ds")
        if not answer.success:
            return None
        used = np.zeros((n, n))
        used[tails, heads] = answer.x
        known, sets = len(sets), np.unique(np.vstack([sets, *subtours(used + used.T)]), axis=0)
        if len(sets) == known:
            break

    sets = np.unique(sets ^ sets[:, -1:], axis=0)  # the side without the start
    leaving = -(sets[:, tails] & ~sets[:, heads]).astype(np.int8), -np.ones(len(sets))
    with warnings.catch_warnings():
        # Duals from the interior prune far better than a vertex's. SciPy passes the option on.
        warnings.simplefilter("ignore", OptimizeWarning)
        answer = solve(*leaving, "highs-ipm", run_crossover="off")
    if not answer.success and not (answer := solve(*leaving, "highs-ds")).success:
        return None
    leave, duals = answer.eqlin.marginals[:n], -answer.ineqlin.marginals
    return _in_whole_numbers(weights, scale, unit * (leave - leave[-1]), sets, unit * duals)


def _in_whole_numbers(
    weights: np.ndarray, scale: int, leave: np.ndarray, sets: np.ndarray, duals: np.ndarray
) -> PrefixBound:
    """The best valid bound near the solver's duals u and y, however wrong those are."""
    edges, largest = weights >= 0, 2**59 // (len(weights) * (len(sets) + 2))  # sums fit 63 bits
    leave = np.rint((scale * leave).clip(-largest, largest)).astype(np.int64)
    duals = np.rint((scale * duals).clip(0, largest)).astype(np.int64)
    kept = [at for at in np.argsort(sets.sum(axis=1), kind="stable") if duals[at]]
    sets, duals = sets[kept], duals[kept]
    room = scale * weights - (sets.T * duals) @ ~sets
    enter = (room - leave[:, None]).min(axis=0, where=edges, initial=largest)
    leave = (room - enter).min(axis=1, where=edges, initial=largest)  # wins back some rounding
    reduced = np.where(edges, scale * weights - leave[:, None] - enter, -1)
    return PrefixBound(scale, sum(leave.tolist() + enter.tolist()), reduced, sets[:, :-1], duals)
