"""Charts of cost distributions, convergence and gate counts."""

import warnings
from collections.abc import Iterable
from functools import partial
from itertools import accumulate, cycle
from typing import Any

import numpy as np

from pl_tsp._encoding.encoding import Encoding
from pl_tsp._hardware.report import MEASURES, named_circuits, resources
from pl_tsp._plots.figures import ACCENT, FAINT, FOURTH, SECOND, THIRD, axes
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result
from pl_tsp._results.routes import RouteTable
from pl_tsp._results.tally import Tally, summary_of
from pl_tsp._support import checks, text
from pl_tsp._synthesis.registry import SYNTHESES
from pl_tsp._templates.base import off_the_record

_CIRCUITS = ("paper's circuit", "Grover round")
_MOST_CALLS = 10**280  # an axis needs room below the largest float
_LEAP = 1e6  # of the oracle calls from one job to the next, where a proof follows a guided search


def plot_distribution(before: Any, after: Any = None, *, bins: Any = 30, ax: Any = None) -> Any:
    """Draw the probability of each tour cost, before and after amplification or filtering.

    The legend gives the fraction of the routes that are no tour. A tally shows its valid shots.

    Args:
        before: The routes at first: a :class:`RouteTable`, a :class:`Tally`, sampled costs with
            ``inf`` for no tour, or, if ``bins`` are edges, a result of :func:`cost_probs`.
        after: The same routes after the change, in any of those forms. Without it, ``before`` is
            a tally, which is drawn beside its baseline.
        bins: The number of bins, or the edges that were given to :func:`cost_probs`.
        ax: The matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    >>> ax = pl_tsp.plot_distribution([3, 11, np.inf, np.inf], [3, 3, 3, 11])
    >>> ax.get_legend_handles_labels()[1]
    ['before (50% no tour)', 'after']
    >>> ax = pl_tsp.plot_distribution([0.5, 0.5], [0.9, 0.1], bins=[0, 10, 20])
    """
    edges = None if np.ndim(bins) == 0 else _edges(bins)
    if after is None:
        checks.instance("without after, before", before, Tally)
        figures, start = summary_of(before), np.array(before._quantiles)
        equal = np.ones_like(start) / len(start)
        series = {f"baseline: mean {figures['baseline']}": (start, equal)}
        series[f"valid shots: mean {figures['mean cost']}"] = _weighted("before", before, edges)
    else:
        given = {"before": before, "after": after}
        series = {name: _weighted(name, routes, edges) for name, routes in given.items()}
    missing = "no tour" if edges is None else "in no bin"
    if edges is None:
        costs = np.concatenate([costs for costs, _ in series.values()])
        edges = np.histogram_bin_edges(costs[np.isfinite(costs)], checks.whole("bins", bins, 1))
    ax = axes(ax)
    for (label, (costs, weights)), color, alpha in zip(series.items(), (FAINT, ACCENT), (1, 0.6)):
        valid = np.isfinite(costs)
        heights, _ = np.histogram(costs[valid], edges, weights=weights[valid])
        lost = 1 - heights.sum() if len(costs) else 0
        note = f" ({100 * lost:.3g}% {missing})" if lost > 1e-5 else ""
        ax.stairs(heights, edges, fill=True, color=color, alpha=alpha, label=label + note)
    ax.set(xlabel="tour cost", ylabel="probability")
    ax.legend(frameon=False)
    return ax


def _edges(bins: Any) -> np.ndarray:
    """The edges of the bins as they are drawn. An open end is as wide as the mean bin."""
    edges = real_array("bins", bins)
    if edges.ndim != 1 or len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
        raise ValueError(f"bins must be a number or rising costs, but is {bins!r:.60}")
    known = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
    width = np.diff(known).mean() if len(known) > 1 else 1.0
    return edges.clip(known[0] - width, known[-1] + width)


