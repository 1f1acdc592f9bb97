"""What each method of search provides: its options, its search, and an estimate of its jobs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar

from pl_tsp._algorithms.encoder import Reading
from pl_tsp._algorithms.search import Budget, Search
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._encoding.superpositions import SUPERPOSITIONS
from pl_tsp._hardware.backend import Backend, Job
from pl_tsp._problem.problem import Problem
from pl_tsp._support import checks

CONFIDENCE = 0.99
any_superposition = partial(checks.one_of, choices=SUPERPOSITIONS)


def option(check: Callable[[str, Any], Any], default: Any = None) -> Any:
    """Declare a field of a method, which the argument of ``solve`` with the same name sets.

    ``check(name, value)`` returns the value to keep, or raises. A default that depends on the
    problem or the device is left at ``None``, for the method's ``__post_init__`` to fill in.
    """
    return field(default=default, metadata={"check": check})


@dataclass
class Method(ABC):
    """A method, set up for one problem, device and budget.

    A subclass declares each of its options with ``option``. That includes ``confidence`` and
    ``resolution`` if it takes them.
    """

    problem: Problem
    backend: Backend
    budget: Budget
    superposition: str = option(any_superposition, "permutations")
    confidence: float = CONFIDENCE
    resolution: float | None = None

    ignored: ClassVar[tuple[str, ...]] = ()  # other methods' options, which only cause a warning
    starts_from: ClassVar[str] = "initial"  # the argument of solve that gives it a warm start
    has_oracles: ClassVar[bool] = True  # if not, its jobs only sample the register
    fewest_shots: ClassVar[int] = 1  # in a job, where a budget is spread over the jobs

    def __post_init__(self) -> None:
        """Check the options, and set the attributes that a subclass may then change."""
        for name, check in self.options().items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, check(name, value))
        self.given_shots = self.budget.shots or self.backend.shots  # in a job, if either names any
        self.default_shots = self.backend.defaults.shots  # in a job, if none are given
        self.max_jobs = self.budget.max_jobs
        self.reads: Reading = "thresholds"  # how jobs read the costs, which decides their rounding
        self.amplifies_trained_start = False

    @classmethod
    def options(cls) -> dict[str, Any]:
        """The check of each option, by its name."""
        return {entry.name: entry.metadata["check"] for entry in fields(cls) if entry.metadata}

    def why_unused(self, name: str) -> str | None:
        """Why the argument of ``solve`` with this name has no effect, if it has none."""
        if name in self.ignored:
            return "the method does not use it"
        if name == "greed" and self.superposition != "guided":
            return f"the superposition is {self.superposition!r}, and not 'guided'"
        if name in ("learning_rate", "share") and getattr(self, "steps", None) == 0:
            return "steps is 0"
        return None

    @abstractmethod
    def run(self, search: Search) -> None:
        """Do the search. A limit or a failed job may end it at any job, by raising ``Stopped``."""

    @abstractmethod
    def jobs(self, enc: Encoding) -> int:
        """A number of sampled jobs that few runs exceed, over which ``max_shots`` is spread."""

    @abstractmethod
    def longest_job(self, enc: Encoding) -> Job:
        """The job with the most gates, to compare with a machine's limits."""

    def widest_job(self, enc: Encoding) -> Job:
        return self.longest_job(enc)

    def shots_in_all(self, enc: Encoding, shots: int) -> int:
        """A total of shots that few runs exceed, for the warning before a paid run."""
        return self.jobs(enc) * shots
