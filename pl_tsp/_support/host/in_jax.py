"""Run NumPy code as a JAX primitive that supports jit, derivatives and vmap."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from pl_tsp._support.host.task import ONCE_ONLY, Task

_call = Primitive("pl_tsp_host")
_call.multiple_results = True


def run(task: Task, arrays: Sequence[Any]) -> Any:
    if task.gradient is None:
        return _call.bind(*arrays, task=task)
    kinds = [array.dtype for array in arrays]

    def forward(*given: Any) -> tuple[Any, Any]:
        (result,) = _call.bind(*given, task=task)
        _, kept = task.reversed(given, result)
        return result, kept

    def backward(kept: Any, slope: Any) -> tuple[Any, ...]:
        slopes = _call.bind(slope, *kept, task=task.gradient)
        return tuple(found.astype(kind) for found, kind in zip(slopes, kinds))

    function = jax.custom_vjp(lambda *given: forward(*given)[0])
    function.defvjp(forward, backward)
    return [function(*arrays)]


@_call.def_abstract_eval
def _shapes(*_: Any, task: Task) -> list[Any]:
    canonical = jax.dtypes.canonicalize_dtype
    return [jax.core.ShapedArray(shape, canonical(kind)) for shape, kind in task.specs]


@_call.def_impl
def _at_once(*arrays: Any, task: Task) -> list[Any]:
    return [jnp.asarray(result) for result in task(*arrays)]


def _called_back(*arrays: Any, task: Task) -> list[Any]:
    """Run the task as a callback from compiled code, with 64-bit numbers as pairs of words.

    Its thread may know nothing of ``enable_x64()``, and would round them to 32 bits.
    """
    given, wanted = [jax.typeof(array) for array in arrays], _shapes(task=task)

    def call(*packed: Any) -> list[Any]:
        results = task(*(_unpacked(np.asarray(p), like) for p, like in zip(packed, given)))
        return [_packed(np.asarray(r, like.dtype)) for r, like in zip(results, wanted)]

    shapes = [jax.eval_shape(_packed, jax.ShapeDtypeStruct(w.shape, w.dtype)) for w in wanted]
    packed = jax.pure_callback(call, shapes, *map(_packed, arrays))
    return [_unpacked(result, like) for result, like in zip(packed, wanted)]


def _packed(array: Any) -> Any:
    return array.reshape(-1).view(np.uint32) if array.dtype.itemsize >= 8 else array


def _unpacked(array: Any, like: Any) -> Any:
    return array.view(like.dtype).reshape(like.shape) if like.dtype.itemsize >= 8 else array


def _derivative(arrays: Sequence[Any], tangents: Sequence[Any], task: Task) -> tuple[Any, Any]:
    if task.opaque:
        raise ValueError(ONCE_ONLY)
    results = run(task, arrays)
    if task.backward is None or isinstance(tangents[0], ad.Zero):
        return results, [ad.Zero(jax.typeof(result).to_tangent_aval()) for result in results]
    return results, run(task, [tangents[0], *arrays[1:]])


def _transpose(slopes: Sequence[Any], values: Any, *constants: Any, task: Task) -> list[Any]:
    back, _ = task.reversed([values.aval], result=None)
    (slope,) = run(back, [ad.instantiate_zeros(slopes[0]), *constants])
    return [slope.astype(values.aval.dtype), *[None] * len(constants)]


def _batch(arrays: Sequence[Any], axes: Sequence[int | None], task: Task) -> tuple[Any, Any]:
    def one(entries: dict[int, Any]) -> Any:
        return run(task, [entries.get(at, array) for at, array in enumerate(arrays)])

    moving = {at: jnp.moveaxis(arrays[at], ax, 0) for at, ax in enumerate(axes) if ax is not None}
    return jax.lax.map(one, moving), [0] * len(task.specs)


# Each call keeps a callback of its own.
mlir.register_lowering(_call, mlir.lower_fun(_called_back, multiple_results=True), cacheable=False)
ad.primitive_jvps[_call] = _derivative
ad.primitive_transposes[_call] = _transpose
batching.primitive_batchers[_call] = _batch
