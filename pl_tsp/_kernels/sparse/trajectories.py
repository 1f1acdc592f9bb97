"""Runs of a noisy circuit on a sparse state, each with errors of its own.

A channel applies its largest Kraus matrix, unless it jumps to another. No state makes a jump more
likely than the channel's rate. So the channels that are *struck* are drawn by their rates before
the run, and only those look at the state. All runs that nothing strikes are one, the clean run.
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from pl_tsp._kernels.sparse.blocks import Block, Gate, as_table, fused, identity, words_for
from pl_tsp._kernels.sparse.state import State
from pl_tsp._support import memory, threads

PARTS = 16  # in which the runs are made
_SMALL = 3000  # amplitudes; on fewer, threads mostly wait for the GIL
Strikes = list[tuple[int, float]]  # last to first, each a gate's number and a uniform number


class Run(NamedTuple):
    state: State  # of any norm
    weight: float = 1.0  # the probability that post-selection keeps it
    blocks: int = 0  # how many are done
    gates: int = 0  # in those blocks

    def probabilities(self, wires: Sequence[int], strings: np.ndarray | None = None) -> np.ndarray:
        """The weighted probability of each of the sorted ``strings`` on the wires, or of all."""
        values, shares = self.state.values_on(wires), self.state.normalised().probabilities
        if strings is None:
            return self.weight * np.bincount(values, shares, 1 << len(wires))
        cells = np.searchsorted(strings, values)
        shares *= np.append(strings, -1)[cells] == values
        return self.weight * np.bincount(cells, shares, len(strings) + 1)[:-1]

    def shots(self, width: int, uniforms: np.ndarray) -> np.ndarray:
        """A row of bits for each uniform number, unless post-selection drops that shot."""
        reached = self.weight * self.state.normalised().probabilities.cumsum()
        drawn = np.searchsorted(reached, uniforms, side="right")
        words, shifts = np.divmod(np.arange(width), 64)
        return self.state.keys.T[drawn[drawn < len(reached)]][:, words] >> shifts & 1


class Trajectories:
    """A circuit on ``width`` wires and its ``clean`` run, within ``limit`` bytes."""

    def __init__(self, gates: Iterable[Gate], width: int, limit: int | None = None) -> None:
        self._width, self._words = width, words_for(width)
        self._blocks = fused(gates, self._words)
        rates = np.array([0.0, *(rate for block in self._blocks for rate in block.rates)])
        self._hazards = np.cumsum(-np.log1p(-rates)).tolist()  # before each gate, and after all
        self.struck = -math.expm1(-self._hazards[-1])  # the probability of any strike
        # Each thread, and the saved runs together, may hold about five copies of a state.
        shares = min(threads.usable(), PARTS) + 1 if self.struck else 1
        free = min(memory.free_bytes(), limit or math.inf)
        self._most = min(int(free / shares / (5 * (16 + 8 * self._words))), 2**30)
        self._saved = [Run(identity(frozenset(), self._words))]
        self.clean, self._largest, held = self._saved[0], 1, 0
        for run in self._pass(self.clean, []):
            self.clean, self._largest = run, max(self._largest, run.state.size)
            if self.struck and (held := held + run.state.size) < self._most:
                self._saved.append(run._replace(state=run.state.normalised()))

    def means(
        self, read: Callable[[Run], np.ndarray], count: int, rng: Generator, thin: bool = False
    ) -> np.ndarray:
        """The mean of ``read`` over the noise, from ``count`` struck runs, as the first row.

        Each further row leaves out one part of the runs, for ``jackknife``. With ``thin``, a run
        whose state outgrows the clean run's k-fold is kept once in k times, at k times the weight.
        """
        if not self.struck:
            return read(self.clean)[None]
        each = math.ceil(count / PARTS)
        parts = self._in_parts(lambda runs, _: sum(map(read, runs)) / each, each * PARTS, rng, thin)
        mean = np.mean(parts, axis=0)
        rows = np.vstack([mean, (PARTS * mean - parts) / (PARTS - 1)])
        return (1 - self.struck) * read(self.clean) + self.struck * rows

    def shots(self, count: int, rng: Generator) -> np.ndarray:
        """The bits of ``count`` independent shots, less those that post-selection drops."""
        struck, uniforms = rng.binomial(count, self.struck), rng.random(count)

        def draw(runs: Iterator[Run], numbers: range) -> list[np.ndarray]:
            return [run.shots(self._width, uniforms[[at]]) for run, at in zip(runs, numbers)]

        rows = [row for part in self._in_parts(draw, struck, rng, thin=False) for row in part]
        return rng.permutation(np.vstack([*rows, self.clean.shots(self._width, uniforms[struck:])]))

    def _in_parts(self, work: Callable[..., Any], count: int, rng: Generator, thin: bool) -> list:
        seed, stop, alone = int(rng.integers(2**62)), Event(), self._largest < _SMALL

        def part(*ends: int) -> Any:
            runs = (self._run(Random(seed + at), thin, stop) for at in range(*ends))
            return work(runs, range(*ends))

        return threads.in_threads(part, 0, count, PARTS, 1 if alone else None, stop)

    def _run(self, rng: Random, thin: bool, stop: Event) -> Run:
        strikes: Strikes = []
        hazard = -math.log1p(-rng.random() * self.struck)  # which is below the whole circuit's
        while (after := bisect(self._hazards, hazard)) < len(self._hazards):
            strikes.insert(0, (after - 1, rng.random()))
            hazard = self._hazards[after] + rng.expovariate(1)
        start = self._saved[bisect(self._saved, strikes[-1][0], key=lambda run: run.gates) - 1]
        allowed, growth, luck = max(self._largest, _SMALL), 1.0, rng.random()
        for run in self._pass(start, strikes):
            if stop.is_set():
                raise KeyboardInterrupt
            if thin and (growth := max(growth, run.state.size / allowed)) * luck > 1:
                return self._saved[0]._replace(weight=0.0)
        return run._replace(weight=run.weight * growth)

    def _pass(self, start: Run, strikes: Strikes) -> Iterator[Run]:
        """The run after each further block."""
        state, weight, done, at = start
        for block in self._blocks[done:]:
            before = state.normalised() if block.selects else state
            state = self._apply([block], before, at, strikes)
            weight *= state.probabilities.sum() if block.selects else 1
            done, at = done + 1, at + len(block.rates)
            yield Run(state, weight, done, at)

    def _apply(self, blocks: Sequence[Block], state: State, at: int, strikes: Strikes) -> State:
        """Apply blocks whose first gate has the number ``at``, and use up their strikes."""
        for block in blocks:
            if not strikes or strikes[-1][0] >= at + len(block.rates):
                state = state.times(block.table, self._most)
            elif not block.parts:
                state = self._strike(block, state, strikes.pop()[1] * block.rates[0])
            elif block.unitary and state.size > 1 << len(block.wires):
                # Such jumps do not depend on the state, and the block's matrix is smaller than it.
                product = self._apply(block.parts, identity(block.wires, self._words), at, strikes)
                state = state.times(as_table(product, block.wires), self._most)
            else:
                state = self._apply(block.parts, state, at, strikes)
            at += len(block.rates)
        return state

    def _strike(self, channel: Block, state: State, left: float) -> State:
        """Take the jump at which the probabilities of the jumps add up to ``left``, if any."""
        state = state if channel.unitary else state.normalised()
        for mean, table in channel.jumps:
            share = 1 if channel.unitary else state.times(table, self._most).probabilities.sum()
            if (left := left - mean * share) < 0:
                return state.times(table, self._most)
        return state.times(channel.table, self._most)


def jackknife(values: Sequence[Any]) -> Any:
    """The standard error of the first value, from those of the further rows of ``means``."""
    return np.std(values[1:] if len(values) > 1 else values, axis=0) * math.sqrt(PARTS - 1)
