"""A task as a primitive of Autograd."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import getval, isbox

from pl_tsp._support.host.task import ONCE_ONLY, Task


def run(task: Task, arrays: Sequence[Any]) -> Any:
    if task.differentiable:
        return [_call(task, *arrays)]
    if task.opaque and any(map(isbox, arrays)):
        raise ValueError(ONCE_ONLY)
    return task(*map(getval, arrays))


@primitive
def _call(task: Task, *arrays: np.ndarray) -> np.ndarray:
    return task(*arrays)[0]


def _reversed(numbers: Sequence[int], result: Any, arguments: Any, _: Any) -> Callable[[Any], Any]:
    task, *arrays = arguments
    back, kept = task.reversed(arrays, result)

    def slopes_of(slope: Any) -> list[Any]:
        slopes = run(back, [slope, *kept])
        return [slopes[number - 1] for number in numbers]

    return slopes_of


defvjp_argnums(_call, _reversed)
