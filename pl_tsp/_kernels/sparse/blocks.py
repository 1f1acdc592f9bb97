"""Gates and channels, fused into blocks that each take one pass over a sparse state.

A Toffoli or a move is sparse, but the gates that it is made of spread the state on the way. So a
block ends where the product of its gates is sparse again. That product is found by running the
gates on the identity matrix, held as a state whose spare wires number the columns.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pl_tsp._kernels.sparse.state import State, Table

_WIDTHS = 3, 7  # the most wires of a block of gates, and of a block of those blocks
_SPARE = tuple(range(-max(_WIDTHS), 0))  # the high bits of the last word
_LONGEST, _DENSEST = 64, 16  # the most parts of a block, and the most entries of its mean column
_ROUNDING = 1e-13  # a smaller entry of a matrix, or probability of a jump, stands for zero


class Gate(NamedTuple):
    """A unitary, a channel's Kraus matrices, or a projector that post-selects."""

    matrices: bytes  # of a complex array of shape (count, 2^wires, 2^wires)
    wires: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()  # each wire with its value
    selects: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    wires: frozenset[int]
    table: Table  # what it does without a jump
    unitary: bool  # whether each Kraus matrix in it is a multiple of a unitary
    selects: bool = False
    parts: tuple["Block", ...] = ()
    rates: tuple[float, ...] = (0.0,)  # for each gate, the highest probability of a jump
    jumps: tuple[tuple[float, Table], ...] = ()  # of a channel, each with its mean probability


def words_for(width: int) -> int:
    return (width + len(_SPARE) + 63) // 64


def fused(gates: Iterable[Gate], words: int) -> list[Block]:
    single, joined = cache(_single), cache(_joined)  # circuits repeat themselves
    blocks = [single(gate, words) for gate in gates]
    for widest in _WIDTHS:
        parts, blocks, at = blocks, [], 0
        while at < len(parts):
            wires, end = parts[at].wires, at + 1
            for part in parts[end : at + _LONGEST]:
                if len(wires | part.wires) > widest or part.selects or parts[at].selects:
                    break
                wires, end = wires | part.wires, end + 1
            block, taken = joined(tuple(parts[at:end]), words) if end > at + 1 else (parts[at], 1)
            blocks.append(block)
            at += taken
    return blocks


def _single(gate: Gate, words: int) -> Block:
    height = 1 << len(gate.wires)
    kraus = np.frombuffer(gate.matrices, complex).reshape(-1, height**2)
    overlaps = kraus @ kraus.conj().T
    if np.count_nonzero(abs(overlaps) > _ROUNDING) > len(kraus):
        # The same channel, with all that is near the identity in one matrix.
        kraus = np.linalg.eigh(overlaps)[1].conj().T @ kraus
    means = np.linalg.norm(kraus, axis=1) ** 2 / height
    order = [at for at in np.argsort(-means) if means[at] > _ROUNDING]
    matrices = kraus[order].reshape(-1, height, height)
    effects = np.linalg.eigvalsh(matrices.conj().mT @ matrices)
    strings, tables = _strings(gate.wires, words), []
    for matrix, mean in zip(matrices, means[order] if len(order) > 1 else [1.0]):
        whole = np.hstack([matrix / np.sqrt(mean), np.eye(height)])
        columns, rows = np.nonzero(abs(whole.T) > _ROUNDING)
        change = State(strings[:, columns % height] ^ strings[:, rows], whole[rows, columns])
        tables.append((float(mean), _table(gate.wires, gate.controls, columns, change)))
    wires = frozenset(gate.wires) | {wire for wire, _ in gate.controls}
    rate = np.clip(1 - effects[0, 0], 0, 1 - _ROUNDING) if len(tables) > 1 else 0.0
    unitary = np.ptp(effects, axis=1).max() < _ROUNDING
    return Block(wires, tables[0][1], unitary, gate.selects, (), (rate,), tuple(tables[1:]))


def _joined(parts: tuple[Block, ...], words: int) -> tuple[Block, int]:
    """The block of the first few parts that has the most parts for its entries, and how many."""
    wires = frozenset().union(*(part.wires for part in parts))
    product, merits = identity(wires, words), []
    for count, part in enumerate(parts, 1):
        product = product.times(part.table)
        merits.append(count / product.size)
        if product.size > _DENSEST << len(wires):
            break
    parts = parts[: np.argmax(merits) + 1]
    wires = frozenset().union(*(part.wires for part in parts))
    product = reduce(State.times, (part.table for part in parts), identity(wires, words))
    rates = tuple(rate for part in parts for rate in part.rates)
    unitary = all(part.unitary for part in parts)
    return Block(wires, as_table(product, wires), unitary, False, parts, rates), len(parts)


@lru_cache(maxsize=1024)
def identity(wires: frozenset[int], words: int) -> State:
    keys = _strings(sorted(wires), words) | _strings(_SPARE, words)[:, : 1 << len(wires)]
    return State(keys, np.ones(1 << len(wires), complex))


def as_table(product: State, wires: frozenset[int]) -> Table:
    """The table of what gates have made of ``identity``."""
    columns = product.values_on(_SPARE)
    flips = product.keys ^ identity(wires, len(product.keys)).keys[:, columns]
    return _table(sorted(wires), (), columns, State(flips, product.amplitudes))


def _table(wires: Sequence[int], controls: Sequence, columns: np.ndarray, change: State) -> Table:
    change = State(np.ascontiguousarray(change.keys), change.amplitudes)
    lengths = np.bincount(columns + 1, minlength=(2 << len(wires)) + 1)
    merges = bool(np.bincount(columns ^ change.values_on(wires), minlength=1).max() > 1)
    places = np.array(wires, np.int64), np.array(controls, np.int64).reshape(-1, 2)
    return Table(*places, lengths.cumsum(dtype=np.uint64), *change, int(lengths.max()), merges)


def _strings(wires: Sequence[int], words: int) -> np.ndarray:
    """The keys in which the wires read 0, 1, 2 and so on, and all others 0."""
    keys = np.zeros((words, 1 << len(wires)), np.int64)
    for shift, wire in enumerate(reversed(wires)):
        keys[wire >> 6] |= (np.arange(keys.shape[1]) >> shift & 1) << (wire & 63)
    return keys
