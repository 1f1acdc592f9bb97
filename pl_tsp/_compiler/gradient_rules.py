"""What PennyLane's gradient transforms must know of our measurements and of post-selection."""

from typing import Any

import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._compiler.postselection import outcomes_of
from pl_tsp._hooks.ours import replace_for_ours
from pl_tsp._templates.measurements import MeanCost
from pl_tsp._templates.route_measurement import RouteMeasurement


def install() -> None:
    replace_for_ours(qml.gradients.param_shift, _shifted)
    replace_for_ours(qml.gradients.finite_diff, _gradient)
    replace_for_ours(qml.gradients.spsa_grad, _gradient)


def _gradient(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    tapes, finish = stock(tape, *args, **options)
    if tape.shots.has_partitioned_shots:
        return tapes, lambda results: tuple(_in_shape(tape, one) for one in finish(results))
    return tapes, lambda results: _in_shape(tape, finish(results))


def _shifted(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Refuse what parameter shift would take for an expectation value."""
    if any(isinstance(process, MeanCost) and process.share < 1 for process in tape.measurements):
        culprit = "mean_cost with a share below 1"
    elif any(map(outcomes_of, tape.operations)):
        culprit = "a post-selected result"
    else:
        return _gradient(stock, tape, *args, **options)
    raise ValueError(
        f"{culprit} is not linear in the probabilities, so parameter shift cannot differentiate "
        'it: use no shots and the default diff_method, or "finite-diff"'
    )


def _in_shape(tape: QuantumScript, jacobian: Any) -> Any:
    """Give each derivative its result's shape. PennyLane gives a bare 0 for an idle parameter."""

    def widened(process: Any, slopes: Any) -> Any:
        if isinstance(slopes, tuple):
            return tuple(widened(process, slope) for slope in slopes)
        narrow = isinstance(process, RouteMeasurement) and not qml.math.ndim(slopes)
        return qml.math.zeros(process.shape()) + slopes if narrow else slopes

    if len(tape.measurements) == 1:
        return widened(tape.measurements[0], jacobian)
    return tuple(map(widened, tape.measurements, jacobian))
