"""The account of one search: its jobs, its limits and the best tour so far."""

import math
import statistics
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from pennylane.operation import Operator

from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.limits import Request
from pl_tsp._algorithms.spending import forecast, limits_for
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.problem import Problem, Tour, with_costs
from pl_tsp._results.result import Result, Step
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.register import RouteRegister

if TYPE_CHECKING:
    from pl_tsp._algorithms.methods import Method

_FAR_DEARER = 4


class Stopped(Exception):
    """The search must end here. Its arguments are the result's ``stopped`` and ``error``."""


@dataclass
class Run:
    """A method sees the instance only through its costs and the tours that :meth:`sample` returns.

    ``enc`` may hold a rounded or capped copy of ``problem``. Reported costs are the problem's own.
    """

    problem: Problem
    method: "Method"
    # From a problem and a superposition: the encoding, and how far it rounds a tour's cost.
    encode: Callable[[Problem, str], tuple[Encoding, float]]
    superposition: str
    backend: Backend
    seed: int
    request: Request
    progress: Callable[[Step], Any] | None = None
    tour: Tour | None = None
    history: list[Step] = field(default_factory=list)
    spent_shots: int = 0
    last_counts: dict[str, int] = field(default_factory=dict)
    confidence: float | None = None
    doubt: str | None = None  # why there is no confidence, where the caller would expect one
    angles: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self.cost = math.inf if self.tour is None else self.problem.cost(self.tour)
        self.enc, self.rounding = self.encode(self.problem, self.superposition)
        self.limits = limits_for(self.request, self.method, self.enc, self.backend)
        self._superpositions = [self.superposition]
        self._qubits = 0  # that are reserved
        self._widest_job = 0  # of those that a plugin ran
        self._circuits: list[tuple[tuple[Operator, ...], int]] = []

    def carry_out(self) -> Result:
        stopped, error = "done", None
        try:
            with off_the_record():
                self._qubits = self._width(self.enc)
                self.backend.reserve(self._qubits)
                if bill := forecast(self.request, self.limits, self.method, self.enc, self.backend):
                    warnings.warn(bill, stacklevel=3)
                self.method.search(self)
        except Stopped as stop:
            stopped, error = stop.args
        except KeyboardInterrupt as interrupt:
            # Returning would let a loop of searches run on, but the jobs so far were paid for.
            vars(interrupt)["result"] = self._result("interrupted", None)
            raise
        if error is not None:
            warnings.warn(f"a job failed, so this is the best tour so far: {error}", stacklevel=3)
        if self.doubt is not None:
            warnings.warn(f"the result has no confidence: {self.doubt}", stacklevel=3)
        return self._result(stopped, error)

    def conclude(self, doubt: str | None) -> None:
        """End a search that has ruled out a better tour, but for ``doubt``."""
        scheme = scheme_of(self.enc)
        only_tours = scheme.layout.complete and scheme.superposition.only_permutations
        noisy = only_tours and any(step.invalid_samples for step in self.history)
        self.doubt = doubt
        self.confidence = None if doubt or noisy else self.limits.confidence

    def _result(self, stopped: str, error: str | None) -> Result:
        problem = self.problem
        walk = None if self.tour is None else problem.expand(self.tour)
        ending = "start" if problem.round_trip else "anywhere" if problem.end is None else "fixed"
        return Result(
            tour=self.tour,
            cost=self.cost,
            oracle_calls=self._oracle_calls,
            shots=self.spent_shots,
            qubits=self._widest_job or self._qubits,
            device=self.backend.name,
            history=tuple(self.history),
            method=self.method.name,
            cities=len(problem.cities),
            superposition=", then ".join(self._superpositions),
            synthesis=self.enc.synthesis,
            seed=self.seed,
            jobs=len(self.history),
            invalid_samples=sum(step.invalid_samples for step in self.history),
            error_bound=2 * self.rounding,
            stopped=stopped,
            error=error,
            confidence=self.confidence,
            estimated=any(step.estimated for step in self.history),
            angles=None if self.angles is None else tuple(map(tuple, self.angles.tolist())),
            ending=ending,
            walk=None if walk == self.tour else walk,
            _circuits=tuple(self._circuits),
        )

    def switch_to(self, superposition: str) -> None:
        self._superpositions.append(superposition)
        self._adopt(*self.encode(self.enc.problem, superposition))

    def cap_edges(self, ceiling: float) -> None:
        """Cut edges that are far dearer than some tour down to ``ceiling``, its cost.

        No cheaper tour has one. Left alone, a huge cost that stands for a forbidden edge would take
        up the whole range of phi and of the threshold's register.
        """
        edges, costs = np.isfinite(self.problem.costs), self.enc.problem.costs
        if costs[edges].max() > _FAR_DEARER * ceiling:
            capped = np.where(edges, self.problem.costs.clip(max=ceiling), np.inf)
            enc, rounding = self.encode(with_costs(self.problem, capped), self.enc.superposition)
            if self._width(enc) <= self._qubits or self.backend.can.holds_routes:
                self._adopt(enc, rounding)

    def _adopt(self, enc: Encoding, rounding: float) -> None:
        self.enc, self.rounding = enc, rounding
        self._qubits = max(self._qubits, self._width(enc))

    def _width(self, enc: Encoding) -> int:
        return self.backend.width(self.method.widest_job(enc))

    def weight(self, tour: Tour) -> int:
        """A tour's cost as the threshold oracle adds it up."""
        scheme = scheme_of(self.enc)
        path = [-1, *scheme.labelling.route(tour), -1]
        return int(scheme.units.weights[path[:-1], path[1:]].sum())

    def phi(self, tour: Tour) -> float:
        return self.enc.phi(self.enc.problem.cost(tour))

    def sample(
        self,
        ops: Sequence[Operator],
        calls: int,
        iterations: int,
        threshold: float | None = None,
        *,
        shots: int | None = None,
        signal: bool = False,
    ) -> list[Tour | None]:
        """Run ``ops`` after the register, with ``calls`` of the oracle, and decode each shot.

        With ``signal``, a shot on which a filter failed counts for the best tour, but is left out.
        """
        wanted, plugin = shots or self.limits.shots, not self.backend.can.takes_templates
        count = int(min(wanted, self.shots_left))
        # A plugin's service may refuse a short job, and charges for it as for a job.
        if not count or (plugin and count < wanted):
            raise Stopped("max_shots", None)
        size = len(self.enc.route_wires)
        wires = [*self.enc.route_wires, self.enc.signal_wire] if signal else self.enc.route_wires
        circuit = (RouteRegister(self.enc), *ops)
        with self.job():
            seed = int(self.rng.integers(2**31))
            counts = self.last_counts = self.backend.sample(circuit, wires, count, seed)
            decoded = {bits: self.enc.decode(bits[:size]) for bits in counts}
        samples = list(Counter(counts).elements())
        tours = [decoded[bits] for bits in samples]
        found = [(self.problem.cost(tour), tour) for tour in tours if tour is not None]
        for cost, tour in found:
            if cost < self.cost:
                self.cost, self.tour = cost, tour
        self.spent_shots += count  # as paid for: IonQ's plugin can return more or fewer
        self._circuits.append((circuit, count))
        if plugin:
            self._widest_job = max(self._widest_job, self.backend.width(circuit))
        mean = statistics.fmean(cost for cost, _ in found) if found else None
        self.record(calls * count, iterations, mean, threshold, count, len(tours) - len(found))
        return [tour for tour, bits in zip(tours, samples) if not signal or bits[-1] == "1"]

    @contextmanager
    def job(self) -> Iterator[None]:
        if len(self.history) >= self.limits.max_jobs:
            raise Stopped("max_jobs", None)
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # qiskit.aer can panic, which is no Exception
            if not self.history:
                raise
            raise Stopped("error", f"{type(error).__name__}: {error}") from error

    def record(
        self,
        calls: int,
        iterations: int,
        mean: float | None,
        threshold: float | None = None,
        shots: int = 0,
        invalid: int = 0,
    ) -> None:
        best = None if self.tour is None else self.cost
        total = self._oracle_calls + calls
        estimated = self.backend.estimated
        self.history.append(
            Step(iterations, threshold, shots, total, invalid, mean, best, estimated)
        )
        if self.progress is not None:
            self.progress(self.history[-1])

    @property
    def shots_left(self) -> float:
        return self.limits.max_shots - self.spent_shots

    @property
    def _oracle_calls(self) -> int:
        return self.history[-1].oracle_calls if self.history else 0
