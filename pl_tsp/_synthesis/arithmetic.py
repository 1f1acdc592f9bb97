"""Table lookups and addition, on registers whose low bit comes first."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache, partial, reduce
from operator import or_

import numpy as np

from pl_tsp._synthesis import circuit
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, gate, invert
from pl_tsp._synthesis.layout import Slots
from pl_tsp._synthesis.logic import AND, RELATIVE, measure_out, ones_of, switch


def lookup(entries: Sequence[int], width: int) -> Block:
    """Write the entry that a b-bit label picks, on wires (label, b - 1 clean, ``width`` zeros).

    The label's high bit comes first. The inverse may run only where the entry is still there.
    """
    first = 2 * (len(entries).bit_length() - 1) - 1
    targets = range(first, first + width)[::-1]

    def write(control: int, entry: int) -> list[Instruction]:
        return [gate("CNOT", control, target) for target in ones_of(entry, targets)]

    def read() -> Sequence[Instruction]:
        return switch([entry or None for entry in entries], write).instructions

    label = range(len(entries).bit_length() - 1)
    clean = range(len(label), 2 * len(entries))  # once measured, the targets are clean too
    erasure = partial(erase_entries, entries, [label], targets, clean)
    return circuit.Deferred(read, _lookup_census(np.array(entries, object)), erasure)


def _lookup_census(entries: np.ndarray) -> list[tuple[Instruction, int]]:
    """The gates that ``switch`` makes of a table, from the leaves of its tree up."""
    least, most, ands, cnots = entries, entries, 0, 0  # the range of the entries below each node
    while len(least) > 2:
        halves, constant = most.reshape(-1, 2), (least == most).reshape(-1, 2)
        least, most = least.reshape(-1, 2).min(axis=1), halves.max(axis=1)
        split = least != most
        ands += int(split.sum())
        cnots += int((halves[split] > 0).all(axis=1).sum()) + _ones(halves[split][constant[split]])
    return _census(ands, cnots + _ones(most[least == most]))


def _census(ands: int, cnots: int) -> list[tuple[Instruction, int]]:
    both = Instruction(AND, (0, 1, 2))
    return [(both, ands), (invert(both), ands), (gate("CNOT", 0, 1), cnots)]


def _ones(numbers: np.ndarray) -> int:
    return sum(map(int.bit_count, numbers.ravel().tolist()))


def erase_entries(
    entries: Sequence[int],
    labels: Sequence[Slots],
    targets: Slots,
    clean: Slots,
) -> list[Instruction]:
    """Clear ``targets``, high bit first, which hold the XOR of the entries of ``labels``.

    Measuring a target leaves a sign, which is a polynomial in each label's bits. With every product
    of bits from one half of a label on a wire, each term is a CZ between the halves. So a label
    takes about 2 sqrt(2^b) ANDs, where a lookup takes 2^b (after Berry et al., arXiv:1902.02134).
    """
    size = len(labels[0])
    # Each bit of terms[mask] tells whether its target has that product. It may have over 64 bits.
    terms = np.array(entries, object)
    for bit in range(size):
        halves = terms.reshape(-1, 2, 1 << bit)
        halves[:, 1] ^= halves[:, 0]
    measured = ones_of(reduce(or_, entries), targets)

    def build() -> list[Instruction]:
        gates = [part for wire in measured for part in measure_out(wire)]
        for label in labels:
            unused = iter(clean)
            high_ands, highs = _products(label[: size // 2], unused)
            low_ands, lows = _products(label[size // 2 :], unused)
            on_high, on_low = [], []
            for (high, low), term in zip(itertools.product(highs, lows), terms):
                for target in ones_of(term, targets):
                    if low is not None:  # between Hadamards, X is Z and CNOT is CZ
                        name, wires = ("X", (low,)) if high is None else ("CNOT", (high, low))
                        on_low.append(Instruction(name, wires, condition=target))
                    elif high is not None:
                        on_high.append(Instruction("RZ", (high,), math.pi, condition=target))
            hadamards = circuit.each("H", (low for low in lows if low is not None))
            gates += around(high_ands + low_ands, on_high + around(hadamards, on_low))
        return gates

    by_halves = terms.reshape(1 << size // 2, -1)
    ands = sum(by_halves.shape) - 2 - size
    census = _census(ands * len(labels), _ones(by_halves[1:, 1:]) * len(labels))
    wires = tuple(range(max(*targets, *map(max, labels), *clean[:ands]) + 1))
    census.append((gate("Measure", 0), len(measured)))
    return [Instruction(circuit.Deferred(build, census), wires)]


def _products(bits: Slots, clean: Iterator[int]) -> tuple[list[Instruction], list[int | None]]:
    """Gates for all products of ``bits``, and their wires by mask. The empty one has ``None``."""
    gates: list[Instruction] = []
    wires: list[int | None] = [None]
    for bit in reversed(bits):
        for other in wires[:]:
            product = bit if other is None else next(clean)
            wires.append(product)
            if other is not None:
                gates.append(Instruction(AND, (other, bit, product)))
    return gates, wires


@cache
def adder(size: int, width: int) -> Block:
    """Add modulo 2^size, on wires (sum, one clean, addend), in 2 * size - 2 Toffolis.

    It is the ripple-carry adder of Cuccaro et al. (quant-ph/0410184), in which each wire of the
    addend holds the carry out of its place for a while. ``width`` is ``size`` or one less.
    """
    carries = range(size, size + 1 + width)  # the carry into place 0, and then the addend
    up: list[Instruction] = []
    down: list[Instruction] = []
    for bit in range(size - 1):
        carry, own = carries[bit], carries[bit + 1]
        majority = Instruction(RELATIVE, (carry, bit, own))
        up += [gate("CNOT", own, bit), gate("CNOT", own, carry), majority]
        down = [invert(majority), gate("CNOT", own, carry), gate("CNOT", carry, bit), *down]
    top = [gate("CNOT", wire, size - 1) for wire in carries[size - 1 :]]
    return block(up, top, down, cheaper=partial(_adder_of_ands, size, width))


def _adder_of_ands(size: int, width: int) -> Block:
    """Gidney's adder (arXiv:1709.06648): size - 1 ANDs, with a clean wire for each carry."""
    addend = range(size + 1, size + 1 + width)
    carries = [size, *range(addend.stop, addend.stop + size)]  # out of each place
    up: list[Instruction] = []
    down: list[Instruction] = []
    into: list[int] = []  # the carry into the place, of which the first has none
    for bit, own, carry in zip(range(size - 1), addend, carries):
        to_own, to_bit, to_carry = ([gate("CNOT", c, to) for c in into] for to in (own, bit, carry))
        both = Instruction(AND, (own, bit, carry))
        up += [*to_own, *to_bit, both, *to_carry]
        down = [*to_carry, invert(both), *to_own, gate("CNOT", own, bit), *down]
        into = [carry]
    return block(up, (gate("CNOT", wire, size - 1) for wire in (*into, *addend[size - 1 :])), down)
