"""The least weight that a tour can have, by branch and cut.

The recursion shows that no tour is below a cutoff only by running out of paths, which takes too
long where the spanning-tree bound is weak. Linear programs show the same far sooner.
Their solver works in floating point, so it only proposes multipliers: each bound is worked out
from those in whole numbers, and holds whatever their error.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import csr_array

from pl_tsp._problem.subtours import TOLERANCE, Cut, broken_cuts
from pl_tsp._problem.validity import NO_RULES, Rules, Validity

# A program's effort is its edges and a fixed part. A million take some seconds.
_SETTING_UP, _BRIEF_EFFORT, _MOST_EFFORT = 1000, 1_000_000, 12_000_000
_TOLERANCES = 1e-10, 1e-7  # the first tells apart tours that differ in the 50th bit, but may fail
_SOLVED, _INFEASIBLE = 0, 2


class _Branch(NamedTuple):
    """The tours that use only ``edges`` and all ``forced`` links. None is below ``bound``."""

    bound: int
    turn: int  # among equal bounds the latest branch comes first, which leads to a tour soonest
    edges: np.ndarray
    forced: list[Cut]
    cuts: list[Cut]


class FloorSearch:
    """A search for the tours below ``cutoff``, which can be taken up again for any lower one."""

    def __init__(self, weights: np.ndarray, cutoff: int, rules: Rules = NO_RULES) -> None:
        self.cutoff, self._validity = cutoff, Validity(weights >= 0, rules)
        self._weights, self._n = weights, len(weights)
        self._route: np.ndarray | None = None
        self._effort = 0
        # A program has a variable for each edge, and an equation for leaving and for entering
        # each city. Where direction does not matter, one variable and one equation serve for two.
        n, edges = self._n, weights >= 0
        alike = 0
        if np.array_equal(weights[:-1, :-1], weights[:-1, :-1].T):
            alike = n if np.array_equal(weights, weights.T) else n - 1
        edges[:alike, :alike] = np.triu(edges[:alike, :alike])
        self._entering = np.concatenate([np.arange(alike), np.arange(n, 2 * n - alike)])
        self._degrees = np.bincount(np.concatenate([np.arange(n), self._entering]))
        self._waiting = [_Branch(0, 0, np.flatnonzero(edges), [], [])]

    @property
    def floor(self) -> int:
        """The weight below which the search has ruled out all tours."""
        return min(self._waiting[0].bound, self.cutoff) if self._waiting else self.cutoff

    def find_below(self, cutoff: int, briefly: bool = False) -> np.ndarray | None:
        """Find a route below ``cutoff``, and make its weight the cutoff.

        Returns None if the floor has reached the cutoff, or the effort for all calls has run out.
        """
        self.cutoff, self._route = min(cutoff, self.cutoff), None
        most = min(self._effort + _BRIEF_EFFORT, _MOST_EFFORT) if briefly else _MOST_EFFORT
        while self._route is None and self.floor < self.cutoff and self._effort < most:
            branch = self._waiting[0]
            self._effort += _SETTING_UP + len(branch.edges)
            try:
                parts = self._refine(branch)
            except FloatingPointError:
                self._effort = _MOST_EFFORT
                break
            # One assignment, so that Ctrl-C cannot lose a branch and leave a false floor.
            parts = [part._replace(turn=-self._effort - at) for at, part in enumerate(parts)]
            self._waiting = sorted(parts + self._waiting[1:])
        return self._route

    def _refine(self, branch: _Branch) -> list[_Branch]:
        """Replace a branch by others that hold all its tours that beat the best so far."""
        solved = self._solve(branch)
        if solved is None:
            return []
        earlier, (branch, used) = branch, solved
        if cuts := broken_cuts(used):
            # Among ties, to drop the loose cuts without any progress could go round in a circle.
            kept = branch.cuts if branch.bound > earlier.bound else earlier.cuts
            return [branch._replace(cuts=kept + cuts)]
        doubt = np.minimum(used, 1 - used)
        if doubt.max() < 100 * TOLERANCE:
            self._record(used > 0.5)
            # The cycle may break a rule, or rounding keep the bound just short of its weight.
            doubt = used.round() + sum(link.counts for link in branch.forced)
            if doubt.max() == 0:
                return []
        lengths = np.maximum(self._weights, self._weights.T) + 1.0
        i, j = divmod(int((doubt * lengths).argmax()), self._n)
        link = np.zeros(used.shape, np.int8)
        link[i, j] = link[j, i] = -1
        without = branch._replace(edges=branch.edges[link.ravel()[branch.edges] == 0])
        return [without, branch._replace(forced=[*branch.forced, Cut(link, -1)])]

    def _solve(self, branch: _Branch) -> tuple[_Branch, np.ndarray] | None:
        """The branch, tightened by its program, and the use of each link. None if it is empty."""
        edges, cuts = branch.edges, branch.cuts + branch.forced
        if len(edges) < self._n:
            return None
        costs, (tails, heads) = self._weights.ravel()[edges], np.divmod(edges, self._n)
        ends = np.concatenate([tails, self._entering[heads]]), np.tile(np.arange(len(edges)), 2)
        equations = csr_array((np.ones(len(ends[0]), int), ends), (len(self._degrees), len(edges)))
        counts = np.array([cut.counts.ravel()[edges] for cut in cuts], np.int8)
        inequalities = csr_array(counts.reshape(len(cuts), len(edges)))
        limits = np.array([cut.limit for cut in cuts], int)
        bits = int(costs.max()).bit_length()
        scaled = costs / 2.0 ** (bits - 20)
        answer = _minimise(scaled, inequalities, limits, equations, self._degrees)
        if answer.status == _INFEASIBLE:  # which does not depend on the costs or their rounding
            return None

        # Any multipliers give a bound, if those of the cuts are not positive. An edge whose reduced
        # cost is above what that bound leaves of the cutoff is in no tour below it.
        shift = max(50 - bits, 0)
        duals = np.append(answer.eqlin.marginals, answer.ineqlin.marginals.clip(max=0))
        most = 2.0**62 / (len(cuts) + 4)
        duals = np.rint((duals * 2.0 ** (shift + bits - 20)).clip(-most, most)).astype(np.int64)
        on_cities, on_cuts = np.split(duals, [len(self._degrees)])
        reduced = (costs << shift) - on_cities @ equations - on_cuts @ inequalities
        least = duals.astype(object) @ np.append(self._degrees, limits).astype(object)
        least += sum(reduced[reduced < 0].tolist())
        slack = (self.cutoff - 1 << shift) - least
        if slack < 0:
            return None

        used = np.zeros((self._n, self._n))
        used[tails, heads] = answer.x
        tight = [cut for cut, room in zip(branch.cuts, answer.slack) if room < 0.5]
        bound = max(branch.bound, -(-least >> shift))
        kept = edges[reduced <= min(slack, 2**63 - 1)]
        return branch._replace(bound=bound, edges=kept, cuts=tight), used + used.T

    def _record(self, linked: np.ndarray) -> None:
        """Keep the cycle of these links, in its cheaper direction, if it is the best so far."""
        cycle = [self._n - 1]
        for _ in range(self._n - 1):
            neighbours = np.flatnonzero(linked[cycle[-1]]).tolist()
            cycle.append(next(city for city in neighbours if city not in cycle[-2:]))
        routes = np.array([cycle[1:], cycle[:0:-1]])
        for route, total in zip(routes, self._validity.totals(routes, self._weights)):
            if total < self.cutoff:
                self._route, self.cutoff = route, int(total)


def _minimise(*program: Any) -> OptimizeResult:
    for tolerance in _TOLERANCES:
        options = {"presolve": False, "dual_feasibility_tolerance": tolerance, "maxiter": 10_000}
        answer = linprog(*program, bounds=(0, 1), method="highs-ds", options=options)
        if answer.status in (_SOLVED, _INFEASIBLE):
            return answer
    raise FloatingPointError(answer.message)
