"""The gates of a lowered circuit, counted without building it."""

import gc
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_tsp._hardware.depth import Depths
from pl_tsp._hardware.nested_circuit import Loop, Nester, StockToffoli, with_all_ones
from pl_tsp._hardware.uncomputing import is_measured
from pl_tsp._support import checks, text
from pl_tsp._synthesis.circuit import OPEN, Block, Deferred, Instruction
from pl_tsp._synthesis.logic import TOFFOLIS
from pl_tsp._templates.base import off_the_record

_GATES = ("cx", "t", "rotations", "toffolis", "measurements")
_SUMMED = (*_GATES, "rotation_t")
_COUNTED = {"CNOT": "cx", "T": "t", "Measure": "measurements"}
_UNNAMED = "other"
_Counts = dict[tuple[str, str], int]  # by the name of a part, which may be empty, and one of _GATES


@dataclass(frozen=True)
class Resources:
    """What a circuit takes after :func:`lower`, with all-to-all connectivity.

    Attributes:
        qubits: The number of wires.
        cx: CNOT gates.
        t: Rotations by an odd multiple of pi/4, plus ceil(3 * log2(1 / precision)) for each of
            ``rotations``.
        rotations: Rotations by an angle that is no multiple of pi/4.
        depth: Layers of gates of any kind, or ``None`` with ``depth=False``.
        toffolis: Gates with two controls, whether exact or right up to a phase, and those that
            undo them by gates. A gate with more controls counts those of its decomposition. Their
            CX and T gates are part of ``cx`` and ``t``.
        error: The sum of the rotations' errors, which bounds the error of the circuit. A sum of
            1 or more promises nothing.
        measurements: Mid-circuit measurements, which only ``uncompute="measure"`` makes. The
            gates that wait for one are counted as if every outcome were 1.
        rotation_t: The share of ``t`` that stands for ``rotations``.
        parts: The :class:`Resources` of each named part, such as ``"lookup"`` or ``"validity"``.
            Their gates and errors add up to the whole. Each has the whole's qubits, and no depth.

    ``a + b`` runs one circuit after the other on the same wires, and ``k * a`` runs one k times.
    Depths add up, so that is a bound: gates of neighbouring circuits may share a layer.
    """

    qubits: int
    cx: int
    t: int
    rotations: int
    depth: int | None
    # Programs compare counts with values that they build from the first five fields.
    toffolis: int = field(default=0, compare=False)
    error: float = field(default=0.0, compare=False)
    measurements: int = field(default=0, compare=False, repr=False)
    rotation_t: int = field(default=0, compare=False, repr=False)
    parts: dict[str, "Resources"] = field(default_factory=dict, compare=False, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"parts": {}} | state)  # older pickles have none

    def __add__(self, other: "Resources") -> "Resources":
        if not isinstance(other, Resources):
            # The built-in sum starts from 0.
            return self if isinstance(other, int) and other == 0 else NotImplemented
        qubits = max(self.qubits, other.qubits)
        parts: dict[str, Any] = {}
        for whole in (self, other) if self.parts or other.parts else ():
            unnamed = {_UNNAMED: whole} if any(getattr(whole, gate) for gate in _GATES) else {}
            for name, part in (whole.parts or unnamed).items():
                parts[name] = replace(part, qubits=qubits, depth=None) + parts.get(name, 0)
        sums = {name: getattr(self, name) + getattr(other, name) for name in (*_SUMMED, "error")}
        depth = None if self.depth is None or other.depth is None else self.depth + other.depth
        return Resources(qubits, depth=depth, parts=parts, **sums)

    def __mul__(self, times: int) -> "Resources":
        times = checks.whole("the factor on Resources", times)
        return Resources(
            self.qubits,
            depth=self.depth and times * self.depth,
            error=float(times * Decimal(str(self.error))) if times else 0.0,
            parts={name: times * part for name, part in self.parts.items()},
            **{name: times * getattr(self, name) for name in _SUMMED},
        )

    __radd__, __rmul__ = __add__, __mul__

    def _repr_html_(self) -> str:
        shown = {name: getattr(self, name) for name in ("qubits", *_GATES, "depth")}
        counts = {name: text.magnitude(n) for name, n in shown.items() if n is not None}
        return text.html_facts(counts | {"error": f"{self.error:.3g}"})


class _Profile(NamedTuple):
    """A block's gates, apart from its OPEN angles."""

    fixed: _Counts
    # Groups of OPEN angles by their index, and the factors with which each one appears.
    groups: list[tuple[np.ndarray, np.ndarray]]


