"""Gate counts. Their baseline is the paper's circuit, built from the same Toffolis as ours."""

import numpy as np
import pennylane as qml
from scipy.optimize import minimize

import pl_tsp
from benchmarks import fair_baseline
from benchmarks.measure import duration, files, instance, seconds, table
from benchmarks.speed import templates
from pl_tsp._synthesis.registry import SYNTHESES

SIZES = 5, 9, 17, 33, 65


def counts(tsplib):
    return [*paper_circuit(), *streamlined(), *by_parts(), *noisy(), *fault_tolerant(tsplib)]


def five_bits():
    return pl_tsp.Problem(np.random.default_rng(0).integers(0, 32, (5, 5)))


def paper_circuit():
    paper = {
        (n, synthesis): pl_tsp.resources(templates)(instance(n, whole=False), synthesis)
        for n in SIZES
        for synthesis in SYNTHESES
    }
    paper = {(n, "paper, with our Toffolis"): fair_baseline.counts(n) for n in SIZES} | paper
    for measure, heading in (("cx", "CX"), ("t", "T"), ("qubits", "Qubits")):
        table(
            [f"{heading} at this many cities", *SIZES],
            [
                [name, *(f"{getattr(c, measure):,}" for (_, s), c in paper.items() if s == name)]
                for name in ("paper, with our Toffolis", *SYNTHESES)
            ],
        )
    rounds = pl_tsp.resources(five_bits()).circuits["Grover round"]
    table(
        ["One Grover round", "Qubits", "CX", "T", "Depth"],
        [[name, c.qubits, f"{c.cx:,}", f"{c.t:,}", f"{c.depth:,}"] for name, c in rounds.items()],
    )
    (taken,) = seconds(lambda: pl_tsp.resources(instance(100)), repeats=1, warm=False)
    print(f"All circuits of a report at 100 cities are counted in {duration(taken)}.\n")
    small, large = paper[33, "successor"], paper[65, "successor"]
    return [
        *(paper[n, "walsh"].cx <= most for n, most in ((5, 250), (9, 1_500), (17, 8_300))),
        paper[17, "successor"].t <= 27_500,
        max(large.cx / small.cx, large.t / small.t) <= 4.9,
        rounds["walsh"].cx <= 1_300 and rounds["walsh"].qubits <= 17,
    ]


def layer(enc, scale=4.0, beta=1.0):
    validity = pl_tsp.ValidityOracle(enc)
    phase, mixer = pl_tsp.CostPhaseOracle(enc, scale), pl_tsp.GroverMixer(enc, beta)
    return [pl_tsp.RouteRegister(enc), validity, phase, validity.adjoint(), mixer]


def lean(ops, *measurements):
    (tape,), _ = pl_tsp.streamline(qml.tape.QuantumScript(ops, measurements))
    return tape


def neighbours(problem):
    """The register and one layer whose mixer swaps neighbouring steps."""
    enc, steps = pl_tsp.Encoding(problem, "permutations", "walsh"), len(problem.cities) - 1
    pairs = [(t, t + 1) for first in (0, 1) for t in range(first, steps - 1, 2)]
    return [
        pl_tsp.RouteRegister(enc),
        pl_tsp.CostLayer(enc, 4.0),
        pl_tsp.SwapMixer(enc, 1.0, pairs),
    ]


def by_parts():
    rows, met = [], []
    for n, targets in ((6, (176, 168)), (7, (357, 327)), (8, (554, 518))):
        costs = np.random.default_rng(0).random((n, n))
        for kind, matrix, most in zip(("any", "symmetric"), (costs, costs + costs.T), targets):
            ops = lean(neighbours(pl_tsp.Problem(matrix))).operations
            parts = [pl_tsp.resources([op]).cx for op in ops]
            rows.append([n, kind, *parts, sum(parts)])
            met.append(sum(parts) <= most)
    table(["Cities", "Costs", "CX of the register", "Cost phase", "Swaps", "Layer"], rows)
    return met


def streamlined():
    rows, met = [], []
    four, five, small = (
        pl_tsp.Encoding(problem, "permutations", "walsh")
        for problem in (instance(4), instance(5), five_bits())
    )
    search = [pl_tsp.RouteRegister(small), pl_tsp.GroverSearch(small, 1, sum(small.bounds) / 2)]
    for name, ops, first, most in (
        ("Register and one QAOA layer, 4 cities", layer(four), 0, 47),
        ("Register and one QAOA layer, 5 cities", layer(five), 0, 93),
        ("One Grover round, 5 cities, costs of 5 bits", search, 1, 980),
    ):
        before, after = (pl_tsp.resources(own[first:]) for own in (ops, lean(ops).operations))
        rows.append([name, f"{before.cx:,}", after.cx, before.qubits, after.qubits])
        met.append(after.cx <= most)
    table(["Circuit", "CX", "Streamlined", "Qubits", "Streamlined"], rows)
    return met


def noisy_counts(tape, shots, seed):
    """On Aer's model of an IBM machine, with the first wire's bit first."""
    from qiskit import qasm2, transpile
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

    circuit, backend = qasm2.loads(pl_tsp.to_openqasm(tape)), FakeMarrakesh()
    placed = transpile(circuit, backend, optimization_level=3, seed_transpiler=seed)
    # Aer seeds shot k with seed + k, so seeds that are close would share their shots.
    job = AerSimulator.from_backend(backend).run(placed, shots=shots, seed_simulator=seed * shots)
    return {bits[::-1]: times for bits, times in job.result().get_counts().items()}


def noisy(seeds=5, shots=2_000):
    problem = pl_tsp.Problem(np.random.default_rng(3).integers(1, 20, (4, 4)))
    enc = pl_tsp.Encoding(problem, "permutations", "walsh")

    def exact(ops, measurement):
        return qml.device("tsp.subspace").execute(qml.tape.QuantumScript(ops, [measurement]))

    def mean_phi(angles):
        ops = [*layer(enc, *angles), pl_tsp.ValidityOracle(enc)]
        return exact(ops, qml.expval(pl_tsp.cost_hamiltonian(enc)))

    ops, routes = layer(enc, *minimize(mean_phi, [1.0, 1.0]).x), qml.probs(enc.route_wires)
    best = "".join(map(str, enc.encode(pl_tsp.held_karp(problem)[0])))
    counts = (noisy_counts(lean(ops, routes), shots, seed) for seed in range(seeds))
    shares = [drawn.get(best, 0) / shots for drawn in counts]
    ideal, spread = exact(ops, routes)[int(best, 2)], f"{min(shares):.1%} to {max(shares):.1%}"
    table(
        ["Shots on the optimum", "Ideal", f"FakeMarrakesh, {seeds} seeds", "Blind"],
        [["One trained layer, 4 cities", f"{ideal:.1%}", spread, f"{1 / 6:.1%}"]],
    )
    return [min(shares) >= 0.32]


def fault_tolerant(tsplib):
    rows = []
    for _, path in files(tsplib, ["gr17"]):
        for superposition in ("permutations", "guided"):
            cells = []
            for synthesis in ("successor", "qrom"):
                enc = pl_tsp.Encoding(pl_tsp.load(path), superposition, synthesis)
                ops = [pl_tsp.RouteRegister(enc), pl_tsp.GroverSearch(enc, 1, sum(enc.bounds) / 2)]
                ops = lean(ops).operations if synthesis == "qrom" else ops
                cells.append(f"{pl_tsp.resources(ops[1:]).t:,}")
            rows.append([superposition, *cells])
    table(["T in a Grover round on gr17", "successor", "qrom, streamlined"], rows)
    return []
