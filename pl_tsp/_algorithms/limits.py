"""How much a search may spend, and how sure it has to be."""

import math
from dataclasses import dataclass

from pl_tsp._support import checks


@dataclass(frozen=True)
class Limits:
    confidence: float
    shots: int  # in each job
    max_jobs: float
    max_shots: float

    @property
    def risk(self) -> float:
        """Of overlooking a tour."""
        return 1 - self.confidence

    @classmethod
    def checked(
        cls, confidence: float, shots: int, max_jobs: int | None, max_shots: int | None
    ) -> "Limits":
        return cls(
            checks.fraction("confidence", confidence),
            checks.whole("shots", shots, 1),
            math.inf if max_jobs is None else checks.whole("max_jobs", max_jobs, 1),
            math.inf if max_shots is None else checks.whole("max_shots", max_shots, 1),
        )
