"""The compiled loops of moves and phases. Importing this module imports numba.

Each works in place. ``slope`` is the derivative of a real function by the amplitudes, such that
the function changes by the real part of ``conj(slope) * change``. Going forwards it is ``None``.
Going backwards, a loop gets the negated angle, undoes its gate on both arrays, and returns the
derivative by the gate's own angle.
"""

import math
from typing import Any

import numpy as np

from pl_tsp._support.compiled import inlined, vectorised


@inlined
def _mixed(own: complex, other: complex, cos: float, sin: float) -> complex:
    return complex(cos * own.real + sin * other.imag, cos * own.imag - sin * other.real)


@inlined
def _exchange(state: np.ndarray, slope: Any, i: int, j: int, cos: float, sin: float) -> float:
    a, b = state[i], state[j]
    state[i], state[j] = _mixed(a, b, cos, sin), _mixed(b, a, cos, sin)
    if slope is None:
        return 0.0
    p, q = slope[i], slope[j]
    slope[i], slope[j] = _mixed(p, q, cos, sin), _mixed(q, p, cos, sin)
    part = (p.real * b.imag - p.imag * b.real) + (q.real * a.imag - q.imag * a.real)
    return part if i != j else part / 2


@vectorised
def move(state: np.ndarray, slope: Any, table: tuple[Any, ...], beta: float) -> float:
    """Apply exp(-i * beta * M). ``table`` has the fields of M's ``MoveTable`` after the span."""
    block, run, firsts, seconds = table
    # Signed indices are checked for wrapping around, which stops vectorisation.
    cos, sin, length, total = math.cos(beta), math.sin(beta), np.uint64(run), 0.0
    for base in range(np.uint64(0), np.uint64(len(state)), np.uint64(block)):
        if run == 1:  # as in a third of all moves; a loop of one turn would halve their speed
            for at in range(np.uint64(len(firsts))):
                total += _exchange(state, slope, base + firsts[at], base + seconds[at], cos, sin)
            continue
        for at in range(np.uint64(len(firsts))):
            i, j = base + firsts[at] * length, base + seconds[at] * length
            for k in range(length):
                total += _exchange(state, slope, i + k, j + k, cos, sin)
    return total


@vectorised
def turn(angle: float, state: np.ndarray, slope: Any, values: np.ndarray, by_value: Any) -> float:
    """Apply exp(i * angle * values). The derivative by each value is added to any ``by_value``."""
    last, factor, total = 0.0, 1 + 0j, 0.0
    for at in range(len(state)):
        if values[at] != last:  # neighbours often share a value, such as their validity
            last = values[at]
            factor = complex(math.cos(angle * last), math.sin(angle * last))
        if slope is not None:
            by_phase = slope[at].imag * state[at].real - slope[at].real * state[at].imag
            total += by_phase * last
            if len(by_value):
                by_value[at] -= by_phase * angle
            slope[at] *= factor
        state[at] *= factor
    return total
