"""The validity, cost and threshold oracles."""

import math
from typing import Any, Self

import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks
from pl_tsp._synthesis import oracles
from pl_tsp._synthesis.circuit import Instruction
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.actions import Action, CostPhase, FlipFlag, Mark
from pl_tsp._templates.base import GateTemplate, Labels, Template
from pl_tsp._templates.composite import CompositeTemplate, Stretch
from pl_tsp._templates.hamiltonian import CostGenerator
from pl_tsp._templates.parameters import checked_angle, checked_costs
from pl_tsp._templates.register import RouteRegister


class ValidityOracle(GateTemplate):
    """Flip the flag if the route is a tour: each label occurs once, and edges and rules allow it.

    The work wires must be zero before it, and may stay set until its adjoint runs.

    It maps |x>|f> to |x>|f xor v(x)>, where v is 1 on tours, and acts on ``enc.wires``, of which
    the flag is the last. It is from Stasik and Fuchs, arXiv:2603.21283.

    Args:
        enc: The encoding.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((4, 4))))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.probs(enc.flag_wire)
    >>> (64 * circuit()).round(3)
    array([58.,  6.])
    """

    counted_as = "validity"
    num_params = 0

    def __init__(self, enc: Encoding, *, wires: Labels = None) -> None:
        super().__init__(enc, (), wires)

    def _action(self) -> Action:
        return FlipFlag()

    def least_gates(self) -> int:
        return 12 * self.scheme.layout.steps**2

    def instructions(self, layout: Layout) -> list[Instruction]:
        return oracles.validity(layout)


class _CostPhase(Template, abstract=True):
    """A phase by the cost, whose parameters are a scale and perhaps a matrix of costs."""

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return (0, 2)[: len(self.data)]

    def _action(self) -> Action:
        return CostPhase(*self.data)

    def pow(self, z: float) -> list[Self]:
        return [self.replaced([self.data[0] * z, *self.data[1:]])]


class CostPhaseOracle(_CostPhase, GateTemplate):
    """The phase exp(i * scale * phi(x)) where the flag is 1.

    It runs between :class:`ValidityOracle` and its adjoint. phi is the tour's cost, mapped from
    the encoding's bounds to [0, 1].

    It acts on ``enc.wires``, and is from Stasik and Fuchs, arXiv:2603.21283.

    Args:
        enc: The encoding.
        scale: The factor on phi. Trainable.
        costs: An (n, n) matrix in the order of ``problem.cities``, in the place of the problem's
            values. The edges and the bounds stay the encoding's. Trainable, and may be a batch.
            It moves only the phases: measurements still read the problem's own costs.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, bounds=(0, 20))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     pl_tsp.CostPhaseOracle(enc)
    ...     qml.adjoint(pl_tsp.ValidityOracle(enc))
    ...     return qml.state()
    >>> np.angle(circuit().reshape(4, -1)[:, 0]).round(2)  # the tours cost 3 and 11
    array([0.  , 0.15, 0.55, 0.  ])
    """

    counted_as = "cost phase"
    only_reads_flag = True

    def __init__(
        self, enc: Encoding, scale: Any = 1.0, costs: Any = None, *, wires: Labels = None
    ) -> None:
        super().__init__(enc, _cost_data(enc, scale, costs), wires)

    def instructions(self, layout: Layout) -> list[Instruction]:
        phases = self.scheme.edge_phases(*self.data[1:])
        return oracles.cost_phase(layout, phases, len(self.data) == 1)

    @property
    def has_generator(self) -> bool:
        # PennyLane knows generators only of operations with one parameter.
        return len(self.data) == 1

    def generator(self) -> CostGenerator:
        """The observable G for which the oracle is exp(i * scale * G)."""
        if not self.has_generator:
            raise qml.operation.GeneratorUndefinedError("an oracle with costs has no generator")
        return CostGenerator.of(self)


