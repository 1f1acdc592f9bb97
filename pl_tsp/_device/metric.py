"""PennyLane's metric tensors for a QNode on ``tsp.subspace``, from the derivatives of its state.

PennyLane's own would ask for the probability of each string of all wires, or hold their state.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.parts import Batch
from pl_tsp._device.gate_by_gate import array_module_of
from pl_tsp._hooks.ours import holds_template
from pl_tsp._kernels.frameworks import lifted, tangent
from pl_tsp._support import checks

_FOR_CIRCUITS = "allow_nonunitary", "aux_wire", "device_wires"  # options that do not matter here


class _Entries(Operator):
    """An operation with each real number in its arrays as a parameter, which is how PennyLane
    needs them when it differentiates the parameters by the QNode's arguments."""

    def __init__(self, op: Operator) -> None:
        # bind_new_parameters would miss the parameters of some nested operations.
        self._leaves, self._tree = qml.pytrees.flatten(op)
        entries = [leaf[at] if at else leaf for leaf in self._leaves for at in _indices(leaf)]
        super().__init__(*entries, wires=op.wires)

    def bound(self, entries: Iterator[Any]) -> Operator:
        leaves = []
        for leaf in self._leaves:
            own, shape = [next(entries) for _ in _indices(leaf)], qml.math.shape(leaf)
            if own:
                leaf = qml.math.reshape(qml.math.stack(own), shape) if shape else own[0]
            leaves.append(leaf)
        return qml.pytrees.unflatten(leaves, self._tree)


def _indices(leaf: Any) -> list[tuple[int, ...]]:
    real = leaf is not None and qml.math.get_dtype_name(leaf).startswith("float")
    return list(np.ndindex(*qml.math.shape(leaf))) if real else []


def _is_whole(op: Operator) -> bool:
    """Whether an operation stays whole. The others are taken apart, as PennyLane would."""
    if not op.data or not op.has_decomposition or op.has_generator or holds_template(op):
        return True
    return isinstance(op, qml.QubitUnitary) and not qml.math.requires_grad(op.data[0])


def _expand(tape: QuantumScript, **_: Any) -> Batch:
    if tape.batch_size is not None:
        raise ValueError("a metric tensor takes one point at a time, but parameters are broadcast")
    (tape,), only = qml.transforms.decompose(tape, gate_set=set(), stopping_condition=_is_whole)
    with qml.QueuingManager.stop_recording():
        tape = QuantumScript(map(_Entries, tape.operations))
    tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(False))
    return [tape], only


@partial(
    qml.transform,
    expand_transform=_expand,
    classical_cotransform=qml.metric_tensor.classical_cotransform,
    final_transform=True,
)
def metric(
    tape: QuantumScript,
    amplitudes: Any,
    factor: float,
    approx: str | None = None,
    argnum: Any = None,
) -> Batch:
    """The metric tensor, from the state that ``amplitudes(operations, xp, copies)`` gives."""
    xp, trainable = array_module_of(tape), tape.trainable_params
    if not trainable:
        raise qml.exceptions.QuantumFunctionError("No trainable parameters.")
    chosen = trainable if argnum is None else np.atleast_1d(argnum).tolist()
    if not set(chosen) <= set(trainable):
        raise ValueError(f"argnum must be among the trainable {trainable}, but is {argnum!r}")
    values = tape.get_parameters(trainable_only=False)

    def state(index: int | None = None, value: Any = None) -> Any:
        entries = (value if at == index else old for at, old in enumerate(values))
        with qml.QueuingManager.stop_recording():
            ops = [op.bound(entries) for op in tape]
            return xp.reshape(amplitudes(ops, xp, 2 * len(trainable)), (-1,))

    def result(_: Any) -> Any:
        here = state()
        known = {at: tangent(xp, partial(state, at), values[at]) for at in chosen}
        slopes = xp.stack([known.get(at, 0 * here) for at in trainable])
        across = slopes - xp.dot(slopes, xp.conj(here))[:, None] * here
        full = xp.real(xp.dot(xp.conj(across), xp.transpose(across, (1, 0))))
        kept = full * lifted(xp, factor * _kept(tape, approx))
        return qml.math.cast_like(kept, values[trainable[0]])

    return [], result


def _kept(tape: QuantumScript, approx: str | None) -> np.ndarray:
    """A mask of the metric tensor's entries that an approximation keeps."""
    size = len(tape.trainable_params)
    if approx != "block-diag":
        return np.eye(size) if approx == "diag" else np.ones((size, size))
    sizes = [len(layer.param_inds) for layer in tape.graph.parametrized_layers]
    layers = np.repeat(np.arange(len(sizes)), sizes)
    return np.equal.outer(layers, layers).astype(float)


def take_over(kind: type, amplitudes: Callable[..., Any]) -> None:
    """Answer the three transforms for QNodes on devices of that kind, and for no others."""

    def register(transform: Any, factor: float) -> None:
        @transform.register(qml.QNode)
        def _(qnode: qml.QNode, *args: Any, **options: Any) -> Any:
            if not isinstance(qnode.device, kind):
                return transform.generic_apply_transform(qnode, *args, **options)
            given = dict(zip(("argnum", "approx"), args)) | options
            checks.one_of("approx", given.get("approx"), (None, "diag", "block-diag"))
            own = {name: given[name] for name in given if name not in _FOR_CIRCUITS}
            return metric(qnode, amplitudes=partial(amplitudes, qnode.device), factor=factor, **own)

    register(qml.metric_tensor, 1.0)
    register(qml.adjoint_metric_tensor, 1.0)
    register(qml.gradients.quantum_fisher, 4.0)
