"""Lets us rewrite a circuit before PennyLane's own simulators, or Catalyst, decompose it.

A template cannot tell what the rest of its circuit does, and that decides whether its work wires
can be left out. Each wrapper passes a circuit on untouched unless ``is_ours`` claims it.
"""

from collections.abc import Callable
from functools import cache, wraps
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.devices import ExecutionConfig, preprocess
from pennylane.tape import QuantumScript
from pennylane.workflow import execution

Claim = Callable[[QuantumScript], bool]
# It takes a circuit, the device and the method of differentiation.
Rewrite = Callable[[QuantumScript, Any, Any], Any]
_for_catalyst: list[Any] = []


def rewrite_each_execution(is_ours: Claim, rewrite: Rewrite) -> None:
    """Make ``qml.execute``, and so each QNode, apply ``rewrite`` ahead of a gradient transform.

    Here ``rewrite`` takes the execution's configuration, and is a transform of the circuit.
    """
    stock = execution._setup_transform_program

    @qml.transform
    def prepare_templates(tape: QuantumScript, device: Any, config: Any) -> Any:
        return rewrite(tape, device, config) if is_ours(tape) else ([tape], itemgetter(0))

    @wraps(stock)
    def setup(device: Any, config: Any, *args: Any, **options: Any) -> Any:
        outer, inner = stock(device, config, *args, **options)
        outer.insert(0, prepare_templates(device=device, config=config))
        return outer, inner

    execution._setup_transform_program = setup


def rewrite_on(kind: Any, is_ours: Claim, rewrite: Rewrite) -> None:
    """Make such devices apply ``rewrite``."""
    stock_transforms = kind.preprocess_transforms

    @qml.transform
    def prepare_templates(tape: QuantumScript, device: Any, method: Any) -> Any:
        return [rewrite(tape, device, method) if is_ours(tape) else tape], itemgetter(0)

    @wraps(stock_transforms)
    def preprocess_transforms(device: Any, execution_config: Any = None) -> qml.CompilePipeline:
        pipeline = stock_transforms(device, execution_config)
        if not qml.capture.enabled():
            steps = [step.tape_transform for step in pipeline]
            method = execution_config and execution_config.gradient_method
            at = steps.index(preprocess.decompose.tape_transform)
            pipeline.insert(at, prepare_templates(device=device, method=method))
        return pipeline

    kind.preprocess_transforms = preprocess_transforms


def rewrite_for_catalyst(is_ours: Claim, rewrite: Rewrite) -> None:
    """Make Catalyst apply ``rewrite``, which gives a circuit and a function for its results."""

    @qml.transform
    def prepare_templates(tape: QuantumScript, device: Any, method: Any) -> Any:
        if not is_ours(tape):
            return [tape], itemgetter(0)
        tape, finish = rewrite(tape, device, method)
        return [tape], lambda results: finish(results[0])

    _for_catalyst.append(prepare_templates)


def notice_catalyst() -> None:
    """Install Catalyst's hook if it is compiling. It is an extra, and slow to import."""
    if qml.compiler.active_compiler() == "catalyst":
        _wrap_catalyst()


@cache
def _wrap_catalyst() -> None:
    from catalyst.device.qjit_device import QJITDevice

    stock = QJITDevice.preprocess

    @wraps(stock)
    def with_ours(device: Any, execution_config: ExecutionConfig | None = None) -> Any:
        pipeline, config = stock(device, execution_config)
        if device.original_device.name == "lightning.qubit":
            method = execution_config and execution_config.gradient_method
            pipeline.insert(0, _for_catalyst[0](device=device.original_device, method=method))
        return pipeline, config

    QJITDevice.preprocess = with_ours
