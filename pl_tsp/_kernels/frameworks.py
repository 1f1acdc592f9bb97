"""The array modules that the kernels compute with, which they call ``xp``.

JAX and Autograd have twins of NumPy. PyTorch gets one here, and is imported only for its users.
"""

from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy
import jax
import numpy as np
from autograd.differential_operators import make_jvp_reversemode
from autograd.tracer import getval

from pl_tsp._support import forks, host
from pl_tsp._support.arrays import framework_of, unfolded


def array_module(interface: str) -> Any:
    if interface in ("numpy", "scipy"):
        return np
    if interface == "autograd":
        return autograd.numpy
    if interface == "jax":
        if forks.jax_would_hang:
            raise RuntimeError(
                "JAX hangs in a process that was forked after JAX had started; start workers with "
                'multiprocessing.get_context("spawn")'
            )
        return jax.numpy
    if interface == "torch":
        return TorchArrays()
    raise ValueError(
        f"tsp.subspace takes NumPy, JAX, Autograd or PyTorch parameters, not {interface}"
    )


def lifted(xp: Any, values: Any) -> Any:
    """Make ``values`` usable beside an array of ``xp``. Only PyTorch needs them converted."""
    return xp.asarray(values) if isinstance(xp, TorchArrays) else values


def detached(values: Any) -> Any:
    """Turn ``values`` into a constant of its framework, through which no gradient passes."""
    framework = framework_of(values)
    if framework == "jax":
        return jax.lax.stop_gradient(values)
    return values.detach() if framework == "torch" else getval(values)


def segment_sum(xp: Any, values: Any, segments: Any, size: int) -> Any:
    """The sum of the real ``values`` in each of ``size`` segments."""
    if xp is jax.numpy:
        return unfolded(xp.zeros(size).at[segments].add(values))  # its gradient picks entries

    def add_up(values: np.ndarray, segments: np.ndarray) -> np.ndarray:
        return np.bincount(segments, values, size)

    return host.linear(add_up, np.take, (size,), values, segments)


def row_by_row(xp: Any, function: Callable[..., Any], arrays: Sequence[Any]) -> Any:
    """The stacked results of ``function`` on each row of the arrays, as constants."""
    arrays = [*map(detached, arrays)]
    if xp is jax.numpy:
        return detached(jax.vmap(function)(*arrays))
    return xp.stack([detached(function(*row)) for row in zip(*arrays)])


def tangent(xp: Any, function: Callable[[Any], Any], at: Any) -> Any:
    """The derivative of an array-valued ``function`` of one number."""
    if isinstance(xp, TorchArrays):
        at = xp.asarray(at)
        return xp.torch.func.jvp(function, (at,), (xp.torch.ones_like(at),))[1]
    if xp is jax.numpy:
        return jax.jacfwd(function)(xp.asarray(at, float))
    # Autograd has no forward rule for the casts in PennyLane's matrices.
    return make_jvp_reversemode(lambda one: function(one[0]))(xp.stack([at]))(np.ones(1))


class TorchArrays:
    """NumPy's functions on tensors. Each also takes NumPy's arrays, and computes in 64 bits."""

    _ELEMENTWISE = ("exp", "cos", "sin", "sqrt", "conj", "real", "arctan2", "kron")

    def __init__(self) -> None:
        import torch

        self.torch = torch
        for name in self._ELEMENTWISE:
            setattr(self, name, self._converting(getattr(torch, name)))
        self.dot = self._converting(torch.matmul)

    def _converting(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *arrays: function(*self._alike(arrays))

    def _alike(self, arrays: Sequence[Any]) -> list[Any]:
        tensors = [self.asarray(array) for array in arrays]
        if any(tensor.is_complex() for tensor in tensors):
            tensors = [tensor.to(self.torch.complex128) for tensor in tensors]
        return [tensor.contiguous() for tensor in tensors]

    def asarray(self, values: Any) -> Any:
        torch = self.torch
        if not isinstance(values, torch.Tensor):
            values = torch.from_numpy(np.array(values))
        return values.to("cpu", torch.complex128 if values.is_complex() else torch.float64)

    def imag(self, values: Any) -> Any:
        values = self.asarray(values)
        return values.imag if values.is_complex() else 0 * values

    def where(self, condition: Any, first: Any, second: Any) -> Any:
        return self.torch.where(self.asarray(condition) != 0, *self._alike([first, second]))

    def sum(self, values: Any, axis: Any = None, keepdims: bool = False) -> Any:
        values = self.asarray(values)
        return values if axis == () else values.sum(axis, keepdims)

    def reshape(self, values: Any, shape: Sequence[int]) -> Any:
        return self.asarray(values).reshape(tuple(shape))

    def transpose(self, values: Any, order: Sequence[int]) -> Any:
        return self.asarray(values).permute(tuple(order))

    def tensordot(self, first: Any, second: Any, axes: Any) -> Any:
        first, second = self._alike([first, second])
        return self.torch.tensordot(first, second, axes)

    def concatenate(self, arrays: Sequence[Any], axis: int = 0) -> Any:
        return self.torch.cat(self._alike(arrays), axis)

    def stack(self, arrays: Sequence[Any], axis: int = 0) -> Any:
        return self.torch.stack(self._alike(arrays), axis)
