"""The gates of a lowered circuit, counted without building it."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_tsp._hardware.depth import Depths
from pl_tsp._hardware.nested_circuit import Loop, Nester, is_toffoli, with_all_ones
from pl_tsp._hardware.uncomputing import is_measured
from pl_tsp._support import text
from pl_tsp._synthesis.circuit import OPEN, Block, Instruction
from pl_tsp._templates.base import off_the_record


@dataclass(frozen=True)
class Resources:
    """What a circuit takes after :func:`lower`, with all-to-all connectivity.

    Attributes:
        qubits: The number of wires.
        cx: CNOT gates.
        t: Rotations by an odd multiple of pi/4, plus ceil(3 * log2(1 / precision)) for each of
            ``rotations``.
        rotations: Rotations by an angle that is no multiple of pi/4.
        depth: Layers of gates of any kind.
        toffolis: Gates with two controls, whether exact or right up to a phase, and those that
            undo them by gates. A gate with more controls counts those of its decomposition. Their
            CX and T gates are part of ``cx`` and ``t``.
        error: The sum of the rotations' errors, which bounds the error of the circuit. A sum of
            1 or more promises nothing.
        measurements: Mid-circuit measurements, which only ``uncompute="measure"`` makes. The
            gates that wait for one are counted as if every outcome were 1.
    """

    qubits: int
    cx: int
    t: int
    rotations: int
    depth: int
    # Programs compare counts with values that they build from the first five fields.
    toffolis: int = field(default=0, compare=False)
    error: float = field(default=0.0, compare=False)
    measurements: int = field(default=0, compare=False, repr=False)

    def _repr_html_(self) -> str:
        counts = {name: text.magnitude(n) for name, n in vars(self).items() if name != "error"}
        return text.html_facts(counts | {"error": f"{self.error:.3g}"})


class Gates(NamedTuple):
    """The counts of a circuit before its rotations are turned into T gates."""

    qubits: int
    depth: int
    cx: int
    t: int
    rotations: int
    toffolis: int
    measurements: int


class _Tally(NamedTuple):
    cx: int = 0
    t: int = 0
    rotations: int = 0
    toffolis: int = 0
    measurements: int = 0


class _Profile(NamedTuple):
    """A block's gates, apart from its OPEN angles."""

    fixed: _Tally
    # Groups of OPEN angles by their index, and the factors with which each one appears.
    groups: list[tuple[np.ndarray, np.ndarray]]


class Counter:
    """Counts circuits, and remembers the counts of the blocks that they share."""

    def __init__(self, uncompute: str = "gates") -> None:
        self._nester, self._depths = Nester(is_measured(uncompute)), Depths()
        self._profiles: dict[Block, _Profile] = {}
        self._filled: dict[tuple[Block, int], tuple[Any, _Tally]] = {}

    def count(self, ops: Iterable[Operator], wires: Iterable[Hashable] = ()) -> Gates:
        slots = {wire: slot for slot, wire in enumerate(wires)}
        with off_the_record():
            circuit = self._nester.loop(ops, slots)
            tally = self._tally(circuit)
            return Gates(len(slots), self._depths.of(circuit), *tally)

    def _tally(self, instruction: Instruction) -> _Tally:
        what = instruction.what
        if isinstance(what, Loop):
            return _Tally(*(what.times * count for count in self._profile(what).fixed))
        if isinstance(what, Block):
            return self._block(what, instruction.angle)
        if what in ("MCX", "MCPhase"):
            inner = with_all_ones(instruction)
            return self._tally(
                inner if what == "MCX" else inner._replace(angle=inner.angle * instruction.angle)
            )
        if instruction.angle is None:
            return _Tally(
                int(what == "CNOT"), int(what == "T"), measurements=int(what == "Measure")
            )
        return _by_angle(np.asarray(instruction.angle))

    def _block(self, block: Block, angles: Any) -> _Tally:
        key = block, id(angles)
        if key not in self._filled:
            fixed, groups = self._profile(block)
            filled = (_by_angle(np.outer(angles[index], factors)) for index, factors in groups)
            # The cache keeps the angles alive, so that no other array can get their id.
            self._filled[key] = angles, _total([fixed, *filled])
        return self._filled[key][1]

    def _profile(self, block: Block) -> _Profile:
        if block not in self._profiles:
            closed = (each for each in block.instructions if each.angle is not OPEN)
            opened = (each for each in block.instructions if each.angle is OPEN)
            tallies = list(map(self._tally, closed))
            by_gates: dict[Block | None, list[int]] = defaultdict(list)
            factors: dict[Block | None, np.ndarray] = {None: np.ones(1)}
            for index, instruction in enumerate(opened):
                gates = None
                if instruction.what == "MCPhase":
                    inner = with_all_ones(instruction)
                    assert isinstance(inner.what, Block)
                    gates, factors[inner.what] = inner.what, inner.angle
                    tallies.append(self._profile(gates).fixed)
                by_gates[gates].append(index)
            groups = [(np.array(index), factors[gates]) for gates, index in by_gates.items()]
            fixed = _total(tallies)._replace(toffolis=1) if is_toffoli(block) else _total(tallies)
            self._profiles[block] = _Profile(fixed, groups)
        return self._profiles[block]


def _total(tallies: Iterable[_Tally]) -> _Tally:
    return _Tally(*map(sum, zip(*tallies)))


def _by_angle(angles: np.ndarray) -> _Tally:
    for angle in angles[~np.isfinite(angles)]:
        raise ValueError(f"the circuit's angles must be finite, but one is {angle}")
    eighths = angles / (math.pi / 4)
    nearest = np.rint(eighths)
    exact = abs(eighths - nearest) < 1e-12
    return _Tally(0, int(np.sum(exact & (nearest % 2 == 1))), int(np.sum(~exact)))
