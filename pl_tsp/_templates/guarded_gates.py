"""Stock gates, in forms that PennyLane's transforms get right.

``qml.clifford_t_decomposition`` takes a PhaseShift by 3 or 5 times pi / 4 for one T gate, also
where it has merged neighbours to that angle. ``qml.metric_tensor`` takes the generator of a
PhaseShift for Z, and swaps the wires of a CRX's.
"""

import math
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

_ROUND = math.pi / (3 << 16)  # other angles than its multiples add up to those only by chance


def allowed() -> bool:
    """Compilers and the decomposition graph know gates by their exact types."""
    return not (qml.capture.enabled() or qml.compiler.active() or qml.decomposition.enabled_graph())


def is_fixed(angle: Any) -> bool:
    """Whether no framework can be differentiating it."""
    return isinstance(angle, float | int) or qml.math.get_interface(angle) == "numpy"


def endangers_clifford_t(angle: Any, controls: int) -> bool:
    """Whether a phase gate may add to such an angle. Each control halves that of its last part."""
    if not isinstance(angle, float):
        return False
    part = angle / 2**controls
    return _is_multiple(angle, _ROUND) and not _is_multiple(part, math.pi / 2)


def _is_multiple(angle: float, unit: float) -> bool:
    return abs(math.remainder(angle, unit)) < 1e-11


class PhaseShift(qml.PhaseShift):
    """The stock gate, for trainable angles. A metric tensor asks a subclass for its generator."""


class CRX(qml.CRX):
    """The stock gate, with a generator that keeps the order of its wires."""

    def generator(self) -> Operator:
        return qml.Hermitian(np.kron(np.diag([0, 1]), [[0, -0.5], [-0.5, 0]]), self.wires)

    def adjoint(self) -> "CRX":
        return CRX(-self.data[0], self.wires)
