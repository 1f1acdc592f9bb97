"""A task as a function of PyTorch, which also works under ``torch.func``."""

from collections.abc import Sequence
from typing import Any

import torch

from pl_tsp._kernels.host.task import Task


def run(task: Task, arrays: Sequence[Any]) -> Any:
    return _Call.apply(task, *map(torch.as_tensor, arrays))


class _Call(torch.autograd.Function):
    @staticmethod
    def forward(task: Task, *tensors: Any) -> Any:
        results = task(*(tensor.numpy(force=True) for tensor in tensors))
        return tuple(map(torch.tensor, results))

    @staticmethod
    def setup_context(context: Any, inputs: Any, output: Any) -> None:
        context.task, first, *constants = inputs
        context.shape = first.shape
        if context.task.backward is None:
            context.mark_non_differentiable(*output)
        context.save_for_backward(*constants)
        context.save_for_forward(*constants)

    @staticmethod
    def backward(context: Any, *slopes: Any) -> Any:
        constants = context.saved_tensors
        (slope,) = run(context.task.transposed(context.shape), [slopes[0], *constants])
        return None, slope, *[None] * len(constants)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        if context.task.backward is None:
            return (None,) * len(context.task.specs)
        return run(context.task, [tangents[0], *context.saved_tensors])

    @staticmethod
    def vmap(info: Any, axes: Any, task: Task, *tensors: Any) -> Any:
        def entries(at: int) -> list[Any]:
            return [t if axis is None else t.select(axis, at) for t, axis in zip(tensors, axes[1:])]

        results = zip(*(run(task, entries(at)) for at in range(info.batch_size)))
        return tuple(map(torch.stack, results)), (0,) * len(task.specs)
