"""Sums along many routes, differentiable in what is summed. The routes may be traced too."""

from collections.abc import Iterator
from typing import Any

import autoray
import numpy as np

from pl_tsp._encoding.chain import follow
from pl_tsp._problem.route_arrays import cells_of
from pl_tsp._support import host
from pl_tsp._support.arrays import floored

_CELLS = 2**18  # of routes to index at once


def along_routes(by_edge: Any, routes: Any) -> Any:
    """The sum of a flat matrix by label over the edges of each route."""
    return host.linear(_along, _onto, (len(routes),), by_edge, routes)


def onto_edges(weights: Any, routes: Any) -> Any:
    """The total weight of the routes that take each edge, as a flat matrix by label."""
    return host.linear(_onto, _along, ((routes.shape[1] + 1) ** 2,), weights, routes)


def log_probabilities(order: np.ndarray, greed: Any, routes: Any) -> Any:
    """The log probability of each permutation under a greedy chain. ``greed`` is (n, T)."""

    def forward(logs: np.ndarray, routes: np.ndarray) -> np.ndarray:
        return follow(order, routes, values=logs)[0]

    def backward(weights: np.ndarray, routes: np.ndarray) -> np.ndarray:
        return follow(order, routes, weights=weights)[1]

    answers = [autoray.do("log", floored(chance)) for chance in (greed, 1 - greed)]
    logs = autoray.do("stack", answers, like=answers[0])
    return host.linear(forward, backward, (len(routes),), logs, routes)


def _along(by_edge: np.ndarray, routes: np.ndarray) -> np.ndarray:
    return np.concatenate([by_edge[cells].sum(axis=1) for _, cells in _stretches(routes)])


def _onto(weights: np.ndarray, routes: np.ndarray) -> np.ndarray:
    n = routes.shape[1] + 1
    sums = np.zeros(n * n)
    for rows, cells in _stretches(routes):
        sums += np.bincount(cells.ravel(), np.repeat(weights[rows], n), n * n)
    return sums


def _stretches(routes: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    count = max(_CELLS // routes.shape[1], 1)
    for first in range(0, max(len(routes), 1), count):
        rows = slice(first, first + count)
        yield rows, cells_of(routes[rows])
