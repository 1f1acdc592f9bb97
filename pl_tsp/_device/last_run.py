"""What the device tells about the circuits that it ran last."""

from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np


@dataclass
class Report:
    """How one circuit ran. A compiled circuit keeps its report, and renews ``errors``."""

    basis: str
    estimated: bool
    errors: list[Any] = field(default_factory=list)  # for each measurement, where it is known
    shapes: list[tuple[int, ...]] = field(default_factory=list)  # of the measurements' results

    def error_of(self, at: int) -> np.ndarray:
        unknown = np.nan if self.estimated else 0.0
        return np.full(self.shapes[at], self.errors[at] if self.errors else unknown)


@dataclass
class LastRun:
    reports: list[Report] = field(default_factory=list)  # one for each circuit of a batch

    @property
    def estimated(self) -> bool:
        return any(report.estimated for report in self.reports)

    @property
    def label(self) -> str | None:
        jax.effects_barrier()  # a jitted call may return before its callbacks have run
        if not self.reports:
            return None
        last = self.reports[-1]
        return f"{last.basis}, estimated" if last.estimated else last.basis

    @property
    def standard_error(self) -> Any:
        jax.effects_barrier()
        if not self.estimated:
            return None
        shapes = self.reports[-1].shapes
        # Circuits that measure alike are taken for the entries of one broadcast result.
        alike = all(report.shapes == shapes for report in self.reports)
        reports = self.reports if alike else self.reports[-1:]
        stacks = ([report.error_of(at) for report in reports] for at in range(len(shapes)))
        errors = [np.stack(stack) if len(stack) > 1 else stack[0][()] for stack in stacks]
        return tuple(errors) if len(errors) > 1 else errors[0]
