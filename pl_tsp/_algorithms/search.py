"""A search in progress: it runs a method's jobs, and records what they spent and found."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.optimisers import Objective
from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._hardware.backend import Backend, Job
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._results.result import Result, Step
from pl_tsp._results.tally import tally_of_routes

_MOST_CLOSE = 4  # shots of one job whose costs are summed exactly


class Stopped(Exception):
    """The search must end here. The arguments are the result's ``stopped`` and ``error``."""


class Budget(NamedTuple):
    """What a search may spend. A cap that was not given is infinite."""

    shots: int  # in each job; 0 until a number is chosen
    max_jobs: float
    max_shots: float

    @property
    def capped(self) -> bool:
        return min(self.max_jobs, self.max_shots) < math.inf


class Best(NamedTuple):
    """The cheapest tour so far, in the problem's own costs."""

    tour: Tour | None
    cost: float
    routes: np.ndarray  # its labels as one row, or no row before the first tour


class Shots(NamedTuple):
    """What one job measured, with one row for each shot."""

    routes: np.ndarray  # labels
    costs: np.ndarray  # the problem's own, and inf for a route that is no tour
    bits: np.ndarray  # of the other wires that were asked for

    @property
    def tours(self) -> np.ndarray:
        return self.routes[np.isfinite(self.costs)]


