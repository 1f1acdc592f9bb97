"""Mixers made of moves, each of which takes a tour to a neighbouring one."""

import itertools
from typing import Any

import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks
from pl_tsp._support.arrays import times
from pl_tsp._synthesis import moves
from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.actions import Moves, Pairs
from pl_tsp._templates.base import GateTemplate, Labels
from pl_tsp._templates.parameters import checked_array


class MoveMixer(GateTemplate, abstract=True):
    _factors, ignores_flag, _reverses = 0, True, False
    counted_as = "mixer"

    def __init__(
        self, enc: Encoding, beta: Any, pairs: Any = None, *, wires: Labels = None
    ) -> None:
        chosen = _checked_pairs(pairs, scheme_of(enc).layout.steps)
        beta, count = checked_array("beta", beta), len(chosen)
        shape = tuple(qml.math.shape(beta))
        batch = len(shape) == 2 and shape[0] and shape[1] in (1, count)
        if shape not in ((), (count,)) and not batch:
            raise ValueError(
                f"beta must be one angle or {count}, one for each pair, but has shape {shape}; "
                f"a batch has shape (batch, 1) or (batch, {count})"
            )
        super().__init__(enc, (beta,), wires, pairs=chosen)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return (min(qml.math.ndim(self.data[0]), 1),)

    def _action(self) -> Moves:
        pairs = self.hyperparameters["pairs"]
        return Moves(times(self.data[0], np.ones(len(pairs))), pairs, self._reverses)

    def least_gates(self) -> int:
        return 15 * len(self.hyperparameters["pairs"]) * self.scheme.layout.bits

    def instructions(self, layout: Layout) -> list[Instruction]:
        action = self._action()
        exchanges, angles = action.exchanges(), 2 * action.angle
        return [moves.turn(layout, move, angles[at : at + 1]) for at, move in enumerate(exchanges)]


class ReversalMixer(MoveMixer):
    """exp(-i * beta * M) for each move M that reverses a stretch of the route: a 2-opt move.

    The move on the steps s < t, counted from 0, reverses the labels from s to t. It is its own
    inverse, so its exponential is cos(beta) - i sin(beta) M. It keeps a permutation a permutation,
    valid or not. The work wires must be zero.

    It acts on ``enc.wires``. Mixers of moves are from Hadfield et al., arXiv:1709.03489.

    Args:
        enc: The encoding.
        beta: One angle, or one for each pair. Trainable. A batch has shape (batch, 1) or
            (batch, pairs).
        pairs: The steps (s, t) of each move, first to last. Default: all of them, in the order
            (0, 1), (0, 2), ..., (T-2, T-1).

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5))))
    >>> @qml.qnode(qml.device("lightning.qubit"), shots=1)
    ... def circuit():
    ...     qml.BasisState(enc.encode((4, 0, 1, 2, 3)), enc.route_wires)
    ...     pl_tsp.ReversalMixer(enc, np.pi / 2, pairs=[(0, 3)])
    ...     return qml.sample(wires=enc.route_wires)
    >>> enc.decode(circuit()[0])
    (4, 3, 2, 1, 0, 4)
    """

    _reverses = True


class SwapMixer(MoveMixer):
    """exp(-i * beta * M) for each move M that swaps the labels of two steps.

    It keeps the direction of all other edges, which suits asymmetric costs. Otherwise it is like
    :class:`ReversalMixer`.

    It acts on ``enc.wires``, and is the swap mixer of Hadfield et al., arXiv:1709.03489.

    Args:
        enc: The encoding.
        beta: One angle, or one for each pair. Trainable. A batch has shape (batch, 1) or
            (batch, pairs).
        pairs: The steps (s, t) of each move, with s < t, first to last. Default: all of them.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((5, 5))))
    >>> @qml.qnode(qml.device("lightning.qubit"), shots=1)
    ... def circuit():
    ...     qml.BasisState(enc.encode((4, 0, 1, 2, 3)), enc.route_wires)
    ...     pl_tsp.SwapMixer(enc, np.pi / 2, pairs=[(0, 3)])
    ...     return qml.sample(wires=enc.route_wires)
    >>> enc.decode(circuit()[0])
    (4, 3, 1, 2, 0, 4)
    """


def _checked_pairs(pairs: Any, steps: int) -> Pairs:
    if pairs is None:
        return tuple(itertools.combinations(range(steps), 2))
    try:
        listed = [(s, t) for s, t in pairs]
    except (TypeError, ValueError):
        listed = []
    if not listed:
        raise ValueError(f"pairs must be a list of at least one (s, t), but is {pairs!r:.60}")
    name = f"each step in pairs, of the route's {steps},"
    checked = [[checks.whole(name, step, most=steps - 1) for step in pair] for pair in listed]
    for s, t in checked:
        if s >= t:
            raise ValueError(f"each pair (s, t) must have s < t, but one is ({s}, {t})")
    return tuple((s, t) for s, t in checked)
