"""Costs as whole numbers of one unit, which is what a threshold comparison adds up."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

ROUNDED_UNITS = 256  # with no natural unit, the span from the cheapest edge to the costliest
_MOST_UNITS = 2**16  # a natural unit finer than a cent must not need more than this
COST_NOISE = 1e-13  # relative; what a few floating-point operations leave behind
FINE_UNITS = 2**40  # in the costliest tour, where costs share no unit; floats add so many exactly
_LAST_BITS = 1e-15  # relative; a cost that is off by more counts as rounded
_MOST_NOISE = 0.01  # absolute, so that huge whole numbers stay apart


@dataclass(frozen=True, eq=False)
class Units:
    """Costs as whole weights: an edge costs ``unit * (base + weight)``.

    Rounding puts a tour's cost off by at most ``error``.
    """

    unit: float
    base: int
    weights: np.ndarray  # (n, n) by label; -1 is a missing edge
    error: float
    least: int  # no tour's weights add up to less than this
    most: int

    @classmethod
    def of(cls, costs: np.ndarray, unit: float | None = None) -> "Units":
        edges = np.isfinite(costs)
        values = costs[edges]
        span = float(np.ptp(values)) if values.size else 0.0
        finest = span * len(costs) / 2**52  # floats add no more units exactly
        if unit is None:
            natural = natural_unit(values) or 0.0
            unit = natural if natural > finest else span / ROUNDED_UNITS
        unit = float(unit)
        if unit <= finest:
            raise ValueError(f"resolution {unit:g} is too fine for costs up to {values.max():g}")
        base = round(float(values.min()) / unit) if values.size else 0
        scaled = np.where(edges, costs, base * unit) / unit
        whole = np.rint(scaled)
        misses = abs(scaled - whole)
        if not (unit.is_integer() and whole_unit(values)):  # else nothing has been rounded yet
            misses[misses <= np.minimum(_LAST_BITS * scaled, _MOST_NOISE)] = 0
        weights = np.where(edges, whole - float(base), -1).astype(np.int64)
        weights.flags.writeable = False
        cheapest = np.where(edges, weights, weights.max(initial=0))
        least = max(int(cheapest.min(axis=axis).sum()) for axis in (0, 1))
        most = min(int(weights.clip(0).max(axis=axis).sum()) for axis in (0, 1))
        error = unit * float(misses.max(axis=1).sum())
        return cls(unit, base, weights, error, least, max(least, most))

    def cutoff(self, threshold: float) -> int:
        """The total weight below which a tour costs less than ``threshold``."""
        scaled = threshold / self.unit
        if math.isinf(scaled):
            return self.most + 1 if scaled > 0 else self.least
        whole = round(Fraction(float(threshold)) / Fraction(self.unit))
        # From 2^46 units on, a float's last bit is more than noise, but this must undo ``cost``.
        if not _is_whole(np.float64(scaled)) and self.unit * whole < threshold:
            whole += 1
        return min(max(whole - len(self.weights) * self.base, self.least), self.most + 1)

    @property
    def register_bits(self) -> int:
        """The number of bits that hold any tour's weight less any cutoff, with a sign."""
        return (self.most - self.least).bit_length() + 1

    def cost(self, total: Any) -> Any:
        return self.unit * (total + float(len(self.weights) * self.base))


def whole_unit(values: np.ndarray) -> float | None:
    """The values' greatest common divisor, or ``None`` unless all are whole and below 2^53."""
    if values.size and values.max() < 2**53 and (values == np.rint(values)).all():
        return float(np.gcd.reduce(values.astype(np.int64))) or 1.0
    return None


def natural_unit(values: np.ndarray) -> float | None:
    """The coarsest unit that makes all ``values`` whole, if one of practical size exists."""
    values = np.unique(values[values > 0])
    if not values.size:
        return 1.0
    if (unit := whole_unit(values)) and np.ptp(values) < 2**42:
        return unit
    for places in range(7):
        scaled = values * 10**places
        if scaled[-1] < (2**42 if places == 0 else 2**36) and _is_whole(scaled).all():
            unit = int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 10**places
            if places <= 2 or np.ptp(values) / unit <= _MOST_UNITS:
                return unit
            break
    # Multiples of something that is no decimal: thirds, or whole miles given in kilometres.
    unit = float(values[0])
    while values[-1] / unit <= _MOST_UNITS:
        odd = values[~_is_whole(values / unit)]
        if not odd.size:
            return unit
        parts = Fraction(odd[0] / unit).limit_denominator(1000).denominator
        if parts == 1 or not _is_whole(odd[0] / unit * parts):
            break
        unit /= parts
    return None


def _is_whole(scaled: Any) -> Any:
    return abs(scaled - np.rint(scaled)) <= noise_of(scaled)


def noise_of(values: Any) -> Any:
    return np.minimum(COST_NOISE * abs(values), _MOST_NOISE)
