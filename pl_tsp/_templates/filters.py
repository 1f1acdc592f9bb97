"""Quantum signal processing of the cost phase."""

import math
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_tsp._encoding.bounds import OFFSET, SPAN
from pl_tsp._encoding.encoding import Encoding
from pl_tsp._support import checks
from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates import guarded_gates, parameters
from pl_tsp._templates.actions import Action, Reflect
from pl_tsp._templates.base import GateTemplate, Labels, Template
from pl_tsp._templates.composite import CompositeTemplate, Stretch, minus_one
from pl_tsp._templates.grover import GroverSearch
from pl_tsp._templates.oracles import CostPhaseOracle, ValidityOracle
from pl_tsp._templates.register import AboutStart, greed_data


class WithSignal(Template, abstract=True):
    @classmethod
    def width(cls, enc: Encoding, **settings: Any) -> int:
        return len(enc.wires) + 1

    def _if_signal(self, scale: Any) -> Operator:
        """The cost phase, with the signal in the place of the flag."""
        return CostPhaseOracle(self.enc, scale, wires=[*self.wires[:-2], self.wires[-1]])

    def _while_flagged(self, inner: list[Operator]) -> list[Stretch]:
        validity = ValidityOracle(self.enc, wires=self.wires)
        return [([validity, *inner, validity.adjoint()], 1)]


class CostBlockEncoding(WithSignal, CompositeTemplate):
    """A block encoding of v(x) * cos(scale * phi(x)), in the block where the signal is 0.

    It is two calls of :class:`CostPhaseOracle`, and all other ancillas return to zero. With the
    default scale, the cheapest tours have the largest singular values and invalid routes have 0,
    so no odd polynomial lets them pass. Give ``qml.QSVT`` projectors on ``enc.signal_wire``.

    It acts on ``enc.wires`` and the signal. Block encodings are from Gilyén, Su, Low and Wiebe,
    arXiv:1806.01838.

    Args:
        enc: The encoding.
        scale: The factor on phi. Trainable.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, bounds=(3, 15))  # phi is 0 and 2/3
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.CostBlockEncoding(enc)
    ...     return qml.state()
    >>> 2 * abs(circuit().reshape(4, -1)[:, 0]).round(3)
    array([0. , 1. , 0.5, 0. ])
    """

    num_params = 1
    ndim_params = (0,)

    def __init__(self, enc: Encoding, scale: Any = math.pi / 2, *, wires: Labels = None) -> None:
        super().__init__(enc, (parameters.checked_angle("scale", scale),), wires)

    def _forward(self) -> list[Stretch]:
        (scale,), (flag, signal) = self.data, self.wires[-2:]
        # The two phases cancel on invalid routes, and make exp(i * scale * phi * X) on tours.
        turn = [self._if_signal(-scale), qml.CNOT([flag, signal]), self._if_signal(scale)]
        turn = [qml.H(signal), *turn, qml.CNOT([flag, signal]), qml.H(signal)]
        return self._while_flagged([*turn, qml.X(signal), qml.CNOT([flag, signal])])


class CostFilter(WithSignal, CompositeTemplate):
    """Set the signal to 1 with probability f(phi(x))^2 * v(x), by QSVT on the cost phase.

    With ``angles = filter_angles(f)``, a tour's amplitude on signal = 1 is i * f(phi). All other
    ancillas return to zero. d + 1 angles take d calls of :class:`CostPhaseOracle`, or d + 1 if d
    is odd.

    It acts on ``enc.wires`` and the signal. QSVT is from Gilyén, Su, Low and Wiebe,
    arXiv:1806.01838.

    Args:
        enc: The encoding.
        angles: The d + 1 angles, from :func:`filter_angles`. Trainable.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, bounds=(3, 19))  # phi is 0 and 1/2
    >>> angles = pl_tsp.filter_angles(lambda phi: 1 - phi)
    >>> @qml.qnode(qml.device("lightning.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.CostFilter(enc, angles)
    ...     return qml.probs([enc.signal_wire, *enc.route_wires])
    >>> (4 * circuit()[4:]).round(2)
    array([0.  , 1.  , 0.25, 0.  ])
    """

    num_params = 1
    ndim_params = (1,)

    def __init__(self, enc: Encoding, angles: Any, *, wires: Labels = None) -> None:
        super().__init__(enc, (_checked_angles(angles),), wires)

    def _forward(self) -> list[Stretch]:
        (angles,), (flag, signal) = self.data, self.wires[-2:]
        count = qml.math.shape(angles)[-1]
        # Invalid routes have phase 0, like the best possible tour, so the flag must gate the
        # filter. It gates the rotations; the phases between them then cancel in pairs.
        inner, turn = [], guarded_gates.CRX if guarded_gates.allowed() else qml.CRX
        for index in range(count):
            inner.append(turn(angles[..., index], [flag, signal]))
            if index < count - count % 2:
                sign = -1 if index % 2 else 1
                inner += [self._if_signal(sign * SPAN), qml.PhaseShift(sign * OFFSET, signal)]
        return self._while_flagged(inner)


