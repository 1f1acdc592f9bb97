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
        context.task, *tensors = inputs
        context.count = len(tensors)
        if context.task.differentiable:
            context.back, kept = context.task.reversed(tensors, output[0])
            context.save_for_backward(*kept)
            context.save_for_forward(*kept)
        elif not context.task.opaque:
            context.mark_non_differentiable(*output)

    @staticmethod
    def backward(context: Any, *slopes: Any) -> Any:
        if not context.task.differentiable:
            raise ValueError(ONCE_ONLY)
        found = run(context.back, [slopes[0], *context.saved_tensors])
        return None, *found, *[None] * (context.count - len(found))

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
