"""The tours below a cutoff and their probabilities: which sweeps to run, and which to use again."""

import contextlib
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from pl_tsp._encoding.chain import Chain, EvenChain
from pl_tsp._encoding.penalties import held_karp_penalties
from pl_tsp._kernels.levels import require_cities
from pl_tsp._kernels.pruned.bounds import LABEL_BITS, MAX_TOTAL, Bounds, bounds_below
from pl_tsp._kernels.pruned.floor import FloorSearch
from pl_tsp._kernels.pruned.sweep import Sweep, Swept, Thinning, no_tours
from pl_tsp._problem.validity import NO_RULES, Rules, Validity
from pl_tsp._support import memory

MAX_CITIES = 2**LABEL_BITS

_ARCS_PER_ESTIMATE = 400_000  # in all layers
_FIRST_TRIAL, _WIDER_TRIALS = 1 / 8, (4, 16)  # times the width of an estimate
_ROUGH_TRIAL, _ROUGH = 1 / 32, 1 / 8  # the same, for rough estimates
_LEAST_WIDTH = 100
_REACH = 1 / 20  # an estimate serves lower cutoffs down to this part of its probability
_COMMON = 0.1  # above this probability, tours need no seeking out
_SPARED = 64  # tours drawn from one sweep for the next to keep
_MOST_IN_A_LAYER = 2_000_000  # arcs; sorting more would keep Ctrl-C waiting
_MOST_ARCS = 20_000_000
_WORKING_BYTES, _STORED_BYTES = 200, 19  # for each arc
_KEPT_BYTES = 2**26  # of earlier sweeps, besides the latest


class Inexact(memory.TooLargeError):
    """The exact answer would take too much time or memory."""


