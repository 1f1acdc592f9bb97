"""The exact depth of a nested circuit, without visiting each of its gates.

A clock holds the depth that each wire has reached. A block that recurs acts on it as a max-plus
matrix, which is worked out once. A loop soon adds the same depth with each period, and the rest of
it is skipped.
"""

from collections import Counter

import numpy as np

from pl_tsp._hardware.nested_circuit import Loop, with_all_ones
from pl_tsp._synthesis.circuit import Block, Instruction

_WIDE = 128  # wires


class Depths:
    def __init__(self) -> None:
        self._matrices: dict[tuple[Block, bool], np.ndarray] = {}
        self._walks: Counter[Block] = Counter()
        self._walked: dict[tuple[Block, bool, bytes], np.ndarray] = {}

    def of(self, circuit: Instruction) -> int:
        clock = np.zeros((len(circuit.wires), 1))
        return self._loop(clock, circuit) + int(clock.max(initial=0))

    def _loop(self, clock: np.ndarray, step: Instruction) -> int:
        """Advance ``clock`` over a loop. Returns the depth taken off it to keep it in range."""
        loop = step.what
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
        self, clock: np.ndarray, step: Instruction, rows: np.ndarray, inverse: bool
    ) -> None:
        """Advance ``clock`` over one step. ``rows`` gives the clock's row for each wire."""
        what = step.what
        if isinstance(what, Block):
            self._block(clock, what, rows[list(step.wires)], inverse != step.inverse)
        elif what == "CNOT":
            control, target = rows[step.wires[0]], rows[step.wires[1]]
            clock[control] = clock[target] = np.maximum(clock[control], clock[target]) + 1
        elif what in ("MCX", "MCPhase"):
            # These are emitted alike in both directions.
            own = rows[list(step.wires + step.borrowed)]
            flipped = own[[at for at, value in enumerate(step.values) if not value]]
            clock[flipped] += 1
            self._advance(clock, with_all_ones(step), own, False)
            clock[flipped] += 1
        else:
            clock[rows[step.wires[0]]] += 1

    def _block(self, clock: np.ndarray, block: Block, rows: np.ndarray, inverse: bool) -> None:
        # A matrix costs a walk with one clock for each wire, so a wide block has to earn it.
        if self._walks[block] < len(rows) // 24 or _holds_wide_block(block):
            own = rows[list(block.wires)]
            latest = clock[own].max(initial=-np.inf)
            key = block, inverse, (clock[own] - latest).tobytes()
            if key not in self._walked:  # many loops over one block find its wires alike
                self._walks[block] += 1
                self._walk(clock, block, rows, inverse)
                self._walked[key] = clock[own] - latest
            clock[own] = self._walked[key] + latest
            return
        if (block, inverse) not in self._matrices:
            matrix = np.where(np.eye(len(rows), dtype=bool), 0.0, -np.inf)
            self._walk(matrix, block, np.arange(len(rows)), inverse)
            self._matrices[block, inverse] = matrix[:, :, None]
        clock[rows] = (self._matrices[block, inverse] + clock[rows]).max(axis=1)

    def _walk(self, clock: np.ndarray, block: Block, rows: np.ndarray, inverse: bool) -> None:
        outcomes: dict[int, np.ndarray] = {}  # when each wire's latest measurement is known
        for step in reversed(block.instructions) if inverse else block.instructions:
            if step.condition is not None:
                row = rows[step.wires[0]]
                clock[row] = np.maximum(clock[row], outcomes[step.condition])
            self._advance(clock, step, rows, inverse)
            if step.what == "Measure":
                outcomes[step.wires[0]] = clock[rows[step.wires[0]]].copy()


def _holds_wide_block(block: Block) -> bool:
    """Whether its matrix would take products of wide ones, and so gigabytes and minutes."""
    return len(block.wires) > _WIDE and any(len(step.wires) > _WIDE for step in block.instructions)
