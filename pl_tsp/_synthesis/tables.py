"""Phases looked up by one label or by two, as paths along a Gray code.

Tables and angles may be NumPy, JAX, Autograd or PyTorch arrays, so no function of NumPy's touches
them.
"""

from functools import cache
from typing import Any

import autoray
import numpy as np

from pl_tsp._support.arrays import floored, product, times, under_qjit
from pl_tsp._synthesis.circuit import OPEN, Block, Instruction, block, gate, gray
from pl_tsp._synthesis.layout import label_bits


def walsh(table: Any) -> Any:
    """The w with table[x] = sum of w[s] * (-1)^popcount(s & x), for a table of 2^k entries."""
    size = table.shape[0].bit_length() - 1
    rows, columns = _signs(size // 2), _signs(size - size // 2)
    across = product(table.reshape((len(rows), len(columns))), columns)
    return product(across.T, rows).T.reshape(-1) / (1 << size)


@cache
def _signs(size: int) -> np.ndarray:
    index = np.arange(1 << size)
    return 1.0 - 2.0 * (np.bitwise_count(index[:, None] & index) & 1)


@cache
def multiplexor(name: str, size: int) -> Block:
    """Turn the last wire by an angle that the ``size`` wires before it look up. 2^size CX.

    It has a rotation for each parity of those wires.
    """
    gates = []
    for index in range(1, (1 << size) + 1):
        gates.append(Instruction(name, (size,), OPEN))
        if size:
            gates.append(gate("CNOT", max(size - (index & -index).bit_length(), 0), size))
    return block(gates)


def multiplexor_angles(table: Any) -> Any:
    return walsh(table)[gray(np.arange(table.shape[0]))]


def half_angles(zero: Any, one: Any) -> Any:
    """Half the angles of the RY gates that split a probability in these proportions."""
    y, x = floored(one) ** 0.5, floored(zero) ** 0.5
    if not under_qjit():
        return autoray.do("arctan2", y, x)
    # Catalyst cannot differentiate an arctangent. Adding the sine of the error cubes the error.
    angles = np.pi / 4
    for _ in range(4):
        error = y * autoray.do("cos", angles) - x * autoray.do("sin", angles)
        angles = angles + error / (x**2 + y**2) ** 0.5
    return angles


@cache
def diagonal(size: int) -> Block:
    """Apply the phase table[x] - table[0] on ``size`` wires, in 2^size - 2 CX."""
    return block(*(multiplexor("PhaseShift", last).instructions for last in range(size)))


def diagonal_angles(table: Any) -> Any:
    size = table.shape[0].bit_length() - 1
    masks = [(gray(np.arange(1 << last)) << 1 | 1) << size - last - 1 for last in range(size)]
    return walsh(table)[np.concatenate(masks)] * -2


def lookup(edges: Any, tails: Any, heads: Any, cities: int) -> Any:
    """Entries of flat matrices by label. Labels outside 0..n-1 stand for no edge and give 0."""
    tails, heads = np.broadcast_arrays(tails, heads)
    known = ((tails >= 0) & (heads >= 0)).ravel()
    return times(edges[..., np.where(known, (tails * cities + heads).ravel(), 0)], known)


def labels(steps: int) -> np.ndarray:
    """The label that each value of a step's wires stands for: itself, or -1 if it is unused."""
    values = np.arange(1 << label_bits(steps))
    return np.where(values < steps, values, -1)


def transition_tables(edges: Any, steps: int) -> list[Any]:
    """One table over (label t, label t+1) for each t, whose entries add up to a tour's total.

    The first table holds the edge from the start too, and the last one the edge back. The tables
    between them are one object, which lets callers work on it once.
    """
    tails, heads = labels(steps)[:, None], labels(steps)[None, :]
    start = np.full((len(tails), len(tails)), steps)
    tables = [lookup(edges, tails, heads, steps + 1)] * (steps - 1)
    tables[0] = tables[0] + lookup(edges, start, tails, steps + 1)
    tables[-1] = tables[-1] + lookup(edges, heads, start, steps + 1)
    return tables
