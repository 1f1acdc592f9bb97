"""Reversible logic from Clifford and T gates."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

from pl_tsp._synthesis.circuit import Block, Instruction, around, bits_of, block, each, gate, invert
from pl_tsp._synthesis.layout import Slots

_H, _T, _UNT = gate("H", 2), gate("T", 2), invert(gate("T", 2))
_FIRST, _SECOND = gate("CNOT", 0, 2), gate("CNOT", 1, 2)


def measure_out(wire: int) -> list[Instruction]:
    """Measure a wire in the X basis and reset it. A 1 leaves the sign -1 where the wire held 1."""
    return [gate("H", wire), gate("Measure", wire), Instruction("X", (wire,), condition=wire)]


def cz(first: int, second: int, condition: int | None = None) -> list[Instruction]:
    """A CZ. With a ``condition``, it runs only if the measurement of that wire gave 1."""
    return around([gate("H", second)], [Instruction("CNOT", (first, second), condition=condition)])


def controlled_hadamard(control: int, target: int) -> list[Instruction]:
    return around([Instruction("RY", (target,), math.pi / 4)], [gate("CNOT", control, target)])


# Toffolis on wires (control, control, target). All but the last have 4 T gates.
# Right up to a phase on basis states, so it must be undone by its inverse. 3 CX.
RELATIVE = block([_H, _T, _SECOND, _UNT, _FIRST, _T, _SECOND, _UNT, _H])
# Exact on a target that is 0; its inverse is exact on a target that holds the AND. 3 CX.
UNITARY_AND = block(RELATIVE.instructions, [invert(gate("S", 2))])
# The two above, for a target that starts at 0 on every input. Their inverses can then be
# measurements, with no T gate (Gidney, arXiv:1709.06648).
AND = block(UNITARY_AND.instructions, erasure=lambda: measure_out(2) + cz(0, 1, condition=2))
RELATIVE_AND = block(RELATIVE.instructions, cheaper=lambda: AND)
# Exact on any target, but for a factor i when both controls are 1. 4 CX.
TOFFOLI_I = block([_H, _UNT, _SECOND, _T, _FIRST, _UNT, _SECOND, _T, _FIRST, _H])
# Exact. The gates after TOFFOLI_I are the controlled S^-1 that takes the factor back. 6 CX, 7 T.
TOFFOLI = block(
    TOFFOLI_I.instructions,
    [invert(gate("T", 0)), invert(gate("T", 1))],
    around([gate("CNOT", 0, 1)], [gate("T", 1)]),
)
TOFFOLIS = (RELATIVE, UNITARY_AND, AND, RELATIVE_AND, TOFFOLI_I, TOFFOLI)  # each counts as one
# Exact, but for a sign when its wires read 1, 0, 1. 3 CX, 4 T.
MARGOLUS = block([gate("S", 2), Instruction(UNITARY_AND, (0, 1, 2))])
# On wires (control, a, b). Exact, but for a sign when all three are 1.
CONTROLLED_SWAP = block(around([gate("CNOT", 2, 1)], [Instruction(MARGOLUS, (0, 1, 2))]))


def flips(wires: Slots, values: Sequence[int]) -> list[Instruction]:
    """Gates after which ``wires`` are all 1 if they read ``values`` before."""
    return each("X", (wire for wire, value in zip(wires, values) if not value))


def xor_constant(value: int, wires: Slots) -> list[Instruction]:
    return each("X", ones_of(value, wires))


def ones_of(value: int, wires: Slots) -> list[int]:
    """The wires that are 1 when ``wires``, high bit first, read ``value``."""
    return [wire for wire, bit in zip(wires, bits_of(value, len(wires))) if bit]


def xor_into(source: Slots, target: Slots) -> list[Instruction]:
    return [gate("CNOT", one, other) for one, other in zip(source, target)]


def ladder(
    controls: Slots, clean: Slots, rung: Block = RELATIVE_AND
) -> tuple[list[Instruction], int]:
    """Gates to be undone later, and the wire that holds the AND of ``controls`` until then."""
    gates, result = [], controls[0]
    for index, control in enumerate(controls[1:]):
        gates.append(Instruction(rung, (result, control, clean[index])))
        result = clean[index]
    return gates, result


@cache
def gather(pairs: int) -> Block:
    """Write the XOR of the pairs' ANDs, on wires (the pairs, a target that is 0, a clean one).

    It must be undone later, which by measurement takes no T gate.
    """
    target, clean = 2 * pairs, 2 * pairs + 1
    both = [(first, first + 1) for first in range(0, target, 2)]

    def erasure() -> list[Instruction]:
        return measure_out(target) + [part for pair in both for part in cz(*pair, target)]

    def exact() -> Block:
        """An exact Toffoli for each pair, in 4 T if its AND is undone by measurement."""
        copy = [gate("CNOT", clean, target)]
        toffolis = (around([Instruction(AND, (*pair, clean))], copy) for pair in both)
        return block(*toffolis, erasure=erasure)

    return block((Instruction(TOFFOLI_I, (*pair, target)) for pair in both), cheaper=exact)


def fold(controls: Slots, clean: int) -> tuple[list[Instruction], int, int]:
    """Gates to be undone later, and two wires whose AND is that of two or more ``controls``.

    One clean wire is enough (Khattar and Gidney's conditionally clean ancillae): a result matters
    only if all earlier controls are 1, and then those wires are as good as clean.
    """
    if len(controls) == 2:
        return [], controls[0], controls[1]

    def store(first: int, second: int, one: int) -> list[Instruction]:
        return [Instruction(RELATIVE, (first, second, one)), gate("X", one)]

    gates = [Instruction(RELATIVE_AND, (controls[0], controls[1], clean))]
    pairs = range(2, len(controls) - 1, 2)
    for at in pairs:
        gates += store(controls[at], controls[at + 1], controls[at - 1])
    if len(controls) % 2:
        rest = controls[-1]
    else:
        rest, pairs = controls[pairs[-1] - 1], pairs[:-1]
    for at in reversed(pairs):
        gates += store(controls[at - 1], rest, controls[at - 2])
        rest = controls[at - 2]
    return gates, clean, rest


def flip_if_all(controls: Slots, target: int, clean: int) -> list[Instruction]:
    """An exact multi-controlled X."""
    if len(controls) == 1:
        return [gate("CNOT", controls[0], target)]
    gates, first, second = fold(controls, clean)
    return around(gates, [Instruction(TOFFOLI, (first, second, target))])


def mcx(controls: Slots, target: int, spare: Slots, values: tuple[int, ...] = ()) -> Instruction:
    """PennyLane's multi-controlled X. The ``values`` of its controls are all 1 by default."""
    # Without a wire to borrow, the stock decomposition is quadratic in the controls.
    borrowed = tuple(spare) if len(controls) > 2 else ()
    values = values or (1,) * len(controls)
    return Instruction("MCX", (*controls, target), values=values, borrowed=borrowed)


def controlled_phase(
    first: int, second: int, angle: float, scaled: bool = False
) -> list[Instruction]:
    on_first = Instruction("PhaseShift", (first,), angle / 2, scaled=scaled)
    on_second = Instruction("PhaseShift", (second,), angle / 2, scaled=scaled)
    on_parity = Instruction("PhaseShift", (second,), -angle / 2, scaled=scaled)
    return [on_first, on_second, *around([gate("CNOT", first, second)], [on_parity])]


def global_phase(wire: int, angle: Any, scaled: bool = False) -> list[Instruction]:
    """A global phase, which matters under control, from plain gates: IonQ rejects GlobalPhase."""
    return [Instruction("PhaseShift", (wire,), angle, scaled=scaled), gate("X", wire)] * 2


def select(label: Slots, targets: Sequence[int | None], clean: Slots) -> Instruction:
    """Flip ``targets[k]`` if ``label`` reads k, by unary iteration on len(label) - 1 clean wires.

    Labels beyond ``targets``, and those whose target is ``None``, flip nothing.
    """
    distinct = list(dict.fromkeys(target for target in targets if target is not None))
    local = {target: 2 * len(label) - 1 + index for index, target in enumerate(distinct)}
    pattern = [None if target is None else local[target] for target in targets]
    pattern += [None] * ((1 << len(label)) - len(pattern))
    return Instruction(_select(tuple(pattern)), (*label, *clean[: len(label) - 1], *distinct))


@lru_cache(maxsize=512)
def _select(targets: tuple[int | None, ...]) -> Block:
    return switch(targets, lambda control, target: [gate("CNOT", control, target)])


def switch(cases: Sequence[Any], act: Callable[[int, Any], list[Instruction]]) -> Block:
    """Unary iteration over 2^b cases, on the wires (label, b - 1 clean ones, those of ``act``).

    ``act(control, cases[k])`` runs while ``control`` tells whether the label reads k. It is left
    out for ``None``, and equal cases in one branch share it. Each case takes about two Toffolis.
    """
    size = len(cases).bit_length() - 1

    def below(control: int, bit: int, part: Sequence[Any]) -> list[Instruction]:
        if len(set(part)) == 1:
            return [] if part[0] is None else act(control, part[0])
        node, half = size + bit - 1, len(part) // 2
        low, high = below(node, bit + 1, part[:half]), below(node, bit + 1, part[half:])
        if_one = [Instruction(AND, (control, bit, node))]
        if_zero = around([gate("X", bit)], if_one)
        if not low or not high:
            return around(if_zero if low else if_one, low + high)
        return [*if_zero, *low, gate("CNOT", control, node), *high, invert(if_one[0])]

    half = len(cases) // 2
    low = below(0, 1, cases[:half])
    return block(around([gate("X", 0)], low) if low else [], below(0, 1, cases[half:]))


def phase_if_all(slots: Slots, clean: int, spare: int) -> list[Instruction]:
    if len(slots) == 1:
        return [Instruction("PhaseShift", (slots[0],), -1.0, scaled=True)]
    test, first, second = fold(slots, clean)
    return around(test, controlled_phase(first, second, -1.0, scaled=True))


def gated_copy(flag: int, label: Slots, copy: Slots) -> list[Instruction]:
    """Copy the label where the flag is 1, and leave 0 elsewhere. The copy must be undone later."""
    return [Instruction(RELATIVE_AND, (flag, one, other)) for one, other in zip(label, copy)]
