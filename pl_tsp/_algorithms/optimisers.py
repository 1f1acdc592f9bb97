"""Gradients, and the optimisers that follow them."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import autograd
import jax
import numpy as np
import pennylane as qml
from jax.experimental import enable_x64
from scipy.optimize import minimize

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a value and its gradient
_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.999, 1e-8  # Adam's usual constants


class Adam:
    """The Adam optimiser in NumPy, so that a training from shots need not start JAX."""

    def __init__(self, rate: float) -> None:
        self._rate, self._updates = rate, 0
        self._mean: Any = 0.0
        self._square: Any = 0.0

    def change(self, slope: np.ndarray) -> np.ndarray:
        self._updates += 1
        self._mean = _MOMENTUM * self._mean + (1 - _MOMENTUM) * slope
        self._square = _MEMORY * self._square + (1 - _MEMORY) * slope**2
        size = np.sqrt(self._square / (1 - _MEMORY**self._updates)) + _EPSILON
        return -self._rate * self._mean / (1 - _MOMENTUM**self._updates) / size


def adam(
    objective: Objective, point: np.ndarray, count: int, rate: float, publish: Callable[[Any], None]
) -> np.ndarray:
    optimiser = Adam(rate)
    for _ in range(count):
        _, slope = objective(point)
        publish(point := point + optimiser.change(slope))
    return point


def lbfgs(
    objective: Objective, point: np.ndarray, most: int, publish: Callable[[Any], None]
) -> tuple[np.ndarray, int]:
    """The best point of at most ``most`` evaluations, and the number of evaluations."""
    values: list[float] = []
    best = point

    def flat(entries: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        if len(values) == most:  # SciPy's own limit would let it finish a line search
            raise StopIteration
        value, slope = objective(trial := entries.reshape(point.shape).copy())
        if value < min(values, default=np.inf):
            publish(best := trial)
        values.append(value)
        return value, slope.ravel()

    with suppress(StopIteration):
        minimize(flat, point.ravel(), jac=True, method="L-BFGS-B", options={"maxcor": 30})
    return best, len(values)


@cache
def start_jax() -> None:
    """Start JAX now, so that a memory check sees the 600 MB that its first compilation maps."""
    jax.jit(lambda value: value + 1)(1.0).block_until_ready()


def by_jax(function: Callable[[Any], Any]) -> Objective:
    """The value and gradient of ``function``, compiled in 64 bits whatever the caller's setting."""
    return enable_x64()(jax.jit(jax.value_and_grad(function)))


def by_autograd(function: Callable[[Any], Any]) -> Objective:
    """The value and gradient of ``function``, run in this thread so that Ctrl-C works."""
    return lambda point: autograd.value_and_grad(function)(qml.numpy.array(point))
