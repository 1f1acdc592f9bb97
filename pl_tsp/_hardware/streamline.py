"""Fewer gates and qubits for a circuit whose route is always a permutation."""

from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import Batch
from pl_tsp._compiler.streamlining import streamlined
from pl_tsp._hardware.abilities import abilities_of
from pl_tsp._hooks.access import with_transforms


@qml.transform
def streamline(tape: QuantumScript) -> Batch:
    """Remove the gates and qubits that a circuit on permutations does not need.

    It applies where the route starts with a ``"permutations"`` or ``"guided"``
    :class:`RouteRegister` and only templates move it. Results and gradients stay the same, and
    wires keep their labels. Any other circuit is left as it is, and so is a QNode on
    ``tsp.subspace``, which builds no gates. Apply it before :func:`lower`. ``lightning.qubit``
    applies it by itself.

    Args:
        tape: A tape, a QNode or a quantum function.

    Returns:
        The same kind of circuit, streamlined. For a tape, a list of one tape and the function that
        unpacks its result, as from any PennyLane transform.

    >>> enc = pl_tsp.Encoding(pl_tsp.Problem(np.arange(16).reshape(4, 4)), "permutations", "walsh")
    >>> def layer(scale, beta):
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     pl_tsp.CostPhaseOracle(enc, scale)
    ...     qml.adjoint(pl_tsp.ValidityOracle(enc))
    ...     pl_tsp.GroverMixer(enc, beta)
    ...     return qml.probs(enc.route_wires)
    >>> counts = pl_tsp.resources(pl_tsp.streamline(layer))(4.0, 1.0)
    >>> counts.qubits, counts.cx
    (6, 45)
    """
    return [streamlined(tape)], itemgetter(0)


@streamline.custom_qnode_transform
def _on_qnode(transform: Any, qnode: qml.QNode, arguments: Any, options: Any) -> qml.QNode:
    builds_gates = abilities_of(qnode.device.name).builds_gates
    return with_transforms(qnode, transform) if builds_gates else with_transforms(qnode)
