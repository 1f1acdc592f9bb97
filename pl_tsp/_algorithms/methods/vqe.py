"""Training alone: each job samples the guided register, whose greed for each edge then improves."""

from dataclasses import dataclass

from pl_tsp._algorithms.learner import Learner, by_edge, only_guided
from pl_tsp._algorithms.method import Method, option
from pl_tsp._algorithms.search import Search
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._hardware.backend import Job
from pl_tsp._support import checks, memory
from pl_tsp._templates.register import RouteRegister

_LOGIT_LIMIT = 15.0  # it keeps each greed strictly between 0 and 1


@dataclass
class Vqe(Method):
    superposition: str = option(only_guided, "guided")
    steps: int = option(checks.whole)
    learning_rate: float = option(checks.positive, 0.1)
    share: float = option(checks.up_to_one, 1.0)

    starts_from = "greed"
    has_oracles = False
    fewest_shots = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        self.reads = None
        self.default_shots = self.backend.defaults.vqe_shots
        if self.steps is None:
            self.steps = self.backend.defaults.vqe_updates
        if self.given_shots == 1 and self.steps:
            raise ValueError(
                "method 'vqe' compares the shots of a job, so shots must be at least 2"
            )

    def jobs(self, enc: Encoding) -> int:
        return max(self.steps, 1)

    def longest_job(self, enc: Encoding) -> Job:
        return [RouteRegister(by_edge(enc))]

    def run(self, search: Search) -> None:
        cities = len(self.problem.cities)
        # The result keeps each job's circuit, for resources.
        needed = 16 * cities**2 * int(min(self.steps, search.jobs_left))
        memory.require(needed, f"{self.steps:,} steps at {cities} cities", "take fewer steps")
        learner = Learner(search, search.enc.greed, _LOGIT_LIMIT)
        if self.steps:
            learner.train(self.steps, None, self.learning_rate, self.share)
        else:
            search.sample([RouteRegister(search.enc)])
