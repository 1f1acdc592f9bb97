"""The compiled loops of ``CostLevels``. Importing this module imports numba.

Rows, sets and bins are as in ``levels_layout``. The loops call no helpers and make no arrays,
because either adds to the compile time that a first run waits for.
"""

import numpy as np

from pl_tsp._support.compiled import compiled


@compiled
def extend(
    begin: int,
    end: int,
    source: np.ndarray,
    source_start: int,
    target: np.ndarray,
    target_start: int,
    live: np.ndarray,
    weights: np.ndarray,
    sets: np.ndarray,
    rank: np.ndarray,
    low: np.ndarray,
    offset: np.ndarray,
    chances: np.ndarray | None,
) -> None:
    """Fill the live rows of the sets ranked ``begin`` to ``end`` from the layer before.

    ``source`` and ``target`` hold one layer each, from the bins ``*_start`` on. Rows that are not
    ``live`` are neither read nor written, and a row that no live row leads to stops being live.

    With ``chances[set - begin, last, label]``, paths are weighted by the probability of each step.
    """
    n = weights.shape[0]
    for index in range(begin, end):
        visited = sets[index]
        for label in range(n):
            row = index * n + label
            if not live[row]:
                continue
            live[row] = False
            start = offset[row] - target_start
            for last in range(n - 1):
                if not visited >> last & 1 or weights[last, label] < 0:
                    continue
                parent = rank[visited ^ 1 << last] * n + last
                if not live[parent]:
                    continue
                # Signed indices are checked for wrapping around, which stops vectorisation.
                if not live[row]:
                    live[row] = True
                    for k in range(np.uint64(offset[row + 1] - offset[row])):
                        target[np.uint64(start) + k] = 0
                read = np.uint64(offset[parent] - source_start)
                write = np.uint64(start + low[parent] + weights[last, label] - low[row])
                width = np.uint64(offset[parent + 1] - offset[parent])
                if chances is None:
                    for k in range(width):
                        target[write + k] += source[read + k]
                    continue
                chance = chances[index - begin, last, label]
                for k in range(width):
                    target[write + k] += chance * source[read + k]


@compiled
def unrank(
    costs: np.ndarray,
    picks: np.ndarray,
    tours: np.ndarray,
    pool16: np.ndarray,
    pool32: np.ndarray,
    pool64: np.ndarray,
    sizes: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
    rank: np.ndarray,
    low: np.ndarray,
    offset: np.ndarray,
) -> None:
    """Write to ``tours[s]`` the tour numbered ``picks[s]`` among those that cost ``costs[s]``.

    The pools are three views of the same memory, so that one compilation serves all layers. Bin
    b of layer t is item ``b + shifts[t]`` of the view with ``sizes[t]`` bytes an item.
    """
    n = weights.shape[0]
    for shot in range(costs.shape[0]):
        cost, pick = costs[shot], picks[shot]
        visited, label = (1 << n - 1) - 1, n - 1
        for step in range(n - 2, -1, -1):
            for last in range(n - 1):
                if not visited >> last & 1 or weights[last, label] < 0:
                    continue
                row = rank[visited ^ 1 << last] * n + last
                place = offset[row] + cost - weights[last, label] - low[row]
                if place < offset[row] or place >= offset[row + 1]:
                    continue
                place += shifts[step]
                if sizes[step] == 2:
                    paths = np.int64(pool16[place])
                elif sizes[step] == 4:
                    paths = np.int64(pool32[place])
                else:
                    paths = np.int64(pool64[place])
                if pick < paths:
                    tours[shot, step] = last
                    cost -= weights[last, label]
                    visited, label = visited ^ 1 << last, last
                    break
                pick -= paths