class Counter:
    """Counts circuits, and remembers the counts of the blocks that they share."""

    def __init__(self, uncompute: str = "gates", depth: bool = True) -> None:
        self._nester = Nester(is_measured(uncompute), depth)
        self._depths = Depths() if depth else None
        self._profiles: dict[Block, _Profile] = {}
        self._filled: dict[tuple[Block, int], tuple[Any, _Counts]] = {}

    def count(self, ops: Iterable[Operator], wires: Iterable[Hashable] = ()) -> Resources:
        """The counts of a circuit before its rotations are turned into T gates."""
        slots = {wire: slot for slot, wire in enumerate(wires)}
        collecting = gc.isenabled()
        gc.disable()  # the collector's scans of millions of instructions would double the time
        try:
            with off_the_record():
                circuit = self._nester.loop(ops, slots)
                counts = _total([(self._counts(circuit), 1)], _UNNAMED)
                depth = self._depths.of(circuit) if self._depths else None
        finally:
            if collecting:
                gc.enable()
        parts: dict[str, Any] = {}
        nothing = Resources(len(slots), 0, 0, 0, None)
        for (name, gate), count in counts.items():
            if count:
                parts[name] = replace(parts.get(name, nothing), **{gate: count})
        return replace(sum(parts.values(), nothing), depth=depth, parts=parts)

    def _counts(self, instruction: Instruction) -> _Counts:
        what, angle = instruction.what, instruction.angle
        if isinstance(what, Block):
            times = what.times if isinstance(what, Loop) else 1
            return _total([(self._block(what, angle), times)], instruction.part)
        if what in ("MCX", "MCPhase"):
            inner = with_all_ones(instruction)
            angles = None if what == "MCX" else inner.angle * angle
            return self._counts(inner._replace(angle=angles, part=instruction.part))
        if angle is None:
            return {(instruction.part, _COUNTED[what]): 1} if what in _COUNTED else {}
        return _total([(_by_angle(np.asarray(angle)), 1)], instruction.part)

    def _block(self, block: Block, angles: Any) -> _Counts:
        key = block, id(angles)
        if key not in self._filled:
            fixed, groups = self._profile(block)
            filled = [
                (_by_angle(factor * angles[index]), int(times))
                for index, factors in groups
                for factor, times in zip(*np.unique(factors, return_counts=True))
            ]
            # The cache keeps the angles alive, so that no other array can get their id.
            self._filled[key] = angles, _total([(fixed, 1), *filled])
        return self._filled[key][1]

    def _profile(self, block: Block) -> _Profile:
        if block not in self._profiles:
            census = _census(block)
            fixed = [(self._counts(each), n) for each, n in census if each.angle is not OPEN]
            by_gates: dict[Block | None, list[int]] = defaultdict(list)
            factors: dict[Block | None, np.ndarray] = {None: np.ones(1)}
            listed = block.instructions if len(fixed) < len(census) else ()
            for index, instruction in enumerate(each for each in listed if each.angle is OPEN):
                gates = None
                if instruction.what == "MCPhase":
                    inner = with_all_ones(instruction)
                    assert isinstance(inner.what, Block)
                    gates, factors[inner.what] = inner.what, inner.angle
                by_gates[gates].append(index)
            fixed += [(self._profile(key).fixed, len(at)) for key, at in by_gates.items() if key]
            groups = [(np.array(index), factors[gates]) for gates, index in by_gates.items()]
            is_toffoli = block in TOFFOLIS or isinstance(block, StockToffoli)
            toffoli = {("", "toffolis"): 1} if is_toffoli else {}
            self._profiles[block] = _Profile(_total(fixed) | toffoli, groups)
        return self._profiles[block]


def _census(block: Block) -> list[tuple[Instruction, int]]:
    """One instruction of each kind in the block, and how many of that kind there are."""
    if isinstance(block, Deferred):
        return block.census
    kinds: dict[Hashable, list[Instruction]] = defaultdict(list)
    for each in block.instructions:
        kind = each.what, each.part, id(each.angle), len(each.values), len(each.borrowed)
        kinds[kind].append(each)
    return [(alike[0], len(alike)) for alike in kinds.values()]


def _total(multiples: Iterable[tuple[_Counts, int]], name: str = "") -> _Counts:
    """The sum of some multiples of counts. Gates that belong to no part yet get ``name``."""
    total: _Counts = defaultdict(int)
    for counts, times in multiples:
        for (part, gate), count in counts.items():
            total[part or name, gate] += times * count
    return total


def _by_angle(angles: np.ndarray) -> _Counts:
    for angle in angles[~np.isfinite(angles)]:
        raise ValueError(f"the circuit's angles must be finite, but one is {angle}")
    eighths = angles / (math.pi / 4)
    nearest = np.rint(eighths)
    exact = abs(eighths - nearest) < 1e-12
    t, rotations = np.sum(exact & (nearest % 2 == 1)), np.sum(~exact)
    return {("", "t"): int(t), ("", "rotations"): int(rotations)}


class Accuracy:
    """Either the error of each rotation, or a budget that a circuit's rotations share evenly."""

    def __init__(self, precision: float | None, budget: float | None) -> None:
        if precision is not None and budget is not None:
            raise ValueError(
                "give either precision, the error of each rotation, or budget, that of them all"
            )
        self.precision = checks.fraction("precision", 1e-5 if precision is None else precision)
        self.budget = None if budget is None else checks.fraction("budget", budget)

    def t_per_rotation(self, rotations: int) -> int:
        if self.budget is None:
            return math.ceil(-3 * math.log2(self.precision))
        # There may be more rotations than a float can hold.
        return math.ceil(3 * (math.log2(max(rotations, 1)) - math.log2(self.budget)))

    def cost(self, gates: Resources, whole: Resources | None = None) -> Resources:
        """Add the T gates and errors of the rotations, for a circuit or a part of ``whole``."""
        rotations, among = gates.rotations, (whole or gates).rotations
        added = rotations * self.t_per_rotation(among)
        if self.budget is not None and rotations:
            error = self.budget * (rotations / among)
        else:
            error = float(rotations * Decimal(repr(self.precision)))
        parts = {name: self.cost(part, gates) for name, part in gates.parts.items()}
        return replace(gates, t=gates.t + added, rotation_t=added, error=error, parts=parts)
