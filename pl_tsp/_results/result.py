"""``Result`` and ``Step``: what a search found and what it spent."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

from pl_tsp._problem.problem import Tour
from pl_tsp._results import storage
from pl_tsp._results.tally import Tally, summary_of
from pl_tsp._support import files, text

Matrix = tuple[tuple[float, ...], ...]
_NEGLIGIBLE = 1e-9  # of the cost, and of its distance from the other tours that were measured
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
        iterations: The number of amplification rounds, QAOA layers or applications of the walk.
        threshold: The cost that the job searched below, if any.
        shots: The number of shots, or 0 for an expectation value.
        oracle_calls: The oracle calls spent so far, this job's included.
        invalid_samples: The number of the job's samples that were no tour.
        mean_cost: The mean cost of the sampled tours, or the value that an exact update of
            QAOA minimises.
        best_cost: The cost of the best tour so far, or ``None`` before the first tour.
        estimated: Whether the simulator estimated the job's probabilities.
        lower_bound: The run's lower bound so far, which holds with ``Result.bound_confidence``.
        counts: Each measured bit string with its count, invalid ones too. The route's bits come
            first. ``None`` without shots, and on ``tsp.subspace``, whose jobs a seed repeats.
    """

    iterations: int
    threshold: float | None
    shots: int
    oracle_calls: int
    invalid_samples: int
    mean_cost: float | None
    best_cost: float | None
    estimated: bool = storage.added_in(2, False)
    lower_bound: float | None = storage.added_in(4, None)
    counts: dict[str, int] | None = storage.added_in(5, None, hash=False, repr=False)


