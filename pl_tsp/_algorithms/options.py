"""The options of ``solve`` that only some methods take."""

from dataclasses import dataclass, fields
from typing import Any

from pl_tsp._support import checks

METHODS = ("minimum", "qsvt", "qaoa", "vqe", "learned")
MIXERS = ("grover", "reversal", "swap")
_OLDER = METHODS[:3]  # they have always taken some options that they do not use
_TAKEN_BY = {
    "layers": ("qaoa",),
    "angles": ("qaoa",),
    "mixer": ("qaoa",),
    "steps": ("qaoa", "vqe", "learned"),
    "share": ("qaoa", "vqe", "learned"),
    "max_rounds": ("learned",),
    "learning_rate": METHODS,
    "confidence": _OLDER,
    "resolution": (*_OLDER, "learned"),
}


@dataclass(frozen=True)
class Options:
    """``None`` where the caller left one to its default."""

    layers: int | None
    angles: Any
    mixer: str | None
    steps: int | None
    share: float | None
    max_rounds: int | None
    learning_rate: float | None
    confidence: float | None
    resolution: float | None

    def check(self, method: str) -> None:
        """Refuse those that ``method`` does not take."""
        checks.one_of("method", method, METHODS)
        for name in (field.name for field in fields(self)):
            if getattr(self, name) is not None and method not in _TAKEN_BY[name]:
                verb = "belong" if name.endswith("s") and name != "max_rounds" else "belongs"
                takers = " or ".join(map(repr, _TAKEN_BY[name]))
                raise ValueError(f"{name} {verb} to method {takers}, but the method is {method!r}")

    def training(self, steps: int, rate: float, share: float) -> tuple[int, float, float]:
        """The caller's steps, learning rate and share, or else these."""
        if self.steps is not None:
            steps = checks.whole("steps", self.steps)
        if self.learning_rate is not None:
            rate = checks.positive("learning_rate", self.learning_rate)
        if self.share is not None:
            share = checks.fraction("share", self.share, allow_one=True)
        return steps, rate, share
