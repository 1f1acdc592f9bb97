"""From a cosine series to the angles that apply it, by the inverse nonlinear FFT, and back."""

import math

import numpy as np
from scipy.fft import irfft, rfft

_MOST_POINTS = 2**23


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
    sequence = nlfft.inlft(
        Polynomial(complement[:count]).conjugate(), Polynomial(1j * laurent[:count])
    )
    half = -2 * np.arctan(np.imag(sequence.coeffs))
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
