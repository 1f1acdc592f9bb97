"""What each kind of device can do, and the defaults that suit it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

SUBSPACE = "tsp.subspace"


class Memory(NamedTuple):
    """Of a device that holds arrays over all basis states in this process."""

    copies: int  # of 16 bytes an entry
    axes: int = 1  # for each qubit
    idle_wires: bool = False  # whether those that a job leaves alone take their share too
    advice: str = f"{SUBSPACE} reaches 100 cities, and a coarser resolution takes fewer qubits"


@dataclass(frozen=True)
class Abilities:
    """The defaults are those of a plugin: lowered circuits, and samples alone."""

    takes_templates: bool = False
    # It holds classes of routes and no qubits, so it takes any width and says how to round costs.
    holds_routes: bool = False
    remote: bool = False
    gradient: str | None = None  # of an exact expectation value
    # Without the option device_vjp, its adjoint method builds the observable as a dense matrix.
    needs_vjp: bool = False
    synthesis: str = "walsh"  # fewest CX gates
    shots: int = 8
    layers: int = 2
    steps: int = 20
    memory: Memory | None = None


def _simulator(memory: Memory | None = None) -> Abilities:
    # It applies a multi-controlled gate in one go.
    return Abilities(takes_templates=True, gradient="adjoint", synthesis="minterm", memory=memory)


_IONQ = Abilities(
    remote=True,
    memory=Memory(2, advice="IonQ's plugin takes that to read a paid job, and Braket's does not"),
)
_KNOWN = {
    SUBSPACE: Abilities(
        takes_templates=True,
        holds_routes=True,
        gradient="backprop",
        synthesis="minterm",
        shots=1,
        layers=8,
        steps=300,
    ),
    "default.qubit": replace(_simulator(Memory(4)), needs_vjp=True),
    "lightning.qubit": _simulator(Memory(2, idle_wires=True)),
    "lightning.gpu": _simulator(),
    "lightning.kokkos": _simulator(),
    "default.mixed": Abilities(memory=Memory(4, axes=2)),
    "qiskit.aer": Abilities(memory=Memory(1)),
    "qiskit.basicsim": Abilities(memory=Memory(3, idle_wires=True)),
    "qiskit.remote": Abilities(remote=True),
    "cirq.simulator": Abilities(memory=Memory(2)),
    "cirq.mixedsimulator": Abilities(memory=Memory(2, axes=2)),
    "braket.local.qubit": Abilities(memory=Memory(4, idle_wires=True)),
    "braket.aws.qubit": Abilities(remote=True),
    "ionq.simulator": _IONQ,
    "ionq.qpu": _IONQ,
}


def abilities_of(name: str) -> Abilities:
    return _KNOWN.get(name, Abilities())
