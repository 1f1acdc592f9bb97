"""What PennyLane's gradient transforms must know of our measurements and of post-selection."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import pennylane as qml
from pennylane.ops import Conditional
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


def each_result(tape: QuantumScript, read: Callable[[Any, Any], Any], results: Any) -> Any:
    """A circuit's results, with ``read(measurement, result)`` in the place of each."""

    def of_one_run(run: Any) -> Any:
        if len(tape.measurements) == 1:
            return read(tape.measurements[0], run)
        return tuple(map(read, tape.measurements, run))

    several = tape.shots.has_partitioned_shots
    return tuple(map(of_one_run, results)) if several else of_one_run(results)


def _gradient(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    tapes, finish = stock(tape, *args, **options)
    return tapes, lambda results: each_result(tape, _in_shape, finish(results))


def _in_shape(process: Any, slopes: Any) -> Any:
    """Give each derivative its result's shape. PennyLane gives a bare 0 for an idle parameter."""
    if isinstance(slopes, tuple):
        return tuple(_in_shape(process, slope) for slope in slopes)
    narrow = isinstance(process, RouteMeasurement) and not qml.math.ndim(slopes)
    return qml.math.zeros(process.shape()) + slopes if narrow else slopes


def by_edges(tape: QuantumScript, method: Any) -> tuple[QuantumScript, Callable[[Any], Any]]:
    """Measure ``edge_probs`` for some mean costs, and return the function that works those out.

    Only backpropagation reaches traced costs inside a measurement, and parameter shift is wrong for
    the ratio that ``valid_only`` takes. The edges' probabilities are linear, and hold no costs.
    """
    shifts = method is qml.gradients.param_shift and any(map(qml.math.requires_grad, tape.data))

    def needs_edges(mean: Any) -> bool:
        if not isinstance(mean, MeanCost) or method == "backprop":
            return False
        traced = framework_of(mean.costs) != "numpy"
        if traced and mean.share < 1:
            raise ValueError('traced costs with a share below 1 need diff_method="backprop"')
        return traced or (shifts and mean.valid_only and mean.share == 1)

    def asked(process: Any) -> Any:
        return edge_probs(process.enc, wires=process.wires) if needs_edges(process) else process

    def read(process: Any, value: Any) -> Any:
        return process.of_edges(value) if needs_edges(process) else value

    if not any(map(needs_edges, tape.measurements)):
        return tape, lambda same: same
    with qml.QueuingManager.stop_recording():
        edges = tape.copy(measurements=[*map(asked, tape.measurements)])
    return edges, partial(each_result, tape, read)


def _shifted(stock: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
    """Refuse what parameter shift would take for an expectation value."""
    if any(isinstance(m, MeanCost) and (m.share < 1 or m.valid_only) for m in tape.measurements):
        culprit = "mean_cost with a share below 1 or valid_only"
    elif _trains_a_postselection(tape):
        culprit = "a post-selected result"
    else:
        return _gradient(stock, tape, *args, **options)
    raise ValueError(
        f"{culprit} is not linear in the probabilities, so parameter shift cannot differentiate "
        'it: use no shots and the default diff_method, or "finite-diff"'
    )


def _trains_a_postselection(tape: QuantumScript) -> bool:
    """Whether a trainable parameter may change the chance that a post-selection passes."""
    trained = {tape.par_info[at]["op_idx"] for at in tape.trainable_params}
    reached: set[Hashable] = set()
    for at, op in reversed(list(enumerate(tape.operations))):
        if outcomes_of(op):
            reached.update(op.wires)
        elif not reached.isdisjoint(op.wires):
            if at in trained:
                return True
            reached.update(op.wires, op.meas_val.wires if isinstance(op, Conditional) else ())
    return False
