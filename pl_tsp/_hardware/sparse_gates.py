"""PennyLane's operations and channels, as the sparse kernel takes them."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Channel, Operator
from pennylane.ops.qubit import BasisStateProjector

from pl_tsp._compiler.parts import unwrap
from pl_tsp._hooks.ours import opened
from pl_tsp._kernels.sparse.blocks import Gate

MOST_CITIES = 11  # with more, even listing the tours takes long


def gates_of(ops: Iterable[Operator], order: Sequence[Hashable]) -> Iterator[Gate]:
    """The gates of ``ops``, on the wires' places in ``order``."""
    place = {wire: at for at, wire in enumerate(order)}.__getitem__
    for op in opened(ops):
        if isinstance(op, Channel):
            yield Gate(_packed(op.kraus_matrices()), (*map(place, op.wires),))
        elif isinstance(op, BasisStateProjector):  # its matrix may be huge
            for wire, bit in zip(op.wires, op.data[0]):
                yield Gate(_packed(np.diag([1 - bit, bit])), (place(wire),), selects=True)
        else:
            for part, controls in unwrap([op], gates=True):
                conditions = tuple((place(wire), value) for wire, value in controls)
                selects = isinstance(part, qml.Projector)
                yield Gate(_packed(part.matrix()), (*map(place, part.wires),), conditions, selects)


def _packed(matrices: Any) -> bytes:
    return np.asarray(matrices, complex).tobytes()
