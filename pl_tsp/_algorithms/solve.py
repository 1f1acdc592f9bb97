"""From a problem to a tour, on any device."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from pl_tsp._algorithms import minimum, qsvt
from pl_tsp._algorithms.angles import checked_angles
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.limits import Limits
from pl_tsp._algorithms.rounding import rounded_to_suit
from pl_tsp._algorithms.run import Run
from pl_tsp._encoding.encoding import GREED, Encoding, re_encoded
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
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
    superposition: str | None = None,
    synthesis: str | None = None,
    resolution: float | None = None,
    shots: int | None = None,
    max_jobs: int | None = None,
    max_shots: int | None = None,
    layers: int | None = None,
    steps: int | None = None,
    learning_rate: float = 0.05,
    progress: Callable[[Step], Any] | None = None,
    initial: Result | Iterable[Hashable] | None = None,
    angles: Any = None,
    guide: Any = None,
    greed: float = GREED,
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
        superposition: ``"permutations"``, the paper's ``"uniform"``, or ``"guided"``, which takes
            the fewest oracle calls and gives no proof. Default: ``"permutations"``; but beyond 17
            cities on ``tsp.subspace``, minimum finding is guided first.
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
        initial: A known tour to search below, or a :class:`Result` that has one.
        angles: QAOA's first angles, as in ``Result.angles``. With ``steps=0`` it only samples.
        guide: That of :class:`Encoding`.
        greed: That of :class:`Encoding`.

    Raises:
        ValueError: Before any job, if the circuit is too large for the device or for the memory.

    >>> result = pl_tsp.solve(pl_tsp.example_problem(), seed=0)
    >>> result.cost, result.device
    (7981.0, 'tsp.subspace')
    """
    checks.instance("problem", problem, Problem)
    checks.one_of("method", method, METHODS)
    if method != "qaoa" and any(option is not None for option in (layers, steps, angles)):
        raise ValueError(
            f"angles, layers and steps belong to method 'qaoa', but the method is {method!r}"
        )
    backend, cities = Backend(device), len(problem.cities)
    backend.admit(cities)
    if method == "qsvt" and max_jobs is None:
        max_jobs = qsvt.JOBS_PER_CITY * cities
    if shots is None:
        shots = backend.shots or (500 if method == "qaoa" else backend.can.shots)
    limits = Limits.checked(confidence, shots, max_jobs, max_shots)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of one Step, but is {progress!r}")
    seed, known = _checked_seed(seed), _checked_initial(initial, problem)
    synthesis = backend.can.synthesis if synthesis is None else synthesis

    search: Callable[[Run], object]
    width: Callable[[Encoding], int]
    if method == "minimum":
        search, width = minimum.find_minimum, partial(ThresholdOracle._width, threshold=0.0)
        if superposition == "guided":
            search = minimum.find_guided
        elif superposition is None and backend.prunes(Encoding(problem, "permutations")):
            search, superposition = minimum.find_guided_then_prove, "guided"
    elif method == "qsvt":
        search, width = qsvt.filter_down, FilterSearch._width
    else:
        search = _training(backend, layers, steps, learning_rate, angles)
        width = RouteRegister._width
    superposition = "permutations" if superposition is None else superposition
    first = Encoding(
        problem, superposition, synthesis, "assignment", resolution, guide=guide, greed=greed
    )

    def encode(problem: Problem, superposition: str) -> tuple[Encoding, float]:
        changes = {"problem": problem, "superposition": superposition, "resolution": resolution}
        enc = re_encoded(first, bounds="assignment", **changes)
        return rounded_to_suit(enc, method != "minimum", backend, resolution)

    run = Run(problem, encode, superposition, backend, seed, limits, progress, known)
    if method != "minimum":
        backend.reserve_phases(run.enc)
    return run.carry_out(method, width, search)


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
    backend.admit(len(enc.problem.cities))
    own = re_encoded(enc)  # the wires of a search are the device's
    chosen = own, 0.0 if limit is None else own.error_bound
    shots = (backend.shots or backend.can.shots) if shots is None else shots
    limits = Limits.checked(confidence, shots, max_jobs, max_shots)
    run = Run(
        own.problem, lambda *_: chosen, own.superposition, backend, _checked_seed(seed), limits
    )
    result = run.carry_out(
        "exponential",
        partial(ThresholdOracle._width, threshold=limit),
        partial(minimum.find_below, threshold=limit),
    )
    found = limit is None or result.cost < limit
    return result if found else dataclasses.replace(result, tour=None, cost=math.inf, walk=None)


def _training(
    backend: Backend, layers: int | None, steps: int | None, learning_rate: float, angles: Any
) -> Callable[[Run], None]:
    first = None if angles is None else checked_angles(angles, layers)
    layers = checks.whole("layers", backend.can.layers if layers is None else layers, 1)
    steps = checks.whole("steps", backend.can.steps if steps is None else steps)
    rate = checks.positive("learning_rate", learning_rate)
    from pl_tsp._algorithms import qaoa  # JAX and optax take a second to load

    return partial(qaoa.train, layers=layers, steps=steps, learning_rate=rate, first=first)


def _checked_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else checks.whole("seed", seed)


def _checked_initial(initial: Any, problem: Problem) -> Tour | None:
    """The tour, as the search would have measured it."""
    if initial is None:
        return None
    stops = initial.tour if isinstance(initial, Result) else initial
    if stops is None:
        raise ValueError("initial must be a tour, but is a result that has none")
    try:
        stops = tuple(stops)
        cost = problem.cost(stops)
    except (TypeError, ValueError) as error:
        raise ValueError(f"initial must be a tour of the problem: {error}") from None
    if math.isinf(cost):
        raise ValueError("initial must be a tour of the problem, but takes a missing edge")
    labelling = Labelling(problem)
    return labelling.tour(labelling.route(stops))
