"""Search for a short cosine series that follows a filter and stays below 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pl_tsp._filters.margins import fit_margins
from pl_tsp._filters.target import Target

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
