"""Time and memory against n for each basis of tsp.subspace, each in a process of its own."""

import time

import pennylane as qml

import pl_tsp
from benchmarks.measure import duration, instance, process, table

SIZES = {
    "cost levels": (8, 11, 14, 17, 19),
    "single tours": (8, 9, 10, 11, 12),
    "route register": (5, 6, 7, 8, 9),
}


def one_layer(basis, n):
    """Print the seconds of one QAOA layer and 100 samples."""
    enc = pl_tsp.Encoding(instance(n, whole=basis != "single tours"), "permutations")
    device = qml.device("tsp.subspace", seed=0)

    @qml.qnode(device, shots=100)
    def circuit():
        pl_tsp.RouteRegister(enc)
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, 5.0)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, 2.0)
        for wire in enc.route_wires * (basis == "route register"):
            qml.RX(0.1, wire)
        return qml.sample(wires=enc.route_wires)

    start = time.perf_counter()
    circuit()
    print(time.perf_counter() - start)
    if device.basis != basis:
        raise RuntimeError(f"the circuit ran on {device.basis}")


def bases(_):
    rows = []
    for basis, sizes in SIZES.items():
        for n in sizes:
            output, _, peak = process(
                f"from {__name__} import one_layer; one_layer({basis!r}, {n})"
            )
            rows.append([basis, n, duration(float(output)), f"{peak:.1f} GB"])
    table(["Basis", "Cities", "Time", "Memory of the process"], rows)
    return []