@dataclass(eq=False)
class Search:
    """A search's record, and a method's only way to run jobs and learn about the instance.

    A method changes the record only through ``sample``, ``differentiate``, ``report`` and
    ``conclude``.
    """

    problem: Problem
    encoder: Encoder
    _backend: Backend
    limits: Budget
    confidence: float
    _seed: int
    _progress: Callable[[Step], Any] | None

    def __post_init__(self) -> None:
        self.labelling, self.rng = Labelling(self.problem), np.random.default_rng(self._seed)
        self.history: list[Step] = []
        self._circuits: list[tuple[tuple[Any, ...], int]] = []  # sampled jobs, with their shots
        self._shots = self._oracle_calls = 0
        self.reported: dict[str, Any] = {}  # as given to report
        self.doubt: str | None = None  # as given to conclude
        self.best = Best(None, math.inf, np.zeros((0, self.labelling.steps), int))
        self._last_routes = self.best.routes  # of the last sampled job

    @property
    def enc(self) -> Encoding:
        return self.encoder.enc

    @property
    def shots_left(self) -> float:
        return self.limits.max_shots - self._shots

    @property
    def jobs_left(self) -> float:
        return self.limits.max_jobs - len(self.history)

    def sample(
        self,
        job: Job,
        calls: int = 0,
        iterations: int = 0,
        threshold: float | None = None,
        *,
        shots: int | None = None,
        wires: Sequence[Hashable] = (),
        prefixes: bool = False,
    ) -> Shots:
        """Run a circuit from zeros, and keep the best tour among its shots.

        Args:
            job: The operations. The first is a template, whose route wires are measured.
            calls: The oracle calls of one shot.
            iterations: The rounds or layers, for the history.
            threshold: The cost that the job searches below, for the history.
            shots: The number of shots, if not ``limits.shots``.
            wires: Other wires to measure.
            prefixes: Whether routes may be unfinished by design, and so are not counted as invalid.
        """
        wanted = shots or self.limits.shots
        count = int(min(wanted, self.shots_left))
        if not count or (count < wanted and not self._backend.takes_short_jobs):
            raise Stopped("max_shots", None)
        with self._running():
            routes, bits = self._backend.sample(job, wires, count, int(self.rng.integers(2**31)))
        costs = self.labelling.costs_of(routes)
        # Sums of floats depend on their order, so among the closest the exact sum decides.
        lowest = float(costs.min())
        blur = len(self.labelling.names) * math.ulp(lowest) if lowest < math.inf else 0.0
        if lowest - blur < self.best.cost:
            for route in routes[costs <= lowest + blur][:_MOST_CLOSE].tolist():
                self.offer(route)
        valid = costs[np.isfinite(costs)]
        mean = float(valid.mean()) if len(valid) else None
        invalid = 0 if prefixes else len(costs) - len(valid)
        # Record the shots that were paid for, since IonQ's plugin can return more or fewer.
        self._circuits.append((tuple(job), count))
        self._last_routes = routes
        self._record(Step(iterations, threshold, count, calls * count, invalid, mean, None))
        return Shots(routes, costs, bits)

    def differentiate(self, mean_phi: Objective, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Evaluate ``mean_phi`` and its gradient, as a job with no shots and a call per layer."""
        with self._running():
            value, slope = mean_phi(angles)
            value, slope = float(value), np.asarray(slope)  # JAX may still be working on them
        low, high = self.enc.bounds
        self._record(Step(len(angles), None, 0, len(angles), 0, low + (high - low) * value, None))
        return value, slope

    def report(self, **outputs: Any) -> None:
        """Set fields of the result, which it keeps even if the search is cut short.

        A field that :class:`Step` has too is also set on the records of all later jobs.
        """
        self.reported |= outputs

    def conclude(self, doubt: str | None, proved: bool = True) -> None:
        """End the search. If it ``proved`` that no tour is cheaper, the result gets a confidence.

        Noise in the samples withholds the confidence. So does a ``doubt``, which becomes a warning.
        """
        complete = self.labelling.validity.complete  # the encoding may have dropped edges
        only_tours = complete and scheme_of(self.enc).superposition.only_permutations
        noisy = only_tours and any(job.invalid_samples for job in self.history)
        self.doubt = doubt
        self.report(confidence=self.confidence if proved and not (doubt or noisy) else None)

    def result(self, method: str, stopped: str, error: str | None) -> Result:
        problem, tour = self.problem, self.best.tour
        passed = None if tour is None else problem.expand(tour)
        ending = "start" if problem.round_trip else "anywhere" if problem.end is None else "fixed"
        outputs = {"qubits": self._backend.qubits} | self.reported
        if method == "qaoa" and self.history and self.history[-1].shots:
            true_costs = re_encoded(self.enc, problem=problem, resolution=None)
            outputs["tally"] = tally_of_routes(true_costs, self._last_routes)
        return Result(
            tour=tour,
            cost=self.best.cost,
            oracle_calls=self._oracle_calls,
            shots=self._shots,
            device=self._backend.name,
            history=tuple(self.history),
            method=method,
            cities=len(problem.cities),
            superposition=", then ".join(self.encoder.superpositions),
            synthesis=self.enc.synthesis,
            seed=self._seed,
            jobs=len(self.history),
            invalid_samples=sum(job.invalid_samples for job in self.history),
            error_bound=2 * self.encoder.rounding,
            stopped=stopped,
            error=error,
            estimated=any(job.estimated for job in self.history),
            ending=ending,
            rules=len(self.labelling.validity.rules),
            walk=None if passed == tour else passed,
            _circuits=tuple(self._circuits),
            _problem=self.problem,
            **{name: _frozen(value) for name, value in outputs.items()},
        )

    def offer(self, route: Sequence[int]) -> None:
        tour = self.labelling.tour(route)
        if (cost := self.problem.cost(tour)) < self.best.cost:
            self.best = Best(tour, cost, np.array([route], int))

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Refuse a job beyond the limit, and turn the failure of a later job into ``Stopped``."""
        if self.jobs_left < 1:
            raise Stopped("max_jobs", None)
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # qiskit.aer can panic, which is no Exception
            if not self.history:
                raise
            raise Stopped("error", f"{type(error).__name__}: {error}") from error

    def _record(self, job: Step) -> None:
        """Enter a job, whose ``oracle_calls`` are still its own, in the history."""
        self._shots += job.shots
        self._oracle_calls += job.oracle_calls
        own = {f.name: self.reported[f.name] for f in fields(Step) if f.name in self.reported}
        own["best_cost"] = None if self.best.tour is None else self.best.cost
        own["estimated"] = self._backend.estimated
        own["counts"] = self._backend.counts if job.shots else None
        self.history.append(job := replace(job, oracle_calls=self._oracle_calls, **own))
        if self._progress is not None:
            self._progress(job)


def _frozen(value: Any) -> Any:
    """A matrix as a tuple of rows, which a result can compare and store. Other values stay."""
    return tuple(map(tuple, value.tolist())) if isinstance(value, np.ndarray) else value
