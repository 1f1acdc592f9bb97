"""What each kind of device can do, and the defaults that suit it."""

from dataclasses import dataclass

SUBSPACE = "tsp.subspace"


@dataclass(frozen=True)
class Abilities:
    """The defaults are those of a plugin: lowered circuits, and samples alone."""

    takes_templates: bool = False
    # It holds classes of routes and no qubits, so it takes any width and says how to round costs.
    holds_routes: bool = False
    gradient: str | None = None  # of an exact expectation value
    synthesis: str = "walsh"  # fewest CX gates
    shots: int = 8
    layers: int = 2
    steps: int = 20
    # Of a simulator that holds a state in this process: its copies, and its axes for each qubit.
    state: tuple[int, int] | None = None


def _simulator(state: tuple[int, int] | None = None) -> Abilities:
    # It applies a multi-controlled gate in one go.
    return Abilities(takes_templates=True, gradient="adjoint", synthesis="minterm", state=state)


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
    "default.qubit": _simulator((4, 1)),
    "lightning.qubit": _simulator((2, 1)),
    "lightning.gpu": _simulator(),
    "lightning.kokkos": _simulator(),
    "default.mixed": Abilities(state=(4, 2)),
    "qiskit.aer": Abilities(state=(1, 1)),
    "qiskit.basicsim": Abilities(state=(3, 1)),
    "cirq.simulator": Abilities(state=(2, 1)),
    "cirq.mixedsimulator": Abilities(state=(2, 2)),
    "braket.local.qubit": Abilities(state=(4, 1)),
}


def abilities_of(name: str) -> Abilities:
    return _KNOWN.get(name, Abilities())
