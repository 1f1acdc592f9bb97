"""From a problem to a tour, on any device."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from pl_tsp._algorithms import learned, minimum
from pl_tsp._algorithms.backend import Backend
from pl_tsp._algorithms.budget import Budget
from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.findings import Findings
from pl_tsp._algorithms.methods import Filtering, Grover, Learned, Method, Qaoa, Vqe
from pl_tsp._algorithms.options import Options
from pl_tsp._algorithms.run import carry_out
from pl_tsp._encoding.encoding import Encoding, re_encoded
from pl_tsp._encoding.greed import GREED
from pl_tsp._problem.labels import Labelling
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._results.result import Result, Step
from pl_tsp._support import checks
from pl_tsp._templates.oracles import checked_threshold

CONFIDENCE = 0.99
_LEARNS_FROM = 40  # cities; a smaller search is over before a training would pay


def solve(
    problem: Problem,
    method: str = "minimum",
    device: Any = None,
    seed: int | None = None,
    *,
    confidence: float = CONFIDENCE,
    superposition: str | None = None,
    synthesis: str | None = None,
    resolution: float | None = None,
    shots: int | None = None,
    max_jobs: int | None = None,
    max_shots: int | None = None,
    layers: int | None = None,
    steps: int | None = None,
    learning_rate: float | None = None,
    progress: Callable[[Step], Any] | None = None,
    initial: Result | Iterable[Hashable] | None = None,
    angles: Any = None,
    guide: Any = None,
    greed: Any = GREED,
    share: float | None = None,
    max_rounds: int | None = None,
    mixer: str | None = None,
) -> Result:
    """Search for the cheapest tour, from measurement results alone.

    If a job fails after the first, it warns and returns the best tour so far. A
    ``KeyboardInterrupt`` carries that in its ``result``.

    Args:
        problem: The instance.
        method: ``"minimum"`` (Duerr-Hoyer minimum finding), ``"qsvt"`` (an amplified soft
            threshold), ``"qaoa"`` (which favours cheap tours), ``"vqe"`` (which trains a greed for
            each edge from shots) or ``"learned"`` (that training, and minimum finding from the
            trained start). Only ``"minimum"`` can give a confidence.
        device: A PennyLane device or its name. Default: ``"tsp.subspace"``.
        seed: Makes the run repeatable. It also seeds each job of a simulator that takes a seed.
        confidence: For ``"minimum"``, the least probability that the tour is optimal, on a device
            without noise. ``"qsvt"`` takes it as a guide for when to stop.
        superposition: ``"permutations"``, the paper's ``"uniform"``, or ``"guided"``, which takes
            the fewest oracle calls and gives no proof. Default: ``"permutations"``; but beyond 17
            cities on ``tsp.subspace``, minimum finding is guided first. ``"vqe"`` and
            ``"learned"`` are always guided.
        synthesis: Default: ``"minterm"`` on PennyLane's simulators, and ``"walsh"`` elsewhere; but
            ``"qrom"`` for a guided search on ``tsp.subspace``.
        resolution: The unit that costs are rounded to. A coarser one takes fewer qubits.
        shots: In each job. Default: the device's own. Or else a search takes 1 on ``tsp.subspace``
            and 8 elsewhere, ``"qaoa"`` 500, ``"vqe"`` 4,096 and 500, and the training of
            ``"learned"`` up to 200. Fewer, if that spreads ``max_shots`` over the run.
        max_jobs: Stop after this many circuits. Default for ``"qsvt"``: 25 for each city.
        max_shots: Spend at most this many shots. With neither cap, a run on a remote device
            starts with a warning of what it may take.
        layers: Of QAOA. Default: 8 on ``tsp.subspace``, and 2 elsewhere.
        steps: Of training. Default: 300 on ``tsp.subspace``, and elsewhere 20 for ``"qaoa"`` and
            100 for ``"vqe"``. Each training of ``"learned"`` takes 20 to 150, by the size.
        learning_rate: Of the Adam optimiser. Default: 0.05 for ``"qaoa"``, and else 0.1.
        progress: Called with the :class:`Step` of each job.
        initial: A known tour to search below, or a :class:`Result` that has one.
        angles: QAOA's first angles, as in ``Result.angles``. With ``steps=0`` it only samples.
        guide: The scores by which the guided walk ranks the cities. See :class:`Encoding`.
        greed: The chance that the walk takes a city when its turn comes: a number, or a matrix
            such as ``Result.greed``. A method that trains it starts from this one.
        share: Training lowers the mean cost of this cheapest share of the shots, the CVaR.
            Default: 1, which is the plain mean, but 0.1 for ``"learned"``.
        max_rounds: The most rounds of amplification in a job of ``"learned"``. Default: 100 for
            each city, and at most 10,000 or the root of the number of tours.
        mixer: Of QAOA: ``"grover"`` (the default), ``"reversal"`` or ``"swap"``. With exact
            gradients, the last two train by at most 60 steps of L-BFGS, unless ``learning_rate``
            asks for Adam.

    Returns:
        The best tour that was measured, and what the search spent.

    Raises:
        ValueError: Before any job, if the device or the memory cannot take the circuit or shots.

    >>> result = pl_tsp.solve(pl_tsp.example_problem(), seed=0)
    >>> result.cost, result.device
    (7981.0, 'tsp.subspace')
    """
    checks.instance("problem", problem, Problem)
    asked = None if isinstance(confidence, float) and confidence == CONFIDENCE else confidence
    options = Options(
        layers, angles, mixer, steps, share, max_rounds, learning_rate, asked, resolution
    )
    options.check(method)
    backend = Backend(device)
    backend.admit(len(problem.cities), oracles=method != "vqe")
    budget = Budget.checked(confidence, shots, max_jobs, max_shots)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of one Step, but is {progress!r}")
    seed, known = _checked_seed(seed), _checked_initial(initial, problem)

    chosen, superposition = _chosen(problem, method, superposition, options, backend, budget)
    if synthesis is None:
        # The simulator runs no gates, and a guided search is the one worth costing in T gates.
        guided = superposition == "guided" and backend.can.holds_routes
        synthesis = "qrom" if guided else backend.can.synthesis
    first = Encoding(
        problem, superposition, synthesis, "assignment", resolution, guide=guide, greed=greed
    )
    encoder = Encoder(first, backend.advisor, chosen.reads, resolution)
    return carry_out(chosen, encoder, Findings(problem, known), backend, budget, seed, progress)


def _chosen(
    problem: Problem,
    method: str,
    superposition: str | None,
    options: Options,
    backend: Backend,
    budget: Budget,
) -> tuple[Method, str]:
    """The method, and the superposition that it starts in."""
    labels, shots_given = Labelling(problem).steps, bool(budget.shots or backend.shots)
    if method in ("vqe", "learned"):
        if superposition not in (None, "guided"):
            raise ValueError(
                f"method {method!r} needs the superposition 'guided', but that is {superposition!r}"
            )
        if (budget.shots or backend.shots) == 1 and method == "vqe" and options.steps != 0:
            raise ValueError(
                "method 'vqe' compares the shots of a job, so shots must be at least 2"
            )
        if method == "vqe":
            return Vqe(backend, options), "guided"
        return Learned(labels, options, shots_given), "guided"
    named = "permutations" if superposition is None else superposition
    if method != "minimum":
        return Filtering() if method == "qsvt" else Qaoa(backend, options), named
    if superposition is None and backend.advisor.prunes(Encoding(problem, "permutations")):
        # Training takes many jobs of many shots, so it would change what a limit on those buys.
        if len(problem.cities) < _LEARNS_FROM or budget.capped or shots_given:
            return Grover(method, minimum.find_guided_then_prove), "guided"
        search = partial(learned.learn_then_prove, recipe=learned.Recipe.for_size(labels))
        return Grover(method, search, learns=True), "guided"
    return Grover(method, minimum.find_guided if named == "guided" else minimum.find_minimum), named


def exponential_search(
    enc: Encoding,
    threshold: float | None = None,
    device: Any = None,
    seed: int | None = None,
    *,
    confidence: float = CONFIDENCE,
    shots: int | None = None,
    max_jobs: int | None = None,
    max_shots: int | None = None,
) -> Result:
    """Find one tour, or one that costs less than ``threshold``, without knowing how many there are.

    It takes O(sqrt(routes / marked tours)) oracle calls. If there is such a tour, it finds one with
    at least the probability ``confidence``; otherwise the result's ``tour`` is ``None``.

    Args:
        enc: The encoding, whose superposition, synthesis and resolution it uses.
        threshold: In the problem's cost units. ``None`` takes any tour.
        device: A PennyLane device or its name. Default: ``"tsp.subspace"``.
        seed: Makes the run repeatable.
        confidence: The least probability of finding a tour that exists, on a device without noise.
        shots: In each job, as for :func:`solve`.
        max_jobs: Stop after this many circuits.
        max_shots: Spend at most this many shots.

    Returns:
        The tour, and what the search spent.

    >>> enc = pl_tsp.Encoding(pl_tsp.example_problem(), "permutations")
    >>> pl_tsp.exponential_search(enc, threshold=9000, seed=0).cost < 9000
    True
    """
    checks.instance("enc", enc, Encoding)
    limit, backend = checked_threshold(threshold), Backend(device)
    limit = None if limit in (None, math.inf) else max(limit or 0.0, 0.0)  # JSON has no infinity
    backend.admit(len(enc.problem.cities))
    budget = Budget.checked(confidence, shots, max_jobs, max_shots)
    search = partial(minimum.find_below, threshold=limit)
    method = Grover("exponential", search, None if limit is None else "thresholds")
    # The wires of a search are the device's.
    encoder = Encoder(re_encoded(enc), backend.advisor, method.reads, enc.resolution)
    result = carry_out(method, encoder, Findings(enc.problem), backend, budget, _checked_seed(seed))
    found = limit is None or result.cost < limit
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
