"""Search for a short cosine series that follows a filter and stays below 1.

The filter is continued beyond the ends of its band, so that a short series can follow it.
A series of K harmonics is set by its values at the K + 1 nodes omega = j pi / K. Far inside the
band these are f, and far outside it they are 0. Those near the two ends come from a minimax fit,
which therefore has the same small size at every degree. Positions here are in units of nodes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pl_tsp._encoding.bounds import OFFSET, SPAN
from pl_tsp._filters.target import Target, evaluate_at, interpolate

# Fractions of the allowed error. Angles get harder to find as the series nears 1, and the minimax
# fit sees only samples, so it aims a little inside the limit.
_HEADROOM = 0.02
_AIM = 0.97
# A search ends when it knows the number of harmonics to this fraction.
_PRECISION = 0.03
# A minimax fit of a long series is only worth its time at up to this fraction of the length.
_WORTHWHILE = 0.85
_SHORT = 72
# Below this the intervals of the minimax fit are lost in rounding.
_SMALLEST_AIM = 1e-13
_FREE_NODES = 24  # on each side of each end
_WATCHED_NODES = _FREE_NODES + 4
_POINTS_PER_NODE = 8
# The error of a best fit oscillates ever faster over this many nodes before an end.
_CROWDED_NODES = 3
_ITERATIONS = 60
_GAP = 0.005


@dataclass(frozen=True)
class Fit:
    """A fitted ``g(omega) = sum(series[k] * cos(k * omega))``, with its largest error and peak."""

    series: np.ndarray
    error: float
    peak: float

    @property
    def harmonics(self) -> int:
        return len(self.series) - 1


def fit_series(target: Target, error: float, least: int, most: int) -> Fit:
    """A short fit of ``least`` to ``most`` harmonics within ``error``, or else the closest seen."""
    aim = max(_AIM * error, _SMALLEST_AIM)
    ceiling = 1 - _HEADROOM * aim

    def bounded(series: np.ndarray) -> Fit:
        miss, peak = target.measure(series, ceiling)
        return Fit(series * ceiling / max(peak, ceiling), miss, min(peak, ceiling))

    def truncated(harmonics: int) -> Fit:
        return bounded(target.series[: harmonics + 1])

    def minimax(harmonics: int) -> Fit:
        return bounded(fit_margins(target, harmonics, aim, ceiling))

    if least == 0:
        middle = np.array([(target.values.max() + target.values.min()) / 2])
        constant = Fit(middle, *target.measure(middle))
        if constant.error <= error or most == 0:
            return constant
        least = 1

    # A series within the error of another has no coefficient more than twice that far from it.
    needed = np.flatnonzero(np.abs(target.series[: most + 1]) > 2 * error).max(initial=0)
    plain = truncated(most)
    if plain.error > error:
        return min(_shortest(minimax, error, least, most), plain, key=lambda fit: fit.error)
    plain = _shortest(truncated, error, max(least, int(needed)), most)
    # Bisection stops short of its lower end, which is the degree that the caller asked for.
    if 1 < least < plain.harmonics and (asked := minimax(least)).error <= error:
        return asked
    shorter = plain.harmonics - 1
    if shorter > _SHORT:
        shorter = int(_WORTHWHILE * shorter)
    if shorter < least or (better := minimax(shorter)).error > error:
        return plain
    return _bisect(minimax, error, least - 1, better)


def _shortest(attempt: Callable[[int], Fit], error: float, least: int, most: int) -> Fit:
    failed, harmonics = least - 1, least
    closest = fit = attempt(least)
    while fit.error > error:
        if harmonics == most:
            return closest
        failed, harmonics = harmonics, min(most, max(2 * harmonics, 16))
        fit = attempt(harmonics)
        closest = min(closest, fit, key=lambda fit: fit.error)
    return _bisect(attempt, error, failed, fit)


def _bisect(attempt: Callable[[int], Fit], error: float, failed: int, best: Fit) -> Fit:
    while best.harmonics - failed > max(1, _PRECISION * failed):
        middle = math.isqrt(max(failed, 1) * best.harmonics)
        fit = attempt(max(middle, failed + 1))
        if fit.error <= error:
            best = fit
        else:
            failed = fit.harmonics
    return best


def fit_margins(target: Target, harmonics: int, error: float, ceiling: float) -> np.ndarray:
    """A series that tries to stay within ``error`` of f, and under ``ceiling`` in magnitude."""
    unit = math.pi / harmonics
    start, stop = OFFSET / unit, (OFFSET + SPAN) / unit
    nodes = np.arange(harmonics + 1)
    depth = np.minimum(nodes - start, stop - nodes)
    free = nodes[np.abs(depth) <= _FREE_NODES]
    # Where f is 1, all of the allowed error lies below it.
    scale = (ceiling - error / 2) / max(target.peak, ceiling - error / 2)
    values = np.where(depth >= 0, scale * target(nodes * unit), 0)
    series = interpolate(values)

    def model(points: np.ndarray) -> np.ndarray:
        fixed = evaluate_at(series, points * unit)
        return np.column_stack([fixed, _cardinal(points, free, harmonics)])

    half = (stop - start) / 2
    inward = np.concatenate([_graded(half)[1:-1], _distant(start, half)])
    band = np.concatenate([start + inward, stop - inward])
    outward = _graded(start)
    margins = np.split(model(np.concatenate([start - outward, stop + outward])), 2)
    rows = np.vstack([model(band), *map(_with_overshoot, margins)])
    wanted, radius = np.zeros(len(rows)), np.full(len(rows), ceiling)
    wanted[: len(band)], radius[: len(band)] = target(band * unit), error
    low = np.maximum(wanted - radius, -ceiling) - rows[:, 0]
    high = np.minimum(wanted + radius, ceiling) - rows[:, 0]
    values[free] += fit_between(rows[:, 1:], low, high)
    return interpolate(values)


def _graded(room: float) -> np.ndarray:
    """Distances from an end, crowded near it, with one spare point before and one after."""
    length = min(room, _WATCHED_NODES)
    extent = math.sqrt(length * (length + 2 * _CROWDED_NODES))
    count = max(48, math.ceil(extent * _POINTS_PER_NODE))
    return np.hypot(np.arange(-1, count + 2) * extent / count, _CROWDED_NODES) - _CROWDED_NODES


def _distant(start: float, room: float) -> np.ndarray:
    """Distances to a few pairs of midpoints between nodes, where the free nodes' ripple peaks."""
    if room <= _WATCHED_NODES:
        return np.empty(0)
    nearest = np.unique(np.round(start + np.geomspace(_WATCHED_NODES, room, 32)))
    return np.union1d(nearest - 0.5, nearest + 0.5) - start


