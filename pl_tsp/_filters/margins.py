"""Continue a filter beyond the ends of its band, so that a short cosine series can follow it.

A series of K harmonics is set by its values at the K + 1 nodes omega = j pi / K. Far inside the
band these are f, and far outside it they are 0. Those near the two ends come from a minimax fit,
which therefore has the same small size at every degree. Positions here are in units of nodes.
"""

import math

import numpy as np

from pl_tsp._encoding.bounds import OFFSET, SPAN
from pl_tsp._filters.minimax import fit_between
from pl_tsp._filters.target import Target, evaluate_at, interpolate

_FREE_NODES = 24  # on each side of each end
_WATCHED_NODES = _FREE_NODES + 4
_POINTS_PER_NODE = 8
# The error of a best fit oscillates ever faster over this many nodes before an end.
_CROWDED_NODES = 3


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
