"""Quantum backtracking: a walk on the tree of routes that a lower bound prunes."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._problem.prefix_bound import PrefixBound, prefix_bound
from pl_tsp._support import checks
from pl_tsp._synthesis.circuit import Instruction, around, each
from pl_tsp._synthesis.layout import Layout
from pl_tsp._synthesis.logic import flip_if_all, xor_constant
from pl_tsp._synthesis.tree_walk import TreeLayout, application
from pl_tsp._templates.base import GateTemplate, Labels, Template
from pl_tsp._templates.composite import CompositeTemplate, Stretch
from pl_tsp._templates.oracles import checked_threshold

_MOST_BITS = 256


class OnTree(Template, abstract=True):
    """A template on the tree's wires. Its hyperparameter ``prefix`` holds labels, not names."""

    num_params = 0

    @classmethod
    def width(cls, enc: Encoding, **settings: Any) -> int:
        return _tree_of(enc).width + settings.get("bits", 0)

    @property
    def depth_wires(self) -> tuple[Hashable, ...]:
        """T wires, of which the first d are 1 if the route wires hold a prefix of d cities."""
        return tuple(self.wires[slot] for slot in _tree_of(self.enc).depth[1:])

    @property
    def tree(self) -> tuple[PrefixBound, int, tuple[int, ...]]:
        """What decides the live nodes: the bound, the limit that it must be below, and the root."""
        units, threshold = self.scheme.units, self.hyperparameters["threshold"]
        bound = prefix_bound(units)
        limit = bound.limit(units.cutoff(math.inf if threshold is None else threshold))
        return bound, limit, self.hyperparameters["prefix"]


class TreeWalk(OnTree, GateTemplate):
    """One application of Montanaro's walk on the tree of routes that begin with ``prefix``.

    A node is a prefix of a route: its labels and then zeros on the route wires, and its length on
    ``depth_wires``. It is *live* if it is a path whose lower bound, from the subtour linear
    program, is below ``threshold``. A live node has all 2^b labels as children, unless it is a
    whole tour. A node's *star* is the even superposition of itself and its children, but the root
    has 1 / sqrt(T) of a child's amplitude. The walk is R_odd R_even, where each R = I - 2 P, and P
    projects on the stars of the nodes of such depths, other than live tours.

    The state must be one of the tree's, and all other wires zero, as they are again afterwards.
    The gates are the same in every synthesis: O(n^2 log n) Toffolis, and six rotations.

    Its wires are the encoding's, the signal, and then the tree's own. The walk is from Montanaro,
    arXiv:1509.02374.

    Args:
        enc: The encoding.
        threshold: A cost in the problem's units, as in :class:`ThresholdOracle`.
        prefix: The cities that follow the start in the root. Depths and T count from its end.
            The wires hold these cities too, so the root is all zeros only without a prefix.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> walk = pl_tsp.TreeWalk(enc, threshold=4)
    >>> walk.depth_wires, pl_tsp.resources(walk).rotations
    ((6, 7), 6)
    """

    counted_as = "reflection"

    def __init__(
        self,
        enc: Encoding,
        threshold: float | None,
        prefix: Iterable[Hashable] = (),
        *,
        wires: Labels = None,
    ) -> None:
        limit = checked_threshold(threshold)
        super().__init__(enc, (), wires, threshold=limit, prefix=_checked_prefix(enc, prefix))

    def instructions(self, layout: Layout) -> list[Instruction]:
        return _application(self, controls=())


