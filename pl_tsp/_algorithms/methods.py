"""Each method of search, with what is known of its jobs before the first one runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pennylane.operation import Operator

from pl_tsp._algorithms import learned, qaoa, qsvt
from pl_tsp._algorithms.ansatz import checked_angles
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.budget import Limits
from pl_tsp._algorithms.encoder import Reading
from pl_tsp._algorithms.learner import Learner
from pl_tsp._algorithms.optimisers import start_jax
from pl_tsp._algorithms.options import MIXERS, Options
from pl_tsp._algorithms.run import Run
from pl_tsp._algorithms.schedule import Schedule
from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._hardware.jobs import qaoa_layer
from pl_tsp._support import checks, memory
from pl_tsp._templates.filters import FilterSearch
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.register import RouteRegister

_LAYER_BYTES = 50_000  # of its operations, and of the record that a gradient keeps of them


class Method(ABC):
    name: str
    shots: int | None = None  # in a job, if it needs more than the device's usual number
    fewest_shots = 1  # in a job, where a budget is spread over them
    reads: Reading = "thresholds"
    learns = False  # whether it trains a greed for each edge

    @abstractmethod
    def search(self, run: Run) -> None: ...

    @abstractmethod
    def jobs(self, enc: Encoding, risk: float) -> int:
        """The sampled jobs that a run seldom exceeds."""

    @abstractmethod
    def longest_job(self, enc: Encoding) -> list[Operator]: ...

    def widest_job(self, enc: Encoding) -> list[Operator]:
        return self.longest_job(enc)

    def shots_in_all(self, enc: Encoding, limits: Limits) -> int:
        """That a run seldom exceeds."""
        return self.jobs(enc, limits.risk) * limits.shots

    def job_cap(self, enc: Encoding, given: float) -> float:
        return given


@dataclass
class Grover(Method):
    """Exponential searches, for a tour below a threshold or else for any tour."""

    name: str
    strategy: Callable[[Run], None]
    reads: Reading = "thresholds"
    learns: bool = False

    def search(self, run: Run) -> None:
        self.strategy(run)

    def jobs(self, enc: Encoding, risk: float) -> int:
        # About ln(tours) searches succeed, in two jobs each. The last has to fail often enough.
        start = scheme_of(enc).superposition
        searches = math.ceil(math.lgamma(start.steps + 1)) + 2
        schedule, missed = Schedule(start.least_amplitude, np.random.default_rng(0)), 1.0
        jobs = 2 * searches
        while missed > risk / (searches * (searches + 1)):
            jobs, missed = jobs + 1, missed * schedule.fail()
        return jobs

    def longest_job(self, enc: Encoding) -> list[Operator]:
        rounds = math.ceil(1 / scheme_of(enc).superposition.least_amplitude) - 1
        threshold = sum(enc.bounds) / 2 if self.reads else None
        return [RouteRegister(enc), GroverSearch(enc, rounds, threshold)]


class Filtering(Method):
    name, reads = "qsvt", "phases"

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


class Qaoa(Method):
    name, shots = "qaoa", 500
    _EVALUATIONS = 60  # by L-BFGS

    def __init__(self, backend: Backend, options: Options) -> None:
        mixer, layers = "grover" if options.mixer is None else options.mixer, options.layers
        checks.one_of("mixer", mixer, MIXERS)
        first = None if options.angles is None else checked_angles(options.angles, layers)
        layers = checks.whole("layers", backend.can.layers if layers is None else layers, 1)
        memory.require(_LAYER_BYTES * layers, f"{layers:,} layers", "take fewer")
        steps, rate, share = options.training(backend.can.steps, 0.05, 1.0)
        # An adjoint gradient takes only expectation values, which a CVaR is not.
        exact = backend.exact and (backend.can.holds_routes or share == 1)
        self.reads = "phases" if mixer == "grover" else "moves"
        lbfgs = exact and mixer != "grover" and options.learning_rate is None
        if lbfgs and options.steps is None:
            steps = min(steps, self._EVALUATIONS)
        if exact and mixer == "grover":
            start_jax()
        layers = layers if first is None else len(first)
        self._training = qaoa.Training(
            mixer, layers, first, steps, None if lbfgs else rate, share, exact
        )

    def search(self, run: Run) -> None:
        qaoa.train(run, self._training)

    def jobs(self, enc: Encoding, risk: float) -> int:
        if self._training.first is not None and not self._training.steps:
            return 1
        return 2 if self._training.exact else 2 + 2 * self._training.steps

    def longest_job(self, enc: Encoding) -> list[Operator]:
        register, *layer = self.widest_job(enc)
        return [register, *layer * self._training.layers]

    def widest_job(self, enc: Encoding) -> list[Operator]:
        return [RouteRegister(enc), *qaoa_layer(enc, 1.0, 1.0, 1.0, self._training.mixer)]


class Vqe(Method):
    """Training alone: each job only samples the register."""

    name, fewest_shots, reads = "vqe", 16, None
    _LIMIT = 15.0  # on the logits, which keeps each greed strictly between 0 and 1

    def __init__(self, backend: Backend, options: Options) -> None:
        steps, self.shots = (300, 4096) if backend.can.holds_routes else (100, 500)
        self._steps, self._rate, self._share = options.training(steps, learned.RATE, 1.0)

    def search(self, run: Run) -> None:
        cities = len(run.found.problem.cities)
        # The result keeps each job's circuit, for resources.
        needed = 16 * cities**2 * int(min(self._steps, run.ledger.jobs_left))
        memory.require(needed, f"{self._steps:,} steps at {cities} cities", "take fewer steps")
        learner = Learner(run, run.enc.greed, self._LIMIT)
        if self._steps:
            learner.train(self._steps, None, self._rate, self._share)
        else:
            run.jobs.sample(run.enc)

    def jobs(self, enc: Encoding, risk: float) -> int:
        return max(self._steps, 1)

    def longest_job(self, enc: Encoding) -> list[Operator]:
        return [RouteRegister(_by_edge(enc))]


class Learned(Method):
    name, learns = "learned", True
    _SEARCHES = 8  # that an attempt seldom exceeds

    def __init__(self, labels: int, options: Options, shots_given: bool) -> None:
        usual = learned.Recipe.for_size(labels)
        steps, rate, share = options.training(usual.steps, usual.rate, usual.share)
        rounds = usual.max_rounds if options.max_rounds is None else options.max_rounds
        self._recipe = replace(
            usual,
            steps=steps,
            shots=None if shots_given else usual.shots,
            rate=rate,
            share=share,
            max_rounds=checks.whole("max_rounds", rounds, 1, most=2**50),
        )

    def search(self, run: Run) -> None:
        learned.find_learned(run, self._recipe)

    def jobs(self, enc: Encoding, risk: float) -> int:
        recipe = self._recipe
        searching = self._SEARCHES * (2 + math.ceil(math.log2(recipe.max_rounds)))
        return (recipe.patience + 2) * (recipe.steps + searching)

    def shots_in_all(self, enc: Encoding, limits: Limits) -> int:
        recipe = self._recipe
        training = (recipe.patience + 2) * recipe.steps * (recipe.shots or 0)
        return super().shots_in_all(enc, limits) + training

    def longest_job(self, enc: Encoding) -> list[Operator]:
        enc, threshold = _by_edge(enc), sum(enc.bounds) / 2
        return [RouteRegister(enc), GroverSearch(enc, self._recipe.max_rounds, threshold)]


def _by_edge(enc: Encoding) -> Encoding:
    return with_greed(enc, np.full(enc.problem.costs.shape, enc.greed))