def _with_overshoot(rows: np.ndarray) -> np.ndarray:
    """Add to each sample what its curvature lets the series gain before the next one."""
    gain = -np.diff(rows, 2, axis=0) / 7
    # The first samples all but coincide, and there the estimate would push a flat top below f.
    gain[:2] = 0
    return rows[1:-1] + gain


def _cardinal(points: np.ndarray, nodes: np.ndarray, harmonics: int) -> np.ndarray:
    """The (points, nodes) values of each series that is 1 at one node and 0 at all others."""
    total = np.zeros((len(points), len(nodes)))
    for image in (nodes, -nodes):
        distance = points[:, None] - image
        distance[distance > harmonics] -= 2 * harmonics
        turns = distance / (2 * harmonics)
        total += np.sinc(distance) * np.cos(math.pi * turns) / np.sinc(turns)
    return total * np.where(nodes % harmonics == 0, 0.5, 1)


def fit_between(matrix: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The z that minimises v in ``low - v <= matrix @ z <= high + v``.

    ``matrix`` has shape (points, unknowns) and full column rank. The optimum is reached to a
    fraction of the narrowest interval. A general solver returns a vertex, which touches the bounds
    at the sample points and so crosses them in between. An interior point keeps clear of them.

    All linear algebra is NumPy's. SciPy has a BLAS thread pool of its own, and alternating between
    the two on matrices this small is several times slower.
    """
    radius = (high - low) / 2
    # The radii span many orders of magnitude, which normal equations in z would square.
    basis, triangle = np.linalg.qr(matrix / radius[:, None])
    centre = (high + low) / (2 * radius)
    least_squares = basis.T @ centre
    residual = centre - basis @ least_squares
    widening = (radius.min() / radius)[:, None]
    rows = np.block([[basis, -widening], [-basis, -widening]])
    solution = _minimise_last(rows, np.concatenate([1 + residual, 1 - residual]))
    return np.linalg.solve(triangle, least_squares + solution[:-1])


def _minimise_last(rows: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Minimise ``x[-1]`` subject to ``rows @ x <= limits``, by Mehrotra's predictor-corrector."""
    x, objective = np.zeros((2, rows.shape[1]))
    objective[-1] = 1
    x[-1] = 2 * max(0, (limits / rows[:, -1]).max()) + 1
    slack = limits - rows @ x
    dual = 1 / slack
    dual /= -rows[:, -1] @ dual
    for _ in range(_ITERATIONS):
        gap = slack @ dual
        imbalance = objective + rows.T @ dual
        if max(gap, np.abs(imbalance).max()) < _GAP * max(1, x[-1]):
            break
        weighted = rows * np.sqrt(dual / slack)[:, None]
        normal = weighted.T @ weighted
        aim = np.zeros_like(slack)
        for _ in ("predictor", "corrector"):
            try:
                dx = np.linalg.solve(normal, -objective - rows.T @ (aim / slack))
            except np.linalg.LinAlgError:
                return x  # Every iterate is feasible, and the caller measures the one it gets.
            dslack = -(rows @ dx)
            ddual = (aim - dual * dslack) / slack - dual
            forward, back = _reach(slack, dslack), _reach(dual, ddual)
            shrink = (slack + forward * dslack) @ (dual + back * ddual) / gap
            aim = max(shrink**3, 0.05) * gap / len(slack) - forward * back * dslack * ddual
        x += forward * dx
        slack += forward * dslack
        dual += back * ddual
    return x


def _reach(values: np.ndarray, change: np.ndarray) -> float:
    """The fraction of an update, at most all of it, that keeps every value safely positive."""
    return 0.95 / max(0.95, float((-change / values).max()))