def _weighted(name: str, routes: Any, edges: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The costs to draw, and the probability of each."""
    if isinstance(routes, RouteTable):
        return routes.cost, routes.probability
    if isinstance(routes, Tally):
        counts = np.array([count for _, count in routes.tours])
        return np.array(routes._costs), counts / counts.sum()
    try:
        values = real_array(name, routes)
    except ValueError:
        values = np.zeros(0)
    if edges is None:
        if values.ndim != 1 or not values.size:
            raise ValueError(
                f"{name} must be a RouteTable or a list of costs, but is {routes!r:.60}"
            )
        if values.min() >= 0 and values.sum() < 1.001:
            cause = f"{name} looks like probabilities, but is drawn as costs"
            advice = "for a result of cost_probs, give its edges as bins"
            warnings.warn(f"{cause}: {advice}", stacklevel=4)
        return values, np.full(len(values), 1 / len(values))
    if values.shape != (len(edges) - 1,) or not values.sum() < 1.001:
        raise ValueError(
            f"{name} must hold a probability for each of the {len(edges) - 1} bins, as cost_probs "
            f"gives them, but is {routes!r:.60}"
        )
    return edges[:-1], values


def plot_convergence(result: Result, *, ax: Any = None) -> Any:
    """Draw the best cost so far, and each job's mean cost, against the oracle calls spent.

    Where the method gives a lower bound, the picture shows the two bounds closing.
    A run that trains its start state spends mostly shots, so its shots count too.
    A last search among all permutations would dwarf a guided one, so a note replaces it.

    Args:
        result: The result of a search.
        ax: The matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    >>> result = pl_tsp.solve(pl_tsp.Problem(np.arange(36).reshape(6, 6) ** 2), seed=0)
    >>> pl_tsp.plot_convergence(result).get_xlabel()
    'oracle calls'
    """
    checks.instance("result", result, Result)
    trained = result.greed is not None
    shots = accumulate(job.shots * trained for job in result.history)
    efforts = (job.oracle_calls + spent for job, spent in zip(result.history, shots))
    calls = np.array([min(effort, _MOST_CALLS) for effort in efforts], float)
    rows = [(job.mean_cost, job.best_cost, job.lower_bound) for job in result.history]
    mean, best, lower = np.array(rows, float).reshape(-1, 3).T
    ax = axes(ax)
    leaps = np.flatnonzero(calls[1:] > _LEAP * calls[:-1].clip(1)) + 1
    if result.lower_bound is not None:
        lower[-1:] = result.lower_bound
        ax.step(calls, lower, where="post", color=SECOND, linewidth=2, label="lower bound")
    elif len(leaps) and best[leaps[0] - 1] == result.cost:
        rest = text.magnitude(result.oracle_calls - result.history[leaps[0] - 1].oracle_calls)
        note = f"then {rest} more calls, which find nothing cheaper"
        ax.text(0.98, 0.02, note, ha="right", va="bottom", transform=ax.transAxes)
        calls, mean, best = calls[: leaps[0]], mean[: leaps[0]], best[: leaps[0]]
        ax.margins(y=0.12)
    ax.plot(calls, mean, ".", color=FAINT, label="mean of a job")
    ax.step(calls, best, where="post", color=ACCENT, linewidth=2, label="best so far")
    if not trained or calls.max(initial=0) > _LEAP**2:
        # The ticks, 0 and 1 among them, must stay apart over a hundred decades too.
        decades = np.log10(calls.max(initial=1))
        ax.set_xscale("symlog", linthresh=1, linscale=max(0.3, decades / 10))
        ax.xaxis.get_major_locator().set_params(numticks=8)
        ax.set_xlim(-0.3, 1.5 * calls.max(initial=1))
    else:
        ax.locator_params("x", nbins=4)  # counts of six digits need the room
    title = f"{result.cities} cities, method {result.method}"
    if result.tour is None:
        title += ": no tour"
    effort = "shots and oracle calls" if trained else "oracle calls"
    ax.set(xlabel=effort, ylabel="tour cost", title=title)
    ax.legend(frameon=False)
    return ax


def plot_resources(
    sizes: Iterable[int] = (5, 9, 17, 33, 65),
    measure: str = "cx",
    *,
    circuit: str = "paper's circuit",
    parts: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a gate count against n, for each synthesis or for each part of one.

    The graphs are complete, with random costs.

    Args:
        sizes: The numbers of cities.
        measure: An attribute of :class:`Resources`.
        circuit: ``"paper's circuit"``, or a ``"Grover round"`` on permutations.
        parts: The name of a synthesis, to draw each of its ``Resources.parts``.
        ax: The matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    >>> pl_tsp.plot_resources([5, 9], "t").get_ylabel()
    'T'
    """
    checks.one_of("circuit", circuit, _CIRCUITS)
    drawn = SYNTHESES if parts is None else [checks.one_of("parts", parts, SYNTHESES)]
    whole_only = () if parts is None else ("qubits", "depth")
    checks.one_of("measure", measure, [name for name in MEASURES if name not in whole_only])
    cities = sorted({checks.whole("each size", size, 3) for size in sizes})
    if not cities:
        raise ValueError("sizes must hold at least one number of cities, but is empty")
    ax = axes(ax)
    # The other measures do not depend on the error of a rotation, and so need no warning of it.
    budget = None if measure in ("t", "error") else 0.01
    problems = [Problem(np.random.default_rng(0).random((n, n))) for n in cities]
    count = partial(resources, budget=budget, depth=measure == "depth")
    lines = [(name, [count(_circuit(circuit, p, name)) for p in problems]) for name in drawn]
    if parts is not None:
        ((_, wholes),) = lines
        names = dict.fromkeys(name for whole in wholes for name in whole.parts)
        lines = [(name, [whole.parts.get(name) for whole in wholes]) for name in names]
    colors, markers = cycle((SECOND, ACCENT, THIRD, FOURTH)), cycle("os^xD")
    for (label, counts), color, marker in zip(lines, colors, markers):
        values = [getattr(each, measure, 0) for each in counts]
        ax.loglog(cities, values, marker=marker, color=color, label=label)
    ax.set_xticks(cities, [str(n) for n in cities])
    ax.set_xticks([], minor=True)
    title = circuit if circuit == "Grover round" else "Register, validity, cost, validity undone"
    ax.set(xlabel="cities", ylabel=MEASURES[measure], title=title)
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    return ax


def _circuit(name: str, problem: Problem, synthesis: str) -> Any:
    with off_the_record():
        return named_circuits(Encoding(problem, "permutations", synthesis), None)[name]
