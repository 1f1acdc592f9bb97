"""Drawing a tour, or weights of edges, on the cities' map or graph."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pl_tsp._plots.figures import ACCENT, FAINT, PLAIN, SECOND, axes
from pl_tsp._problem.arrays import real_array
from pl_tsp._problem.problem import Problem
from pl_tsp._results.result import Result
from pl_tsp._support import checks, text

_MOST_NAMED = 60  # cities; more names, or edges between more cities, would hide the tour
_LONGEST_NAME = 30
_FAINTEST = 0.004  # of the heaviest edge; a screen shows nothing of a lighter one
_MOST_EDGES = 20_000  # more take long to draw, and fill the picture anyway
_NEAR = 6  # printer's points from a city to its name; a name further off gets a line
_DISTANCES = (_NEAR, 14, 24, 36)
_TURNS = np.radians([0, *(sign * angle for angle in range(30, 180, 30) for sign in (1, -1)), 180])
_GAP = np.array([7.0, 1.0])  # between two names; side by side, "8" and "1" must not read "81"
_DOT = 3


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
        _write_names(ax, short, points, away)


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


def _write_names(ax: Any, names: Sequence[str], points: np.ndarray, away: np.ndarray) -> None:
    """Write each name in the free place nearest to its point and to its direction in ``away``."""
    ax.figure.draw_without_rendering()  # which settles the axes' size and limits
    scale = 72 / ax.figure.dpi
    spots = ax.transData.transform(points) * scale
    centres, reaches = [*spots], [np.full(2, _DOT)] * len(spots)
    look = {"ha": "center", "va": "center", "fontsize": 9, "zorder": 5, **PLAIN}
    for name, point, spot, (x, y) in zip(names, points, spots, away):
        probe = ax.text(0, 0, name, **look)
        half = probe.get_window_extent().size * scale / 2
        probe.remove()
        angles = np.arctan2(y, x) + _TURNS
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        offsets = np.concatenate([directions * (distance + half) for distance in _DISTANCES])
        depths = np.array(reaches) + half - abs((spot + offsets)[:, None] - centres)
        best = depths.clip(0).prod(axis=2).sum(axis=1).argmin()
        line = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.7, "shrinkA": 0}
        leader = line if best >= len(_TURNS) else None
        placing = {"textcoords": "offset points", "arrowprops": leader}
        ax.annotate(name, point, offsets[best], **placing, **look)
        centres.append(spot + offsets[best])
        reaches.append(half + _GAP)
