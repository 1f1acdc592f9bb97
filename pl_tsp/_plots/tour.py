"""Drawing a tour, or weights of edges, on the cities' map or graph."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from pl_tsp._plots.figures import ACCENT, FAINT, SECOND, axes
from pl_tsp._plots.names import write_names
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result
from pl_tsp._support import checks, text

_MOST_NAMED = 60  # cities; more names, or edges between more cities, would hide the tour
_LONGEST_NAME = 30
_FAINTEST = 0.004  # of the heaviest edge; a screen shows nothing of a lighter one
_MOST_EDGES = 20_000  # more take long to draw, and fill the picture anyway


def plot_tour(
    problem: Problem, tour: Result | Iterable[Hashable] | None = None, *, ax: Any = None
) -> Any:
    """Draw a tour on the cities' map, or on the graph.

    Without coordinates, cities are placed to fit the costs, or else on a circle. Where edges are
    missing, those that exist are drawn too. With revisits, it draws the way along real edges.
    Like all plots, it needs the ``plot`` extra.

    Args:
        problem: The instance.
        tour: City names, or a :class:`Result`. Without one, only the cities are drawn.
        ax: The matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    >>> problem = pl_tsp.example_problem()
    >>> ax = pl_tsp.plot_tour(problem, pl_tsp.held_karp(problem)[0])
    >>> ax.figure.savefig("tour.png")
    """
    checks.instance("problem", problem, Problem)
    stops = tour.tour if isinstance(tour, Result) else None if tour is None else tuple(tour)
    title = "No tour was found" if isinstance(tour, Result) else f"{len(problem.cities)} cities"
    if stops is not None:
        kind = "Tour" if problem.round_trip else "One-way route"
        title = f"{kind} of cost {problem.cost(stops):.8g}, from the square"
    ax = axes(ax)
    points = _place(problem, ax)
    few = len(points) <= _MOST_NAMED
    if few and not np.isfinite(problem.costs).all():
        edges = np.isfinite(problem.costs)
        for pair in np.argwhere(np.triu(edges | edges.T, 1)):
            ax.plot(*points[pair].T, color=FAINT, linewidth=0.7, zorder=1)
    passed = () if stops is None else problem.expand(stops)
    legs = list(pairwise(map(problem.cities.index, passed)))
    arrow = {"arrowstyle": "-|>" if few else "-", "color": ACCENT, "linewidth": 1.6}
    arrow |= dict.fromkeys(("shrinkA", "shrinkB"), 3 * few)
    for tail, head in legs:
        ax.annotate("", points[head], points[tail], arrowprops=arrow, zorder=2)
    _mark_cities(ax, problem, points, legs)
    ax.set_title(title)
    return ax


def plot_edges(problem: Problem, weights: Any, *, ax: Any = None) -> Any:
    """Draw the cities' map, with each edge as strong as its weight.

    The two directions of an edge add up, and the heaviest edge is drawn in full. At most 20,000
    edges are drawn: the heaviest, and a random choice among equals.

    Args:
        problem: The instance.
        weights: An (n, n) matrix that is not negative, such as a result of :func:`edge_probs`.
        ax: The matplotlib axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    >>> problem = pl_tsp.example_problem()
    >>> ax = pl_tsp.plot_edges(problem, np.exp(-problem.costs / 300))
    """
    checks.instance("problem", problem, Problem)
    matrix = real_array("weights", weights)
    if matrix.shape != (shape := problem.costs.shape):
        raise ValueError(f"weights must have shape {shape}, but has shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    for value in matrix[~(np.isfinite(matrix) & (matrix >= 0))]:
        raise ValueError(f"weights must be finite and not negative, but one is {value:g}")
    ax = axes(ax)
    from matplotlib.collections import LineCollection

    points, both = _place(problem, ax), np.triu(matrix + matrix.T)
    pairs = np.argwhere(both > _FAINTEST * both.max())
    ties = np.random.default_rng(0).random(len(pairs))
    pairs = pairs[np.sort(np.lexsort((ties, -both[*pairs.T]))[:_MOST_EDGES])]
    strengths = both[*pairs.T] / both.max()
    if len(pairs):
        style = {"color": ACCENT, "alpha": strengths, "linewidths": 0.5 + 2 * strengths}
        ax.add_collection(LineCollection(list(points[pairs]), **style))
    _mark_cities(ax, problem, points, pairs[strengths > 0.5].tolist())
    return ax


def _mark_cities(ax: Any, problem: Problem, points: np.ndarray, legs: list[Any]) -> None:
    few = len(points) <= _MOST_NAMED
    ax.scatter(*points.T, s=22 if few else 6, color="black", zorder=3)
    start = points[problem.cities.index(problem.start)]
    ax.scatter(*start, s=70, marker="s", color=SECOND, zorder=4)
    ax.margins(0.14)
    if few:
        # Each name stands away from its city's edges, or else from the middle.
        away = 1e-3 * _unit(points - points.mean(axis=0))
        for tail, head in legs:
            away[[head, tail]] += _unit(points[[head, tail]] - points[[tail, head]])
        names = [text.printable(city) for city in problem.cities]
        short = [n if len(n) <= _LONGEST_NAME else f"{n[: _LONGEST_NAME - 3]}..." for n in names]
        write_names(ax, short, points, away)


def _place(problem: Problem, ax: Any) -> np.ndarray:
    """The (n, 2) positions of the cities. It also fits the axes to them."""
    if problem.coordinates is None:
        ax.set_aspect("equal")
        ax.set_axis_off()
        return _layout(problem.costs)
    if not problem.geographic:
        ax.set(xlabel="x", ylabel="y", aspect="equal", adjustable="datalim")
        return problem.coordinates[:, :2]
    north, east = problem.coordinates[:, :2].T
    # Cities on both sides of the date line belong next to each other.
    east = east % 360 if np.ptp(east % 360) < np.ptp(east) - 1e-6 else east
    stretch = 1 / max(0.2, np.cos(np.radians(north.mean())))
    ax.set(xlabel="longitude", ylabel="latitude", aspect=stretch, adjustable="datalim")
    return np.stack([east, north], axis=1)


def _layout(costs: np.ndarray) -> np.ndarray:
    """Place cities by classical scaling if costs resemble distances in a plane, or on a circle."""
    if np.isfinite(costs).all() and costs.any():
        squares = ((costs + costs.T) / costs.max()) ** 2
        squares -= squares.mean(axis=0)
        values, vectors = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
        points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
        flat = values[-2:].sum() > 0.7 * abs(values).sum() and values[-2] > 0.01 * values[-1]
        if flat and len(np.unique(points.round(6), axis=0)) == len(points):
            return points
    turns = np.linspace(0, 2 * np.pi, len(costs), endpoint=False)
    return np.stack([np.sin(turns), np.cos(turns)], axis=1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
