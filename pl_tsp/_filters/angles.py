"""``filter_angles``: the angles that apply a filter of the cost, by the inverse nonlinear FFT."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.fft import irfft, rfft

from pl_tsp._filters.fit import fit_series
from pl_tsp._filters.target import Target
from pl_tsp._support import checks

_DEFAULT_MAX_DEGREE = 20_000
_LARGEST_DEGREE = 200_000
# The rest of the allowed error covers the angles, and peaks between grid points.
_FIT_PART = 0.99
_CHECK_PART = 0.998
_MOST_POINTS = 2**23


def filter_angles(
    f: Callable[[Any], Any],
    tolerance: float = 1e-3,
    *,
    degree: int | None = None,
    max_degree: int = _DEFAULT_MAX_DEGREE,
) -> np.ndarray:
    """The angles with which :class:`CostFilter` passes a tour with probability ``f(phi)**2``.

    With ``omega = pi/6 + 2 pi phi / 3``, the signal qubit undergoes ::

        U = RX(a_d) W_d ... RX(a_1) W_1 RX(a_0),    W_k = diag(1, exp(-(-1)^k i omega)),

    and ``<1|U|0> = i g(phi)``, where g is real and within ``tolerance / 2`` of f on all of [0, 1].
    The angles are multiplied out and compared with f before they are returned. f is sampled at
    262,145 points or more, so a feature narrower than 4e-6 can go unseen.

    No circuit's amplitude can pass 1. So a filter that reaches 1 with a slope at phi = 0 or 1, as
    :func:`boltzmann_filter` and :func:`power_filter` do, needs a degree that grows almost as
    ``slope / tolerance``. ``lambda phi: 0.9 * f(phi)`` gives the same distribution of passing
    tours, at 0.81 times the success rate, and its degree grows only as ``log(1 / tolerance)``.

    Args:
        f: A smooth real function of the normalised cost, with ``|f| <= 1`` on [0, 1]. It may take
            arrays or only single numbers.
        tolerance: The largest error allowed in the probability, between 0 and 1.
        degree: The least degree d to use. By default d is close to the smallest that will do.
        max_degree: The degree at which to give up, at most 200,000.

    Returns:
        The d + 1 angles. The degree d is even, and is the number of calls to the cost oracle.

    Raises:
        ValueError: If f is not real or exceeds 1, or the tolerance cannot be met.

    >>> pl_tsp.filter_angles(pl_tsp.threshold_filter(0.3), tolerance=1e-3, degree=200).shape
    (201,)
    """
    if not callable(f):
        raise ValueError(f"f must be a function of the normalised cost phi, but is {f!r}")
    tolerance = checks.fraction("tolerance", tolerance)
    # The fewest and the most harmonics allowed. Each takes two calls to the cost oracle.
    most = checks.whole("max_degree", max_degree, most=_LARGEST_DEGREE) // 2
    least = 0 if degree is None else (checks.whole("degree", degree) + 1) // 2
    if least > most:
        raise ValueError(
            f"degree, rounded up to an even number, must be at most max_degree={max_degree}, "
            f"but is {degree}"
        )
    target = Target(f, max(most, _DEFAULT_MAX_DEGREE // 2))
    allowed = tolerance / 2

    fit = fit_series(target, _FIT_PART * allowed, least, most)
    spare = _FIT_PART * allowed - fit.error
    if spare < 0:
        raise ValueError(
            f"tolerance {tolerance:g} cannot be met up to max_degree={max_degree}: the best error "
            f"is {2 * fit.error / _FIT_PART:.3g}, at degree {2 * fit.harmonics}; "
            + _advice(target, fit.error)
        )
    series = fit.series
    if fit.harmonics > 0 and fit.peak > 1 - spare / 2:
        # The further the series stays from 1, the fewer points its complement needs.
        series = series * (1 - spare / 2) / fit.peak

    angles = series_angles(series, precision=allowed / 1000)
    achieved, imaginary = response_series(angles)
    error = math.hypot(target.measure(achieved)[0], imaginary)
    if not error <= _CHECK_PART * allowed:
        raise ValueError(
            f"tolerance {tolerance:g} cannot be met: the angles, multiplied out, have an error of "
            f"{2 * error / _CHECK_PART:.3g}, at degree {len(angles) - 1}; use a larger tolerance"
        )
    return angles


def _advice(target: Target, error: float) -> str:
    if target.rounded and error < 1e-5:
        return "f computes in 32 bits or fewer, so write it with NumPy or enable 64 bits in JAX"
    if error < 1e-12:
        return "that is the limit of double precision"
    if target.sloped_at_one():
        return (
            "f reaches 1 with a slope at an end of [0, 1], which takes a degree of order "
            "slope / tolerance, so scale it down, as in lambda phi: 0.9 * f(phi)"
        )
    return "use a smoother f, a larger tolerance or a larger max_degree"


def series_angles(series: np.ndarray, precision: float) -> np.ndarray:
    """The 2K + 1 angles for a series of K harmonics that stays below 1 in magnitude."""
    harmonics = len(series) - 1
    if harmonics == 0:
        return -2 * np.arcsin(series)
    # Importing it takes a second, most of that for matplotlib.
    from nlft_qsp import Polynomial
    from nlft_qsp.solvers import nlfft

    laurent = np.concatenate([series[:0:-1] / 2, series[:1], series[1:] / 2])
    complement = _complement(laurent, precision)
    # The angles are symmetric, and their first half depends on the first coefficients alone.
    count = harmonics + 1
    a, b = Polynomial(complement[:count]).conjugate(), Polynomial(1j * laurent[:count])
    half = -2 * np.arctan(np.imag(nlfft.inlft(a, b).coeffs))
    angles = np.concatenate([half, half[-2::-1]])
    # These are for a signal that always turns one way. Half turns about X reverse every other one.
    angles[1::2] += math.pi
    angles[2::2] -= math.pi
    return angles


def _complement(laurent: np.ndarray, precision: float) -> np.ndarray:
    """The polynomial a with no zeros in the unit disc and ``|a|^2 + g^2 = 1`` (Weiss's method).

    nlft-qsp's own version loops in Python over degree / (1 - max|g|) points, which is millions
    for a filter that reaches 1, and refuses g within 1e-8 of 1. Far fewer points nearly always do.
    """
    points = 2 ** math.ceil(math.log2(16 * len(laurent)))
    previous = math.inf
    while True:
        size = np.abs(rfft(laurent, points))
        rest = np.maximum((1 - size) * (1 + size), np.finfo(float).eps)
        cepstrum = irfft(np.log(rest))[: points // 2]
        cepstrum[0] /= 2
        complement = irfft(np.exp(rfft(cepstrum, points)))[: len(laurent)]
        defect = np.abs(np.abs(rfft(complement, points)) ** 2 - rest).max()
        rounding_limited = previous <= defect < 1e-13
        if defect <= precision or rounding_limited or points >= _MOST_POINTS:
            return complement
        points, previous = 2 * points, defect


def response_series(angles: np.ndarray) -> tuple[np.ndarray, float]:
    """Multiply out U for an odd number of angles, as a polynomial in exp(i omega).

    With ``<1|U|0> = i g``, returns the cosine series of the real part of g, and a bound on its
    imaginary part. Takes O(degree^2) time, however many angles omega it is then evaluated at.
    """
    harmonics = len(angles) // 2
    # U|0> = (p, i q) with real coefficients, so RX multiplies p + i q by a phase.
    # Powers of exp(i omega) run from -harmonics - 1 to harmonics + 1.
    state = np.zeros(2 * harmonics + 3, dtype=complex)
    middle = harmonics + 1
    turns = np.exp(-0.5j * angles)
    state[middle] = turns[0]
    for k in range(1, len(angles)):
        reach = (k + 1) // 2 + 1
        live = state[middle - reach : middle + reach + 1]
        if k % 2:
            live.imag[1:] = live.imag[:-1]
        else:
            live.imag[:-1] = live.imag[1:]
        live *= turns[k]
    up, down = state.imag[middle:-1], state.imag[middle:0:-1]
    series = up + down
    series[0] /= 2
    return series, float(np.abs(up - down).sum())
