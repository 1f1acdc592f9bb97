"""The exact depth of a nested circuit, without visiting each of its gates.

A clock holds the depth that each wire has reached. A block that recurs acts on the clock as a
max-plus matrix, which is worked out once. A loop soon adds the same depth with each period, and its
remaining periods are skipped.
"""

from collections import Counter

import numpy as np

from pl_tsp._hardware.nested_circuit import Loop, with_all_ones
from pl_tsp._synthesis.circuit import Block, Instruction

_WIDE = 128  # wires


class Depths:
    def __init__(self) -> None:
        self._matrices: dict[tuple[Block, bool], np.ndarray] = {}
        self._passes: Counter[Block] = Counter()
        self._passed: dict[tuple[Block, bool, bytes], np.ndarray] = {}

    def of(self, circuit: Instruction) -> int:
        clock = np.zeros((len(circuit.wires), 1))
        return self._loop(clock, circuit) + int(clock.max(initial=0))

    def _loop(self, clock: np.ndarray, instruction: Instruction) -> int:
        """Advance ``clock`` over a loop. Returns the depth subtracted to keep the clock small."""
        loop = instruction.what
        assert isinstance(loop, Loop)
        wires = list(loop.wires)
        seen: dict[bytes, tuple[int, int]] = {}
        taken = done = 0
        while wires and done < loop.times:
            for part in loop.instructions:
                if isinstance(part.what, Loop):
                    taken += self._loop(clock, part)
                else:
                    self._advance(clock, part, np.arange(len(clock)), False)
            done += 1
            latest = clock[wires].max()
            clock -= latest
            taken += int(latest)
            pattern = clock[wires].tobytes()
            if pattern in seen:
                done_then, taken_then = seen[pattern]
                periods = (loop.times - done) // (done - done_then)
                skipped = periods * (taken - taken_then)
                done, taken = done + periods * (done - done_then), taken + skipped
                clock[np.setdiff1d(np.arange(len(clock)), wires)] -= min(skipped, 2**62)
            seen[pattern] = done, taken
        return taken

    def _advance(
        self, clock: np.ndarray, instruction: Instruction, rows: np.ndarray, inverse: bool
    ) -> None:
        """Advance ``clock`` over one instruction. ``rows`` has the clock's row of each wire."""
        what = instruction.what
        if isinstance(what, Block):
            self._block(clock, what, rows[list(instruction.wires)], inverse != instruction.inverse)
        elif what == "CNOT":
            control, target = rows[instruction.wires[0]], rows[instruction.wires[1]]
            clock[control] = clock[target] = np.maximum(clock[control], clock[target]) + 1
        elif what in ("MCX", "MCPhase"):
            # These gates are emitted in the same order as their inverses.
            own = rows[list(instruction.wires + instruction.borrowed)]
            flipped = own[[at for at, value in enumerate(instruction.values) if not value]]
            clock[flipped] += 1
            self._advance(clock, with_all_ones(instruction), own, False)
            clock[flipped] += 1
        else:
            clock[rows[instruction.wires[0]]] += 1

    def _block(self, clock: np.ndarray, block: Block, rows: np.ndarray, inverse: bool) -> None:
        # A matrix takes a pass with a clock for each wire, so a wide block must recur to get one.
        if self._passes[block] < len(rows) // 24 or _holds_wide_block(block):
            own = rows[list(block.wires)]
            latest = clock[own].max(initial=-np.inf)
            key = block, inverse, (clock[own] - latest).tobytes()
            if key not in self._passed:  # a block often starts from the same relative depths
                self._passes[block] += 1
                self._pass(clock, block, rows, inverse)
                self._passed[key] = clock[own] - latest
            clock[own] = self._passed[key] + latest
            return
        if (block, inverse) not in self._matrices:
            matrix = np.where(np.eye(len(rows), dtype=bool), 0.0, -np.inf)
            self._pass(matrix, block, np.arange(len(rows)), inverse)
            self._matrices[block, inverse] = matrix[:, :, None]
        clock[rows] = (self._matrices[block, inverse] + clock[rows]).max(axis=1)

    def _pass(self, clock: np.ndarray, block: Block, rows: np.ndarray, inverse: bool) -> None:
        outcomes: dict[int, np.ndarray] = {}  # when each wire's latest measurement is known
        for instruction in reversed(block.instructions) if inverse else block.instructions:
            if instruction.condition is not None:
                row = rows[instruction.wires[0]]
                clock[row] = np.maximum(clock[row], outcomes[instruction.condition])
            self._advance(clock, instruction, rows, inverse)
            if instruction.what == "Measure":
                outcomes[instruction.wires[0]] = clock[rows[instruction.wires[0]]].copy()


def _holds_wide_block(block: Block) -> bool:
    """Whether the block's matrix is a product of wide matrices, which takes gigabytes."""
    return len(block.wires) > _WIDE and any(len(each.wires) > _WIDE for each in block.instructions)
