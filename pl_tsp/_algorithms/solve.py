"""From a problem to a tour, on any device."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from pl_tsp._algorithms import minimum
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.budget import Budget
from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.findings import Findings
from pl_tsp._algorithms.methods import Filtering, Grover, Method, Training
from pl_tsp._algorithms.run import carry_out
from pl_tsp._encoding.encoding import GREED, Encoding, re_encoded
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._results.result import Result, Step
from pl_tsp._support import checks
from pl_tsp._templates.oracles import checked_threshold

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
        seed: Makes the run repeatable. It also seeds each job of a simulator that takes a seed.
        confidence: For ``"minimum"``, the least probability that the tour is optimal, on a device
            without noise. ``"qsvt"`` takes it as a guide for when to stop.
        superposition: ``"permutations"``, the paper's ``"uniform"``, or ``"guided"``, which takes
            the fewest oracle calls and gives no proof. Default: ``"permutations"``; but beyond 17
            cities on ``tsp.subspace``, minimum finding is guided first.
        synthesis: Default: ``"minterm"`` on PennyLane's simulators, and ``"walsh"`` elsewhere; but
            ``"qrom"`` for a guided search on ``tsp.subspace``.
        resolution: The unit that costs are rounded to. A coarser one takes fewer qubits.
        shots: In each job. Default: the device's own; or else 1 on ``tsp.subspace``, 8 on other
            devices and 500 for ``"qaoa"``. Fewer, if that spreads ``max_shots`` over the run.
        max_jobs: Stop after this many circuits. Default for ``"qsvt"``: 25 for each city.
        max_shots: Spend at most this many shots. With neither cap, a run on a remote device
            starts with a warning of what it may take.
        layers: Of QAOA. Default: 8 on ``tsp.subspace``, and 2 elsewhere.
        steps: Of QAOA's training. Default: 300 on ``tsp.subspace``, and 20 elsewhere.
        learning_rate: Of its Adam optimiser.
        progress: Called with the :class:`Step` of each job.
        initial: A known tour to search below, or a :class:`Result` that has one.
        angles: QAOA's first angles, as in ``Result.angles``. With ``steps=0`` it only samples.
        guide: That of :class:`Encoding`.
        greed: That of :class:`Encoding`.

    Raises:
        ValueError: Before any job, if the device or the memory cannot take the circuit or shots.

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
    backend = Backend(device)
    backend.admit(len(problem.cities))
    budget = Budget.checked(confidence, shots, max_jobs, max_shots)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of one Step, but is {progress!r}")
    seed, known = _checked_seed(seed), _checked_initial(initial, problem)

    chosen: Method
    if method == "qsvt":
        chosen = Filtering()
    elif method == "qaoa":
        chosen = Training(backend, layers, steps, learning_rate, angles)
    elif superposition == "guided":
        chosen = Grover(method, minimum.find_guided)
    elif superposition is None and backend.advisor.prunes(Encoding(problem, "permutations")):
        chosen, superposition = Grover(method, minimum.find_guided_then_prove), "guided"
    else:
        chosen = Grover(method, minimum.find_minimum)
    superposition = "permutations" if superposition is None else superposition
    if synthesis is None:
        # The simulator runs no gates, and a guided search is the one worth costing in T gates.
        guided = superposition == "guided" and backend.can.holds_routes
        synthesis = "qrom" if guided else backend.can.synthesis
    first = Encoding(
        problem, superposition, synthesis, "assignment", resolution, guide=guide, greed=greed
    )
    encoder = Encoder(first, backend.advisor, method != "minimum", resolution)
    if method != "minimum":
        backend.advisor.reserve_phases(encoder.enc)
    return carry_out(chosen, encoder, Findings(problem, known), backend, budget, seed, progress)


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
    # The wires of a search are the device's.
    encoder = Encoder(re_encoded(enc), backend.advisor, False, enc.resolution)
    budget = Budget.checked(confidence, shots, max_jobs, max_shots)
    method = Grover("exponential", partial(minimum.find_below, threshold=limit), limit is not None)
    result = carry_out(method, encoder, Findings(enc.problem), backend, budget, _checked_seed(seed))
    if limit is None:
        return dataclasses.replace(result, error_bound=0.0)  # no cost was compared
    found = result.cost < limit
    return result if found else dataclasses.replace(result, tour=None, cost=math.inf, walk=None)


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
