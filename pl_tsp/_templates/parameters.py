"""The trainable parameters of templates, which may be arrays of any framework."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import jax
import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding
from pl_tsp._support import checks
from pl_tsp._support.arrays import framework_of


def checked_angle(name: str, value: Any) -> Any:
    """``value``, once it is known to be a real number or a batch of them."""
    array = checked_array(name, value)
    if qml.math.ndim(array) > 1:
        raise ValueError(f"{name} must be a number, but has shape {qml.math.shape(array)}")
    return array


def checked_array(name: str, value: Any, used: Any = True) -> Any:
    """Check that ``value`` is real, and finite where ``used`` unless it is being traced."""
    value = real_parameter(name, value)
    fits = used is True or qml.math.shape(value)[-used.ndim :] == used.shape
    if fits and not np.all(np.isfinite(visible(value)), where=used):
        raise ValueError(f"{name} must be finite, but holds NaN or inf")
    return value


def checked_costs(enc: Encoding, costs: Any) -> Any:
    """``costs``, once it is known to be a matrix by city, or a batch of them."""
    checks.instance("enc", enc, Encoding)
    shape = enc.problem.costs.shape
    used = np.isfinite(enc.problem.costs) & ~np.eye(shape[0], dtype=bool)
    costs = checked_array("costs", costs, used)
    given = tuple(qml.math.shape(costs))
    if shape not in (given, given[1:]) or 0 in given:
        raise ValueError(f"costs must have shape {shape}, but has shape {given}")
    return costs


def real_parameter(name: str, value: Any) -> Any:
    try:
        if isinstance(value, list | tuple):
            value = qml.math.stack([qml.math.stack(v) if isinstance(v, list) else v for v in value])
        kind = qml.math.get_dtype_name(value)
    except (TypeError, ValueError, AttributeError, LookupError, ImportError):
        kind = ""
    if kind in ("bfloat16", "float16"):  # from a network under autocast; too narrow to work in
        return qml.math.cast(value, "float32")
    if not kind.startswith(("float", "int", "uint")):
        raise ValueError(f"{name} must hold real numbers, but is {value!r:.60}")
    return value


def visible(value: Any) -> np.ndarray:
    """A parameter's numbers, or zeros where JAX or ``torch.func`` is tracing it."""
    known = value.to_concrete_value() if isinstance(value, jax.core.Tracer) else value
    if known is not None:
        with suppress(RuntimeError):
            return np.asarray(qml.math.unwrap([known])[0])
    return np.zeros(qml.math.shape(value))


def fingerprint(value: Any) -> Hashable:
    """A key that is the same only for equal parameters."""
    known = visible(value)
    return known.tobytes() if known.any() or framework_of(value) == "numpy" else id(value)


def plain_if_fixed(value: Any) -> Any:
    """A parameter as NumPy's floats, unless a framework is tracing or differentiating it."""
    framework = framework_of(value)
    if framework == "autograd" or isinstance(value, jax.core.Tracer):
        return value
    try:
        return np.asarray(value.numpy() if framework == "torch" else value, float)
    except (RuntimeError, TypeError):  # PyTorch gives no numbers of such a tensor
        return value


def is_differentiated(value: Any) -> bool:
    """Whether a gradient by it is being taken. JAX's ``jit`` and ``vmap`` trace without one."""
    merely_traced = type(value).__name__ in ("DynamicJaxprTracer", "BatchTracer", "tensor")
    return qml.math.requires_grad(value) and not merely_traced
