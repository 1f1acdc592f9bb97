"""A task as a primitive of Autograd."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from autograd.extend import defvjp, defvjp_argnums, primitive
from autograd.tracer import getval, isbox

from pl_tsp._support.host.task import ONCE_ONLY, Task


def run(task: Task, arrays: Sequence[Any]) -> Any:
    if task.backward is not None:
        return [_linear(arrays[0], task, *arrays[1:])]
    if task.opaque and any(map(isbox, arrays)):
        raise ValueError(ONCE_ONLY)
    return task(*map(getval, arrays))


@primitive
def _linear(values: np.ndarray, task: Task, *constants: Any) -> np.ndarray:
    return task(values, *constants)[0]


def _transposed(_: Any, values: Any, task: Task, *constants: Any) -> Callable[[Any], Any]:
    return lambda slope: _linear(slope, task.transposed(np.shape(values)), *constants)


def reversible(ahead: Task, back: Task, arrays: Sequence[Any], states: int) -> Any:
    """Run ``ahead`` with ``back`` for its gradient, which skips the first ``states`` arrays."""
    return _reversible((ahead, back, states), *arrays)


@primitive
def _reversible(tasks: Any, *arrays: np.ndarray) -> np.ndarray:
    return tasks[0](*arrays)[0]


def _reversed(numbers: Sequence[int], result: Any, arguments: Any, _: Any) -> Callable[[Any], Any]:
    _, back, states = arguments[0]
    parameters = arguments[1 + states :]

    def slopes_of(slope: Any) -> list[Any]:
        slopes = run(back, [result, slope, *parameters])
        return [slopes[number - 1] for number in numbers]

    return slopes_of


defvjp(_linear, _transposed)
defvjp_argnums(_reversible, _reversed)
