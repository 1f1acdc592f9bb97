"""A task as a function of PyTorch, which also works under ``torch.func``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from pl_tsp._support.host.task import ONCE_ONLY, Task


def run(task: Task, arrays: Sequence[Any]) -> Any:
    return _Call.apply(task, *map(torch.as_tensor, arrays))


class _Call(torch.autograd.Function):
    @staticmethod
    def forward(task: Task, *tensors: Any) -> Any:
        results = task(*(tensor.numpy(force=True) for tensor in tensors))
        return tuple(torch.from_numpy(np.require(r, requirements=["C", "W"])) for r in results)

    @staticmethod
    def setup_context(context: Any, inputs: Any, output: Any) -> None:
        context.task, first, *constants = inputs
        context.shape = first.shape
        if context.task.backward is None and not context.task.opaque:
            context.mark_non_differentiable(*output)
        context.save_for_backward(*constants)
        context.save_for_forward(*constants)

    @staticmethod
    def backward(context: Any, *slopes: Any) -> Any:
        if context.task.opaque:
            raise ValueError(ONCE_ONLY)
        constants = context.saved_tensors
        (slope,) = run(context.task.transposed(context.shape), [slopes[0], *constants])
        return None, slope, *[None] * len(constants)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        if context.task.opaque:
            raise ValueError(ONCE_ONLY)
        if context.task.backward is None:
            return (None,) * len(context.task.specs)
        return run(context.task, [tangents[0], *context.saved_tensors])

    @staticmethod
    def vmap(info: Any, axes: Any, task: Task, *tensors: Any) -> Any:
        def entries(at: int) -> list[Any]:
            return [t if axis is None else t.select(axis, at) for t, axis in zip(tensors, axes[1:])]

        results = zip(*(run(task, entries(at)) for at in range(info.batch_size)))
        return tuple(map(torch.stack, results)), (0,) * len(task.specs)


def reversible(ahead: Task, back: Task, arrays: Sequence[Any], states: int) -> Any:
    """Run ``ahead`` with ``back`` for its gradient, which skips the first ``states`` arrays."""
    return _Reversible.apply(ahead, back, states, *arrays)


class _Reversible(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(ahead: Task, back: Task, states: int, *tensors: Any) -> Any:
        return run(ahead, tensors)[0]

    @staticmethod
    def setup_context(context: Any, inputs: Any, output: Any) -> None:
        _, context.back, states, *tensors = inputs
        context.save_for_backward(output, *tensors[states:])

    @staticmethod
    def backward(context: Any, slope: Any) -> Any:
        result, *parameters = context.saved_tensors
        slopes = run(context.back, [result, slope, *parameters])
        return None, None, None, *slopes
