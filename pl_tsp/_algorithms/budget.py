"""How much a search may spend, and how sure it has to be."""

import math
from dataclasses import dataclass

from pl_tsp._support import checks


@dataclass(frozen=True)
class Budget:
    """As the caller gave it. A cap that was not given is infinite."""

    confidence: float
    shots: int | None  # in each job
    max_jobs: float
    max_shots: float

    @property
    def risk(self) -> float:
        """Of overlooking a tour."""
        return 1 - self.confidence

    @property
    def capped(self) -> bool:
        return min(self.max_jobs, self.max_shots) < math.inf

    @classmethod
    def checked(
        cls, confidence: float, shots: int | None, max_jobs: int | None, max_shots: int | None
    ) -> "Budget":
        return cls(
            checks.fraction("confidence", confidence),
            None if shots is None else checks.whole("shots", shots, 1),
            math.inf if max_jobs is None else checks.whole("max_jobs", max_jobs, 1),
            math.inf if max_shots is None else checks.whole("max_shots", max_shots, 1),
        )


@dataclass(frozen=True)
class Limits(Budget):
    """With the defaults that suit the method and the device."""

    shots: int
