"""The superposition of routes, and phases about it."""

from typing import Any

from pl_tsp._encoding.encoding import Encoding
from pl_tsp._synthesis.circuit import Block, Instruction, block, each
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates.actions import Action, Prepare, Reflect
from pl_tsp._templates.base import GateTemplate, Labels
from pl_tsp._templates.guarded_gates import is_fixed
from pl_tsp._templates.parameters import checked_angle
from pl_tsp._templates.trainable_greed import AboutStart, greed_data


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
        gates[turns[0] : -turns[0]] = [
            Instruction("MCPhase", wires, -1.0, values=(1,), scaled=True)
        ]
        return circuit._replace(what=block(gates))

    def pow(self, z: float) -> list["GroverMixer"]:
        return [self.replaced([self.data[0] * z, *self.data[1:]])]
