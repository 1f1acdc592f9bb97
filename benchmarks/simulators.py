"""Two QAOA layers on PennyLane's own simulators, beside the same circuit in plain gates.

Each run is a new process.
"""

import json
import time
from importlib.util import find_spec

import jax
import numpy as np
import optax
import pennylane as qml

import pl_tsp
from benchmarks.measure import duration, instance, process, seconds, table

ANGLES = np.array([[1.0, 0.7], [2.0, 0.4]])
UPDATES = 50


def plain(op):
    """The gates that a template stands for, in which no shortcut can recognise it."""
    base = op
    while hasattr(base, "base"):
        base = base.base
    if not hasattr(base, "enc"):
        return [op]
    return [gate for part in op.decomposition() for gate in plain(part)]


def two_layers(device, cities, share=1, mixer="GroverMixer", sized=False, in_gates=False):
    enc = pl_tsp.Encoding(instance(cities), "permutations")

    @qml.QueuingManager.stop_recording()
    def operations(angles):
        ops = [pl_tsp.RouteRegister(enc)]
        for scale, beta in angles:
            ops += [pl_tsp.CostLayer(enc, scale), getattr(pl_tsp, mixer)(enc, beta)]
        return [gate for op in ops for gate in plain(op)] if in_gates else ops

    @qml.qnode(qml.device(device, wires=len(enc.wires) if sized else None))
    def circuit(angles):
        for op in operations(angles):
            qml.apply(op)
        return pl_tsp.mean_cost(enc, share)

    return circuit


def timed(function, repeats):
    """Its result, the seconds of the first call, and the median of later ones."""
    start = time.perf_counter()
    result = np.asarray(function()).tolist()
    first = time.perf_counter() - start
    return result, first, *seconds(lambda: np.asarray(function()), repeats=repeats, warm=False)


def value(cities, in_gates=False, device="lightning.qubit", repeats=3):
    circuit = two_layers(device, cities, in_gates=in_gates)
    return timed(lambda: circuit(ANGLES), repeats)


def gradient(cities, share=1, in_gates=False):
    slope = qml.grad(two_layers("lightning.qubit", cities, share, in_gates=in_gates))
    return timed(lambda: slope(qml.numpy.array(ANGLES)), 1 if in_gates and cities > 5 else 5)


def jitted(cities, mixer, in_gates=False):
    slope = jax.jit(jax.grad(two_layers("default.qubit", cities, mixer=mixer, in_gates=in_gates)))
    return timed(lambda: slope(ANGLES), 3 if cities > 5 else 21)


def measured(function, *arguments, **options):
    """What ``timed`` gives for that call of this module, and the GB of its process."""
    call = f"{function.__name__}(*{arguments}, **{options})"
    output, _, memory = process(f"from {__name__} import *; print(json.dumps({call}))")
    return *json.loads(output), memory


def lightning(_):
    """Both sides take the adjoint method."""
    rows, met = [], []
    for name, call, least in (
        ("Gradient, 5 cities", (gradient, 5), 1.2),
        ("Value, 6 cities", (value, 6), 17),
        ("Gradient, 6 cities", (gradient, 6), 18),
        ("Gradient of a CVaR, 6 cities", (gradient, 6, 0.2), 18),
    ):
        (found, _, ours, _), (expected, _, theirs, _) = (
            measured(*call, in_gates=in_gates) for in_gates in (False, True)
        )
        np.testing.assert_allclose(found, expected, atol=1e-6)
        rows.append([name, duration(ours), duration(theirs), f"{theirs / ours:.1f}"])
        met.append(theirs >= least * ours)
    table(["On lightning.qubit", "Templates", "Plain gates", "Times quicker"], rows)
    return met


def default_qubit(_):
    cases = [(n, "GroverMixer") for n in (5, 6, 7, 8)]
    cases += [(n, mixer) for mixer in ("SwapMixer", "ReversalMixer") for n in (5, 6)]
    runs = {f"{mixer}, {n} cities": measured(jitted, n, mixer) for n, mixer in cases}
    five, largest = runs["GroverMixer, 5 cities"], max(run[3] for run in runs.values())
    gates = runs["GroverMixer, 5 cities, in plain gates"] = measured(jitted, 5, "GroverMixer", True)
    np.testing.assert_allclose(five[0], gates[0], atol=1e-2)
    table(
        ["`jax.jit(jax.grad(...))` on default.qubit", "First call", "Later calls", "Memory"],
        [[name, *map(duration, run[1:3]), f"{run[3]:.1f} GB"] for name, run in runs.items()],
    )
    sooner, quicker = gates[1] / five[1], gates[2] / five[2]
    print(f"Templates compile {sooner:.0f} times sooner, and then run {quicker:.0f} times quicker.")
    _, _, taken, memory = measured(value, 9, device="default.qubit", repeats=1)
    print(f"A value at 9 cities takes {duration(taken)} and {memory:.1f} GB.")
    return [sooner >= 13, quicker >= 200, largest <= 1.3, memory <= 2.1]


def training(cities, compiled):
    circuit, adam = two_layers("lightning.qubit", cities, sized=True), optax.adam(0.1)
    jax.config.update("jax_enable_x64", True)
    slope = qml.grad(circuit) if compiled else jax.jit(jax.grad(circuit))

    def update(_, angles, state):
        change, state = adam.update(slope(angles), state)
        return angles + change, state

    def train(angles):
        return qml.for_loop(UPDATES)(update)(angles, adam.init(angles))[0]

    train = qml.qjit(train) if compiled else train
    return timed(lambda: train(jax.numpy.array(ANGLES)), 1)


def qjit(_):
    if not find_spec("catalyst"):
        print('It is left out: it needs the "catalyst" extra.\n')
        return []
    rows, met = [], []
    for cities, least in ((4, 13), (5, 2.6)):
        ours, theirs = (measured(training, cities, compiled) for compiled in (True, False))
        np.testing.assert_allclose(ours[0], theirs[0], atol=1e-5)
        times = ours[1] - ours[2], ours[2] / UPDATES, theirs[2] / UPDATES
        rows.append([cities, *map(duration, times), f"{theirs[2] / ours[2]:.1f}"])
        met.append(theirs[2] >= least * ours[2])
    header = ["Cities", "Compiling", "An update under qjit", "Under `jax.jit`", "Times quicker"]
    table(header, rows)
    return met
