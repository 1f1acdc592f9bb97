"""Quantum backtracking (Montanaro): raise a lower bound until it meets the best tour.

If a tour is below its threshold, ``TreeSearch`` *hits* at least half of the time, whatever its
counter: it accepts, and shows a live node. So a bet on misses, at even odds, multiplies its stake
by 1 / risk with a probability of at most that risk (Ville's inequality). Winning that much proves
the threshold a lower bound.

The walk finds a tour only once the bound is near the optimum, which a large tree can prevent. So
the learned search supplies tours too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_tsp._algorithms.descent import rounding_doubt
from pl_tsp._algorithms.method import CONFIDENCE, Method, any_superposition, option
from pl_tsp._algorithms.methods.learned import Learned
from pl_tsp._algorithms.search import Best, Search, Stopped
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.backend import Job
from pl_tsp._problem.prefix_bound import PrefixBound, prefix_bound
from pl_tsp._support import checks
from pl_tsp._support.memory import TooLargeError
from pl_tsp._templates.register import RouteRegister
from pl_tsp._templates.tree import TreeSearch

_GUIDED_SHOTS = 8
_LEARNS_FROM = 10  # cities; fewer have so few tours that training would not pay
_STAKE = 0.9  # the share of its wealth that the bet puts on a miss
_LEAD_ODDS = 10  # a bet that wins this much gives up a prefix, which risks only time
_LEAD_BITS = 3  # the counter is this much smaller below a prefix
# Evidence that the counter is too small, for each hit and each miss. It grows when the sum is 1.
_HIT, _MISS = 0.55, -0.1
_MOST_OVERRUNS = 12  # more demands for a larger counter than any tree needs are noise

Node = tuple[int, ...]  # the labels of a prefix


class _Noisy(Exception):
    """The outcomes are not those of the circuit. The argument says why."""


@dataclass
class Backtracking(Method):
    superposition: str = option(any_superposition, "guided")
    confidence: float = option(checks.fraction, CONFIDENCE)
    resolution: float | None = option(checks.positive)

    def __post_init__(self) -> None:
        super().__post_init__()
        large = len(self.problem.cities) >= _LEARNS_FROM
        self.amplifies_trained_start = large and self.superposition == "guided"

    def jobs(self, enc: Encoding) -> int:
        return 10 * len(enc.problem.cities)

    def longest_job(self, enc: Encoding) -> Job:
        steps = scheme_of(enc).layout.steps
        return [TreeSearch(enc, None, _bits_for(enc, 8 * math.factorial(steps), steps))]

    def run(self, search: Search) -> None:
        (longest,) = self.longest_job(search.enc)
        # Training compares the shots of a job.
        untrained: dict[str, Any] = {"steps": 0} if self.given_shots == 1 else {}
        learned = Learned(self.problem, self.backend, self.budget, **untrained)
        attempts = learned.attempts(search) if self.amplifies_trained_start else iter(())
        backtracker = _Backtracker(search, longest.hyperparameters["bits"], attempts)
        search.report(qubits=len(search.enc.wires), bound_confidence=self.confidence)
        try:
            for _ in range(math.ceil(_GUIDED_SHOTS / search.limits.shots)):
                search.sample([RouteRegister(search.enc)])
            backtracker.close_the_gap(learned.attempt_cost(search.limits.shots))
        except _Noisy as noisy:
            backtracker.start_from_the_program()
            search.conclude(*noisy.args)
        except (Stopped, KeyboardInterrupt) as stop:
            if not backtracker.concluded() or isinstance(stop, KeyboardInterrupt):
                raise


def _bits_for(enc: Encoding, nodes: int, steps: int) -> int:
    """A counter that mostly misses on a tree of so many live nodes and steps, with no tour."""
    return min(math.ceil(math.log2(steps * nodes << scheme_of(enc).layout.bits) / 2), 256)


def _first_stride(bound: PrefixBound) -> int:
    """2 / n of the median reduced weight of a city's third best edge. Its best two are often 0."""
    reduced = np.where(bound.reduced < 0, bound.reduced.max(), bound.reduced)
    return 2 * int(np.median(np.sort(reduced)[:, 2])) // (bound.scale * len(reduced))


def _refusal_in(stop: Stopped) -> str:
    """Why the simulator refused a job as too large. Any other stop is raised again."""
    if not isinstance(stop.__cause__, TooLargeError):
        raise stop
    return str(stop.__cause__).replace("lower the threshold", "the tree is too large for a proof")


