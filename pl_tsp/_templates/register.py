"""The superposition of routes, phases about it, and the trainable greed that they take."""

from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of, with_greed
from pl_tsp._encoding.greed import check_entries
from pl_tsp._encoding.superpositions import Superposition
from pl_tsp._support import checks
from pl_tsp._synthesis.circuit import Block, Instruction, block, each
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.actions import Action, Prepare, Reflect
from pl_tsp._templates.base import GateTemplate, Labels, Template
from pl_tsp._templates.guarded_gates import is_fixed
from pl_tsp._templates.parameters import checked_angle, real_parameter, visible


class _AlsoOnTheClass(property):
    """A property that its class answers too, as an instance without a greed would."""

    def __get__(self, op: Any, kind: Any = None) -> Any:
        if op is None:
            own = kind._own_ndims
            op = SimpleNamespace(_own_ndims=own, _num_params=len(own), greed=None)
        return super().__get__(op, kind)


class AboutStart(Template, abstract=True):
    """A template that uses the start state. A greed, if it has one, is its last parameter."""

    _own_ndims: ClassVar[tuple[int, ...]] = ()  # of the parameters before it

    @property
    def greed(self) -> Any:
        return self.data[-1] if len(self.data) > len(self._own_ndims) else None

    @_AlsoOnTheClass
    def num_params(self) -> int:
        return self._num_params

    @_AlsoOnTheClass
    def ndim_params(self) -> tuple[int, ...]:
        if self.greed is None:
            return self._own_ndims
        return *self._own_ndims, 2 if qml.math.ndim(self.greed) > 1 else 0

    def least_gates(self) -> int:
        layout = self.scheme.layout
        return 6 * layout.steps**2 * layout.bits * self.scheme.superposition.only_permutations

    @property
    def _start(self) -> Superposition:
        enc = self.enc if self.greed is None else with_greed(self.enc, self.greed)
        return scheme_of(enc).superposition


def greed_data(enc: Encoding, greed: Any) -> tuple[Any, ...]:
    """A checked greed as no or one parameter. Training may round it to 0 or 1, so those pass."""
    if greed is None:
        return ()
    checks.instance("enc", enc, Encoding)
    if enc.superposition != "guided":
        raise ValueError(
            f"greed belongs to the superposition 'guided', but that is {enc.superposition!r}"
        )
    greed = real_parameter("greed", greed)
    shape, given = enc.problem.costs.shape, tuple(qml.math.shape(greed))
    if (len(given) > 1 and shape not in (given, given[1:])) or 0 in given:
        raise ValueError(f"greed must be a number or have shape {shape}, but has shape {given}")
    values = visible(greed)
    if len(given) > 1:
        check_entries(values, enc.problem, scheme_of(enc).labelling)
    elif not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"greed must be between 0 and 1, but is {values}".replace("nan", "NaN"))
    return (greed,)


class RouteRegister(AboutStart, GateTemplate):
    """Prepare the encoding's superposition of routes from zeros.

    ``"uniform"`` is a Hadamard on each route wire. ``"permutations"`` gives equal, positive
    amplitudes to the T! permutations alone, in O(n^2 log n) gates. ``"guided"`` gives each
    permutation the square root of ``enc.probability``, in O(n^3) gates.

    It maps |0> to the sum of sqrt(p(x)) |x> on the route wires, and returns the other wires of
    ``enc.wires`` to zero. The uniform register is from Stasik and Fuchs, arXiv:2603.21283.

    Args:
        enc: The encoding.
        greed: A number or an (n, n) matrix in the place of a guided encoding's, or a batch of
            either. Trainable. The ranks still follow the encoding's guide. See :class:`Encoding`.
        wires: Labels in the place of the encoding's. Every template takes this keyword.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))), superposition="permutations")
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     return qml.probs(enc.route_wires)
    >>> circuit().round(3)
    array([0. , 0.5, 0.5, 0. ])
    """

    counted_as = "register"
    _factors, ignores_flag = 0, True

    def __init__(self, enc: Encoding, greed: Any = None, *, wires: Labels = None) -> None:
        super().__init__(enc, greed_data(enc, greed), wires)

    def _action(self) -> Action:
        return Prepare()

    def instructions(self, layout: Layout) -> list[Instruction]:
        # A device without fixed wires orders any labels but 0, 1, 2, ... by their first gate.
        # Hadamards come in that order by themselves.
        ordered = layout.permuted or not self._start.only_permutations
        in_order = each("Identity", range(0 if ordered else layout.width))
        return in_order + self._start.preparation(layout)


class GroverMixer(AboutStart, GateTemplate):
    """exp(-i * beta * P), where P projects on the state that :class:`RouteRegister` prepares.

    The work wires must be zero, so it runs outside :class:`ValidityOracle` and its adjoint.

    It acts on ``enc.wires``. The mixer is from Bärtschi and Eidenbenz, arXiv:2006.00354.

    Args:
        enc: The encoding.
        beta: The angle. Trainable.
        greed: A number or an (n, n) matrix in the place of a guided encoding's. Trainable. For a
            reflection about the start state, give the same as to :class:`RouteRegister`.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.ones((3, 3))))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.GroverMixer(enc, 0.5)
    ...     return qml.state()
    >>> float(np.angle(circuit()[0]).round(3))
    -0.5
    """

    counted_as = "reflection"
    _own_ndims, ignores_flag = (0,), True

    def __init__(
        self, enc: Encoding, beta: Any, greed: Any = None, *, wires: Labels = None
    ) -> None:
        super().__init__(enc, (checked_angle("beta", beta), *greed_data(enc, greed)), wires)

    def _action(self) -> Action:
        return Reflect(self.data[0])

    def instructions(self, layout: Layout) -> list[Instruction]:
        return self._start.reflection(layout)

    def _guarded_circuit(self) -> Instruction:
        """The circuit with its trainable angle in one gate, as a metric's diagonal is by gates."""
        circuit = self.circuit()
        assert isinstance(circuit.what, Block)
        gates = list(circuit.what.instructions)
        turns = [at for at, gate in enumerate(gates) if gate.scaled]
        if len(turns) == 1 or is_fixed(self.data[0]):
            return circuit
        # The gates in the middle are a controlled phase, and the first two turn its two wires.
        wires = gates[turns[0]].wires + gates[turns[1]].wires
        phase = Instruction("MCPhase", wires, -1.0, values=(1,), scaled=True)
        gates[turns[0] : -turns[0]] = [phase]
        return circuit._replace(what=block(gates))

    def pow(self, z: float) -> list["GroverMixer"]:
        return [self.replaced([self.data[0] * z, *self.data[1:]])]
