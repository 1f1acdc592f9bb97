"""Lets us rewrite a circuit before PennyLane's own simulators, or Catalyst, decompose it.

A template cannot tell what the rest of its circuit does, and that decides whether its work wires
can be left out. No hook adds a transform to a device's pipeline, whose levels users see by number.
"""

import copy
from collections.abc import Callable
from functools import cache, partial
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.devices import preprocess
from pennylane.tape import QuantumScript
from pennylane.workflow import execution

from pl_tsp._hooks.ours import is_ours, replace, replace_for_ours, step_aside

# It takes a circuit, the device and the method of differentiation.
Rewrite = Callable[[QuantumScript, Any, Any], Any]
_for_catalyst: list[Rewrite] = []


def rewrite_each_execution(rewrite: Callable[[QuantumScript, Any, Any], Any]) -> None:
    """Make ``qml.execute``, and so each QNode, apply a transform ahead of any gradient's.

    ``rewrite`` takes a circuit, the device and the configuration of the execution.
    """

    @qml.transform
    def prepare_templates(tape: QuantumScript, device: Any, config: Any) -> Any:
        return rewrite(tape, device, config) if is_ours(tape) else ([tape], itemgetter(0))

    def setup(stock: Any, device: Any, config: Any, *args: Any, **options: Any) -> Any:
        outer, inner = stock(device, config, *args, **options)
        outer.insert(0, prepare_templates(device=device, config=config))
        return outer, inner

    replace(execution, "_setup_transform_program", setup)


def rewrite_on(kind: type, rewrite: Rewrite) -> None:
    """Make such devices apply ``rewrite`` as a part of their transform ``decompose``."""

    def transforms(stock: Any, device: Any, execution_config: Any = None) -> qml.CompilePipeline:
        def rewritten(decompose: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
            method = execution_config and execution_config.gradient_method
            return decompose(rewrite(tape, device, method), *args, **options)

        pipeline = stock(device, execution_config)
        if qml.capture.enabled():
            return pipeline
        for bound in pipeline:
            if bound.tape_transform is preprocess.decompose.tape_transform:
                extend(bound, rewritten)
                return pipeline
        extend(pipeline[0], partial(_unchanged, f"{device.name} does not apply decompose"))
        return pipeline

    replace(kind, "preprocess_transforms", transforms)


def extend(bound: Any, hook: Callable[..., Any]) -> None:
    """Make one entry of a pipeline hand our circuits to ``hook``, as in ``replace_for_ours``."""
    bound._transform = copy.copy(bound._transform)
    replace_for_ours(bound._transform, hook)


def _unchanged(reason: str, stock: Any, *args: Any, **options: Any) -> Any:
    step_aside(reason)
    return stock(*args, **options)


def rewrite_for_catalyst(rewrite: Rewrite) -> None:
    """Make Catalyst apply ``rewrite``, which gives a circuit and a function for its results."""
    _for_catalyst.append(rewrite)


def notice_catalyst() -> None:
    """Install Catalyst's hook if it is compiling. It is an extra, and slow to import."""
    if qml.compiler.active_compiler() == "catalyst":
        _wrap_catalyst()


@cache
def _wrap_catalyst() -> None:
    from catalyst.device.qjit_device import QJITDevice

    def with_ours(stock: Any, device: Any, execution_config: Any = None) -> Any:
        def rewritten(first: Any, tape: QuantumScript, *args: Any, **options: Any) -> Any:
            method = execution_config and execution_config.gradient_method
            tape, finish = _for_catalyst[0](tape, device.original_device, method)
            tapes, join = first(tape, *args, **options)
            return tapes, lambda results: finish(join(results))

        pipeline, config = stock(device, execution_config)
        if device.original_device.name.startswith("lightning."):
            extend(pipeline[0], rewritten)
        return pipeline, config

    replace(QJITDevice, "preprocess", with_ours)
