"""What a sequence of angles does to the signal qubit."""

import numpy as np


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
