"""A tour on its map or graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from pl_tsp._plots.figures import ACCENT, FAINT, PLAIN, SECOND, axes
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result
from pl_tsp._support import checks, text

_MOST_NAMED = 60  # cities; more names, or edges between more cities, would hide the tour
_LONGEST_NAME = 30


def plot_tour(
    problem: Problem, tour: Result | Iterable[Hashable] | None = None, *, ax: Any = None
) -> Any:
    """Draw a tour on the cities' map, or on the graph.

    Without coordinates, cities are placed to fit the costs, or else on a circle. Where edges are
    missing, those that exist are drawn too. Like all plots, it needs the ``plot`` extra, draws on
    ``ax`` or on a new figure, and returns the matplotlib axes.

    >>> problem = pl_tsp.example_problem()
    >>> ax = pl_tsp.plot_tour(problem, pl_tsp.held_karp(problem)[0])
    >>> ax.figure.savefig("tour.png")
    """
    checks.instance("problem", problem, Problem)
    stops = tour.tour if isinstance(tour, Result) else None if tour is None else tuple(tour)
    title = "No tour was found" if isinstance(tour, Result) else f"{len(problem.cities)} cities"
    if stops is not None:
        title = f"Tour of cost {problem.cost(stops):.8g}, from the square"
    ax = axes(ax)
    points = _place(problem, ax)
    few = len(points) <= _MOST_NAMED
    if few and not np.isfinite(problem.costs).all():
        edges = np.isfinite(problem.costs)
        for pair in np.argwhere(np.triu(edges | edges.T, 1)):
            ax.plot(*points[pair].T, color=FAINT, linewidth=0.7, zorder=1)
    rows = [problem.cities.index(city) for city in dict.fromkeys(stops or ())]
    arrow = {"arrowstyle": "-|>" if few else "-", "color": ACCENT, "linewidth": 1.6}
    arrow |= dict.fromkeys(("shrinkA", "shrinkB"), 3 * few)
    for tail, head in zip(rows, rows[1:] + rows[:1]):
        ax.annotate("", points[head], points[tail], arrowprops=arrow, zorder=2)
    ax.scatter(*points.T, s=22 if few else 6, color="black", zorder=3)
    start = points[problem.cities.index(problem.start)]
    ax.scatter(*start, s=70, marker="s", color=SECOND, zorder=4)
    if few:
        _name(ax, problem, points, rows)
    ax.margins(0.14)
    ax.set_title(title)
    return ax


def _place(problem: Problem, ax: Any) -> np.ndarray:
    """(n, 2) positions. It fits the axes to them."""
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
    """Classical scaling, if the costs are much like distances in a plane. Otherwise a circle."""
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


def _name(ax: Any, problem: Problem, points: np.ndarray, rows: list[int]) -> None:
    """Put each name on the side that faces away from the city's two edges, or from the middle."""
    away = points - points.mean(axis=0)
    if rows:
        sides = (_unit(points[rows] - points[np.roll(rows, shift)]) for shift in (1, -1))
        away[rows] = sum(sides) + 1e-3 * _unit(away[rows])
    for city, point, (x, y) in zip(problem.cities, points, _unit(away)):
        name = text.printable(city)
        ax.annotate(
            name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}...",
            point,
            (7 * x, 7 * y),
            textcoords="offset points",
            ha=("right", "center", "left")[1 + round(x)],
            va=("top", "center", "bottom")[1 + round(y)],
            fontsize=9,
            zorder=5,
            **PLAIN,
        )


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