@dataclass(frozen=True, repr=False)
class Result(text.Tabular):
    """What :func:`solve` found and what it spent. It prints as a table, and pickles.

    Attributes:
        tour: City names, or ``None`` if no tour was found. A round trip has the start at both
            ends, and a one-way route lists each city once.
        cost: The tour's cost, or ``inf``.
        oracle_calls: Calls of the threshold or cost oracle, summed over all shots.
        shots: The routes measured, those of training included.
        qubits: The width of the circuits.
        device: The name of the device.
        history: One :class:`Step` for each job.
        method: The search that ran: ``"minimum"``, ``"qsvt"``, ``"qaoa"``, ``"vqe"``,
            ``"learned"``, ``"backtracking"`` or ``"exponential"``.
        cities: The size of the problem.
        superposition: The superposition that the circuits start in, or
            ``"guided, then permutations"``.
        synthesis: The synthesis that the circuits' gates come from.
        seed: The seed that repeats this run. It was drawn at random if none was given.
        jobs: The number of circuits that ran.
        invalid_samples: The number of measured routes that were no tour. With the permutation
            superposition on a complete graph without rules, all of them are noise.
        error_bound: The most by which rounding costs could hide a cheaper tour. 0 if exact.
        stopped: Why the search ended: ``"done"``, ``"max_jobs"``, ``"max_shots"``, ``"error"`` or
            ``"interrupted"``.
        error: What the failed job raised, if one did.
        confidence: The least probability that the tour is optimal, up to ``error_bound``, or that
            there is none if none was found. ``None`` where the run gives no such bound.
        estimated: Whether the simulator estimated the probabilities of any job.
        angles: QAOA's trained angles: (scale, beta, phase) for each layer, for the cost phase, the
            mixer and a phase shift of the flag, on an encoding with the default bounds.
        ending: Where routes end: at the ``"start"``, ``"anywhere"`` or at a ``"fixed"`` city.
        walk: The tour along real edges, if it passes through cities again.
        greed: The trained greed of each edge, as rows in the order of the cities, or ``None``. With
            the same guide, ``Encoding(problem, "guided", greed=result.greed)`` is that state.
        mixer: The name of QAOA's mixer, as given to :func:`solve`. ``None`` for other methods.
        lower_bound: A cost that no tour is below, even if the run was cut short. It is ``inf`` if
            there is no tour, and ``None`` for methods other than ``"backtracking"``.
        bound_confidence: The least probability that ``lower_bound`` holds, here and in every job.
            ``None`` without a bound, or if an unfinished run was saved before format 5.
        rules: How many rules of order a tour had to obey, besides those that others imply.
        tally: The :class:`Tally` of QAOA's last job, if that had shots. ``None`` for other methods.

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
    confidence: float | None = storage.added_in(2, None)
    estimated: bool = storage.added_in(2, False)
    angles: Matrix | None = storage.added_in(2, None)
    ending: str = storage.added_in(2, "start")
    walk: Tour | None = storage.added_in(2, None)
    greed: Matrix | None = storage.added_in(3, None)
    mixer: str | None = storage.added_in(3, None)
    lower_bound: float | None = storage.added_in(4, None)
    bound_confidence: float | None = storage.added_in(5, None)
    rules: int = storage.added_in(5, 0)
    tally: Tally | None = storage.added_in(5, None)
    # The operations and the shots of each job that was sampled. JSON and pickles leave them out, as
    # they would tie a stored result to one version of PennyLane.
    _circuits: tuple[tuple[tuple[Any, ...], int], ...] | None = field(default=None, compare=False)
    _problem: Any = field(default=None, compare=False)  # those circuits may hold rounded costs

    def __post_init__(self) -> None:
        if self.method == "qaoa" and self.mixer is None:  # formats 1 and 2 store no mixer
            vars(self)["mixer"] = "grover"
        if self.lower_bound is not None and self.bound_confidence is None:  # as in format 4
            vars(self)["bound_confidence"] = self.confidence

    @property
    def calls_to_find(self) -> int:
        """The oracle calls up to the job that found the tour. The rest looked for a better one."""
        if self.history and self.history[0].threshold == self.cost:
            return 0  # it was the initial tour
        found = (job.oracle_calls for job in self.history if job.best_cost == self.cost)
        return next(found, self.oracle_calls)

    @property
    def exact_jobs(self) -> int:
        """The updates of training that used expectation values and their gradients, exact or not.

        They are not in ``shots``, though a quantum device would have to pay for them in shots.
        """
        return sum(not job.shots for job in self.history)

    def to_json(self) -> str:
        """The fields as JSON, with a format version.

        Returns:
            The text, which :meth:`from_json` reads.
        """
        return storage.encode(self, calls_to_find=self.calls_to_find)

    @classmethod
    def from_json(cls, content: str | bytes) -> "Result":
        """Read what :meth:`to_json` wrote, in this release or an earlier one.

        Args:
            content: The JSON text.

        Returns:
            The result.
        """
        return cls(**storage.decode(content, cls, Step))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON to a file. If that fails, an old file stays as it was.

        Args:
            path: The file.
        """
        files.write_atomically(path, f"{self.to_json()}\n".encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a file that :meth:`save` wrote.

        Args:
            path: The file.

        Returns:
            The result.
        """
        return storage.read(path, cls.from_json)

    def __deepcopy__(self, memo: Any = None) -> "Result":
        return self

    __copy__ = __deepcopy__

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_circuits": None, "_problem": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _rows(self) -> list[tuple[str, str]]:
        lost = f", of which {self.invalid_samples:,} were no tour" if self.invalid_samples else ""
        estimates = sum(job.estimated for job in self.history)
        estimated = f", which estimated {text.counted(estimates, 'job')}" if estimates else ""
        method = self.method if self.mixer is None else f"{self.method}, {self.mixer} mixer"
        rows = self._findings() | self._bounds() | (summary_of(self.tally) if self.tally else {})
        rows |= {
            "qubits": self.qubits,
            "oracle calls": self._calls(),
            "shots": f"{self.shots:,} in {text.counted(self.jobs, 'job')}{lost}",
            "device": self.device + estimated,
            "method": f"{method} ({self.superposition}; {self.synthesis}), seed {self.seed}",
        }
        if self.exact_jobs:
            jobs = text.counted(self.exact_jobs, "job")
            rough = any(job.estimated and not job.shots for job in self.history)
            kind = "estimated" if rough else "exact"
            rows["training"] = f"{jobs} of {kind} expectations, which a device pays for in shots"
        if self.stopped in _ENDINGS:
            rows["note"] = _ENDINGS[self.stopped] + (f": {self.error}" if self.error else "")
        return [(name, text.printable(value)) for name, value in rows.items()]

    def _findings(self) -> dict[str, Any]:
        if self.tour is None:
            return {"tour": why_no_tour(self)}
        rows = {"tour": " -> ".join(map(str, self.tour))}
        if self.walk is not None:
            rows["walk"] = " -> ".join(map(str, self.walk))
        rows["cost"] = text.number(self.cost)
        if self.rules:
            rows["rules"] = f"only routes that obey {text.counted(self.rules, 'rule')} are tours"
        subject = "this run"
        if self.method in ("vqe", "learned"):
            subject = f"the method {self.method} is a heuristic, and"
        elif self.superposition == "guided" and self.lower_bound is None:
            subject = "a guided search"
        sure, unsure = f"with confidence {self.confidence}", f"unknown: {subject} gives no proof"
        return rows | {"optimal": unsure if self.confidence is None else sure}

    def _bounds(self) -> dict[str, str]:
        """The table's rows for the lower bound, and for a rounding error that is not negligible."""
        rows = {}
        if self.lower_bound is not None and math.isfinite(self.lower_bound):
            sure = f"confidence {self.bound_confidence or 'unknown'}"
            rows["lower bound"] = f"{text.number(self.lower_bound)} with {sure}"
        highest = max((job.mean_cost or 0 for job in self.history), default=0)
        scale = min(self.cost, highest - self.cost) if highest > self.cost else self.cost
        if self.error_bound > (0 if self.tour is None else _NEGLIGIBLE * scale):
            rows["rounding"] = f"could hide a tour at most {self.error_bound:.3g} cheaper"
        return rows

    def _calls(self) -> str:
        steps = self.cities - 2 if self.ending == "fixed" else self.cities - 1
        tours, first = text.magnitude(math.factorial(steps)), self.calls_to_find
        if self.tour is None or self.method == "vqe":
            return f"{text.magnitude(first)}, for {tours} possible tours"
        after = text.magnitude(self.oracle_calls - first)
        return f"{text.magnitude(first)} to find it and {after} after, for {tours} possible tours"


def why_no_tour(result: Result) -> str:
    if result.stopped != "done":
        return "no tour was found within the budget"
    if result.method != "backtracking" and any(s.threshold is not None for s in result.history):
        return "no tour was found below the threshold"
    if result.rules:
        if result.confidence is None:
            return "no tour was found, and the rules may allow none"
        return f"the rules very probably allow no tour (confidence {result.confidence})"
    revisits = "if all cities are connected, revisit=True (--revisit) allows a walk through them"
    if result.confidence is None:
        return f"no tour was found, and the graph may have none; {revisits}"
    return f"the graph very probably has no tour (confidence {result.confidence}); {revisits}"
