"""How a search submits a job, and enters what it cost and what it found."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.findings import Findings
from pl_tsp._algorithms.ledger import Ledger, Stopped
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._results.result import Step
from pl_tsp._templates.register import RouteRegister


class Shots(NamedTuple):
    """What one job measured."""

    routes: np.ndarray  # (shots, T) labels
    costs: np.ndarray  # the problem's own, and inf for a route that is no tour

    @property
    def tours(self) -> np.ndarray:
        """The routes that are valid."""
        return self.routes[np.isfinite(self.costs)]


class Jobs:
    """A method sees the instance only through its costs and the shots that it gets here.

    ``widest`` gives the widest job of the method on an encoding.
    """

    def __init__(
        self,
        backend: Backend,
        ledger: Ledger,
        found: Findings,
        rng: np.random.Generator,
        widest: Callable[[Encoding], Sequence[Operator]],
    ) -> None:
        self._backend, self._ledger, self._found, self._rng = backend, ledger, found, rng
        self._widest = widest
        self._reserved = 0  # qubits
        self._used = 0  # by the jobs that a plugin ran

    @property
    def qubits(self) -> int:
        return self._used or self._reserved

    def reserve(self, enc: Encoding) -> None:
        """Refuse, before any job, circuits that are too wide for the device."""
        self._reserved = self._backend.width(self._widest(enc))
        self._backend.reserve(self._reserved)

    def make_room(self, enc: Encoding) -> bool:
        """Whether the jobs can go on in another encoding. Only ``tsp.subspace`` can widen."""
        width = self._backend.width(self._widest(enc))
        if self._backend.can.holds_routes:
            self._reserved = max(self._reserved, width)
        return width <= self._reserved

    def sample(
        self,
        enc: Encoding,
        ops: Sequence[Operator] = (),
        calls: int = 0,
        iterations: int = 0,
        threshold: float | None = None,
        *,
        shots: int | None = None,
        signal: bool = False,
    ) -> Shots:
        """Run ``ops`` after the register, with ``calls`` of the oracle.

        With ``signal``, a shot on which a filter failed counts for the best tour, but is left out.
        """
        backend, ledger = self._backend, self._ledger
        wanted, plugin = shots or ledger.limits.shots, not backend.can.takes_templates
        count = int(min(wanted, ledger.shots_left))
        # A plugin's service may refuse a short job, and charges for it as for a job.
        if not count or (plugin and count < wanted):
            raise Stopped("max_shots", None)
        circuit = (RouteRegister(enc), *ops)
        with self.running():
            seed = int(self._rng.integers(2**31))
            routes, passed = backend.sample(circuit, signal, count, seed)
        costs = self._found.consider(routes)
        valid = costs[np.isfinite(costs)]
        if plugin:
            self._used = max(self._used, backend.width(circuit))
        mean = float(valid.mean()) if len(valid) else None
        # The shots count as paid for: IonQ's plugin can return more or fewer.
        step = self.step(calls * count, iterations, mean, threshold, count, len(costs) - len(valid))
        ledger.enter(step, circuit)
        return Shots(routes[passed], costs[passed])

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around the work of one job."""
        if self._ledger.jobs_left < 1:
            raise Stopped("max_jobs", None)
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # qiskit.aer can panic, which is no Exception
            if not self._ledger.history:
                raise
            raise Stopped("error", f"{type(error).__name__}: {error}") from error

    def step(
        self,
        calls: int,
        iterations: int,
        mean: float | None,
        threshold: float | None = None,
        shots: int = 0,
        invalid: int = 0,
    ) -> Step:
        """The ledger's entry for the job that has just run."""
        best = None if self._found.tour is None else self._found.cost
        total, estimated = self._ledger.oracle_calls + calls, self._backend.advisor.estimated
        return Step(iterations, threshold, shots, total, invalid, mean, best, estimated)
