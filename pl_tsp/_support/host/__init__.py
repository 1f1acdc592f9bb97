"""Running NumPy code inside a computation that JAX, Autograd or PyTorch may be tracing.

The code runs on the host, on plain arrays, also under ``jit`` and ``vmap``. Its results are arrays
of the framework if any argument is, and else NumPy's.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from pl_tsp._support.arrays import framework_of
from pl_tsp._support.host.task import Spec, Task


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
    """Call ``forward(values, *constants)``, a linear map of real ``values`` to this ``shape``.

    ``backward`` is its transpose. The two give derivatives of any order.
    """
    task = Task(lambda *a: [forward(*a)], ((shape, float),), lambda *a: [backward(*a)])
    return _run(task, (values, *constants))[0]


def reversible(
    forward: Callable[..., Any], backward: Callable[..., Any], state: Any, *parameters: Any
) -> Any:
    """Compute ``forward(state, *parameters)``, a new complex state, with a first derivative.

    ``backward(wanted, result, slopes, *parameters)`` gives the slopes by the state and by each real
    parameter, of which it may skip those that are not ``wanted``. It may overwrite ``slopes``.
    """
    arrays = state, *parameters
    frameworks = [framework_of(array) for array in arrays]
    free = [at for at, framework in enumerate(frameworks) if framework != "numpy"]
    specs = [(np.shape(arrays[at]), float if at else complex) for at in free]
    # Whether the framework holds the conjugate of the slope by a complex number.
    conjugate = np.array if "torch" in frameworks else np.conj
    wanted = [at in free for at in range(1, len(arrays))]

    def slopes_of(slopes: np.ndarray, result: np.ndarray, *values: np.ndarray) -> list[Any]:
        own = np.asarray(conjugate(slopes), complex, order="C")
        found = backward(wanted, result, own, *values)
        return [found[at] if at else conjugate(found[0]) for at in free]

    back, _ = Task(slopes_of, tuple(specs), opaque=True).holding([None, None, *parameters], first=2)
    spec = np.shape(state), complex
    task = Task(lambda *a: [forward(*a)], (spec,), opaque=True, gradient=back, states=free.count(0))
    return _run(task, arrays)[0]


def watch(function: Callable[..., Any], *values: Any) -> None:
    """Call ``function`` for its side effect, once the ``values`` are known."""
    if "jax" in map(framework_of, values):
        import jax

        # JAX hands over its own array, and an operation on that inside a callback can deadlock.
        constants = map(jax.lax.stop_gradient, values)
        jax.debug.callback(lambda *known: function(*map(np.asarray, known)), *constants)
    else:  # PyTorch wants a result
        constant(lambda *known: [function(*known) or 0.0], [((), float)], *values)


def _run(task: Task, arrays: Sequence[Any]) -> Any:
    frameworks = set(map(framework_of, arrays))
    framework = next(iter(frameworks - {"numpy"}), None)
    if framework is None:
        return task(*arrays)
    # Large tables of NumPy's stay out of the framework's hands.
    task, arrays = task.holding(arrays, first=0 if task.backward is None else 1)
    return import_module(f"{__name__}.in_{framework}").run(task, arrays)