class CostLayer(_CostPhase, CompositeTemplate):
    """The phase exp(i * scale * phi(x)) on each valid tour. All ancillas return to zero.

    It is :class:`ValidityOracle`, :class:`CostPhaseOracle` and the adjoint of the first.

    It acts on ``enc.wires``, and is the circuit of Stasik and Fuchs, arXiv:2603.21283.

    Args:
        enc: The encoding.
        scale: The factor on phi. Trainable.
        costs: An (n, n) matrix for the phases, as in :class:`CostPhaseOracle`. Trainable.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, "permutations")
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit(scale, beta):
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.CostLayer(enc, scale)
    ...     pl_tsp.GroverMixer(enc, beta)
    ...     return pl_tsp.mean_cost(enc)
    >>> float(circuit(0.75 * np.pi, np.pi / 2).round(3))  # the tours cost 3 and 11
    3.0
    """

    def __init__(
        self, enc: Encoding, scale: Any, costs: Any = None, *, wires: Labels = None
    ) -> None:
        super().__init__(enc, _cost_data(enc, scale, costs), wires)

    def _forward(self) -> list[Stretch]:
        validity = ValidityOracle(self.enc, wires=self.wires)
        phase = CostPhaseOracle(self.enc, *self.data, wires=self.wires)
        return [([validity, phase, validity.adjoint()], 1)]


class ThresholdOracle(GateTemplate):
    """The sign -1 on valid tours that cost less than ``threshold``. All ancillas return to zero.

    It adds up the tour's cost, in units of ``enc.resolution``, in a register that takes further
    wires after the encoding's; see its ``.wires``.

    It is the oracle of Dürr and Høyer's minimum finding, arXiv:quant-ph/9607014.

    Args:
        enc: The encoding.
        threshold: A cost in the problem's units. ``None`` marks all valid tours.
        phase: The marked tours get exp(i * phase). Any but pi takes one more wire.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ThresholdOracle(enc, threshold=4)
    ...     return qml.state()
    >>> circuit().reshape(4, -1)[:, 0].real.round(2)  # the tours cost 3 and 11
    array([ 0.5, -0.5,  0.5,  0.5])
    """

    counted_as = "comparison"
    num_params = 0

    def __init__(
        self,
        enc: Encoding,
        threshold: float | None = None,
        *,
        phase: float = math.pi,
        wires: Labels = None,
    ) -> None:
        limit = checked_threshold(threshold)
        super().__init__(enc, (), wires, threshold=limit, phase=checks.real("phase", phase))

    @classmethod
    def width(cls, enc: Encoding, **settings: Any) -> int:
        if settings["threshold"] is None:
            return len(enc.wires)
        scheme, phase = scheme_of(enc), settings.get("phase", math.pi)
        register = oracles.comparison_register(scheme.layout, scheme.units, phase)
        return max(len(enc.wires), max(register) + 1)

    def _action(self) -> Action:
        return Mark(self.hyperparameters["phase"], self.hyperparameters["threshold"])

    def instructions(self, layout: Layout) -> list[Instruction]:
        scheme, settings = self.scheme, self.hyperparameters
        return oracles.threshold(layout, scheme.units, settings["threshold"], settings["phase"])


def checked_threshold(threshold: Any) -> float | None:
    if qml.math.is_abstract(threshold):
        raise ValueError("threshold is part of the circuit, so it cannot be traced: make it static")
    return None if threshold is None else checks.real("threshold", threshold, finite=False)


def paper_circuit(enc: Encoding) -> list[qml.operation.Operator]:
    """Register, validity, cost, and validity undone."""
    register, validity = RouteRegister(enc), ValidityOracle(enc)
    return [register, validity, CostPhaseOracle(enc), validity.adjoint()]


def _cost_data(enc: Encoding, scale: Any, costs: Any) -> list[Any]:
    return [checked_angle("scale", scale), *([] if costs is None else [checked_costs(enc, costs)])]
