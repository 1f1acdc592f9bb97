"""Keeping some of a layer's steps at random, so that sums over them stay unbiased."""

import numpy as np


def log_priorities(
    log_chances: np.ndarray, slacks: np.ndarray, unvisited: int, guided: bool, unit: float
) -> np.ndarray:
    """A guess at each step's part in the sum: its chance, times that of ending within its slack."""
    return log_chances + (0.25 if guided else 0.6) * unvisited * np.log(slacks + unit)


def keeping_chances(log_priorities: np.ndarray, width: int) -> np.ndarray:
    """Chances in proportion to the priorities, capped at 1, that add up to about ``width``."""
    chances = np.exp((log_priorities - log_priorities.max()).clip(-600))
    scale = width / chances.sum()
    while True:
        sure = chances * scale >= 1
        wanted, rest = width - np.count_nonzero(sure), chances.sum(where=~sure)
        if rest * scale >= wanted - width / 50:
            return np.minimum(chances * scale, 1)
        scale = wanted / rest


def draw(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Keep each index with its chance. Evenly spaced draws spread the kept ones over the layer."""
    sure = chances >= 1
    passed = np.floor(np.cumsum(np.where(sure, 0, chances)) + rng.random())
    return np.flatnonzero(sure | (np.diff(passed, prepend=0) > 0))
