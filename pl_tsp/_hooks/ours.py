"""What each hook asks first: whether a circuit is ours. And the one way to put a hook in place."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache, wraps
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

WIDEST_MATRIX = 4  # wires; every template has more


class OurOperation:
    """The mark of a template."""

    wires: Any


class OurMeasurement:
    """The mark of a measurement of routes, whose ``slopes`` lightning's adjoint method reads."""

    wires: Any
    shape: Any
    slopes: Any


def is_ours(tape: QuantumScript) -> bool:
    """Whether the circuit has one of our templates or measurements."""
    measured = any(isinstance(process, OurMeasurement) for process in tape.measurements)
    return measured or any(map(holds_template, tape.operations))


def holds_template(op: Operator) -> bool:
    """Whether ``op`` is a template, or is made of one. It is quick for the gates of any circuit."""
    if isinstance(op, qml.ops.SymbolicOp):
        return holds_template(op.base)
    if isinstance(op, OurOperation) or len(op.wires) <= WIDEST_MATRIX:
        return isinstance(op, OurOperation)
    leaves = qml.pytrees.flatten(op, is_leaf=lambda part: isinstance(part, OurOperation))[0]
    return any(isinstance(leaf, OurOperation) for leaf in leaves)


def opened(ops: Iterable[Operator], wanted: Callable[[Any], Any] = bool) -> Iterator[Operator]:
    """Decompose each ``wanted`` operation that holds a template, and so on for its parts."""
    for op in ops:
        opens = holds_template(op) and op.has_decomposition and wanted(op)
        if opens and not isinstance(op, qml.ops.Conditional):
            yield from opened(op.decomposition(), wanted)
        else:
            yield op


def replace(owner: Any, name: str, hook: Callable[..., Any]) -> None:
    """Put ``hook`` in the place of a function, which it gets as its first argument."""
    if (stock := getattr(owner, name, None)) is None:
        step_aside(f"it has no {name}")
        return

    @wraps(stock)
    def hooked(*args: Any, **options: Any) -> Any:
        return hook(stock, *args, **options)

    setattr(owner, name, hooked)


def replace_for_ours(transform: Any, hook: Callable[..., Any]) -> None:
    """Make a transform hand our circuits to ``hook``, with the stock function before them."""

    def either(stock: Callable[..., Any], tape: QuantumScript, *args: Any, **options: Any) -> Any:
        if is_ours(tape):
            return hook(stock, tape, *args, **options)
        return stock(tape, *args, **options)

    replace(transform, "_tape_transform", either)


@cache
def step_aside(reason: str) -> None:
    message = f"PennyLane is not as pl_tsp expects: {reason}. So templates run as plain gates there"
    warnings.warn(message, stacklevel=1)


def check_rules(kind: type[Operator]) -> None:
    """Warn of a user's operator with the name of a template, as decomposition rules go by name."""
    for other in _subclasses(Operator) if len(qml.list_decomps(kind)) > 1 else ():
        if other.__name__ == kind.__name__ and not issubclass(other, OurOperation):
            warnings.warn(
                f"{other.__module__}.{other.__name__} has the name of a pl_tsp template. PennyLane "
                "goes by names, so its decomposition rules may replace ours: rename it",
                stacklevel=2,
            )


def _subclasses(kind: type[Operator]) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
