"""A user's filter, sampled once and checked, against which cosine series are measured."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.fft import dct
from scipy.interpolate import CubicSpline

from pl_tsp._encoding.bounds import OFFSET, SPAN

# Grid points in half a period of the highest harmonic. A peak between two of them is missed by
# 0.1 % of its height at most.
_OVERSAMPLING = 32


class Target:
    """The values of f on a grid that resolves every series of up to ``harmonics`` harmonics.

    The grid divides omega in [0, pi] into equal ``intervals``. The band is the part that phi
    covers, and the margins are the rest.
    """

    def __init__(self, f: Callable[[Any], Any], harmonics: int) -> None:
        # A multiple of 6 puts both ends of the band on the grid.
        self.intervals = 6 << math.ceil(math.log2(_OVERSAMPLING * harmonics / 6))
        self._margin = round(self.intervals * OFFSET / math.pi)
        self._phi = np.linspace(0, 1, self.intervals - 2 * self._margin + 1)
        # A series that is small on the band can still turn much faster at its ends than inside.
        near = np.geomspace(1e-4, 16, 48) * self._phi[1]
        ends = np.concatenate([near, 1 - near])
        values, self.rounded = _sample(f, np.concatenate([self._phi, ends]))
        self.values, self._end_values = np.split(values, [len(self._phi)])
        self._end_omega = OFFSET + SPAN * ends
        self.peak = float(np.abs(values).max())

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        """The value of f at any angles, continued into the margins as a constant."""
        return self._spline(np.clip((omega - OFFSET) / SPAN, 0, 1))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self._phi, self.values)

    @cached_property
    def series(self) -> np.ndarray:
        """The cosine series of f, continued into the margins as a constant."""
        return interpolate(np.pad(self.values, self._margin, mode="edge"))

    def measure(self, series: np.ndarray, ceiling: float = math.inf) -> tuple[float, float]:
        """The series' largest error once scaled to stay under ``ceiling``, and its peak before."""
        g = (dct(series, type=1, n=self.intervals + 1) + series[0]) / 2  # on the grid
        peak = _peak(np.abs(g))
        scale = ceiling / peak if peak > ceiling else 1.0
        band = scale * g[self._margin : -self._margin] - self.values
        ends = scale * evaluate_at(series, self._end_omega) - self._end_values
        return float(max(np.abs(band).max(), np.abs(ends).max())), peak

    def sloped_at_one(self) -> bool:
        """Whether ``|f|`` climbs to 1 at an end of the band without levelling off."""
        size = np.abs(self.values)
        end, inside = size[[0, -1]], size[[len(size) // 1000, -1 - len(size) // 1000]]
        return bool(np.any((end > 0.999) & (end - inside > 1e-5)))


def interpolate(values: np.ndarray) -> np.ndarray:
    """The cosine series through values at evenly spaced angles from 0 to pi."""
    series = dct(values, type=1) / (len(values) - 1)
    series[[0, -1]] /= 2
    return series


def evaluate_at(series: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The values of a cosine series at any angles."""
    # Splitting k into coarse + fine turns the sum into a matrix product with few exponentials.
    width = math.isqrt(len(series)) + 1
    table = np.pad(series, (0, width**2 - len(series))).reshape(width, width)
    fine = np.outer(omega, np.arange(width))
    coarse = width * fine
    terms = (np.cos(coarse) @ table) * np.cos(fine) - (np.sin(coarse) @ table) * np.sin(fine)
    return terms.sum(axis=1)


def _peak(size: np.ndarray) -> float:
    """The largest value on or between grid points, from a parabola through each local maximum."""
    tops = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    rise, fall = size[tops] - size[tops - 1], size[tops] - size[tops + 1]
    vertices = size[tops] + (rise - fall) ** 2 / (8 * (rise + fall))
    return float(vertices.max(initial=size.max()))


def _sample(f: Callable[[Any], Any], phi: np.ndarray) -> tuple[np.ndarray, bool]:
    """The checked values of f, and whether f computed them in less than double precision."""
    with np.errstate(all="ignore"):
        raw = _call(f, phi)
    rounded = raw.dtype.kind in "fc" and np.finfo(raw.dtype).bits < 64
    values = raw.real.astype(float)
    for wrong, requirement in [(np.isnan(raw), "a number"), (np.abs(raw.imag) > 1e-14, "real")]:
        if wrong.any():
            at = wrong.argmax()
            raise ValueError(f"f must be {requirement} on [0, 1], but f({phi[at]:g}) = {raw[at]:g}")
    at = np.abs(values).argmax()
    if abs(values[at]) > 1 + (1e-6 if rounded else 1e-12):
        raise ValueError(
            f"f must not exceed 1 in magnitude on [0, 1], but f({phi[at]:g}) = {values[at]:.13g}"
        )
    return np.clip(values, -1, 1), bool(rounded)


def _call(f: Callable[[Any], Any], phi: np.ndarray) -> np.ndarray:
    try:
        values = np.asarray(f(phi.copy()))
    except Exception:
        # A function of scalars can fail on an array in any way; its real faults recur below.
        values = np.empty(0)
    if values.shape == phi.shape and values.dtype.kind in "biufc":
        return values
    return np.array([_call_once(f, point) for point in phi.tolist()])


def _call_once(f: Callable[[Any], Any], phi: float) -> Any:
    try:
        value = f(phi)
    except (ArithmeticError, ValueError) as error:
        raise ValueError(f"f must be defined on [0, 1], but f({phi:g}) raised {error!r}") from error
    if isinstance(value, float | int):
        return value
    number = np.asarray(value)
    if number.shape != () or number.dtype.kind not in "biufc":
        raise ValueError(f"f must return one number for each phi, but f({phi:g}) = {value!r}")
    return number
