"""A call of NumPy code, described so that a framework can trace it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pl_tsp._support.arrays import framework_of

ONCE_ONLY = (
    "beyond 5 cities, tsp.subspace differentiates a mixer of moves only once, in reverse mode"
)
Spec = tuple[tuple[int, ...], type]  # the shape and the type of a result


@dataclass(frozen=True, eq=False)
class Task:
    """A NumPy function, with the shape and type of each of its results.

    With ``backward``, its one result is linear in its first argument. Otherwise its results count
    as constants, or if it is ``opaque``, they have no derivative but the one from ``gradient``.
    """

    function: Callable[..., Any]
    specs: tuple[Spec, ...]
    backward: Callable[..., Any] | None = None
    opaque: bool = False
    gradient: "Task | None" = None  # of the slope, the result and the arguments after the states
    states: int = 0  # leading arguments that need not be kept for the gradient

    def __call__(self, *arrays: Any) -> list[np.ndarray]:
        """Call the function on plain arrays, in 64 bits whatever the arguments' type."""
        plain = [np.asarray(array) for array in arrays]
        wide = [a.astype(float, copy=False) if a.dtype.kind == "f" else a for a in plain]
        results = self.function(*wide)
        return [np.asarray(result, kind) for result, (_, kind) in zip(results, self.specs)]

    @property
    def differentiable(self) -> bool:
        return self.backward is not None or self.gradient is not None

    def reversed(self, arrays: Sequence[Any], result: Any) -> tuple["Task", Sequence[Any]]:
        """The task that passes a slope back through a call, and its arguments after the slope."""
        if self.gradient is not None:
            return self.gradient, [result, *arrays[self.states :]]
        assert self.backward is not None
        return Task(self.backward, ((np.shape(arrays[0]), float),), self.function), arrays[1:]

    def holding(self, arrays: Sequence[Any], first: int) -> tuple["Task", list[Any]]:
        """A task with the NumPy arrays in ``arrays[first:]`` built in, and the other arguments."""
        free = [at for at, a in enumerate(arrays) if framework_of(a) != "numpy" or at < first]
        held = [None if at in free else array for at, array in enumerate(arrays)]

        def filled(function: Callable[..., Any], *given: Any) -> Any:
            rest = iter(given)
            return function(*(next(rest) if array is None else array for array in held))

        backward = None if self.backward is None else partial(filled, self.backward)
        task = replace(self, function=partial(filled, self.function), backward=backward)
        return task, [arrays[at] for at in free]