@dataclass(frozen=True)
class Tail:
    """The tours on one side of a cutoff.

    Attributes:
        totals: The tours' distinct weights (int64), from the far end to the cutoff.
        log_chances: The log probability of each weight. Estimates are unbiased, so where nearly all
            tours are below the cutoff their probabilities may add up to over 1.
        exact: Whether nothing was estimated. If not, ``totals`` may lack some weights.
        sweep: The run of the recursion that found the tours.
        levels: The index of each of ``totals`` in that sweep.
    """

    totals: np.ndarray
    log_chances: np.ndarray
    exact: bool
    sweep: Swept
    levels: np.ndarray

    @property
    def probabilities(self) -> np.ndarray:
        """The probability of each of ``totals``, or 0 where it is too small for a float."""
        return np.exp(self.log_chances)

    @property
    def log_chance(self) -> float:
        """The log probability of all of these tours."""
        return float(np.logaddexp.reduce(self.log_chances))

    @property
    def error(self) -> float:
        """The relative standard error of these tours' probability, or 0 if there are none."""
        return 0.0 if self.exact or not len(self.levels) else self.sweep.error(self.levels)

    def sample(self, indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a tour for each index into ``totals``, by its probability, as (shots, T) labels."""
        return self.sweep.sample(self.levels[indices], rng)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw tours of any weight, in proportion to their probabilities."""
        return self.sample(rng.choice(len(self.totals), count, p=softmax(self.log_chances)), rng)

    def between(self, floor: int, ceiling: float) -> "Tail":
        kept = (floor <= self.totals) & (self.totals < ceiling)
        totals, log_chances = self.totals[kept], self.log_chances[kept]
        return Tail(totals, log_chances, self.exact, self.sweep, self.levels[kept])


class _Kept(NamedTuple):
    """A sweep that answers for one chain, and as an estimate for a range of cutoffs."""

    chain: Hashable
    tours: Swept
    cutoffs: range


class PrunedRecursion:
    """The Held-Karp recursion over only those paths that can still end below a cutoff.

    One instance serves a whole search, in any superposition, and keeps what it learns.

    Args:
        weights: (n, n) whole costs, row = from, with -1 for a missing edge and on the diagonal.
            The start is the last city, and the others have the labels 0..T-1.
        max_memory: A limit in bytes, besides the memory that is free.
        rules: The rules of order that tours obey. The bounds ignore them, and so stay valid.
        width: The arcs that an estimate keeps in each layer. The default falls with n.
        rough: Whether estimates take a small fraction of ``width``, unless that finds no tour.
    """

    def __init__(
        self,
        weights: np.ndarray,
        max_memory: int | None = None,
        *,
        rules: Rules = NO_RULES,
        width: int | None = None,
        rough: bool = False,
    ) -> None:
        self.weights = weights = np.ascontiguousarray(weights, np.int64)
        self._n = n = len(weights)
        require_cities(n, MAX_CITIES)
        self.validity = Validity(edges := weights >= 0, rules)
        # Without what all edges have in common, bounds can be rounded up to the next tour weight.
        least = int(weights[edges].min()) if edges.any() else 0
        self._base, self._unit = n * least, int(np.gcd.reduce(weights[edges] - least)) or 1
        self._weights = np.where(edges, (weights - least) // self._unit, -1)
        self._ceiling = sum(self._weights.max(axis=1).clip(0).tolist()) + 1
        if self._ceiling > MAX_TOTAL:
            raise ValueError(
                f"tours must cost under {MAX_TOTAL:,} units, but may cost {self._ceiling - 1:,}"
            )
        self._max_memory, self._rough = max_memory, rough
        fitting = (max_memory or 2**62) // (2 * (_WORKING_BYTES + _STORED_BYTES))
        self._width = width or max(min(_ARCS_PER_ESTIMATE, fitting) // n, _LEAST_WIDTH)
        self._trial, self._final = (_ROUGH_TRIAL, _ROUGH) if rough else (_FIRST_TRIAL, 1.0)
        self._kept: list[_Kept] = []
        self._routes = np.zeros((0, n - 1), np.int64)  # tours seen so far, the cheapest among them
        self._floor = 0  # no tour weighs less
        self._search: FloorSearch | None = None
        self._refused: tuple[int, str] = self._ceiling + 1, ""

    def below(
        self, cutoff: int, chain: Chain | None = None, rng: np.random.Generator | None = None
    ) -> Tail:
        """The tours that weigh less than ``cutoff``, under ``chain``, by default the even one.

        With ``rng`` the answer may be an unbiased estimate. That is empty only if bounded effort
        could neither find a tour nor rule one out.

        Raises:
            Inexact: There is no ``rng``, and the exact answer is out of reach.
            TooLargeError: Not even an estimate fits in memory.
        """
        chain = chain or EvenChain(self._n - 1)
        cutoff = min(cutoff, self._base + self._ceiling * self._unit)
        cutoff = -((self._base - int(cutoff)) // self._unit)
        tours = self._recall(cutoff, chain, estimates=rng is not None)
        if tours is None:
            bounds = bounds_below(self._weights, self._penalties, cutoff)
            if rng is None:
                tours, lowest = self._exact(bounds, chain), cutoff
            else:
                tours, lowest = self._estimate(bounds, chain, rng)
            self._forget_beyond(_KEPT_BYTES)
            self._kept.append(_Kept(chain.key, tours, range(lowest, cutoff + 1)))
        count = np.searchsorted(tours.totals, cutoff)
        totals = tours.totals[:count] * self._unit + self._base
        exact = cutoff <= tours.exact_below
        return Tail(totals, tours.log_chances[:count], exact, tours, np.arange(count))

    def above(self, cutoff: int, chain: Chain, rng: np.random.Generator | None = None) -> Tail:
        """The tours that weigh ``cutoff`` or more. The arguments are as in ``below``."""
        ceiling = self._n * int(self.weights.max())
        tail = self._mirror.below(ceiling - cutoff + 1, chain, rng)
        return replace(tail, totals=ceiling - tail.totals)

    def forget_estimates(self) -> None:
        """Drop the kept estimates, so that the next estimate is independent of them."""
        self._kept = [kept for kept in self._kept if kept.cutoffs[-1] <= kept.tours.exact_below]
        if "_mirror" in vars(self):
            self._mirror.forget_estimates()

    @cached_property
    def _mirror(self) -> "PrunedRecursion":
        """The recursion over mirrored weights, in which the costliest tours are the cheapest."""
        weights = np.where(self.weights < 0, -1, self.weights.max() - self.weights)
        options: Any = {"rules": self.validity.rules, "width": self._width, "rough": self._rough}
        return PrunedRecursion(weights, self._max_memory, **options)

    @cached_property
    def _penalties(self) -> np.ndarray:
        return np.array(held_karp_penalties(np.where(self._weights < 0, np.inf, self._weights)))

    def _recall(self, cutoff: int, chain: Chain, estimates: bool) -> Swept | None:
        if cutoff <= self._floor:
            return no_tours(self._n, self._floor)
        alike = [kept for kept in self._kept if kept.chain == chain.key]
        serving = [kept.tours for kept in alike if cutoff <= kept.tours.exact_below]
        if estimates:
            serving += [kept.tours for kept in alike if cutoff in kept.cutoffs]
        return serving[0] if serving else None

    def _forget_beyond(self, room: int) -> None:
        while sum(kept.tours.nbytes for kept in self._kept) > room:
            del self._kept[0]

    def _exact(self, bounds: Bounds, chain: Chain) -> Swept:
        if bounds.cutoff >= self._refused[0]:
            raise Inexact(self._refused[1])
        # The seed decides only whether a tour turns up, which makes branch and cut needless.
        with contextlib.suppress(memory.TooLargeError):
            trial = self._thinned(bounds, chain, _FIRST_TRIAL, np.random.default_rng(0))
            if bounds.cutoff <= trial.exact_below:
                return trial
        if self._rules_out(bounds):
            return no_tours(self._n, self._floor)
        try:
            return self._sweep(bounds, chain)
        except Inexact as refusal:
            self._refused = bounds.cutoff, str(refusal)
            raise

    def _estimate(
        self, bounds: Bounds, chain: Chain, rng: np.random.Generator
    ) -> tuple[Swept, int]:
        """Estimate the tours by a sweep. Returns them, and the lowest cutoff that they serve.

        Repeating a sweep whenever its estimate is zero, or reusing one only where it looks good,
        would bias the mean. So trial sweeps make every such choice, and find tours for the last
        sweep to spare. That sweep's estimate is then never zero, and is taken whatever it is.
        """
        cutoff = bounds.cutoff
        trial = self._thinned(bounds, chain, self._trial, rng)
        for factor, briefly in zip(_WIDER_TRIALS, (True, False)):
            if not self._rules_out(bounds, briefly) and not len(self._known_below(cutoff)):
                with contextlib.suppress(memory.TooLargeError):
                    trial = self._thinned(bounds, chain, factor, rng)
        if cutoff <= self._floor:
            return no_tours(self._n, self._floor), cutoff
        if cutoff <= trial.exact_below:
            return trial, cutoff
        if not len(trial.totals):
            return self._thinned(bounds, chain, 1, rng), cutoff
        lowest = int(trial.totals[np.searchsorted(np.cumsum(trial.fractions), _REACH)]) + 1
        plain = np.exp(trial.log_chances).sum() > _COMMON
        return self._thinned(bounds, chain, self._final, rng, plain), lowest

    def _thinned(
        self,
        bounds: Bounds,
        chain: Chain,
        factor: float,
        rng: np.random.Generator,
        plain: bool = False,
    ) -> Swept:
        """Run a thinned sweep of ``factor`` times the width.

        It always keeps the tours already found, and replaces them with fresh draws for the next.
        """
        spared = self._known_below(bounds.cutoff)
        thinning = Thinning(math.ceil(factor * self._width), spared, plain, rng)
        tours = self._sweep(bounds, chain, thinning)
        if len(tours.totals):
            levels = np.append(0, rng.choice(len(tours.totals), _SPARED, p=tours.fractions))
            self._routes = np.unique(tours.sample(levels, rng), axis=0)
        return tours

    def _rules_out(self, bounds: Bounds, briefly: bool = False) -> bool:
        """Whether no tour is below the cutoff. If that is not known, branch and cut finds out."""
        cutoff = bounds.cutoff
        if self._n > 2 and self._floor < cutoff and not len(self._known_below(cutoff)):
            if self._search is None or self._search.cutoff < cutoff:
                self._search = FloorSearch(bounds.weights, cutoff, self.validity.rules)
            route = self._search.find_below(cutoff, briefly)
            self._floor = max(self._floor, self._search.floor)
            if route is not None:
                self._routes = route[None]
        return cutoff <= self._floor

    def _known_below(self, cutoff: int) -> np.ndarray:
        """The tours below the cutoff that have been seen, in either direction."""
        routes = np.vstack([self._routes, self._routes[:, ::-1]])
        return routes[self.validity.totals(routes, self._weights) < cutoff]

    def _sweep(self, bounds: Bounds, chain: Chain, thinning: Thinning | None = None) -> Swept:
        paths = f"the paths below this threshold among {self._n} cities"
        limit = self._max_memory
        if limit is not None:
            self._forget_beyond(limit // 4)
            limit -= sum(kept.tours.nbytes for kept in self._kept)

        def reserve(layer: int, stored: int) -> None:
            if layer > _MOST_IN_A_LAYER or stored > _MOST_ARCS:
                raise Inexact(f"{paths} are too many to follow exactly")
            needed = layer * _WORKING_BYTES + stored * _STORED_BYTES
            try:
                memory.require(needed, paths, "a lower threshold needs less", limit)
            except memory.TooLargeError as refusal:
                if thinning:
                    raise
                raise Inexact(str(refusal)) from None

        tours = Sweep(bounds, self.validity.rules, chain, reserve, thinning).run()
        self._floor = max(self._floor, int(tours.totals.min(initial=tours.exact_below)))
        return tours
