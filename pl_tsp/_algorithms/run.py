"""The parts of one search, and the result that they add up to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np

from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.budget import Budget
from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.findings import Findings
from pl_tsp._algorithms.jobs import Jobs
from pl_tsp._algorithms.ledger import Ledger, Stopped
from pl_tsp._algorithms.spending import forecast, limits_for
from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._results.result import Result, Step
from pl_tsp._templates.base import off_the_record

if TYPE_CHECKING:
    from pl_tsp._algorithms.methods import Method


@dataclass(frozen=True)
class Run:
    """What a method works with. Each part keeps its own state."""

    backend: Backend
    encoder: Encoder
    ledger: Ledger
    found: Findings
    jobs: Jobs
    rng: np.random.Generator

    @property
    def enc(self) -> Encoding:
        return self.encoder.enc

    def cap_edges(self, ceiling: float) -> None:
        self.encoder.cap_edges(ceiling, self.jobs.make_room)

    def conclude(self, doubt: str | None) -> None:
        """End a search that has ruled out a better tour, but for ``doubt``."""
        scheme = scheme_of(self.enc)
        only_tours = scheme.layout.complete and scheme.superposition.only_permutations
        noisy = only_tours and any(step.invalid_samples for step in self.ledger.history)
        self.found.doubt = doubt
        self.found.confidence = None if doubt or noisy else self.ledger.limits.confidence


def carry_out(
    method: "Method",
    encoder: Encoder,
    found: Findings,
    backend: Backend,
    budget: Budget,
    seed: int,
    progress: Callable[[Step], Any] | None = None,
) -> Result:
    with off_the_record():
        ledger = Ledger(limits_for(budget, method, encoder.enc, backend), progress)
    rng = np.random.default_rng(seed)
    jobs = Jobs(backend, ledger, found, rng, method.widest_job)
    run = Run(backend, encoder, ledger, found, jobs, rng)
    stopped, error = "done", None
    try:
        with off_the_record(), backend.advisor.searching(rough=method.learns):
            jobs.reserve(run.enc)
            if method.reads in ("phases", "moves"):  # what thresholds take depends on their values
                backend.advisor.reserve(method.widest_job(run.enc))
            if bill := forecast(budget, ledger.limits, method, run.enc, backend):
                warn(bill, stacklevel=3)
            method.search(run)
    except Stopped as stop:
        stopped, error = stop.args
    except KeyboardInterrupt as interrupt:
        # Returning would let a loop of searches run on, but the jobs so far were paid for.
        vars(interrupt)["result"] = _result(run, method.name, seed, "interrupted", None)
        raise
    if error is not None:
        warn(f"a job failed, so this is the best tour so far: {error}", stacklevel=3)
    if found.doubt is not None:
        warn(f"the result has no confidence: {found.doubt}", stacklevel=3)
    return _result(run, method.name, seed, stopped, error)


def _result(run: Run, method: str, seed: int, stopped: str, error: str | None) -> Result:
    found, ledger, problem = run.found, run.ledger, run.found.problem
    walk = None if found.tour is None else problem.expand(found.tour)
    ending = "start" if problem.round_trip else "anywhere" if problem.end is None else "fixed"
    return Result(
        tour=found.tour,
        cost=found.cost,
        oracle_calls=ledger.oracle_calls,
        shots=ledger.shots,
        qubits=run.jobs.qubits,
        device=run.backend.name,
        history=tuple(ledger.history),
        method=method,
        cities=len(problem.cities),
        superposition=", then ".join(run.encoder.superpositions),
        synthesis=run.enc.synthesis,
        seed=seed,
        jobs=len(ledger.history),
        invalid_samples=sum(step.invalid_samples for step in ledger.history),
        error_bound=2 * run.encoder.rounding,
        stopped=stopped,
        error=error,
        confidence=found.confidence,
        estimated=any(step.estimated for step in ledger.history),
        angles=_rows(found.angles),
        greed=_rows(found.greed),
        mixer=found.mixer,
        ending=ending,
        walk=None if walk == found.tour else walk,
        _circuits=tuple(ledger.circuits),
    )


def _rows(matrix: np.ndarray | None) -> tuple[tuple[float, ...], ...] | None:
    return None if matrix is None else tuple(map(tuple, matrix.tolist()))
