"""The exact probabilities of a few route wires, from classes that each hold many routes."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from pl_tsp._device.bases.basis import Basis


class WithMarginals(Basis):
    """A basis that answers ``Ask.MARGINALS``."""

    _by_pattern: tuple[tuple[int, ...], np.ndarray] | None = None

    @abstractmethod
    def _tours_by_pattern(self, slots: Sequence[int], masks: list[np.ndarray]) -> np.ndarray:
        """The probability of each class of tours (rows) together with each pattern (columns)."""

    def by_pattern(self, slots: tuple[int, ...]) -> np.ndarray:
        """The fraction of each class (rows) that shows each bit pattern on these route slots."""
        if self._by_pattern is None or self._by_pattern[0] != slots:
            start, table = self.scheme.superposition, np.zeros((self.size, 1 << len(slots)))
            masks = [self._allowed(slots, pattern) for pattern in range(1 << len(slots))]
            table[:-2] = self._tours_by_pattern(slots, masks)
            others, zero = self._with_others(np.sqrt(table.sum(axis=1)))[-2:] ** 2
            table[-1, 0] = zero
            if others:
                table[-2] = ([*map(start.chance_of, masks)] - table.sum(axis=0)).clip(0)
            table[-1, 0] = 1
            sums = table.sum(axis=1, keepdims=True)
            self._by_pattern = slots, table / np.where(sums > 0, sums, 1)
        return self._by_pattern[1]

    def _allowed(self, slots: Sequence[int], pattern: int) -> np.ndarray:
        values = np.arange(1 << self.bits)
        allowed = np.ones((self.steps, len(values)), bool)
        for at, slot in enumerate(reversed(slots)):
            step, bit = divmod(slot, self.bits)
            allowed[step] &= values >> self.bits - 1 - bit & 1 == pattern >> at & 1
        return allowed
