"""What a search has spent."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pennylane.operation import Operator

from pl_tsp._algorithms.budget import Limits
from pl_tsp._results.result import Step


class Stopped(Exception):
    """The search must end here. Its arguments are the result's ``stopped`` and ``error``."""


@dataclass
class Ledger:
    limits: Limits
    progress: Callable[[Step], Any] | None = None
    history: list[Step] = field(default_factory=list)
    circuits: list[tuple[tuple[Operator, ...], int]] = field(default_factory=list)  # with shots
    shots: int = 0

    @property
    def shots_left(self) -> float:
        return self.limits.max_shots - self.shots

    @property
    def jobs_left(self) -> float:
        return self.limits.max_jobs - len(self.history)

    @property
    def oracle_calls(self) -> int:
        return self.history[-1].oracle_calls if self.history else 0

    def enter(self, step: Step, circuit: tuple[Operator, ...] | None = None) -> None:
        """A job that has run, with its circuit if that was sampled."""
        self.history.append(step)
        self.shots += step.shots
        if circuit is not None:
            self.circuits.append((circuit, step.shots))
        if self.progress is not None:
            self.progress(step)
