"""What PennyLane's gradient transforms must know of our measurements and of post-selection."""

from collections.abc import Callable
from typing import Any

import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._compiler.postselection import outcomes_of
from pl_tsp._hooks.ours import replace_for_ours
from pl_tsp._support.arrays import framework_of
from pl_tsp._templates.measurements import MeanCost, edge_probs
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


def by_edges(tape: QuantumScript, method: Any) -> tuple[QuantumScript, Callable[[Any], Any]]:
    """Measure ``edge_probs`` for some mean costs, and return the function that works those out.

    Only backpropagation reaches traced costs inside a measurement, and parameter shift is wrong for
    the ratio that ``valid_only`` takes. The edges' probabilities are linear, and hold no costs.
    """
    shifts = method is qml.gradients.param_shift and any(map(qml.math.requires_grad, tape.data))
    asked, means = list(tape.measurements), {}
    for at, mean in enumerate(asked):
        if isinstance(mean, MeanCost) and method != "backprop":
            traced = framework_of(mean.costs) != "numpy"
            if traced and mean.share < 1:
                raise ValueError('traced costs with a share below 1 need diff_method="backprop"')
            if traced or (shifts and mean.valid_only and mean.share == 1):
                with qml.QueuingManager.stop_recording():
                    asked[at], means[at] = edge_probs(mean.enc, wires=mean.wires), mean

    def finish(result: Any) -> Any:
        each = enumerate(result if len(asked) > 1 else [result])
        values = tuple(means[at].of_edges(value) if at in means else value for at, value in each)
        return values if len(asked) > 1 else values[0]

    if not means:
        return tape, lambda same: same
    if tape.shots.has_partitioned_shots:
        return tape.copy(measurements=asked), lambda results: tuple(map(finish, results))
    return tape.copy(measurements=asked), finish


def _shifted(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Refuse what parameter shift would take for an expectation value."""
    if any(isinstance(m, MeanCost) and (m.share < 1 or m.valid_only) for m in tape.measurements):
        culprit = "mean_cost with a share below 1 or valid_only"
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
