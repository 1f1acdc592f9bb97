"""Training on the sampled basis. Each section returns whether its targets are met."""

import statistics
import time
from importlib.util import find_spec
from unittest import mock

import jax
import numpy as np
import optax
import pennylane as qml

import pl_tsp
from benchmarks.classical import random_instance
from benchmarks.measure import duration, files, process, seconds, table
from benchmarks.search import PUBLISHED
from pl_tsp._device import standard_error

STEPS, TOURS, FIRST_LOGIT = 300, 4096, 0.85
SAMPLES, LAYERS = 65_536, 8
MOST_CALLS = {"bays29": 2e8, "berlin52": 3e14}  # of a guided "qsvt"


def mean_cost(enc, shots=None, **options):
    @qml.qnode(qml.device("tsp.subspace", estimate=True, **options), shots=shots)
    def circuit(greed=None, angles=(), costs=None):
        pl_tsp.RouteRegister(enc, greed)
        for scale, beta, *_ in angles:
            pl_tsp.CostLayer(enc, scale, costs)
            pl_tsp.GroverMixer(enc, beta, greed)
        return pl_tsp.mean_cost(enc)

    return circuit


def in_jax(mean, n):
    """A user's own loop. It yields the greed after each step."""
    slope, optimizer = jax.jit(jax.grad(lambda z: mean(jax.nn.sigmoid(z)))), optax.adam(0.1)
    logits = jax.numpy.full((n, n), FIRST_LOGIT)
    state = optimizer.init(logits)
    while True:
        changes, state = optimizer.update(slope(logits), state)
        logits = optax.apply_updates(logits, changes)
        yield np.asarray(jax.nn.sigmoid(logits))


def in_torch(mean, n):
    import torch

    logits = torch.full((n, n), FIRST_LOGIT, requires_grad=True)
    optimizer = torch.optim.Adam([logits], lr=0.1)
    while True:
        optimizer.zero_grad()
        mean(torch.sigmoid(logits)).backward()
        optimizer.step()
        yield torch.sigmoid(logits).detach().numpy()


def own_loop(folder):
    """The greed of rd100 from five seeds, beside solve(method="vqe") with as many tours."""
    rows, met = [], []
    loops = {"JAX": in_jax, "PyTorch": in_torch} if find_spec("torch") else {"JAX": in_jax}
    for name, path in files(folder, ["rd100"]):
        enc = pl_tsp.Encoding(pl_tsp.load(path), "guided")
        runs = {'`solve(method="vqe")`': [by_solve(enc, seed) for seed in range(5)]}
        runs |= {label: [by_hand(enc, s, loop) for s in range(5)] for label, loop in loops.items()}
        times = {label: statistics.median(t for _, t in own) for label, own in runs.items()}
        for label, own in runs.items():
            excess = [mean_cost(enc, 20_000, seed=9)(g) / PUBLISHED[name] - 1 for g, _ in own]
            ratio = times[label] / next(iter(times.values()))
            met += [
                statistics.median(excess) <= 0.02,
                ratio <= (2.6 if label == "PyTorch" else 1.8),
            ]
            cells = f"{statistics.median(excess):.1%}", f"{max(excess):.1%}", duration(times[label])
            rows.append([label, *cells, f"{ratio:.1f}"])
    table(["300 steps on rd100", "Mean above the optimum", "At worst", "Each step", "Ratio"], rows)
    return met


def by_solve(enc, seed):
    """The trained greed, and the seconds of a step."""
    stamps = []
    options = {"steps": STEPS, "shots": TOURS, "progress": lambda _: stamps.append(time.time())}
    return pl_tsp.solve(enc.problem, "vqe", seed=seed, **options).greed, np.median(np.diff(stamps))


def by_hand(enc, seed, loop):
    steps, greeds = loop(mean_cost(enc, samples=TOURS, seed=seed), len(enc.problem.cities)), []
    (taken,) = seconds(lambda: greeds.append(next(steps)), repeats=STEPS - 1)
    return greeds[-1], taken


