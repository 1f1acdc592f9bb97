"""Speed, against baselines from the same run. Each section returns whether its targets are met."""

import time
from importlib.util import find_spec

import jax
import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks import stock
from benchmarks.measure import duration, files, instance, seconds, table


def templates(problem, synthesis="minterm"):
    enc = pl_tsp.Encoding(problem, synthesis=synthesis)
    pl_tsp.RouteRegister(enc)
    pl_tsp.ValidityOracle(enc)
    pl_tsp.CostPhaseOracle(enc)
    qml.adjoint(pl_tsp.ValidityOracle(enc))
    return enc


def mixed(problem):
    """The paper's circuit and a mixer. Without one, no probability would depend on the costs."""
    pl_tsp.GroverMixer(templates(problem), stock.BETA)


def in_gates(problem):
    stock.in_pennylane(problem.costs)


def paper_run(device, n=7, build=mixed):
    """Everything from the cost matrix to the probabilities of the first label, on a new device."""
    problem = instance(n)

    def circuit():
        build(problem)
        return qml.probs(range((n - 2).bit_length()))

    return lambda: qml.QNode(circuit, qml.device(device), diff_method=None)()


def aer_run():
    from qiskit_aer import AerSimulator

    circuit = stock.in_qiskit(instance(7).costs)
    circuit.save_probabilities([2, 1, 0])
    return AerSimulator(method="statevector").run(circuit).result().data()["probabilities"]


def simulators(_):
    rows, met, subspace = [], [], paper_run("tsp.subspace")
    # The mixer has two X gates for each route wire, where the baseline has controls on zero.
    for n, repeats, most in ((5, 60, 1.15), (6, 20, 1.5), (7, 3, 1.5)):
        runs = (paper_run("lightning.qubit", n, build) for build in (mixed, in_gates))
        own, theirs = seconds(*runs, repeats=repeats)
        rows.append([n, duration(own), duration(theirs), f"{own / theirs:.2f}"])
        met.append(own <= most * theirs)
    table(["Cities, on lightning.qubit", "Templates", "Plain gates", "Ratio"], rows)
    (ours,) = seconds(subspace, repeats=50)
    baselines = {"lightning.qubit, in plain gates": (theirs, 1100)}
    if find_spec("qiskit_aer"):
        start, found = time.perf_counter(), aer_run()
        baselines["Qiskit Aer"] = time.perf_counter() - start, 13_000
        np.testing.assert_allclose(subspace(), found, atol=1e-10)
    else:
        print('Qiskit Aer is left out: it needs the "qiskit" extra.\n')
    rows = [[name, duration(own), f"{own / ours:,.0f}"] for name, (own, _) in baselines.items()]
    table(
        ["The paper's circuit and a mixer, 7 cities", "Time", "Ratio"],
        [["tsp.subspace", duration(ours), 1], *rows],
    )
    return met + [own >= least * ours for own, least in baselines.values()]


def qaoa_state(enc, angles):
    """The register and a layer for each (scale, beta), flagged for ``cost_hamiltonian``."""
    pl_tsp.RouteRegister(enc)
    for scale, beta in angles:
        pl_tsp.ValidityOracle(enc)
        pl_tsp.CostPhaseOracle(enc, scale)
        qml.adjoint(pl_tsp.ValidityOracle(enc))
        pl_tsp.GroverMixer(enc, beta)
    pl_tsp.ValidityOracle(enc)


def three_layers(device):
    """The QNode whose gradient is timed, and the angles at which it is."""
    enc = pl_tsp.Encoding(instance(5), "permutations")
    observable = pl_tsp.cost_hamiltonian(enc)

    @qml.qnode(qml.device(device), diff_method="backprop")
    def energy(angles):
        qaoa_state(enc, angles)
        return qml.expval(observable)

    return energy, np.linspace(0.5, 3, 6).reshape(3, 2)


def gradient(_):
    def timed(device):
        energy, angles = three_layers(device)
        slope = jax.jit(jax.grad(energy))
        start = time.perf_counter()
        value = np.asarray(slope(angles))
        first = time.perf_counter() - start
        return value, first, *seconds(lambda: slope(angles).block_until_ready(), repeats=999)

    results = {device: timed(device) for device in ("tsp.subspace", "default.qubit")}
    (ours, _, fast), (theirs, _, slow) = results.values()
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    table(
        ["Three QAOA layers, 5 cities", "First call", "Later calls", "Ratio"],
        [
            [device, duration(first), duration(later), f"{later / fast:.1f}"]
            for device, (_, first, later) in results.items()
        ],
    )
    return [slow >= 2 * fast]


def qaoa(folder):
    rows, met = [], []
    for name, path in files(folder, ["burma14"]):
        problem = pl_tsp.load(path)
        for superposition, target in (("permutations", 5200), ("guided", 3500)):
            stamps = []
            options = {"seed": 0, "layers": 8, "superposition": superposition}
            result = pl_tsp.solve(
                problem,
                "qaoa",
                progress=lambda _, s=stamps: s.append(time.perf_counter()),
                **options,
            )
            enc = pl_tsp.Encoding(problem, superposition)
            before, _ = _trained(enc, [])
            after, optimal = _trained(enc, result.angles)
            cells = f"{before:.0f}", f"{after:.0f}", f"{optimal:.2g}"
            rows.append([f"{name}, {superposition}", *cells, duration(np.median(np.diff(stamps)))])
            met.append(after < target)
    header = ["Mean cost before", "After 300 steps", "Chance of the optimum", "Each step"]
    table(["Eight QAOA layers", *header], rows)
    return met


def _trained(enc, angles):
    """The mean cost and the chance of burma14's optimum."""

    @qml.qnode(qml.device("tsp.subspace"))
    def circuit():
        qaoa_state(enc, [row[:2] for row in angles])  # on a complete graph the phase is global
        return qml.expval(pl_tsp.cost_hamiltonian(enc)), pl_tsp.cost_probs(enc, [3323, 3324])

    (phi, (optimal,)), (low, high) = circuit(), enc.bounds
    return low + phi * (high - low), optimal
