"""From a problem to a tour, on any device."""

import dataclasses
import math
import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

from pl_tsp._algorithms import minimum, qsvt
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.limits import Limits
from pl_tsp._algorithms.rounding import choose_encoding
from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result, Step
from pl_tsp._support import checks
from pl_tsp._templates.filters import FilterSearch
from pl_tsp._templates.oracles import ThresholdOracle, checked_threshold
from pl_tsp._templates.register import RouteRegister

METHODS = ("minimum", "qsvt", "qaoa")


def solve(
    problem: Problem,
    method: str = "minimum",
    device: Any = None,
    seed: int | None = None,
    *,
    confidence: float = 0.99,
    superposition: str = "permutations",
    synthesis: str | None = None,
    resolution: float | None = None,
    shots: int | None = None,
    max_jobs: int | None = None,
    max_shots: int | None = None,
    layers: int | None = None,
    steps: int | None = None,
    learning_rate: float = 0.05,
    progress: Callable[[Step], Any] | None = None,
) -> Result:
    """Search for the cheapest tour, from measurement results alone.

    If a job fails after the first, it warns and returns the best tour so far. A
    ``KeyboardInterrupt`` carries that in its ``result``.

    Args:
        problem: The instance.
        method: ``"minimum"`` (Duerr-Hoyer), ``"qsvt"`` (an amplified soft threshold) or ``"qaoa"``
            (Grover-mixer QAOA, which favours cheap tours and promises no optimum).
        device: A PennyLane device or its name. Default: ``"tsp.subspace"``.
        seed: Makes the run repeatable. A plugin's own randomness takes the plugin's seed.
        confidence: For ``"minimum"``, the least probability that the tour is optimal, on a device
            without noise. ``"qsvt"`` takes it as a guide for when to stop.
        superposition: ``"permutations"``, or the paper's ``"uniform"``.
        synthesis: Default: ``"minterm"`` on PennyLane's simulators, and ``"walsh"`` elsewhere.
        resolution: The unit that costs are rounded to. A coarser one takes fewer qubits.
        shots: In each job. Default: the device's own; or else 1 on ``tsp.subspace``, 8 on other
            devices and 500 for ``"qaoa"``.
        max_jobs: Stop after this many circuits. Default for ``"qsvt"``: 25 for each city.
        max_shots: Stop after this many shots in all.
        layers: Of QAOA. Default: 8 on ``tsp.subspace``, and 2 elsewhere.
        steps: Of QAOA's training. Default: 300 on ``tsp.subspace``, and 20 elsewhere.
        learning_rate: Of its Adam optimiser.
        progress: Called with the :class:`Step` of each job.

    Raises:
        ValueError: Before any job, if the circuit is too large for the device or for the memory.

    >>> result = pl_tsp.solve(pl_tsp.example_problem(), seed=0)
    >>> result.cost, result.device
    (7981.0, 'tsp.subspace')
    """
    checks.instance("problem", problem, Problem)
    checks.one_of("method", method, METHODS)
    if method != "qaoa" and (layers, steps) != (None, None):
        raise ValueError(f"layers and steps belong to method 'qaoa', but the method is {method!r}")
    backend = Backend(device)

    def encode(problem: Problem) -> tuple[Encoding, float]:
        return choose_encoding(problem, method, backend, superposition, synthesis, resolution)

    if method == "qsvt" and max_jobs is None:
        max_jobs = qsvt.JOBS_PER_CITY * len(problem.cities)
    if shots is None:
        shots = backend.shots or (500 if method == "qaoa" else backend.can.shots)
    limits = Limits.checked(confidence, shots, max_jobs, max_shots)
    run = _run(problem, encode, backend, seed, limits, progress)
    if method == "minimum":
        width = partial(ThresholdOracle._width, threshold=0.0)
        return run.carry_out(method, width, lambda: minimum.find_minimum(run))
    if method == "qsvt":
        return run.carry_out(method, FilterSearch._width, lambda: qsvt.filter_down(run))

    from pl_tsp._algorithms import qaoa  # JAX and optax take a second to load

    training = (
        checks.whole("layers", backend.can.layers if layers is None else layers, 1),
        checks.whole("steps", backend.can.steps if steps is None else steps),
        checks.positive("learning_rate", learning_rate),
    )
    return run.carry_out(method, RouteRegister._width, lambda: qaoa.train(run, *training))


def exponential_search(
    enc: Encoding,
    threshold: float | None = None,
    device: Any = None,
    seed: int | None = None,
    *,
    confidence: float = 0.99,
    shots: int | None = None,
    max_jobs: int | None = None,
    max_shots: int | None = None,
) -> Result:
    """Find one tour, or one that costs less than ``threshold``, without knowing how many there are.

    It takes O(sqrt(routes / marked tours)) oracle calls. If there is such a tour, it finds one with
    at least the probability ``confidence``; otherwise the result's ``tour`` is ``None``. The other
    arguments are those of :func:`solve`.

    >>> enc = pl_tsp.Encoding(pl_tsp.example_problem(), "permutations")
    >>> pl_tsp.exponential_search(enc, threshold=9000, seed=0).cost < 9000
    True
    """
    checks.instance("enc", enc, Encoding)
    limit, backend = checked_threshold(threshold), Backend(device)
    limit = None if limit in (None, math.inf) else max(limit or 0.0, 0.0)  # JSON has no infinity
    # The wires of a search are the device's.
    own = Encoding(enc.problem, enc.superposition, enc.synthesis, enc.bounds, enc.resolution)
    chosen = own, 0.0 if limit is None else own.error_bound
    shots = (backend.shots or backend.can.shots) if shots is None else shots
    limits = Limits.checked(confidence, shots, max_jobs, max_shots)
    run = _run(own.problem, lambda _: chosen, backend, seed, limits)
    result = run.carry_out(
        "exponential",
        lambda enc: ThresholdOracle._width(enc, threshold=limit),
        lambda: minimum.find_below(run, limit),
    )
    found = limit is None or result.cost < limit
    return result if found else dataclasses.replace(result, tour=None, cost=math.inf)


def _run(
    problem: Problem,
    encode: Callable[[Problem], tuple[Encoding, float]],
    backend: Backend,
    seed: int | None,
    limits: Limits,
    progress: Callable[[Step], Any] | None = None,
) -> Run:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of one Step, but is {progress!r}")
    seed = secrets.randbits(32) if seed is None else checks.whole("seed", seed)
    return Run(problem, encode, backend, seed, limits, progress)
