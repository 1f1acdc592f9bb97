"""What the device tells about the circuit that it ran last."""

from dataclasses import dataclass


@dataclass
class LastRun:
    basis: str | None = None
    estimated: bool = False

    @property
    def label(self) -> str | None:
        return f"{self.basis}, estimated" if self.estimated else self.basis
