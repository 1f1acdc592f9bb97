"""What a circuit takes on a fault-tolerant machine, which builds each rotation from T gates."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

from pl_tsp._hardware.counting import Resources
from pl_tsp._support import checks

PRECISION = 1e-5


@dataclass(frozen=True)
class Accuracy:
    """Either the error of each rotation, or a budget that a circuit's rotations share evenly."""

    precision: float
    budget: float | None

    @classmethod
    def checked(cls, precision: float | None, budget: float | None) -> "Accuracy":
        if precision is not None and budget is not None:
            raise ValueError(
                "give either precision, the error of each rotation, or budget, that of them all"
            )
        return cls(
            PRECISION if precision is None else checks.fraction("precision", precision),
            None if budget is None else checks.fraction("budget", budget),
        )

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
