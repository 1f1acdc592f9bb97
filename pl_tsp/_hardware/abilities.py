"""What each kind of device can do, and the defaults that suit it."""

from typing import NamedTuple

SUBSPACE = "tsp.subspace"


class Memory(NamedTuple):
    """The memory of a device that holds arrays over all basis states in this process."""

    copies: int  # of 16 bytes an entry
    axes: int = 1  # for each qubit
    idle_wires: bool = False  # whether wires that a job leaves alone take memory too
    advice: str = (
        f"{SUBSPACE} reaches about 200 cities, and a coarser resolution takes fewer qubits"
    )


class Defaults(NamedTuple):
    """The settings of a search that the caller leaves open. These suit a plugin."""

    synthesis: str = "walsh"  # it has the fewest CX gates
    guided_synthesis: str = "walsh"
    shots: int = 8  # in a job
    layers: int = 2
    qaoa_updates: int = 20
    vqe_updates: int = 100
    vqe_shots: int = 500


class Abilities(NamedTuple):
    """What a device can do. A plugin, by default, takes lowered circuits and gives samples."""

    takes_templates: bool = False
    remote: bool = False
    routes: bool = False  # whether the plugin fits each circuit to the machine's couplings
    gradient: bool = False  # whether it differentiates an exact expectation value
    builds_gates: bool = True
    feed_forward: bool = False  # whether gates can depend on outcomes, though it does not say so
    stock_measurements_only: bool = False
    memory: Memory | None = None
    defaults: Defaults = Defaults()


# PennyLane's simulators apply a multi-controlled gate in one go.
_SIMULATOR = Abilities(takes_templates=True, gradient=True, defaults=Defaults("minterm", "minterm"))
_LIGHTNING = _SIMULATOR._replace(memory=Memory(2, idle_wires=True))
_IONQ = Abilities(
    remote=True,
    memory=Memory(2, advice="IonQ's plugin takes that to read a paid job, and Braket's does not"),
)
_KNOWN = {
    # Users count the T gates of guided searches, and "qrom" has the fewest.
    SUBSPACE: _SIMULATOR._replace(
        builds_gates=False,
        defaults=Defaults(
            "minterm", "qrom", shots=1, layers=8, qaoa_updates=300, vqe_updates=300, vqe_shots=4096
        ),
    ),
    "default.qubit": _SIMULATOR._replace(memory=Memory(4), feed_forward=True),
    "lightning.qubit": _LIGHTNING,
    "lightning.gpu": _LIGHTNING,
    "lightning.kokkos": _LIGHTNING,
    "default.mixed": Abilities(memory=Memory(4, axes=2)),
    "qiskit.aer": Abilities(memory=Memory(1)),
    "qiskit.basicsim": Abilities(memory=Memory(3, idle_wires=True)),
    # IBM charges about 2 s a job and 0.35 ms a shot, so these shots add a sixth to a job's price.
    "qiskit.remote": Abilities(remote=True, routes=True, defaults=Defaults(shots=1000)),
    "cirq.simulator": Abilities(memory=Memory(2)),
    "cirq.mixedsimulator": Abilities(memory=Memory(2, axes=2)),
    "braket.local.qubit": Abilities(
        stock_measurements_only=True, memory=Memory(4, idle_wires=True)
    ),
    "braket.aws.qubit": Abilities(stock_measurements_only=True, remote=True),
    "ionq.simulator": _IONQ,
    "ionq.qpu": _IONQ,
}


def abilities_of(name: str) -> Abilities:
    return _KNOWN.get(name, Abilities())
