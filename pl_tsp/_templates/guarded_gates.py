"""Stock gates, in forms that ``qml.metric_tensor`` gets right.

It takes the generator of a PhaseShift for Z, and swaps the wires of a CRX's.
"""

from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator


def allowed() -> bool:
    """Whether these gates may be used. Compilers and the decomposition graph need stock types."""
    return not (qml.capture.enabled() or qml.compiler.active() or qml.decomposition.enabled_graph())


def is_fixed(angle: Any) -> bool:
    """Whether no framework can be differentiating it."""
    return isinstance(angle, float | int) or qml.math.get_interface(angle) == "numpy"


class PhaseShift(qml.PhaseShift):
    """The stock gate, for trainable angles. A metric tensor asks a subclass for its generator."""


class CRX(qml.CRX):
    """The stock gate, with a generator that keeps the order of its wires."""

    def generator(self) -> Operator:
        return qml.Hermitian(np.kron(np.diag([0, 1]), [[0, -0.5], [-0.5, 0]]), self.wires)

    def adjoint(self) -> "CRX":
        return CRX(-self.data[0], self.wires)
