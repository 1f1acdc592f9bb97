"""How many rounds to try next (Boyer, Brassard, Hoyer and Tapp)."""

import math

import numpy as np

_GROWTH = 6 / 5
_QUICK_GROWTH = 1.5  # for a low ceiling, where most calls go into giving up


class Schedule:
    """Rounds drawn below a limit that grows with each failure, up to 1 / amplitude.

    ``amplitude`` is the square root of the least probability of a marked route. The limit does not
    shrink after a success, as each search marks a subset of the routes that the last one marked.
    """

    def __init__(
        self, amplitude: float, rng: np.random.Generator, limit: float = 1.0, quick: bool = False
    ) -> None:
        self._amplitude, self._rng = amplitude, rng
        self._growth = _QUICK_GROWTH if quick else _GROWTH
        self._ceiling = 1 / amplitude
        self.limit = min(limit, self._ceiling)

    @property
    def at_ceiling(self) -> bool:
        return self.limit == self._ceiling

    def draw(self) -> int:
        limit = math.ceil(self.limit)
        if limit < 2**63:
            return int(self._rng.integers(limit))
        return int.from_bytes(self._rng.bytes(limit.bit_length() // 8 + 9)) % limit

    def fail(self) -> float:
        """Raise the limit. Returns a bound on this failure's probability if a route is marked."""
        # That is 1/2 + sin(4 m theta) / (4 m sin(2 theta)), and one marked route is the worst case.
        sine = 2 * self._amplitude * math.sqrt(1 - self._amplitude**2)
        bound = min(1.0, 0.5 + 1 / (4 * math.ceil(self.limit) * sine))
        self.limit = min(self.limit * self._growth, self._ceiling)
        return bound
