"""Controlled swaps that put one wire for each label into the order that a label looks up."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from pl_tsp._synthesis.arithmetic import lookup
from pl_tsp._synthesis.circuit import Block, Instruction, around, block, gate
from pl_tsp._synthesis.layout import label_bits
from pl_tsp._synthesis.logic import CONTROLLED_SWAP, switch


@lru_cache(maxsize=4)
def sort_by_label(order: tuple[tuple[int, ...], ...]) -> Block:
    """Sort bits into a label's order, its own last, on wires (label, clean, a bit for each label).

    It is exact if at most one of those bits is 1, and otherwise to be undone later.
    """
    count, size = len(order), label_bits(len(order))
    first = 2 * size - 1
    wanted = [[*(other for other in row if other != own), own] for own, row in enumerate(order)]

    def swaps(control: int, label: int) -> list[Instruction]:
        held, gates = list(range(count)), []
        for place, other in enumerate(wanted[label]):
            if (source := held.index(other)) != place:
                held[place], held[source] = other, held[place]
                gates.append(Instruction(CONTROLLED_SWAP, (control, first + place, first + source)))
        return gates

    by_label = switch([label if label < count else None for label in range(1 << size)], swaps)
    return block(by_label.instructions, cheaper=partial(_shared_network, wanted))


def _shared_network(wanted: list[list[int]]) -> Block:
    """Sort in O(n log^2 n) swaps in the place of n^2, with one further wire for each label.

    All labels share one sorting network. With the label as a single 1 on the further wires, CNOTs
    alone work out whether a comparator swaps.
    """
    count, size = len(wanted), label_bits(len(wanted))
    control, first = size, 2 * size - 1
    one_hot = range(first + count, first + 2 * count)
    entries = [int(label < count) << label for label in range(1 << size)]
    decode = Instruction(lookup(entries, count), (*range(first), *one_hot))
    places = np.argsort(wanted, axis=1)  # where each wire's bit must go, for each label
    gates, held = [], np.zeros(count, bool)  # the labels for which the control is 1

    def set_control(labels: np.ndarray) -> list[Instruction]:
        return [gate("CNOT", one_hot[label], control) for label in np.flatnonzero(labels ^ held)]

    for low, high in _comparators(count):
        swapping = places[:, low] > places[:, high]
        if swapping.any():
            places[:, [low, high]] = np.sort(places[:, [low, high]], axis=1)
            gates += set_control(swapping)
            gates.append(Instruction(CONTROLLED_SWAP, (control, first + low, first + high)))
            held = swapping
    return block(around([decode], gates + set_control(np.zeros(count, bool))))


def _comparators(count: int) -> Iterator[tuple[int, int]]:
    """The pairs of places that Batcher's merge exchange compares (Knuth's Algorithm 5.2.2M)."""
    strides = [1 << power for power in reversed(range(label_bits(count)))]
    for at, stride in enumerate(strides):
        for distance, bit in [(stride, 0), *((wider - stride, stride) for wider in strides[:at])]:
            lows = (low for low in range(count - distance) if low & stride == bit)
            yield from ((low, low + distance) for low in lows)
