"""A sample of tours that also holds the rare ones which a circuit asks about.

It is drawn from a mixture of sources. One is each chain itself. The others are *strata*: a chain's
tours below or above some cost, from the pruned recursion, which also gives their probability. A
tour's density is that of the whole mixture, so the sources may overlap.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from pl_tsp._encoding.chain import Chain
from pl_tsp._kernels.pruned.recursion import PrunedRecursion, Tail

PARTS = 16  # of a sample, whose spread gives the standard error; tour i is in part i % PARTS
_PILOT = 1024  # tours that show where a source thins out; they are no part of the sample
RARE = 0.02  # a part of a source that is smaller gets a stratum of its own
_NEGLIGIBLE = 0.1  # the most that a rare part without a stratum may add to what passes a filter


class Sample(NamedTuple):
    routes: np.ndarray
    log_densities: np.ndarray  # of the mixture, times the size of the sample
    in_parts: np.ndarray  # the same, with each stratum's probability moved by its error


class _Stratum(NamedTuple):
    chain: Chain
    recursion: PrunedRecursion
    side: int  # 1 for the tours below the cutoff, and -1 for the others
    cutoff: int
    tail: Tail


class Mixture:
    """The sources of one sample: the chains, and the strata that the methods below add."""

    def __init__(self, chains: Sequence[Chain], size: int, rng: np.random.Generator) -> None:
        self._chains, self._size, self._rng = chains, size, rng
        self._strata: list[_Stratum] = []

    @property
    def log_rarest(self) -> float:
        """The log probability of the least likely stratum that holds a tour."""
        return min((stratum.tail.log_chance for stratum in self._filled()), default=0.0)

    def cover(
        self, recursion: PrunedRecursion, cutoffs: set[int], sides: Sequence[int] = (1, -1)
    ) -> None:
        """Add strata until the tours on each side of each cutoff are common in some source."""
        for chain, side in product(self._chains, sides):
            totals = self._pilot(chain, recursion)
            for cutoff in sorted(cutoffs, reverse=side == 1):
                if len(totals) and _beyond(totals, side, cutoff).mean() < RARE:
                    totals, _ = self._add(chain, recursion, side, cutoff)

    def follow(self, recursion: PrunedRecursion, grid: np.ndarray, passing: np.ndarray) -> None:
        """Add strata as far out as a filter passes tours, with probability ``passing`` by total."""
        for chain, side in product(self._chains, (1, -1)):
            totals, chance = self._pilot(chain, recursion), 1.0
            if np.isnan(totals).all():  # start from the stratum of all tours
                cutoff = int(grid[-1]) + 1 if side == 1 else int(grid[0])
                totals, chance = self._add(chain, recursion, side, cutoff)
            passed = 0.0  # the probability of passing, among the tours within the last cutoff
            while len(totals):
                valid, each = totals[np.isfinite(totals)], chance / len(totals)
                cutoff = int(np.sort(valid)[::side][int(RARE / 2 * len(valid))]) + (side == -1)
                within = valid[~_beyond(valid, side, cutoff)]
                passed += each * np.interp(within, grid, passing).sum()
                most = passing[_beyond(grid, side, cutoff)].max(initial=0)
                rest = each * len(valid) * RARE / 2 * most
                if not (rest >= _NEGLIGIBLE * passed and most > 0):
                    break
                totals, chance = self._add(chain, recursion, side, cutoff)

    def reach(self, recursion: PrunedRecursion, share: float) -> None:
        """Add strata until the cheapest tours, which fill a CVaR's ``share``, are common in one."""
        for chain in self._chains:
            totals, chance = self._pilot(chain, recursion), 1.0
            while len(totals):
                valid = np.sort(totals[np.isfinite(totals)])
                if chance * RARE * len(valid) / len(totals) <= share:
                    break
                totals, chance = self._add(chain, recursion, 1, int(valid[int(RARE * len(valid))]))

    def _pilot(self, source: Chain | Tail, recursion: PrunedRecursion) -> np.ndarray:
        return _totals(source.draw(_PILOT, self._rng), recursion)

    def _add(
        self, chain: Chain, recursion: PrunedRecursion, side: int, cutoff: int
    ) -> tuple[np.ndarray, float]:
        """Add a stratum. Returns its pilot's totals, none if it is empty, and its probability."""
        find = recursion.below if side == 1 else recursion.above
        tail = find(cutoff, chain, self._rng)
        totals = self._pilot(tail, recursion) if len(tail.totals) else np.zeros(0)
        chance = math.exp(tail.log_chance)
        if len(totals) and not tail.exact:
            # The pilot chooses the next cutoff. Reusing its estimate would bias the sample:
            # high ones would stay at the far end, and low ones would be replaced.
            recursion.forget_estimates()
            tail = find(cutoff, chain, self._rng)
            recursion.forget_estimates()
        self._strata.append(_Stratum(chain, recursion, side, cutoff, tail))
        return totals, chance

    def _filled(self) -> list[_Stratum]:
        return [stratum for stratum in self._strata if len(stratum.tail.totals)]

    def draw(self) -> Sample:
        """Draw the sample. If there are strata, half of it comes from them, in equal parts."""
        strata, chains = self._filled(), self._chains
        counts = _split(self._size // 2, len(strata))
        plain = _split(self._size - sum(counts), len(chains))
        parts = [chain.draw(n, self._rng) for chain, n in zip(chains, plain)]
        parts += [stratum.tail.draw(n, self._rng) for stratum, n in zip(strata, counts)]
        routes = np.concatenate(parts, dtype=np.int16, casting="unsafe")
        logs = {chain: chain.log_probability(routes) for chain in chains}
        terms = [logs[chain] + math.log(n) for chain, n in zip(chains, plain) if n]
        moved = [*terms]
        shifts = jitter(np.array([stratum.tail.error for stratum in strata]), len(routes))
        for stratum, n, shift in zip(strata, counts, shifts.T):
            if n:
                inside = logs[stratum.chain] + math.log(n) - stratum.tail.log_chance
                held = _beyond(_totals(routes, stratum.recursion), stratum.side, stratum.cutoff)
                terms.append(np.where(held, inside, -np.inf))
                moved.append(terms[-1] - shift)
        return Sample(routes, np.logaddexp.reduce(terms), np.logaddexp.reduce(moved))

    def leaves_a_gap(self, sample: Sample, recursion: PrunedRecursion, cuts: Sequence[int]) -> bool:
        """Whether the sample has no tour between two of the rising cuts, where there may be one."""
        counts = np.diff(np.searchsorted(np.sort(_totals(sample.routes, recursion)), cuts))
        exact = [s for s in self._strata if s.recursion is recursion and s.tail.exact]

        def ruled_out(low: int, high: int) -> bool:
            ends = np.array([low, high - 1])
            covering = (s.tail for s in exact if _beyond(ends, s.side, s.cutoff).all())
            return any(not len(tail.between(low, high).totals) for tail in covering)

        return not all(count or ruled_out(*ends) for count, ends in zip(counts, pairwise(cuts)))


def jitter(errors: np.ndarray, rows: int) -> np.ndarray:
    """Shifts of log probabilities, (rows, errors), as large as the errors of one part would be.

    Row i is for part i % PARTS. The signs are orthogonal, as the errors are independent.
    """
    signs = hadamard(PARTS)[np.arange(rows) % PARTS][:, 1 + np.arange(len(errors)) % (PARTS - 1)]
    return signs * errors * math.sqrt(PARTS)


def _totals(routes: np.ndarray, recursion: PrunedRecursion) -> np.ndarray:
    """Each route's weight. An invalid route gets NaN, on neither side of any cutoff."""
    totals = recursion.validity.totals(routes, recursion.weights)
    return np.where(totals < np.inf, totals, np.nan)


def _beyond(totals: np.ndarray, side: int, cutoff: int) -> np.ndarray:
    return totals < cutoff if side == 1 else totals >= cutoff


def _split(total: int, parts: int) -> list[int]:
    return [(total + at) // parts for at in range(parts)]
