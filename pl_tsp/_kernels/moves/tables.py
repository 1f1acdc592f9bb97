"""Tables of the amplitudes that a move exchanges.

In lexicographic order, a move on the steps s to t acts alike in each block of routes that agree
before s, and moves together each run of those that agree up to t. So its table has one entry for
each run of one block.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_tsp._problem.route_arrays import as_strings, of_strings
from pl_tsp._support.threads import in_threads

Move = tuple[tuple[int, int], ...]  # the pairs of steps that swap their labels, outermost first
_RANKED_AT_ONCE = 2**17


class MoveTable(NamedTuple):
    """A move: in each block of ``span`` amplitudes, run ``firsts[k]`` swaps with ``seconds[k]``."""

    span: int
    block: int
    run: int
    firsts: np.ndarray
    seconds: np.ndarray

    def partners(self, size: int) -> np.ndarray:
        """The index that each of ``size`` amplitudes swaps with. Past the span, it is its own."""
        partners = np.arange(size)
        runs = partners[: self.span].reshape(-1, self.block // self.run, self.run)
        runs[:, self.firsts], runs[:, self.seconds] = runs[:, self.seconds], runs[:, self.firsts]
        return partners


def among_permutations(routes: np.ndarray, move: Move) -> MoveTable:
    """The table of a move on ``routes``, which are all the permutations, in order."""
    (s, t), steps = move[0], routes.shape[1]
    block, run = math.factorial(steps - s), math.factorial(steps - t - 1)
    heads, order = routes[:block:run], _order(move)

    def some(a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
        # The first block begins with the labels 0 to s - 1.
        moved = [heads[a:b, step] - s for step in order]
        return _pairs(_rank(moved, steps - s), a)

    parts = in_threads(some, 0, len(heads), len(heads) // _RANKED_AT_ONCE)
    return MoveTable(len(routes), block, run, *map(np.concatenate, zip(*parts)))


def among_strings(steps: int, bits: int, move: Move) -> MoveTable:
    (s, t), order = move[0], _order(move)
    heads = of_strings(np.arange(1 << bits * len(order)), len(order), bits)
    pairs = _pairs(as_strings(heads[:, np.subtract(order, s)], bits), 0)
    return MoveTable(
        1 << bits * steps, 1 << bits * (steps - s), 1 << bits * (steps - t - 1), *pairs
    )


def _order(move: Move) -> list[int]:
    """The step that the label of each step from s to t comes from."""
    sources = dict(move) | {second: first for first, second in move}
    return [sources.get(step, step) for step in range(move[0][0], move[0][1] + 1)]


def _rank(columns: Sequence[np.ndarray], labels: int) -> np.ndarray:
    """Each row's lexicographic rank among the sequences of as many distinct labels."""
    rank = np.zeros(len(columns[0]), np.int32)
    for at, column in enumerate(columns):
        digit = column.copy()
        for earlier in columns[:at]:
            digit -= earlier < column
        rank *= labels - at
        rank += digit
    return rank


def _pairs(partners: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The exchanged pairs, each once. A string that the move leaves alone is its own partner."""
    own = np.arange(first, first + len(partners))
    kept = own <= partners
    return own[kept].astype(np.uint32), partners[kept].astype(np.uint32)