def qaoa(folder):
    """Eight guided layers, judged on samples that they were not trained on."""
    rows, met = [], []
    for name, path in files(folder, ["rd100"]):
        enc, after = pl_tsp.Encoding(pl_tsp.load(path), "guided"), []
        for seed in range(3):
            result = pl_tsp.solve(enc.problem, "qaoa", seed=seed, superposition="guided")
            after += [
                mean_cost(enc, seed=100 + 3 * seed + k)(None, result.angles) for k in range(3)
            ]
        spread = np.std(after, ddof=1) / np.mean(after)
        met += [max(after) < 10_800, spread < 0.002]
        rows.append(
            [name, f"{mean_cost(enc, seed=0)():,.0f}", f"{np.mean(after):,.0f}", f"{spread:.2%}"]
        )
    table(["Eight QAOA layers", "Mean cost before", "After 300 steps", "Spread"], rows)
    return met


def qsvt(folder):
    rows, met = [], []
    for name, path in files(folder, MOST_CALLS):
        problem, seeds = pl_tsp.load(path), range(10 if name == "bays29" else 3)
        results = [pl_tsp.solve(problem, "qsvt", seed=s, superposition="guided") for s in seeds]
        excess = [result.cost / PUBLISHED[name] - 1 for result in results]
        calls = statistics.median(result.oracle_calls for result in results)
        met += [excess.count(0) >= len(seeds) - 1, calls <= MOST_CALLS[name]]
        rows.append(
            [name, f"{excess.count(0)} of {len(seeds)}", f"+{max(excess):.2%}", f"{calls:.1e}"]
        )
    table(['Guided `"qsvt"`', "Optimal", "At worst", "Oracle calls"], rows)
    return met


def compiled_gradient(parameter, n, samples):
    """A function that takes a gradient, at another value in each call as in training."""
    enc = pl_tsp.Encoding(random_instance("plane", n), "guided")
    mean, angles = mean_cost(enc, samples=samples, seed=0), np.tile([30.0, 1.0], (LAYERS, 1))
    point, function = {
        "greed": (np.full((n, n), 0.7), mean),
        "angles": (angles, lambda angles: mean(None, angles)),
        "costs": (enc.problem.costs, lambda costs: mean(None, angles, costs)),
    }[parameter]
    slope, factors = jax.jit(jax.grad(function)), iter(np.linspace(1, 0.99, 99))
    slope(point).block_until_ready()
    return lambda: slope(point * next(factors)).block_until_ready()


def one_step(parameter, n, samples):
    print(*seconds(compiled_gradient(parameter, n, samples), repeats=7, warm=False))


def steps(_):
    """Time and memory of a gradient, each in a process of its own."""
    rows, met = [], []
    for n, samples in ((50, SAMPLES), (100, SAMPLES), (200, SAMPLES), (100, 10 * SAMPLES)):
        rows.append([n, f"{samples:,}"])
        for parameter in ("greed", "angles", "costs"):
            call = f"from {__name__} import one_step; one_step{parameter, n, samples}"
            output, _, peak = process(call)
            rows[-1].append(f"{duration(float(output))}, {peak:.1f} GB")
            met.append(peak <= (1.1 if samples == SAMPLES else 1.8))
    table(["Cities", "Samples", "In the greed", "In 8 layers' angles", "In their costs"], rows)
    return met


def error_overhead(_):
    """What the standard error adds to a gradient at 100 cities.

    A gradient in the angles keeps its sample, so there the run that gives the error weighs most.
    """
    rows, met = [], []
    for parameter, samples, most in (
        ("greed", TOURS, 1.25),
        ("greed", SAMPLES, 1.25),
        ("angles", SAMPLES, 2.9),
        ("costs", SAMPLES, 1.4),
    ):
        with mock.patch.object(standard_error, "watch"):
            without = compiled_gradient(parameter, 100, samples)
        ours, theirs = seconds(compiled_gradient(parameter, 100, samples), without, repeats=11)
        met.append(ours <= most * theirs)
        cells = duration(ours), duration(theirs), f"{ours / theirs:.2f}"
        rows.append([parameter, f"{samples:,}", *cells])
    table(["A gradient at 100 cities, in the", "Samples", "Time", "With no error", "Ratio"], rows)
    return met
