"""A stretch of phases and mixers, as one operation of a framework's computation.

In lexicographic order, a move on the steps s to t acts alike in each block of routes that agree
before s, and moves together each run of those that agree up to t. So its table has one entry for
each run of one block.

Its gradient runs the gates backwards from the final state, so it stores no state in between.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._kernels.frameworks import lifted
from pl_tsp._problem.route_arrays import as_strings, of_strings
from pl_tsp._support import host, threads
from pl_tsp._support.arrays import picked

Move = tuple[tuple[int, int], ...]  # the pairs of steps that swap their labels, outermost first
_RANKED_AT_ONCE = 2**17
# Amplitudes that fit a core's own cache and the shared one, where a block takes several moves.
_CACHES = 2**16, 2**19
_PER_TASK = 2**18  # amplitudes
_MOST_TASKS = 16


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

    parts = threads.in_threads(some, 0, len(heads), len(heads) // _RANKED_AT_ONCE)
    return MoveTable(len(routes), block, run, *map(np.concatenate, zip(*parts)))


def among_strings(steps: int, bits: int, move: Move) -> MoveTable:
    (s, t), order = move[0], _order(move)
    heads = of_strings(np.arange(1 << bits * len(order)), len(order), bits)
    pairs = _pairs(as_strings(heads[:, np.subtract(order, s)], bits), 0)
    span, block, run = (1 << bits * count for count in (steps, steps - s, steps - t - 1))
    return MoveTable(span, block, run, *pairs)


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


class Stage(NamedTuple):
    """A mixer, exp(-i * angle * M) for each of ``tables``, or a phase, exp(i * angle * values)."""

    angles: Any
    tables: Sequence[MoveTable] = ()
    values: Any = None


def gate_by_gate(xp: Any, amplitudes: Any, stage: Stage) -> Any:
    """Apply a stage in the framework's operations, which have all derivatives but keep states."""
    angles = lifted(xp, stage.angles)
    if not stage.tables:
        return amplitudes * xp.exp(1j * angles * lifted(xp, stage.values))
    cos, sin = xp.cos(angles), -1j * xp.sin(angles)
    for at, table in enumerate(stage.tables):
        moved = picked(amplitudes, table.partners(amplitudes.shape[1]))
        amplitudes = cos[at] * amplitudes + sin[at] * moved
    return amplitudes


def evolved(amplitudes: Any, stages: Sequence[Stage]) -> Any:
    """Apply the stages in compiled loops, as one differentiable operation."""
    given = [array for stage in stages for array in (stage.angles, stage.values)]
    parameters = list({id(array): array for array in given if array is not None}.values())
    places = {id(array): at for at, array in enumerate(parameters)}
    plan = [Stage(places[id(s.angles)], s.tables, places.get(id(s.values))) for s in stages]
    forward, backward = partial(_forward, plan), partial(_backward, plan)
    return host.reversible(forward, backward, amplitudes, *parameters)


def _forward(plan: Sequence[Stage], amplitudes: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
    """Apply the plan to a copy of the amplitudes. Its stages hold indices into ``parameters``."""
    amplitudes = np.array(amplitudes, complex, order="C")
    for state, (angles, tables, values) in itertools.product(amplitudes, plan):
        if tables:
            betas = parameters[angles]
            _sweep([state, None], tables, betas)
            state[tables[0].span :] *= np.exp(-1j * betas.sum())
        else:
            _turn(parameters[angles], state, None, parameters[values], None)
    return amplitudes


def _backward(
    plan: Sequence[Stage],
    wanted: Sequence[bool],
    final: np.ndarray,
    slopes: np.ndarray,
    *parameters: np.ndarray,
) -> list[np.ndarray]:
    """The derivatives by the first amplitudes and by each parameter. ``slopes`` is overwritten."""
    amplitudes = np.array(final, complex, order="C")
    large = {stage.values for stage in plan if not stage.tables and not wanted[stage.values]}
    results = [np.zeros(0 if at in large else np.shape(p)) for at, p in enumerate(parameters)]
    for arrays, (angles, tables, values) in itertools.product(zip(amplitudes, slopes), plan[::-1]):
        if tables:
            betas = parameters[angles]
            results[angles] += _sweep(arrays, tables[::-1], -betas[::-1])[::-1]
            rest = [array[tables[0].span :] for array in arrays]
            results[angles] += np.vdot(rest[1], rest[0]).imag
            for array in rest:
                array *= np.exp(1j * betas.sum())
        else:
            turned = *arrays, parameters[values], results[values]
            results[angles] += _turn(-parameters[angles], *turned)
    return [slopes, *results]


def _between(arrays: Sequence[Any], begin: int, end: int) -> list[Any]:
    return [None if array is None else array[begin:end] for array in arrays]


def _turn(angle: Any, state: np.ndarray, slope: Any, values: np.ndarray, by_value: Any) -> float:
    from pl_tsp._kernels.moves import loops

    values = np.ascontiguousarray(values).view()
    values.flags.writeable = False  # numba would compile anew for an array that may be written to

    def some(a: int, b: int) -> float:
        return loops.turn(float(angle), *_between((state, slope, values, by_value), a, b))

    return sum(threads.in_threads(some, 0, len(state), len(state) // _PER_TASK))


def _sweep(arrays: Sequence[Any], tables: Sequence[MoveTable], betas: Any) -> np.ndarray:
    """Run each move on a state and its slope. Returns the derivative by the angle of each."""
    from pl_tsp._kernels.moves import loops

    span, totals = tables[0].span, np.zeros(len(tables))

    def run(at: int, begin: int, end: int, pairs: slice) -> float:
        _, block, length, firsts, seconds = tables[at]
        table = block, length, firsts[pairs], seconds[pairs]
        return loops.move(*_between(arrays, begin, end), table, float(betas[at]))

    def some_pairs(at: int, a: int, b: int) -> float:
        return run(at, 0, span, slice(a, b))

    def some_blocks(group: list[int], size: int, a: int, b: int) -> np.ndarray:
        begins = range(a * size, b * size, size)
        return np.sum([[run(at, x, x + size, slice(None)) for at in group] for x in begins], axis=0)

    def cache_for(at: int) -> int | None:
        return next((size for size in _CACHES if tables[at].block <= size), None)

    tasks = min(span // _PER_TASK, _MOST_TASKS)
    for cache, successive in itertools.groupby(range(len(tables)), cache_for):
        group = list(successive)
        if cache is None:
            for at in group:
                pairs = len(tables[at].firsts)
                totals[at] = np.sum(threads.in_threads(partial(some_pairs, at), 0, pairs, tasks))
        else:
            block = max(tables[at].block for at in group)
            blocks = span // block
            # Few and long calls keep the threads from waiting for each other.
            together = next(k for k in range(min(cache // block, blocks), 0, -1) if not blocks % k)
            work = partial(some_blocks, group, block * together)
            totals[group] = np.sum(threads.in_threads(work, 0, blocks // together, tasks), axis=0)
    return totals
