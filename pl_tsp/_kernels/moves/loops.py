"""The compiled loops of moves and phases. Importing this module imports numba.

Each works in place. ``slope`` is the derivative of a real function by the amplitudes, such that
the function changes by the real part of ``conj(slope) * change``. Going backwards, a loop undoes
its gate on both arrays, and returns the derivative by the gate's angle.
"""

import math

import numpy as np

from pl_tsp._support.compiled import inlined, vectorised


@inlined
def _mixed(own: complex, other: complex, cos: float, sin: float) -> complex:
    return complex(cos * own.real + sin * other.imag, cos * own.imag - sin * other.real)


@inlined
def _exchange(state: np.ndarray, i: int, j: int, cos: float, sin: float) -> None:
    a, b = state[i], state[j]
    state[i], state[j] = _mixed(a, b, cos, sin), _mixed(b, a, cos, sin)


@inlined
def _undo(state: np.ndarray, slope: np.ndarray, i: int, j: int, cos: float, sin: float) -> float:
    a, b, p, q = state[i], state[j], slope[i], slope[j]
    state[i], state[j] = _mixed(a, b, cos, -sin), _mixed(b, a, cos, -sin)
    slope[i], slope[j] = _mixed(p, q, cos, -sin), _mixed(q, p, cos, -sin)
    part = (p.real * b.imag - p.imag * b.real) + (q.real * a.imag - q.imag * a.real)
    return part if i != j else part / 2


@vectorised
def move(
    state: np.ndarray, block: int, run: int, firsts: np.ndarray, seconds: np.ndarray, beta: float
) -> None:
    # Signed indices are checked for wrapping around, which stops vectorisation.
    cos, sin, length = math.cos(beta), math.sin(beta), np.uint64(run)
    for base in range(np.uint64(0), np.uint64(len(state)), np.uint64(block)):
        if run == 1:  # as in a third of all moves; a loop of one turn would halve their speed
            for pair in range(np.uint64(len(firsts))):
                _exchange(state, base + firsts[pair], base + seconds[pair], cos, sin)
            continue
        for pair in range(np.uint64(len(firsts))):
            i, j = base + firsts[pair] * length, base + seconds[pair] * length
            for k in range(length):
                _exchange(state, i + k, j + k, cos, sin)


@vectorised
def undo_move(
    state: np.ndarray,
    slope: np.ndarray,
    block: int,
    run: int,
    firsts: np.ndarray,
    seconds: np.ndarray,
    beta: float,
) -> float:
    cos, sin, length, total = math.cos(beta), math.sin(beta), np.uint64(run), 0.0
    for base in range(np.uint64(0), np.uint64(len(state)), np.uint64(block)):
        if run == 1:
            for pair in range(np.uint64(len(firsts))):
                total += _undo(state, slope, base + firsts[pair], base + seconds[pair], cos, sin)
            continue
        for pair in range(np.uint64(len(firsts))):
            i, j = base + firsts[pair] * length, base + seconds[pair] * length
            for k in range(length):
                total += _undo(state, slope, i + k, j + k, cos, sin)
    return total


@vectorised
def turn(angle: float, state: np.ndarray, values: np.ndarray) -> None:
    """Apply exp(i * angle * values). Neighbours often share a value, such as their validity."""
    last, factor = 0.0, 1 + 0j
    for at in range(len(state)):
        if values[at] != last:
            last = values[at]
            factor = complex(math.cos(angle * last), math.sin(angle * last))
        state[at] *= factor


@vectorised
def undo_turn(
    angle: float, state: np.ndarray, slope: np.ndarray, values: np.ndarray, by_value: np.ndarray
) -> float:
    """Undo ``turn``, and add the derivative by each value to ``by_value`` unless that is empty."""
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
