"""The compiled loops of moves and phases. Importing this module imports numba.

Each works in place. ``slope`` is the derivative of a real function by the amplitudes, such that
the function changes by the real part of ``conj(slope) * change``. Going backwards, a loop undoes
its gate on both arrays, and returns the derivative by the gate's angle.
"""

import math

import numpy as np

from pl_tsp._support.compiled import compiled


@compiled
def move(
    state: np.ndarray, block: int, run: int, firsts: np.ndarray, seconds: np.ndarray, beta: float
) -> None:
    cos, sin, length = math.cos(beta), math.sin(beta), np.uint64(run)
    for base in range(0, len(state), block):
        for pair in range(len(firsts)):
            # Signed indices are checked for wrapping around, which stops vectorisation.
            i, j = np.uint64(base + firsts[pair] * run), np.uint64(base + seconds[pair] * run)
            for k in range(length):
                a, b = state[i + k], state[j + k]
                state[i + k] = complex(cos * a.real + sin * b.imag, cos * a.imag - sin * b.real)
                state[j + k] = complex(cos * b.real + sin * a.imag, cos * b.imag - sin * a.real)


@compiled
def undo_move(
    state: np.ndarray,
    slope: np.ndarray,
    block: int,
    run: int,
    firsts: np.ndarray,
    seconds: np.ndarray,
    beta: float,
) -> float:
    cos, sin, length, total = math.cos(beta), -math.sin(beta), np.uint64(run), 0.0
    for base in range(0, len(state), block):
        for pair in range(len(firsts)):
            i, j = np.uint64(base + firsts[pair] * run), np.uint64(base + seconds[pair] * run)
            part = 0.0
            for k in range(length):
                a, b, p, q = state[i + k], state[j + k], slope[i + k], slope[j + k]
                part += (p.real * b.imag - p.imag * b.real) + (q.real * a.imag - q.imag * a.real)
                state[i + k] = complex(cos * a.real + sin * b.imag, cos * a.imag - sin * b.real)
                state[j + k] = complex(cos * b.real + sin * a.imag, cos * b.imag - sin * a.real)
                slope[i + k] = complex(cos * p.real + sin * q.imag, cos * p.imag - sin * q.real)
                slope[j + k] = complex(cos * q.real + sin * p.imag, cos * q.imag - sin * p.real)
            total += part if i != j else part / 2
    return total


@compiled
def turn(angle: float, state: np.ndarray, values: np.ndarray) -> None:
    """exp(i * angle * values). Neighbours often share a value, as where it tells validity."""
    last, factor = 0.0, 1 + 0j
    for at in range(len(state)):
        if values[at] != last:
            last = values[at]
            factor = complex(math.cos(angle * last), math.sin(angle * last))
        state[at] *= factor


@compiled
def undo_turn(
    angle: float, state: np.ndarray, slope: np.ndarray, values: np.ndarray, by_value: np.ndarray
) -> float:
    """It adds the derivative by each value to ``by_value``, unless that is empty."""
    last, factor, total = 0.0, 1 + 0j, 0.0
    for at in range(len(state)):
        if values[at] != last:
            last = values[at]
            factor = complex(math.cos(angle * last), -math.sin(angle * last))
        by_phase = slope[at].imag * state[at].real - slope[at].real * state[at].imag
        total += by_phase * last
        if len(by_value):
            by_value[at] += by_phase * angle
        state[at] *= factor
        slope[at] *= factor
    return total