class FilterSearch(AboutStart, WithSignal, CompositeTemplate):
    """:class:`CostFilter`, and then amplitude amplification of its success.

    It runs after :class:`RouteRegister`. If the filter alone succeeds with probability
    sin(theta)^2, then after k rounds it does with sin((2k+1) * theta)^2, and the tours that pass
    keep their proportions. That takes 2k + 1 filters.

    It acts on ``enc.wires`` and the signal. The rounds are those of Brassard, Høyer, Mosca and
    Tapp, arXiv:quant-ph/0005055.

    Args:
        enc: The encoding.
        angles: The filter's angles, from :func:`filter_angles`. Trainable.
        iterations: The number of rounds.
        validity_rounds: Rounds of :class:`GroverSearch` for valid tours before each filter.
        greed: A number or an (n, n) matrix in the place of a guided encoding's. Trainable. For a
            reflection about the start state, give the same as to :class:`RouteRegister`.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))), superposition="permutations")
    >>> angles = pl_tsp.filter_angles(lambda phi: 0.5)
    >>> @qml.qnode(qml.device("lightning.qubit"))
    ... def circuit(iterations):
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.FilterSearch(enc, angles, iterations)
    ...     return qml.probs(enc.signal_wire)
    >>> circuit(0).round(2), circuit(1).round(2)
    (array([0.75, 0.25]), array([0., 1.]))
    """

    _own_ndims = (1,)

    def __init__(
        self,
        enc: Encoding,
        angles: Any,
        iterations: int,
        validity_rounds: int = 0,
        greed: Any = None,
        *,
        wires: Labels = None,
    ) -> None:
        data = _checked_angles(angles), *greed_data(enc, greed)
        iterations = checks.whole("iterations", iterations)
        validity_rounds = checks.whole("validity_rounds", validity_rounds)
        super().__init__(enc, data, wires, iterations=iterations, validity_rounds=validity_rounds)

    def _forward(self) -> list[Stretch]:
        enc, wires, rounds = self.enc, self.wires, self.hyperparameters["iterations"]
        validity_rounds = self.hyperparameters["validity_rounds"]
        to_tours = GroverSearch(enc, validity_rounds, None, self.greed, wires=wires)
        attempt = [to_tours, CostFilter(enc, self.data[0], wires=wires)]
        back = [op.adjoint() for op in reversed(attempt)]
        reflection = StartReflection(enc, (math.pi, *self.data[1:]), wires)
        one_round = [qml.Z(wires[-1]), *back, reflection, *attempt]
        return [(attempt, 1), (one_round, rounds), (minus_one(wires[0]), rounds % 2)]


class StartReflection(AboutStart, WithSignal, GateTemplate):
    """:class:`GroverMixer` where the signal is 0, without a control on each of its gates."""

    counted_as = "reflection"
    _own_ndims = (0,)

    def _action(self) -> Action:
        return Reflect(self.data[0], signal=True)

    def instructions(self, layout: Layout) -> list[Instruction]:
        return self._start.reflection(layout, layout.signal)


def _checked_angles(angles: Any) -> Any:
    array = parameters.checked_array("angles", angles)
    shape = tuple(qml.math.shape(array))
    if len(shape) not in (1, 2) or 0 in shape:
        raise ValueError(f"angles must be a list of at least one angle, but has shape {shape}")
    return array
