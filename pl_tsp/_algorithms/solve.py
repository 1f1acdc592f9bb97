"""``solve`` and ``exponential_search``, which run a whole search on any device."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Hashable, Iterable
from typing import Any
from warnings import warn

import numpy as np

from pl_tsp._algorithms.encoder import Encoder
from pl_tsp._algorithms.method import CONFIDENCE, Method
from pl_tsp._algorithms.methods import METHODS, method_class
from pl_tsp._algorithms.methods.exponential import Exponential
from pl_tsp._algorithms.search import Budget, Search, Stopped
from pl_tsp._algorithms.spending import limits_for, spending_warning
from pl_tsp._encoding.encoding import Encoding, re_encoded
from pl_tsp._encoding.greed import GREED
from pl_tsp._hardware.backend import backend_of
from pl_tsp._problem.problem import Problem, Tour
from pl_tsp._results.result import Result, Step
from pl_tsp._support import checks
from pl_tsp._templates.base import off_the_record
from pl_tsp._templates.oracles import checked_threshold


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
    ``KeyboardInterrupt`` carries the same in its attribute ``result``. An argument that has no
    effect on the search causes a warning too.

    Args:
        problem: The instance.
        method: ``"minimum"`` (Duerr-Hoyer minimum finding), ``"qsvt"`` (an amplified soft
            threshold), ``"qaoa"`` (which favours cheap tours), ``"vqe"`` (which trains a greed for
            each edge from shots), ``"learned"`` (that training, and minimum finding from the
            trained start) or ``"backtracking"`` (Montanaro's walk on a pruned tree of routes).
            Only the first and the last can give a confidence.
        device: A PennyLane device or its name. Default: ``"tsp.subspace"``.
        seed: Makes the run repeatable. It also seeds Qiskit's transpiler, and most simulators.
        confidence: For ``"minimum"`` and ``"backtracking"``, the least probability that the tour is
            optimal, on a device without noise. ``"qsvt"`` takes it as a guide for when to stop.
        superposition: ``"permutations"``, the paper's ``"uniform"``, or ``"guided"``, which takes
            far fewer oracle calls and gives no proof. Default: ``"permutations"``; but beyond 17
            cities on ``tsp.subspace``, minimum finding is guided first. ``"vqe"`` and
            ``"learned"`` are always guided.
        synthesis: How the gates are built. Default: ``"minterm"`` on PennyLane's simulators, and
            ``"walsh"`` elsewhere; but ``"qrom"`` for a guided search on ``tsp.subspace``.
        resolution: The unit that costs are rounded to. A coarser one takes fewer qubits.
        shots: The shots of a job. Default: the device's own, or for a search 1 on ``tsp.subspace``
            and 8 elsewhere (but 1,000 at IBM), for ``"qaoa"`` 500, for ``"vqe"`` 4,096 and 500,
            and for training ``"learned"`` up to 200. Fewer, if that spreads ``max_shots``.
        max_jobs: Stop after this many circuits. Default for ``"qsvt"``: 25 for each city.
        max_shots: Spend at most this many shots. With neither cap, a run on a remote device
            starts with a warning of what it may take.
        layers: The number of QAOA layers. Default: 8 on ``tsp.subspace``, and 2 elsewhere.
        steps: The optimiser's updates. Default: 300 on ``tsp.subspace``, and elsewhere 20 for
            ``"qaoa"`` and 100 for ``"vqe"``. Each training of ``"learned"`` takes 20 to 150.
        learning_rate: The Adam optimiser's rate. Default: 0.05 for ``"qaoa"``, and else 0.1.
        progress: Called with the :class:`Step` of each job.
        initial: A known tour to search below, or a :class:`Result` that has one. It is no warm
            start for ``"qaoa"`` and ``"vqe"``, which warn, and return it unless a shot is cheaper.
        angles: QAOA's first angles, as in ``Result.angles``. With ``steps=0`` it only samples.
        guide: The scores by which the guided chain ranks the cities. See :class:`Encoding`.
        greed: The probability that the chain takes a city when its turn comes: a number, or a
            matrix such as ``Result.greed``. A method that trains it starts from this one.
        share: Training lowers the mean cost of this cheapest share of the shots, the CVaR.
            Default: 1, which is the plain mean, but 0.1 for ``"learned"``.
        max_rounds: The most rounds of amplification in a job of ``"learned"``. Default: 100 for
            each city, and at most 10,000 or the square root of the number of tours.
        mixer: QAOA's mixer: ``"grover"`` (the default), ``"reversal"``, ``"swap"`` or
            ``"neighbours"``, which swaps adjacent steps. With exact gradients, the last three
            train by at most 60 updates of L-BFGS, unless ``learning_rate`` asks for Adam. One
            layer of ``"neighbours"`` with ``steps=0`` needs no ``angles``, and takes one job.

    Returns:
        The best tour that was measured, and what the search spent.

    Raises:
        ValueError: Before any job, if the device or the memory cannot take the circuit or shots.

    >>> result = pl_tsp.solve(pl_tsp.example_problem(), seed=0)
    >>> result.cost, result.device
    (7981.0, 'tsp.subspace')
    """
    checks.instance("problem", problem, Problem)
    kind = method_class(checks.one_of("method", method, METHODS))
    confidence = checks.fraction("confidence", confidence)
    given = _checked_options(
        method,
        superposition=superposition,
        layers=layers,
        angles=angles,
        mixer=mixer,
        steps=steps,
        share=share,
        max_rounds=max_rounds,
        learning_rate=learning_rate,
        confidence=None if confidence == CONFIDENCE else confidence,
        resolution=resolution,
    )
    backend = backend_of(device)
    backend.admit(len(problem.cities), kind.has_oracles)
    budget = _checked_budget(shots, max_jobs, max_shots)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of one Step, but is {progress!r}")
    known = _checked_initial(initial, problem)
    options = {name: value for name, value in given.items() if name not in kind.ignored}
    chosen = kind(problem, backend, budget, **options)
    start, defaults = chosen.superposition, backend.defaults
    if synthesis is None:
        synthesis = defaults.guided_synthesis if start == "guided" else defaults.synthesis
    enc = Encoding(problem, start, synthesis, "assignment", resolution, guide=guide, greed=greed)
    for name in given if np.array_equal(enc.greed, GREED) else [*given, "greed"]:
        if reason := chosen.why_unused(name):
            warn(f"{name} has no effect, since {reason}", stacklevel=2)
    if known is not None and kind.starts_from != "initial":
        use = f"method {method!r} only returns that tour if it measures none cheaper"
        warn(f"initial is no warm start: {use}. Give {kind.starts_from} for one", stacklevel=2)
    return _carry_out(method, chosen, enc, seed, known, progress)


