"""The base classes of templates: wires, pytrees, adjoints, capture and decomposition rules."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operation, Operator

from pl_tsp._encoding.encoding import Encoding, scheme_of, wire_labels
from pl_tsp._encoding.scheme import Scheme
from pl_tsp._hooks.ours import OurOperation, check_rules
from pl_tsp._hooks.simulators import notice_catalyst
from pl_tsp._support import checks
from pl_tsp._synthesis.circuit import Block, Instruction, flatten
from pl_tsp._synthesis.layout import Layout
from pl_tsp._templates import guarded_gates, parameters
from pl_tsp._templates.actions import Action
from pl_tsp._templates.emit import emit, require_buildable

Labels = Iterable[Hashable] | None


@contextmanager
def off_the_record() -> Iterator[None]:
    """Build operations without adding them to the circuit that is being recorded."""
    # On leaving, pause() turns program capture on, also if it was off.
    paused = qml.capture.pause() if qml.capture.enabled() else nullcontext()
    with qml.QueuingManager.stop_recording(), paused:
        yield


class Template(Operation, OurOperation):
    """An operation on an encoding. Wire i of the operation is slot i of the encoding's layout.

    Other packages may use the names without an underscore, here and in the subclasses. They are
    not promised to users, unless the API reference lists them.
    """

    # The default, finite differences, would keep gradient transforms from decomposing it.
    grad_method = None
    resource_keys: ClassVar[set[str]] = {"shapes", "width", "settings"}
    # What it needs of the circuit around it. All templates keep a permutation a permutation.
    only_reads_flag: ClassVar[bool] = False  # if so, it may run while work wires are set
    ignores_flag: ClassVar[bool] = False  # if so, a gate may have changed the flag before it

    def __init__(self, enc: Encoding, data: Sequence[Any], wires: Labels, **settings: Any) -> None:
        checks.instance("enc", enc, Encoding)
        width = self.width(enc, **settings)
        labels = scheme_of(enc).wires(width) if wires is None else wire_labels(wires, width)[:width]
        self._set_up(data, labels, {"enc": enc, **settings, "inverse": False})

    def _set_up(self, data: Sequence[Any], wires: Any, settings: dict[str, Any]) -> None:
        self._hyperparameters = settings
        super().__init__(*data, wires=wires)

    @classmethod
    def width(cls, enc: Encoding, **settings: Any) -> int:
        """The number of wires that a template with these hyperparameters takes."""
        return len(enc.wires)

    @property
    def enc(self) -> Encoding:
        """The encoding that the template was built from."""
        return self.hyperparameters["enc"]

    @property
    def scheme(self) -> Scheme:
        return scheme_of(self.enc)

    @property
    def inverted(self) -> bool:
        return self.hyperparameters["inverse"]

    @property
    def action(self) -> Action | None:
        """What the template does to a route, or ``None`` if only its parts or its gates say."""
        forward = self._action()
        return forward.inverse() if forward and self.inverted else forward

    def _action(self) -> Action | None:
        return None

    def _operations(self, guarded: bool = False) -> list[Operator]:
        """The decomposition, queued as it is built.

        Only with ``guarded``, as for ``emit``, do its kinds of gates depend on the parameters.
        """
        raise NotImplementedError

    @classmethod
    def compute_decomposition(cls, *data: Any, wires: Any, **settings: Any) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            template = cls.assembled(data, wires, settings)
        return template._operations(guarded_gates.allowed())

    @property
    def hash(self) -> int:
        return hash(self)

    def __hash__(self) -> int:
        # PennyLane's own reads the printed parameters, which leave out most of a large array.
        settings = tuple(self.hyperparameters.items())
        return hash((self.name, self.wires, settings, *map(parameters.fingerprint, self.data)))

    def queue(self, context: Any = qml.QueuingManager) -> Self:
        notice_catalyst()
        return super().queue(context)

    def adjoint(self) -> Self:
        # Inverting the gates ourselves spares devices an Adjoint wrapper around each of them.
        return self.replaced(self.data, inverse=not self.inverted)

    def pow(self, z: float) -> list[Operator]:
        if isinstance(z, Real) and z < 0 and z % 1 == 0:
            return [self.adjoint() for _ in range(-int(z))]
        return super().pow(z)

    def label(self, decimals: int | None = None, base_label: Any = None, cache: Any = None) -> str:
        label = super().label(decimals, base_label, cache)
        return f"{label}†" if self.inverted else label

    def __repr__(self) -> str:
        return f"Adjoint({super().__repr__()})" if self.inverted else super().__repr__()

    @classmethod
    def assembled(cls, data: Sequence[Any], wires: Any, settings: dict[str, Any]) -> Self:
        """Build without checks: JAX rebuilds pytrees around placeholders."""
        template = object.__new__(cls)
        template._set_up(data, wires, dict(settings))
        return template

    def replaced(self, data: Sequence[Any], **changes: Any) -> Self:
        return self._unflatten(data, (self.wires, {**self.hyperparameters, **changes}.items()))

    @classmethod
    def _unflatten(cls, data: Sequence[Any], metadata: Any) -> Self:
        wires, settings = metadata[0], dict(metadata[1])
        if qml.capture.enabled():
            return cls._primitive.bind(*data, *wires, n_wires=len(wires), **settings)
        return cls.assembled(data, wires, settings)

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        # Program capture would take the encoding, a positional argument, for an array.
        with qml.QueuingManager.stop_recording():
            template = type.__call__(cls, *args, **kwargs)
        return template.replaced(template.data)

    @property
    def resource_params(self) -> dict[str, Any]:
        check_rules(type(self))  # the decomposition graph asks for these before it picks a rule
        return {
            "shapes": tuple(tuple(qml.math.shape(value)) for value in self.data),
            "width": len(self.wires),
            "settings": tuple(self.hyperparameters.items()),
        }

    def __init_subclass__(cls, abstract: bool = False) -> None:
        super().__init_subclass__()
        if abstract:
            return

        @cls._primitive.def_impl
        def _(*args: Any, n_wires: int, **settings: Any) -> Template:
            wires = [wire if qml.math.is_abstract(wire) else int(wire) for wire in args[-n_wires:]]
            return cls.assembled(args[:-n_wires], wires, settings)

        def gate_counts(shapes: Any, width: int, settings: Any) -> dict[Any, int]:
            with off_the_record():
                data = [np.ones(shape) for shape in shapes]
                gates = cls.assembled(data, range(width), dict(settings))._operations()
            return Counter(qml.resource_rep(type(op), **op.resource_params) for op in gates)

        # Rules go by name, and a user's own operator may have this one.
        @qml.register_condition(lambda **params: params.keys() == cls.resource_keys)
        @qml.register_resources(gate_counts)
        def template_gates(*data: Any, wires: Any, **settings: Any) -> None:
            with qml.QueuingManager.stop_recording():
                template = cls.assembled(data, wires, settings)
            template._operations()

        qml.add_decomps(cls, template_gates)


class GateTemplate(Template, abstract=True):
    """A template that decomposes straight into gates."""

    # How many parameters, none or one, multiply angles. The synthesis reads any other, as a table.
    _factors = 1
    counted_as = "other"  # the name in ``Resources.parts`` of gates that have no name of their own

    def instructions(self, layout: Layout) -> list[Instruction]:
        """The circuit on slots. The first parameter multiplies the angles marked as scaled.

        ``layout`` is the encoding's, or for ``streamline`` one that says what is known.
        """
        raise NotImplementedError

    def least_gates(self) -> int:
        """A floor under the number of lowered gates. Most templates read each edge, bit by bit."""
        return 6 * int(self.scheme.labelling.edges.sum()) * self.scheme.layout.bits

    def circuit(self) -> Instruction:
        """The whole circuit on slots, inverted for an adjoint, and with the angles of a batch."""
        require_buildable(self.least_gates())
        slots = tuple(range(len(self.wires)))
        has_table = len(self.data) > self._factors
        batched = has_table and qml.math.ndim(self.data[-1]) > self.ndim_params[-1]
        body = self._of_batch() if batched else self.instructions(self.scheme.layout)
        return Instruction(Block(tuple(body)), slots, inverse=self.inverted)

    def _of_batch(self) -> list[Instruction]:
        """A synthesis reads one table. A batch of them gives the same gates at other angles."""
        with off_the_record():
            forward = self.hyperparameters | {"inverse": False}
            data = ([1.0] * self._factors + [table] for table in self.data[-1])
            each = [self.assembled(entry, self.wires, forward) for entry in data]
        # An angle that is a plain float is a constant of the synthesis.
        return [
            same[0]
            if type(same[0].angle) in (float, type(None))
            else same[0]._replace(angle=qml.math.stack([gate.angle for gate in same]))
            for same in zip(*(flatten(one.circuit()) for one in each), strict=True)
        ]

    def _operations(self, guarded: bool = False) -> list[Operator]:
        circuit = self._guarded_circuit() if guarded else self.circuit()
        return emit(circuit, self.wires, self.factor, guarded)

    def _guarded_circuit(self) -> Instruction:
        return self.circuit()

    @property
    def factor(self) -> Any:
        return self.data[0] if self.data and self._factors else None


@apply_operation.register
def _gate_by_gate(op: Template, state: Any, is_state_batched: bool = False, **options: Any) -> Any:
    """Apply a template by its gates, as ``qml.adjoint_metric_tensor`` passes it on whole."""
    with off_the_record():
        for part in op.decomposition():
            state = apply_operation(part, state, is_state_batched, **options)
            is_state_batched |= part.batch_size is not None
    return state


@qml.ops.functions.bind_new_parameters.register
def _rebind(op: Template, params: Sequence[Any]) -> Template:
    return op.replaced(params)
