"""Amplitude amplification and signal processing in closed form.

``xp`` is NumPy, or a framework's twin of it. The last axis of an array runs over classes.
"""

from typing import Any

import jax
import numpy as np

from pl_tsp._encoding.bounds import OFFSET, SPAN
from pl_tsp._kernels.frameworks import detached, lifted
from pl_tsp._support.arrays import TINY


def overlap(xp: Any, vector: Any, amplitudes: Any) -> Any:
    return xp.sum(xp.conj(vector) * amplitudes, axis=-1, keepdims=True)


def amplify(xp: Any, amplitudes: Any, axis: Any, marked: Any, rounds: int) -> Any:
    """Apply rounds of (2|axis><axis| - I)(I - 2 marked), or of its inverse if ``rounds`` < 0.

    They turn the plane of the marked and unmarked parts of ``axis``. Outside that plane they keep
    marked states and negate the others.
    """
    if not rounds:
        return amplitudes
    if all(isinstance(array, np.ndarray) for array in (amplitudes, axis, marked)):
        xp = np
    good, good_norm = _normalised(xp, axis * lifted(xp, marked))
    bad, bad_norm = _normalised(xp, axis * lifted(xp, ~marked))
    angle = 2.0 * rounds * xp.arctan2(good_norm, bad_norm)
    cos, sin, sign = xp.cos(angle), xp.sin(angle), -1 if rounds % 2 else 1
    on_good, on_bad = overlap(xp, good, amplitudes), overlap(xp, bad, amplitudes)
    amplitudes = amplitudes * xp.where(marked, 1.0, float(sign))
    amplitudes = amplitudes + good * ((cos - 1) * on_good + sin * on_bad)
    return amplitudes + bad * ((cos - sign) * on_bad - sin * on_good)


def _normalised(xp: Any, vector: Any) -> tuple[Any, Any]:
    # The square of a rare tour's amplitude can underflow, unless that is scaled up first.
    largest = abs(detached(vector)).max()
    scale = largest + (largest <= TINY)
    square = xp.sum(squared(xp, vector / scale))
    # The square root has no gradient at 0, even in the branch that ``where`` drops.
    safe = xp.sqrt(xp.where(square > 0, square, 1.0))
    return vector / scale / safe, xp.where(square > 0, scale * safe, 0.0)


def squared(xp: Any, amplitudes: Any) -> Any:
    return xp.real(amplitudes) ** 2 + xp.imag(amplitudes) ** 2


def filter_column(xp: Any, angles: Any, phi: Any) -> tuple[Any, Any]:
    """The first column of the filter's SU(2) matrix on the signal, for each phi."""
    count = angles.shape[0]
    index = np.arange(count)
    # An even count ends on a phase that only pairs up with the one before; an odd one on none.
    signs = np.where(index < count - count % 2, 1 - 2 * (index % 2), 0)
    turns = lifted(xp, np.array([[0], [1j], [-1j]])) * lifted(xp, OFFSET + SPAN * phi)
    table = (np if isinstance(turns, np.ndarray) else xp).exp(turns)

    def advance(column: tuple[Any, Any], factor: tuple[Any, Any, Any]) -> tuple[Any, None]:
        (zero, one), (keep, turn, sign) = column, factor
        return (keep * zero + turn * one, (turn * zero + keep * one) * table[sign]), None

    column = table[0], 0 * table[0]
    factors = xp.cos(angles / 2), -1j * xp.sin(angles / 2), signs
    if xp is jax.numpy:
        table = xp.asarray(table)
        return jax.lax.scan(advance, column, factors)[0]
    for at in range(count):
        column, _ = advance(column, (factors[0][at], factors[1][at], factors[2][at]))
    return column
