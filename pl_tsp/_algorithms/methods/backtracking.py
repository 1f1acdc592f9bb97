"""Quantum backtracking (Montanaro): raise a lower bound until it meets the best tour.

``TreeSearch`` accepts at least half of the time if a tour is below its threshold, whatever its
counter. So a bet on refusals, at even odds, multiplies its stake by 1 / risk with a chance of at
most that risk (Ville's inequality). Winning that much proves the threshold a lower bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from pl_tsp._algorithms.method import CONFIDENCE, Method, option
from pl_tsp._algorithms.search import Search
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.backend import Job
from pl_tsp._problem.prefix_bound import prefix_bound
from pl_tsp._support import checks
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.tree import TreeSearch

_GUIDED_SHOTS = 8
_STAKE = 0.9  # the share of its wealth that the bet puts on a refusal
_LEAD_ODDS = 30  # at which a prefix is given up; that risks only time
_LEAD_BITS = 2  # by which the counter shrinks below a prefix
# The counter grows once the outcomes add up to 1. Accepting off the way to any tour shows that it
# is too small, but accepting at the root happens with any counter if there are many tours.
_ASTRAY, _AT_ROOT, _REFUSED = 0.7, 0.2, -0.2
_MOST_OVERRUNS = 12  # of the largest counter that any tree needs


class _Noisy(Exception):
    """The outcomes are not those of the circuit. The argument says why."""


@dataclass(frozen=True)
class Backtracking(Method):
    confidence: float = option(checks.fraction, CONFIDENCE)
    resolution: float | None = option(checks.positive)

    @property
    def first_superposition(self) -> str:
        return "guided" if self.superposition is None else self.superposition

    def jobs(self, enc: Encoding) -> int:
        return 10 * len(enc.problem.cities)

    def longest_job(self, enc: Encoding) -> Job:
        return [
            TreeSearch(enc, None, _bits_for(enc, 2 * math.factorial(scheme_of(enc).layout.steps)))
        ]

    def run(self, search: Search) -> None:
        (longest,) = self.longest_job(search.enc)
        backtracker = _Backtracker(search, longest.hyperparameters["bits"])
        search.report(qubits=len(search.enc.wires))
        for _ in range(math.ceil(_GUIDED_SHOTS / search.limits.shots)):
            search.sample([RouteRegister(search.enc)])
        try:
            backtracker.close_the_gap()
        except _Noisy as noisy:
            backtracker.start_from_the_programme()
            search.conclude(*noisy.args)
        else:
            search.conclude(None)


def _bits_for(enc: Encoding, nodes: int) -> int:
    """A counter with which a tree of so many live nodes and no tour mostly refuses."""
    layout = scheme_of(enc).layout
    return min(math.ceil(math.log2(layout.steps * nodes << layout.bits) / 2) + 1, 256)


class _Backtracker:
    """Closes the gap from ``_lower``, which no tour weighs less than, to a tour's ``_upper``."""

    def __init__(self, search: Search, most_bits: int) -> None:
        self._search, self._most_bits = search, most_bits
        self._bets = self._overruns = 0
        self.start_from_the_programme()

    def start_from_the_programme(self) -> None:
        self._enc = enc = self._search.enc
        self._units = units = scheme_of(enc).units
        self._lower, self._upper = (
            max(prefix_bound(units).least_weight, units.least),
            units.most + 1,
        )
        self._stride = max(self._lower // len(units.weights) ** 2, 1)
        self._bits = _bits_for(enc, len(units.weights) - 1)
        self._report()

    def close_the_gap(self) -> None:
        search, encoder = self._search, self._search.encoder
        while True:
            if search.best.tour is not None:
                encoder.cap_edges(search.best.cost)
            if search.enc is not self._enc or self._upper < self._lower:  # or a bet has erred
                self.start_from_the_programme()
            self._note(search.best.routes)
            self._report()
            if self._lower >= self._upper:
                return
            cutoff, bets = min(self._lower + self._stride, self._upper), self._bets
            found, bits = self._test(cutoff, (), self._bits)
            if found:
                self._stride = max(self._stride // 2, 1)
                continue
            # Had a tour been below the cutoff, the run would now be wrong. So either these bets
            # risked nothing, or later ones have nothing left to spoil.
            self._lower, self._bets = cutoff, bets
            # The tree grows fast with the threshold. Aim at one more bit each time.
            self._stride = max(2 * self._stride >> min(bits - self._bits, 2), 1)
            self._bits = bits

    def _test(self, cutoff: int, prefix: tuple[int, ...], bits: int) -> tuple[bool, int]:
        """Whether it measured a tour below ``cutoff``, and the size that the counter grew to."""
        wealth, odds, excess = 1.0, self._odds(prefix), 0.0
        bound = prefix_bound(self._units)
        while wealth < odds:
            if excess >= 1:
                bits, excess = self._grown(bits), 0.0
                if wealth < 1:
                    wealth, odds = 1.0, self._odds(prefix)
            # A job counts as a whole, since its shots may come sorted.
            for accepted, node in self._sample(cutoff, prefix, bits):
                wealth *= 2 * (1 - _STAKE if accepted else _STAKE)
                excess += _REFUSED if not accepted else _AT_ROOT if node == prefix else _ASTRAY
                lead = accepted and node != prefix and bound.is_live(node, bound.limit(cutoff))
                if lead and self._upper >= cutoff:
                    self._test(cutoff, node, max(bits - _LEAD_BITS, 1))
            if self._upper < cutoff:
                return True, bits
        return False, bits

    def _odds(self, prefix: tuple[int, ...]) -> float:
        """What a new bet must win. The risks of the bets on whole trees add up to the run's."""
        if prefix:
            return _LEAD_ODDS
        self._bets += 1
        return self._bets * (self._bets + 1) / (1 - self._search.limits.confidence)

    def _grown(self, bits: int) -> int:
        self._overruns += bits == self._most_bits
        if self._overruns > _MOST_OVERRUNS:
            raise _Noisy("the device keeps accepting, but shows no cheaper tour")
        return min(bits + 1, self._most_bits)

    def _sample(
        self, cutoff: int, prefix: tuple[int, ...], bits: int
    ) -> list[tuple[bool, tuple[int, ...]]]:
        """Run one search. For each shot, whether it accepted and the node that it showed."""
        search, threshold, steps = self._search, self._units.cost(cutoff), (1 << bits) - 1
        cities = [search.labelling.names[label] for label in prefix]
        op = TreeSearch(self._enc, threshold, bits, cities)
        wires, shown = [self._enc.signal_wire, *op.depth_wires], search.encoder.true_cost(threshold)
        shots = search.sample([op], 2 * steps, steps, shown, wires=wires, prefixes=True)
        search.report(qubits=max(search.reported["qubits"], len(op.wires)))
        self._note(shots.tours)
        outcomes = []
        for route, (accepted, *depth) in zip(shots.routes.tolist(), shots.bits.tolist()):
            node = tuple(route[: sum(depth)])
            if node[: len(prefix)] != prefix or any(route[len(node) :] + depth[len(node) :]):
                raise _Noisy("the device showed a state that is no node of the tree")
            outcomes.append((bool(accepted), node))
        return outcomes

    def _note(self, tours: np.ndarray) -> None:
        self._upper = int(self._search.encoder.weights(tours).min(initial=self._upper))

    def _report(self) -> None:
        search, rounding = self._search, self._search.encoder.rounding
        cost = search.encoder.true_cost(self._units.cost(self._lower)) - rounding
        if self._lower > self._units.most or (self._lower == self._upper and not rounding):
            cost = math.inf
        search.report(lower_bound=min(cost, search.best.cost))
