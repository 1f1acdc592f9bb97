"""Trajectories against the shots of Aer and of qdk's sparse simulator, and what noise leaves."""

import functools
import os
import time
from contextlib import contextmanager

import numpy as np

import pl_tsp
from benchmarks.measure import ROOT, duration, process, table
from pl_tsp._hardware.forecast import with_errors
from pl_tsp._hardware.jobs import last_job
from pl_tsp._hardware.sparse_gates import gates_of
from pl_tsp._kernels.sparse.trajectories import Trajectories
from pl_tsp._results.baseline import baseline_of

RATE = 1e-3
FRESH = range(100, 105)  # the seeds of instances on which nothing was tuned


def instance(n, seed):
    return pl_tsp.Problem.from_coordinates(np.random.default_rng([n, seed]).uniform(0, 100, (n, 2)))


def ideal(n, seed=0):
    return pl_tsp.solve(instance(n, seed), "qaoa", seed=0, mixer="neighbours", layers=1, steps=0)


def layer(n):
    """The encoding, and the lowered gates of one layer with untrained angles."""
    tape, enc = last_job(ideal(n))
    return enc, pl_tsp.lower(tape)[0][0]


def on_aer(tape, rate):
    """A function from a number of shots to their bits."""
    from qiskit import qasm2
    from qiskit_aer import AerSimulator, noise

    model, circuit = noise.NoiseModel(), qasm2.loads(pl_tsp.to_openqasm(tape))
    model.add_all_qubit_quantum_error(noise.depolarizing_error(rate * 16 / 15, 2), "cx")
    aer = AerSimulator(noise_model=model, max_parallel_threads=1, seed_simulator=0)

    def run(shots):
        strings = aer.run(circuit, shots=shots, memory=True).result().get_memory()
        return np.array([[*map(int, reversed(string))] for string in strings])

    return run


def on_qdk(tape, rate):
    os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")
    from qdk import openqasm, simulation

    model, program = simulation.NoiseConfig(), pl_tsp.to_openqasm(tape, 3)
    model.cx.set_depolarizing(rate)
    return lambda shots: openqasm.run(program, shots, noise=model, type="sparse", seed=0)


@contextmanager
def one_core():
    """Where the system allows it. Otherwise the times are still those of all threads together."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        if cores:
            os.sched_setaffinity(0, [min(cores)])
        yield
    finally:
        if cores:
            os.sched_setaffinity(0, cores)


def each(run, count):
    """The processor's time for one more shot, which leaves out reading and compiling a circuit."""
    times = []
    for shots in (1, 1, 1 + count):
        start = time.process_time()
        run(shots)
        times.append(time.process_time() - start)
    return (times[2] - times[1]) / count


def speed(_):
    rows, met = [], []
    for n, aer_shots, qdk_shots in ((6, 40, 400), (7, 6, 60)):
        _, tape = layer(n)
        width = len(tape.wires)
        runs = Trajectories(gates_of(with_errors(tape, 0, RATE, []), range(width)), width)
        with one_core():
            aer, qdk = each(on_aer(tape, RATE), aer_shots), each(on_qdk(tape, RATE), qdk_shots)
            ours = each(functools.partial(runs.shots, rng=np.random.default_rng(0)), 5000)
        struck = ours / runs.struck
        ratios = [f"{peer / ours:,.0f} ({peer / struck:,.0f})" for peer in (aer, qdk)]
        rows.append([n, duration(ours), duration(struck), duration(aer), duration(qdk), *ratios])
        met += [aer > 200 * ours, qdk > 20 * ours]
    header = ["Cities", "A trajectory", "With an error", "Aer", "qdk", "Over Aer", "Over qdk"]
    table(header, rows)
    rows = []
    for n in (8, 9):
        output, _, peak = process(f"from benchmarks import noise; noise.timed_forecast({n})")
        seconds, error = map(float, output.split())
        rows.append(
            [n, duration(seconds), f"{seconds / aer:.1f}", f"{error:.1%}", f"{peak:.2f} GB"]
        )
        met += [seconds < 50 * aer and error < 0.02 and peak < 2] if n == 8 else []
    table(
        ["Cities", "A forecast", "In Aer's shots at 7", "Error, of the deviation", "Memory"], rows
    )
    return met


def timed_forecast(n):
    result, start = ideal(n), time.process_time()
    error = pl_tsp.forecast(result, RATE, seed=0).standard_error
    print(time.process_time() - start, error / baseline_of(last_job(result)[1]).deviation)


def figures(n, seed, machine):
    """Two-qubit gates, valid share, the optimum's gain among the valid shots, and shots needed."""
    problem, found = instance(n, seed), pl_tsp.forecast(ideal(n, seed), machine, seed=seed)
    best = pl_tsp.held_karp(problem)[0]
    blind = 2 * pl_tsp.Encoding(problem, "permutations").probability(best)
    gain = (found.probability(best) + found.probability(best[::-1])) / found.valid / blind
    return found.two_qubit_gates, found.valid, gain, found.shots or np.inf


def signal(_, figures=figures):
    """Prints the manual's table, and draws its picture."""
    from matplotlib.figure import Figure
    from qiskit_ibm_runtime.fake_provider import FakeMarrakesh

    machines = {"CX error 1e-3": 1e-3, "CX error 4e-3": 4e-3, "FakeMarrakesh": FakeMarrakesh()}
    sizes = range(4, 10)
    medians = np.median(
        [[[figures(n, seed, m) for seed in FRESH] for m in machines.values()] for n in sizes],
        axis=2,
    )
    medians[np.isinf(medians[..., 3]), 2] = np.nan  # too few runs were valid to tell the gain
    rows = [
        [n, f"{row[0, 0]:,.0f}", f"{row[2, 0]:,.0f}", *(_cell(*cell[1:]) for cell in row)]
        for n, row in zip(sizes, medians)
    ]
    table(["Cities", "CX", "Routed CZ", *machines], rows)
    picture = Figure(figsize=(10, 3), layout="constrained")
    titles = "Valid share of the shots", "Gain of the optimum", "Shots for a significance of 5"
    for ax, title, values in zip(picture.subplots(1, 3), titles, medians.T[1:]):
        ax.semilogy(sizes, values.T, "o-", label=[*machines])
        ax.set(title=title, xlabel="Cities")
    picture.axes[0].legend(title="Simulated")
    picture.savefig(ROOT / "docs" / "images" / "noise.png", dpi=90)
    _, valid, gain, _ = medians[sizes.index(6), 2]
    return [valid >= 0.15, gain >= 3]


def _cell(valid, gain, shots):
    if not np.isfinite(shots):
        return f"{100 * valid:.1g}%; no gain"
    return f"{100 * valid:.2g}%; {gain:.1f}; {float(f'{shots:.2g}'):,.0f}"
