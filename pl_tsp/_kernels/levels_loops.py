"""The compiled loop of ``CostLevels``. Importing this module imports numba.

Rows, sets and bins are as in ``levels_layout``. The loop calls no helper and makes no array,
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