class TreeSearch(OnTree, CompositeTemplate):
    """From zeros, test whether a tour that begins with ``prefix`` costs less than ``threshold``.

    It writes the root, and applies the mean of the first M = 2^``bits`` powers of
    :class:`TreeWalk`: Hadamards on a counter, the walk as often as the counter reads, and Hadamards
    again. It accepts if the counter is then zero, and says so by setting ``enc.signal_wire``.

    If there is such a tour, then whatever M is, at least half of the shots accept and show a live
    node. With M large enough, that is the root or on the way to such a tour. If there is none, it
    accepts with a probability of at most about T N 2^b / M^2, for N live nodes.

    Its wires are the walk's and then the counter's. The test is from Montanaro, arXiv:1509.02374.

    Args:
        enc: The encoding.
        threshold: A cost in the problem's units, as in :class:`ThresholdOracle`.
        bits: The size of the counter, which takes the last wires, most significant first.
        prefix: The cities that follow the start in the root.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> search = pl_tsp.TreeSearch(enc, threshold=4, bits=10)
    >>> pl_tsp.resources(search).rotations  # six in each of 1,023 applications
    6138
    """

    def __init__(
        self,
        enc: Encoding,
        threshold: float | None,
        bits: int,
        prefix: Iterable[Hashable] = (),
        *,
        wires: Labels = None,
    ) -> None:
        limit, size = checked_threshold(threshold), checks.whole("bits", bits, most=_MOST_BITS)
        labels = _checked_prefix(enc, prefix)
        super().__init__(enc, (), wires, threshold=limit, bits=size, prefix=labels)

    @property
    def counter_wires(self) -> tuple[Hashable, ...]:
        return self.wires.labels[len(self.wires) - self.hyperparameters["bits"] :]

    def _forward(self) -> list[Stretch]:
        settings, counter = self.hyperparameters | {"inverse": False}, self.counter_wires
        start, end = (part.assembled((), self.wires, settings) for part in (TreeRoot, TreeVerdict))
        del settings["bits"]
        walk = ControlledTreeWalk.assembled((), self.wires[: self.width(**settings)], settings)
        signal, powers = self.wires[self.scheme.layout.signal], []
        for power, bit in enumerate(reversed(counter)):
            # With each bit copied to the signal, all powers repeat one operation on the same wires.
            copy: Stretch = [qml.CNOT([bit, signal])], 1
            powers += [copy, ([walk], 1 << power), copy]
        return [([start], 1), *powers, ([end], 1)]


class TreeRoot(OnTree, GateTemplate):
    """The start of :class:`TreeSearch`: the root, and Hadamards on the counter."""

    def instructions(self, layout: Layout) -> list[Instruction]:
        tree, gates = _tree_of(self.enc), each("Identity", range(len(self.wires)))
        for at, label in enumerate(self.hyperparameters["prefix"]):
            gates += xor_constant(label, layout.step(at)) + each("X", [tree.depth[at + 1]])
        return gates + each("H", range(tree.width, len(self.wires)))


class ControlledTreeWalk(OnTree, GateTemplate):
    """A :class:`TreeWalk` that runs only if the signal is 1."""

    counted_as = "reflection"

    def instructions(self, layout: Layout) -> list[Instruction]:
        return _application(self, controls=(layout.signal,))


class TreeVerdict(OnTree, GateTemplate):
    """The end of :class:`TreeSearch`: Hadamards on the counter, and the signal if it is zero."""

    def instructions(self, layout: Layout) -> list[Instruction]:
        tree = _tree_of(self.enc)
        if not (counter := range(tree.width, len(self.wires))):
            return each("X", [layout.signal])
        accept = flip_if_all(counter, layout.signal, tree.spare[0])
        return each("H", counter) + around(each("X", counter), accept)


def _tree_of(enc: Encoding) -> TreeLayout:
    scheme = scheme_of(enc)
    if scheme.validity.rules:
        raise ValueError(
            "backtracking cannot honour before= or places=, since its tree tests a prefix by its "
            "edges and its cost alone; use another method, or GroverSearch"
        )
    return TreeLayout(scheme.layout, prefix_bound(scheme.units))


def _application(op: OnTree, controls: tuple[int, ...]) -> list[Instruction]:
    _, limit, prefix = op.tree
    return application(_tree_of(op.enc), limit, len(prefix), controls)


def _checked_prefix(enc: Encoding, prefix: Any) -> tuple[int, ...]:
    """The labels of a prefix of city names."""
    if not isinstance(prefix, Iterable) or qml.math.is_abstract(prefix):
        raise ValueError(f"prefix must be a fixed list of cities, but is {prefix!r}")
    names, labels = scheme_of(enc).labelling.names[:-1], []
    for city in prefix:
        if city not in names:
            raise ValueError(
                f"prefix must hold cities other than the route's start and end, but holds {city!r}"
            )
        if (label := names.index(city)) in labels:
            raise ValueError(f"prefix must hold each city at most once, but repeats {city!r}")
        labels.append(label)
    return tuple(labels)
