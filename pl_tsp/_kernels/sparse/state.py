"""A sparse state, and the compiled loops that multiply it by a sparse matrix."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._support.compiled import compiled
from pl_tsp._support.memory import TooLargeError

_ROUNDING = 1e-24  # a sum whose square is smaller has cancelled, but for rounding errors
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the multiplier of Fibonacci hashing
_ONE, _HALF = np.uint64(1), np.uint64(32)  # unsigned indices spare numba's test of their sign


class Table(NamedTuple):
    """A matrix in compressed columns. Each entry names its row by the bits that it flips."""

    wires: np.ndarray
    controls: np.ndarray  # rows of (wire, value); one that is not met adds 2^wires to the column
    starts: np.ndarray
    flips: np.ndarray
    entries: np.ndarray
    longest: int  # the most entries of a column
    merges: bool  # whether two columns have a row in common


class State(NamedTuple):
    keys: np.ndarray  # keys[w, i] holds wires 64 w to 64 w + 63 of bit string i, low bit first
    amplitudes: np.ndarray

    @property
    def size(self) -> int:
        return len(self.amplitudes)

    @property
    def probabilities(self) -> np.ndarray:
        return self.amplitudes.real**2 + self.amplitudes.imag**2

    def values_on(self, wires: Sequence[int] | np.ndarray) -> np.ndarray:
        """The number that up to 63 wires read in each bit string, high bit first."""
        return _read(self.keys, np.asarray(wires, np.int64))

    def normalised(self) -> "State":
        return State(self.keys, self.amplitudes / np.sqrt(self.probabilities.sum()))

    def times(self, table: Table, most: int = 2**30) -> "State":
        """The state after a matrix. It is refused if it has more than ``most`` amplitudes."""
        # A tuple's length is known when compiling, and that doubles the speed.
        keys, amplitudes, fits = _multiply(*self, *table, most, (0,) * len(self.keys))
        if not fits:
            raise TooLargeError(f"a sparse state outgrew the {most:,} amplitudes that fit")
        return State(np.ascontiguousarray(keys), amplitudes)


@compiled
def _read(keys: np.ndarray, wires: np.ndarray) -> np.ndarray:
    values = np.zeros(keys.shape[1], np.int64)
    for wire in wires:
        for i in range(len(values)):
            values[i] = values[i] << 1 | keys[wire >> 6, i] >> (wire & 63) & 1
    return values


@compiled
def _multiply(*given: Any) -> tuple[np.ndarray, np.ndarray, bool]:
    keys, amplitudes, wires, controls, starts, flips, entries, longest, merges, most, each = given
    columns, room = _read(keys, wires), min(len(amplitudes) * longest, most) + 1
    new_keys, sums = np.empty((len(keys), room), np.int64), np.empty(room, np.complex128)
    # A hash table finds the terms of one bit string. It counts their places from 1.
    slots = np.zeros(3 * room if merges else 1, np.uint32)
    for at in range(len(controls)):
        wire, wanted = controls[at, 0], controls[at, 1]
        for i in range(len(columns)):
            columns[i] |= (keys[wire >> 6, i] >> (wire & 63) & 1 ^ wanted) << len(wires)
    count, words, span = np.uint64(0), len(each), np.uint64(len(slots))
    for i in range(len(columns)):
        column = np.uint64(columns[i])
        for at in range(starts[column], starts[column + _ONE]):
            if count == len(sums):
                return new_keys, sums, False
            term, code = entries[at] * amplitudes[i], np.uint64(0)
            for word in range(words):
                new_keys[word, count] = keys[word, i] ^ flips[word, at]
                code = (code ^ np.uint64(new_keys[word, count])) * _GOLDEN
            slot = (code >> _HALF) * span >> _HALF
            while merges and slots[slot]:
                other, differs = slots[slot] - _ONE, 0
                for word in range(words):
                    differs |= new_keys[word, other] ^ new_keys[word, count]
                if not differs:
                    sums[other] += term
                    break
                slot = (slot + _ONE) % span
            else:
                sums[count] = term
                count += _ONE
                slots[slot] = count
    kept = np.uint64(0) if merges else count
    for i in range(kept, count):
        total = sums[kept] = sums[i]
        for word in range(words):
            new_keys[word, kept] = new_keys[word, i]
        kept += np.uint64(total.real**2 + total.imag**2 > _ROUNDING)
    return new_keys[:, :kept], sums[:kept], True
