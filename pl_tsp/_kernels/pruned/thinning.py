"""The random choice of the arcs that a layer keeps, such that sums over them stay unbiased."""

import numpy as np

_LEAST_LOG = -600  # so that no probability underflows


def log_priorities(
    log_chances: np.ndarray, slacks: np.ndarray, dead_ends: np.ndarray, unvisited: int, even: bool
) -> np.ndarray:
    """Guess each arc's part in the sum: its probability, times that of ending below the cutoff.

    The cities to come share the slack, and a greedy chain wastes less of it than an even one. Each
    dead end of the spanning tree will take a detour that the bound does not show.

    The factors gave the least spread on TSPLIB's instances. Any others would be unbiased too.
    """
    slack_power = (0.55 if even else 0.12) * unvisited
    return log_chances + slack_power * np.log1p(slacks) - 0.6 * dead_ends


def keeping_chances(log_priorities: np.ndarray, spared: np.ndarray, width: int) -> np.ndarray:
    """The probability to keep each arc: in proportion to its priority, at most 1, ``width`` in all.

    The ``spared`` indices get 1, on top of that.
    """
    chances = np.exp((log_priorities - log_priorities.max()).clip(_LEAST_LOG))
    chances[spared] = 0
    others, top = np.split(np.partition(chances, -width), [-width])
    top.sort()
    if top[0] == 0:
        return np.ones(len(chances))
    # If all above top[k] are capped, the rest share k + 1 places. The right k scales most.
    chances *= (np.arange(1, width + 1) / (others.sum() + np.cumsum(top))).max()
    chances[spared] = 1
    return chances.clip(max=1)


def draw(chances: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The indices to keep, and for each a factor whose mean, with 0 if it is dropped, is 1.

    The probabilities below 1 are laid end to end, and each unit of that length gets one draw. That
    spreads the kept arcs evenly over the layer. Evenly spaced draws would too, but they would
    give every state the same rank.
    """
    sure = chances >= 1
    ends = np.cumsum(np.where(sure, 0, chances))
    points = np.arange(np.ceil(ends[-1]))
    points += rng.random(len(points))
    drawn = np.searchsorted(ends, points[points < ends[-1]], side="right")
    kept, times = np.unique(np.append(np.flatnonzero(sure), drawn), return_counts=True)
    return kept, times / chances[kept]
