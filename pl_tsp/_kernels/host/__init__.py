"""NumPy code inside a computation that JAX, Autograd or PyTorch may be tracing.

The code runs on the host, on plain arrays, also under ``jit`` and ``vmap``. Its results are arrays
of the framework if any argument is, and else NumPy's.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from autograd.extend import defvjp, primitive
from autograd.tracer import getval

from pl_tsp._kernels.host.task import Spec, Task
from pl_tsp._support.arrays import framework_of


def constant(function: Callable[..., Sequence[Any]], specs: Sequence[Spec], *arrays: Any) -> Any:
    """The results of ``function``, as constants: no gradient passes through them."""
    return _run(Task(function, tuple(specs)), arrays)


def linear(
    forward: Callable[..., Any],
    backward: Callable[..., Any],
    shape: tuple[int, ...],
    values: Any,
    *constants: Any,
) -> Any:
    """``forward(values, *constants)``, which is linear in the real ``values``, and has ``shape``.

    ``backward`` is its transpose. The two give derivatives of any order.
    """
    task = Task(lambda *a: [forward(*a)], ((shape, float),), lambda *a: [backward(*a)])
    return _run(task, (values, *constants))[0]


def watch(function: Callable[[np.ndarray], None], value: Any) -> None:
    """Call ``function`` for its side effect, once ``value`` is known."""
    if framework_of(value) == "jax":
        import jax

        jax.debug.callback(function, jax.lax.stop_gradient(value))
    else:

        def call(known: np.ndarray) -> list[float]:
            function(known)
            return [0.0]  # PyTorch wants a result

        constant(call, [((), float)], value)


def _run(task: Task, arrays: Sequence[Any]) -> Any:
    frameworks = set(map(framework_of, arrays))
    if "jax" in frameworks:
        from pl_tsp._kernels.host.in_jax import run
    elif "torch" in frameworks:
        from pl_tsp._kernels.host.in_torch import run
    elif task.backward is not None and "autograd" in frameworks:
        return [_in_autograd(arrays[0], task, *arrays[1:])]
    else:
        return task(*map(getval, arrays))
    # Large tables of NumPy's stay out of the framework's hands.
    task, arrays = task.holding(arrays, keep_first=task.backward is not None)
    return run(task, arrays)


@primitive
def _in_autograd(values: np.ndarray, task: Task, *constants: Any) -> np.ndarray:
    return task(values, *constants)[0]


def _backward(_: Any, values: Any, task: Task, *constants: Any) -> Callable[[Any], Any]:
    return lambda slope: _in_autograd(slope, task.transposed(np.shape(values)), *constants)


defvjp(_in_autograd, _backward)
