"""What a search found and what it spent."""

import dataclasses
import math
import os
from dataclasses import dataclass
from typing import Any

from pl_tsp._problem.problem import Tour
from pl_tsp._results import storage
from pl_tsp._support import text

_ENDINGS = {
    "max_jobs": "stopped at the limit on jobs",
    "max_shots": "stopped at the limit on shots",
    "error": "stopped by a failed job",
    "interrupted": "interrupted",
}


@dataclass(frozen=True)
class Step:
    """One job of a search.

    Attributes:
        iterations: The rounds of amplification in its circuit, or its QAOA layers.
        threshold: The cost that it searched below, if any.
        shots: Its shots. 0 for an exact expectation value.
        oracle_calls: Those spent so far, this job's included.
        invalid_samples: Its samples that were no tour.
        mean_cost: Of the tours that it sampled, or the expected cost in a QAOA training step.
        best_cost: The best so far, or ``None`` before the first tour.
    """

    iterations: int
    threshold: float | None
    shots: int
    oracle_calls: int
    invalid_samples: int
    mean_cost: float | None
    best_cost: float | None


@dataclass(frozen=True, repr=False)
class Result:
    """What :func:`solve` found and what it spent. It prints as a table, and pickles.

    Attributes:
        tour: City names with the start at both ends, or ``None`` if no tour was found.
        cost: The tour's cost, or ``inf``.
        oracle_calls: Calls of the threshold or cost oracle, summed over all shots.
        shots: The routes measured.
        qubits: The width of the circuits.
        device: The name of the device.
        history: One :class:`Step` for each job.
        method: ``"minimum"``, ``"qsvt"``, ``"qaoa"`` or ``"exponential"``.
        cities: The size of the problem.
        superposition: That of the circuits.
        synthesis: That of the circuits.
        seed: The one that repeats this run. Where none was given, the one that was drawn.
        jobs: The circuits that ran.
        invalid_samples: Measured routes that were no tour. With the permutation superposition on
            a complete graph, all of them are noise.
        error_bound: The most by which rounding costs could hide a cheaper tour. 0 if exact.
        stopped: ``"done"``, ``"max_jobs"``, ``"max_shots"``, ``"error"`` or ``"interrupted"``.
        error: What the failed job raised, if one did.

    >>> result = pl_tsp.solve(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]), seed=0)
    >>> result.save("result.json")
    >>> pl_tsp.Result.load("result.json") == result
    True
    """

    tour: Tour | None
    cost: float
    oracle_calls: int
    shots: int
    qubits: int
    device: str
    history: tuple[Step, ...]
    method: str
    cities: int
    superposition: str
    synthesis: str
    seed: int
    jobs: int
    invalid_samples: int
    error_bound: float
    stopped: str
    error: str | None

    def to_json(self) -> str:
        """The fields as JSON, with a format version."""
        return storage.encode(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, content: str | bytes) -> "Result":
        """Read what :meth:`to_json` wrote, in this release or an earlier one."""
        return cls(**storage.decode(content, cls, Step))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON to a file. If that fails, an old file stays as it was."""
        storage.write(path, self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a file that :meth:`save` wrote."""
        return storage.read(path, cls.from_json)

    def __repr__(self) -> str:
        return text.plain_table(self._rows(), left=2)

    def _repr_html_(self) -> str:
        return text.html_table(self._rows(), header=False)

    def _rows(self) -> list[tuple[str, str]]:
        rows: dict[str, Any] = {"tour": "none found within the budget"}
        if self.tour is not None:
            rows = {"tour": " -> ".join(map(str, self.tour)), "cost": text.number(self.cost)}
            if self.error_bound:
                rows["rounding"] = f"could hide a tour at most {self.error_bound:.3g} cheaper"
        tours = text.magnitude(math.factorial(self.cities - 1))
        invalid = f", of which {self.invalid_samples:,} were no tour" * bool(self.invalid_samples)
        rows |= {
            "qubits": self.qubits,
            "oracle calls": f"{self.oracle_calls:,} for {tours} possible tours",
            "shots": f"{self.shots:,} in {self.jobs:,} job{'s' * (self.jobs != 1)}{invalid}",
            "device": self.device,
            "method": f"{self.method} ({self.superposition}, {self.synthesis}), seed {self.seed}",
        }
        if self.stopped in _ENDINGS:
            rows["note"] = _ENDINGS[self.stopped] + (f": {self.error}" if self.error else "")
        return [(name, text.printable(value)) for name, value in rows.items()]
