"""The mixers of moves. Each section returns whether its targets are met."""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pennylane as qml

import pl_tsp
from benchmarks.classical import random_instance
from benchmarks.gates import lean
from benchmarks.measure import duration, process, seconds, table
from demos.mixers import layers_of

OPTIMISERS = {"Adam": {"learning_rate": 0.05}, "L-BFGS": {}, "L-BFGS, 12 updates": {"steps": 12}}
# Cities, mixer, layers, optimiser and the least chance. Grover's and the reversal mixer take about
# as many CX gates, so their runs with Adam compare like with like.
TRAININGS = [
    (9, "grover", 8, "Adam", 0.0007),
    (9, "reversal", 8, "Adam", 0.25),
    (9, "reversal", 8, "L-BFGS", 0.25),
    (9, "swap", 8, "L-BFGS", 0.12),
    (11, "grover", 8, "Adam", 2e-6),
    (11, "reversal", 8, "L-BFGS, 12 updates", 0.09),
]


def chance_of_optimum(problem, result):
    enc, best = pl_tsp.Encoding(problem, "permutations"), pl_tsp.held_karp(problem)[1]
    # Real costs take one amplitude for each tour, so this is exact with any mixer.
    tape = qml.tape.QuantumScript(
        layers_of(enc, result), [pl_tsp.cost_probs(enc, [0, best + 1e-6])]
    )
    return qml.execute([tape], qml.device("tsp.subspace"))[0][0]


def trained(n, seed, mixer, options):
    """The chance of the optimum, and the CX gates of the circuit as hardware would get it."""
    problem = random_instance("plane", n, seed)
    result = pl_tsp.solve(problem, "qaoa", seed=0, mixer=mixer, **options)
    ops = layers_of(pl_tsp.Encoding(problem, "permutations", "walsh"), result)
    return chance_of_optimum(problem, result), pl_tsp.resources(lean(ops), budget=0.01).cx


def chances(_):
    """Medians over five plane instances. Nothing is timed, so the runs share the cores."""
    rows, met = [], []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for n, mixer, layers, optimiser, least in TRAININGS:
            options = {"layers": layers} | OPTIMISERS[optimiser]
            runs = [pool.submit(trained, n, seed, mixer, options) for seed in range(5)]
            chance, cx = np.median([run.result() for run in runs], axis=0)
            met.append(chance >= least)
            rows.append([n, mixer, layers, optimiser, f"{cx:,.0f}", f"{100 * chance:.2g}%"])
    table(["Cities", "Mixer", "Layers", "Optimiser", "CX", "Chance of the optimum"], rows)
    return met


def mean_cost(n, device="tsp.subspace", **options):
    enc = pl_tsp.Encoding(random_instance("plane", n), "permutations")

    @qml.qnode(qml.device(device), **options)
    def circuit(angles, repeats=1):
        pl_tsp.RouteRegister(enc)
        for scale, beta in angles:
            pl_tsp.CostLayer(enc, scale)
            for _ in range(repeats):
                pl_tsp.ReversalMixer(enc, beta)
        if device == "tsp.subspace":
            return pl_tsp.mean_cost(enc)
        pl_tsp.ValidityOracle(enc)
        return qml.expval(pl_tsp.cost_hamiltonian(enc))

    return circuit


def angles(layers):
    return qml.numpy.array([[-5.0, -0.1]] * layers)


def largest():
    qml.grad(mean_cost(12))(angles(2))


def kernel(_):
    circuit, state = mean_cost(11), np.ones(math.factorial(10), complex)
    one, five, plain = seconds(
        lambda: circuit(angles(1).numpy()),
        lambda: circuit(angles(1).numpy(), 5),
        lambda: np.multiply(state, 1j, out=state),
    )
    move = (five - one) / (4 * 45)
    slope, layers = qml.grad(circuit), angles(4)
    value, both = seconds(lambda: circuit(layers.numpy()), lambda: slope(layers), repeats=3)
    _, taken, peak = process(f"from {__name__} import largest; largest()")
    ours, stock = qml.grad(mean_cost(6)), mean_cost(6, "lightning.qubit", diff_method="adjoint")
    (fast,) = seconds(lambda: ours(layers), repeats=21)
    (slow,) = seconds(lambda: qml.grad(stock)(layers), repeats=1, warm=False)
    rows = [
        ["One move, 11 cities", move, "NumPy's in-place multiplication", plain],
        ["Value and gradient of 4 layers, 11 cities", both, "The value alone", value],
        ["The same, 6 cities", fast, "lightning.qubit's adjoint method", slow],
    ]
    cells = [[name, duration(a), base, duration(b), f"{a / b:.2g}"] for name, a, base, b in rows]
    table(["Reversal mixer", "Time", "Baseline", "Its time", "Ratio"], cells)
    print(f"Two layers of 12 cities, with a gradient: {duration(taken)} in all and {peak:.1f} GB\n")
    return [move <= 2.6 * plain, both <= 4.5 * value, slow >= 150 * fast, peak <= 6]
