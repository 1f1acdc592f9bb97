"""Each method of search, with what is known of its jobs before the first one runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_tsp._algorithms import qsvt
from pl_tsp._algorithms.angles import checked_angles
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.schedule import Schedule
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._hardware.jobs import qaoa_layer
from pl_tsp._support import checks
from pl_tsp._templates.filters import FilterSearch
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import RouteRegister


class Method(ABC):
    name: str
    shots: int | None = None  # in a job, if it needs more than the device's usual number

    @abstractmethod
    def search(self, run: Run) -> None: ...

    @abstractmethod
    def jobs(self, enc: Encoding, risk: float) -> int:
        """The sampled jobs that a run seldom exceeds."""

    @abstractmethod
    def longest_job(self, enc: Encoding) -> list[Operator]: ...

    def widest_job(self, enc: Encoding) -> list[Operator]:
        return self.longest_job(enc)

    def job_cap(self, enc: Encoding, given: float) -> float:
        return given


@dataclass
class Grover(Method):
    """Exponential searches, for a tour below a threshold or else for any tour."""

    name: str
    strategy: Callable[[Run], None]
    has_threshold: bool = True

    def search(self, run: Run) -> None:
        self.strategy(run)

    def jobs(self, enc: Encoding, risk: float) -> int:
        # About ln(tours) searches succeed, in two jobs each. The last has to fail often enough.
        start = scheme_of(enc).superposition
        searches = math.ceil(math.lgamma(start.steps + 1)) + 2
        schedule, missed = Schedule(start.rarest, np.random.default_rng(0)), 1.0
        jobs = 2 * searches
        while missed > risk / (searches * (searches + 1)):
            jobs, missed = jobs + 1, missed * schedule.fail()
        return jobs

    def longest_job(self, enc: Encoding) -> list[Operator]:
        rounds = math.ceil(scheme_of(enc).superposition.rarest ** -0.5) - 1
        threshold = sum(enc.bounds) / 2 if self.has_threshold else None
        return [RouteRegister(enc), GroverSearch(enc, rounds, threshold)]


class Filtering(Method):
    name = "qsvt"

    def search(self, run: Run) -> None:
        qsvt.filter_down(run)

    def jobs(self, enc: Encoding, risk: float) -> int:
        return qsvt.JOBS_PER_CITY * len(enc.problem.cities)

    def job_cap(self, enc: Encoding, given: float) -> float:
        return self.jobs(enc, 0) if given == math.inf else given

    def longest_job(self, enc: Encoding) -> list[Operator]:
        return [RouteRegister(enc), qsvt.longest_search(enc)]

    def widest_job(self, enc: Encoding) -> list[Operator]:
        # The real angles can take seconds to find.
        return [RouteRegister(enc), FilterSearch(enc, np.ones(3), 1, 1)]


class Training(Method):
    name, shots = "qaoa", 500

    def __init__(
        self, backend: Backend, layers: int | None, steps: int | None, rate: float, angles: Any
    ) -> None:
        self._first = None if angles is None else checked_angles(angles, layers)
        self._layers = checks.whole("layers", backend.can.layers if layers is None else layers, 1)
        if self._first is not None:
            self._layers = len(self._first)
        self._steps = checks.whole("steps", backend.can.steps if steps is None else steps)
        self._rate = checks.positive("learning_rate", rate)
        self._exact = backend.exact
        from pl_tsp._algorithms import qaoa  # JAX and optax take a second to load

        qaoa.start_jax()
        self._train = qaoa.train

    def search(self, run: Run) -> None:
        self._train(run, self._layers, self._steps, self._rate, self._first)

    def jobs(self, enc: Encoding, risk: float) -> int:
        if self._first is not None and not self._steps:
            return 1
        return 2 if self._exact else 2 + 2 * self._steps

    def longest_job(self, enc: Encoding) -> list[Operator]:
        return [RouteRegister(enc), *qaoa_layer(enc, 1.0, 1.0, 1.0) * self._layers]