class _Backtracker:
    """Closes the gap from ``_lower``, which no tour weighs less than, to a tour's ``_upper``."""

    def __init__(self, search: Search, most_bits: int, attempts: Iterator[Best]) -> None:
        self._search, self._most_bits, self._attempts = search, most_bits, attempts
        self._bets = self._overruns = 0
        self.start_from_the_program()

    def start_from_the_program(self) -> None:
        units = scheme_of(self._search.enc).units
        self._bound = prefix_bound(units)  # first, so that Ctrl-C cannot leave the rest half set
        self._enc, self._units, self._steps = self._search.enc, units, len(units.weights) - 1
        self._lower = self._first = max(self._bound.least_weight, units.least)
        self._upper = units.most + 1
        self._refused, self._refusal = math.inf, ""  # the least cutoff whose tree is too large
        self._bits, self._least_stride = self._least_bits(()), _first_stride(self._bound)
        self._report()

    def concluded(self) -> bool:
        """Take in the best tour and report the lower bound. If the two meet, end the search."""
        search = self._search
        if search.enc.problem is not self._enc.problem:  # the bound is of other weights
            return False
        self._note(search.best.routes)
        if self._upper < self._lower:  # a bet has erred
            self.start_from_the_program()
            self._note(search.best.routes)
        self._report()
        if met := self._lower >= self._upper:
            search.conclude(None if search.best.tour is None else rounding_doubt(search))
        return met

    def close_the_gap(self, attempt_cost: float) -> None:
        """Raise the bound. Learn once the walk has spent ``attempt_cost``, and while it cannot."""
        search = self._search
        while True:
            if search.best.tour is not None:
                search.encoder.cap_edges(search.best.cost)
            if search.enc.problem is not self._enc.problem:
                self.start_from_the_program()
            if self.concluded():
                return
            cutoff = min(self._lower + self._stride(), self._upper)
            stuck = cutoff >= self._refused
            if not stuck and search.history[-1].oracle_calls < attempt_cost:
                self._raise_the_bound(cutoff)
            elif not self._learn() and stuck:
                raise Stopped("error", f"TooLargeError: {self._refusal}")
            else:
                attempt_cost = math.inf

    def _raise_the_bound(self, cutoff: int) -> None:
        """Prove that no tour is below ``cutoff``, find one, or note that the tree is too large."""
        bets = self._bets
        try:
            bits = self._test(cutoff, (), self._bits)
        except Stopped as stop:
            self._refused, self._refusal = cutoff, _refusal_in(stop)
            return
        if self._upper >= cutoff:
            # Later bets may take the same risks again: either no tour is below the cutoff and
            # these risked nothing, or the run is already wrong.
            self._lower, self._bets, self._bits = cutoff, bets, bits

    def _learn(self) -> bool:
        """Make the learned search's next attempt. Returns whether it had one left."""
        try:
            return next(self._attempts, None) is not None
        except Stopped as stop:
            return bool(_refusal_in(stop))  # it may have found a tour first

    def _stride(self) -> int:
        """A share of the bound's rise so far, which is less for large trees, as they grow fast."""
        doublings = self._bits - self._least_bits(())
        share = 2 * (self._lower - self._first) // (2 + doublings)
        return max(share, self._least_stride, 1)

    def _least_bits(self, prefix: Node) -> int:
        """The counter for a tree that is a single path from the prefix on."""
        left = self._steps - len(prefix)
        return _bits_for(self._enc, left, left)

    def _test(self, cutoff: int, prefix: Node, bits: int) -> int:
        """Search until a tour is below ``cutoff`` or the bet is won. Returns the counter's size."""
        gain, goal = 0.0, math.log(self._odds(prefix))
        evidence, patience, limit = 0.0, 1.0, self._bound.limit(cutoff)
        while gain < goal and self._upper >= cutoff:
            if evidence >= patience:
                # Many tours hit at the root with any counter, so further bits take more evidence.
                bits, evidence, patience = self._grown(bits), 0.0, min(3 * patience, self._steps**2)
                if gain < 0:
                    gain, goal = 0.0, math.log(self._odds(prefix))
            # A job counts as a whole, since its shots may come sorted.
            accepted, shots = self._sample(cutoff, prefix, bits)
            hits = [node for node in accepted if self._bound.is_live(node, limit)]
            misses = shots - len(hits)
            gain += len(hits) * math.log(2 - 2 * _STAKE) + misses * math.log(2 * _STAKE)
            evidence = max(evidence + len(hits) * _HIT + misses * _MISS, 0)
            if len(accepted) > len(hits):  # an ample counter seldom accepts a dead node
                patience = 1.0
            lead = max(hits, key=len, default=prefix)
            if lead != prefix and self._upper >= cutoff:
                self._test(cutoff, lead, max(bits - _LEAD_BITS, self._least_bits(lead)))
        return bits

    def _odds(self, prefix: Node) -> float:
        """What a new bet must win. On a whole tree, the k-th takes 1 / k(k + 1) of the risk."""
        if prefix:
            return _LEAD_ODDS
        self._bets += 1
        return self._bets * (self._bets + 1) / (1 - self._search.confidence)

    def _grown(self, bits: int) -> int:
        self._overruns += bits == self._most_bits
        if self._overruns > _MOST_OVERRUNS:
            raise _Noisy("the device keeps accepting, but shows no cheaper tour")
        return min(bits + 1, self._most_bits)

    def _sample(self, cutoff: int, prefix: Node, bits: int) -> tuple[list[Node], int]:
        """Run one search. Returns the node of each shot that accepted, and the number of shots."""
        search, threshold, power = self._search, self._units.cost(cutoff), (1 << bits) - 1
        cities = [search.labelling.names[label] for label in prefix]
        op = TreeSearch(self._enc, threshold, bits, cities)
        wires, shown = [self._enc.signal_wire, *op.depth_wires], search.encoder.true_cost(threshold)
        shots = search.sample([op], 2 * power, power, shown, wires=wires, prefixes=True)
        search.report(qubits=max(search.reported["qubits"], len(op.wires)))
        self._note(shots.tours)
        nodes = []
        for route, (accepted, *depth) in zip(shots.routes.tolist(), shots.bits.tolist()):
            node = tuple(route[: sum(depth)])
            if node[: len(prefix)] != prefix or any(route[len(node) :] + depth[len(node) :]):
                raise _Noisy("the device showed a state that is no node of the tree")
            if accepted:
                nodes.append(node)
        return nodes, len(shots.routes)

    def _note(self, tours: np.ndarray) -> None:
        self._upper = int(self._search.encoder.weights(tours).min(initial=self._upper))

    def _report(self) -> None:
        search, rounding = self._search, self._search.encoder.rounding
        cost = search.encoder.true_cost(self._units.cost(self._lower)) - rounding
        if self._lower > self._units.most or (self._lower == self._upper and not rounding):
            cost = math.inf
        search.report(lower_bound=min(max(cost, 0.0), search.best.cost))
