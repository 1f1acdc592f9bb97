"""Ready-made filters of the normalised cost phi."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from pl_tsp._support import checks

Filter = Callable[[Any], Any]
_not_negative = checks.number_that_is("at least 0, or the filter exceeds 1", lambda x: x >= 0)


@dataclass(frozen=True)
class _Threshold:
    threshold: float
    width: float

    def __call__(self, phi: ArrayLike) -> Any:
        return 0.5 * erfc((np.asarray(phi, dtype=float) - self.threshold) / self.width)

    def __repr__(self) -> str:
        return f"threshold_filter({self.threshold!r}, width={self.width!r})"


@dataclass(frozen=True)
class _Boltzmann:
    beta: float

    def __call__(self, phi: ArrayLike) -> Any:
        return np.exp(-self.beta * np.asarray(phi, dtype=float))

    def __repr__(self) -> str:
        return f"boltzmann_filter({self.beta!r})"


@dataclass(frozen=True)
class _Power:
    power: float

    def __call__(self, phi: ArrayLike) -> Any:
        # Rounding can put the costliest tour just above 1, where a fractional power is NaN.
        return np.maximum(1 - np.asarray(phi, dtype=float), 0) ** self.power

    def __repr__(self) -> str:
        return f"power_filter({self.power!r})"


def threshold_filter(threshold: float, width: float = 0.05) -> Filter:
    """A soft threshold that passes cheap tours: ``f(phi) = erfc((phi - threshold) / width) / 2``.

    Its degree grows as ``sqrt(log(1 / tolerance)) / width``.

    Args:
        threshold: The normalised cost phi, not the tour's own cost, at which f is 1/2.
        width: The distance from the threshold at which f is 0.92 below it, and 0.08 above it.

    Returns:
        The function f, for :func:`filter_angles`.

    >>> pl_tsp.threshold_filter(0.3, width=0.1)([0.0, 0.2, 0.3, 0.4]).round(2).tolist()
    [1.0, 0.92, 0.5, 0.08]
    """
    return _Threshold(checks.real("threshold", threshold), checks.positive("width", width))


def boltzmann_filter(beta: float) -> Filter:
    """The filter ``f(phi) = exp(-beta * phi)``: a tour passes with probability exp(-2 beta phi).

    It is 1 with a slope at phi = 0, so its degree grows almost as ``beta / tolerance``. See
    :func:`filter_angles` for a cheaper way to tight tolerances.

    Args:
        beta: The rate at which the amplitude falls, at least 0. The tours that pass follow
            the inverse temperature ``2 * beta`` in phi.

    Returns:
        The function f, for :func:`filter_angles`.

    >>> pl_tsp.boltzmann_filter(2)([0.0, 0.5, 1.0]).round(3).tolist()
    [1.0, 0.368, 0.135]
    """
    return _Boltzmann(_not_negative("beta", beta))


def power_filter(power: float) -> Filter:
    """The filter ``f(phi) = (1 - phi) ** power``.

    It is 1 with a slope at phi = 0, so its degree grows almost as ``power / tolerance``. See
    :func:`filter_angles` for a cheaper way to tight tolerances.

    Args:
        power: The exponent, at least 0. Below 1 the slope at phi = 1 is infinite, and only loose
            tolerances can be met.

    Returns:
        The function f, for :func:`filter_angles`.

    >>> pl_tsp.power_filter(3)([0.0, 0.5, 1.0]).tolist()
    [1.0, 0.125, 0.0]
    """
    return _Power(_not_negative("power", power))