def _checked_options(method: str, **options: Any) -> dict[str, Any]:
    """The options that were given. Refuses those that belong to other methods."""
    kind = method_class(method)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in kind.options() and name not in kind.ignored:
            takers = " or ".join(repr(m) for m in METHODS if name in method_class(m).options())
            verb = "belong" if name in ("layers", "angles", "steps") else "belongs"
            raise ValueError(f"{name} {verb} to method {takers}, but the method is {method!r}")
    return given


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
        threshold: A cost in the problem's units. ``None`` takes any tour.
        device: A PennyLane device or its name. Default: ``"tsp.subspace"``.
        seed: Makes the run repeatable.
        confidence: The least probability of finding a tour that exists, on a device without noise.
        shots: The shots of a job, as for :func:`solve`.
        max_jobs: Stop after this many circuits.
        max_shots: Spend at most this many shots.

    Returns:
        The tour, and what the search spent.

    >>> enc = pl_tsp.Encoding(pl_tsp.example_problem(), "permutations")
    >>> pl_tsp.exponential_search(enc, threshold=9000, seed=0).cost < 9000
    True
    """
    checks.instance("enc", enc, Encoding)
    limit, backend = checked_threshold(threshold), backend_of(device)
    limit = None if limit in (None, math.inf) else max(limit or 0.0, 0.0)  # JSON has no infinity
    backend.admit(len(enc.problem.cities), oracles=True)
    budget = _checked_budget(shots, max_jobs, max_shots)
    confidence = checks.fraction("confidence", confidence)
    options = enc.superposition, confidence, enc.resolution, limit
    method = Exponential(enc.problem, backend, budget, *options)
    # A search runs on the device's wires, whichever labels the encoding has.
    result = _carry_out("exponential", method, re_encoded(enc), seed)
    found = limit is None or result.cost < limit
    return result if found else dataclasses.replace(result, tour=None, cost=math.inf, walk=None)


def _carry_out(
    name: str,
    method: Method,
    enc: Encoding,
    seed: int | None,
    initial: Tour | None = None,
    progress: Callable[[Step], Any] | None = None,
) -> Result:
    seed = secrets.randbits(32) if seed is None else checks.whole("seed", seed)
    backend, phases = method.backend, method.reads in ("phases", "moves")
    encoder = Encoder(enc, backend, method.reads, method.resolution, method.widest_job)
    with off_the_record():
        limits, widest = limits_for(method, encoder.enc), method.widest_job(encoder.enc)
    search = Search(method.problem, encoder, backend, limits, method.confidence, seed, progress)
    if initial is not None:
        search.offer(search.labelling.route(initial).tolist())
    stopped, error, trained = "done", None, method.amplifies_trained_start
    try:
        with off_the_record(), backend.searching(widest, phases, trained, seed):
            if bill := spending_warning(method, encoder.enc, limits):
                warn(bill, stacklevel=3)
            method.run(search)
    except Stopped as stop:
        stopped, error = stop.args
    except KeyboardInterrupt as interrupt:
        # Returning would let a loop of searches run on, but the jobs so far were paid for.
        vars(interrupt)["result"] = search.result(name, "interrupted", None)
        raise
    if error is not None:
        warn(f"a job failed, so this is the best tour so far: {error}", stacklevel=3)
    if search.doubt is not None:
        warn(f"the result has no confidence: {search.doubt}", stacklevel=3)
    return search.result(name, stopped, error)


def _checked_budget(shots: int | None, max_jobs: int | None, max_shots: int | None) -> Budget:
    return Budget(
        0 if shots is None else checks.whole("shots", shots, 1),
        math.inf if max_jobs is None else checks.whole("max_jobs", max_jobs, 1),
        math.inf if max_shots is None else checks.whole("max_shots", max_shots, 1),
    )


def _checked_initial(initial: Any, problem: Problem) -> Tour | None:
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
        raise ValueError(
            "initial must be a tour of the problem, but takes a missing edge or breaks a rule"
        )
    return stops
