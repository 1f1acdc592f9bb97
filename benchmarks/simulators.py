"""Two QAOA layers on PennyLane's own simulators, beside the release. Each run is a new process."""

import json
import time
from functools import cache
from importlib.util import find_spec

import jax
import numpy as np
import optax
import pennylane as qml

import pl_tsp
from benchmarks.measure import ROOT, duration, instance, process, release, seconds, table

ANGLES = np.array([[1.0, 0.7], [2.0, 0.4]])
STEPS = 50


def two_layers(device, cities, share=1, mixer="GroverMixer", sized=False):
    enc = pl_tsp.Encoding(instance(cities), "permutations")

    @qml.qnode(qml.device(device, wires=len(enc.wires) if sized else None))
    def circuit(angles):
        pl_tsp.RouteRegister(enc)
        for scale, beta in angles:
            pl_tsp.CostLayer(enc, scale)
            getattr(pl_tsp, mixer)(enc, beta)
        return pl_tsp.mean_cost(enc, share)

    return circuit


def timed(function, repeats):
    """Its result, the seconds of the first call, and the median of later ones."""
    start = time.perf_counter()
    result = np.asarray(function()).tolist()
    first = time.perf_counter() - start
    return result, first, *seconds(lambda: np.asarray(function()), repeats=repeats, warm=False)


def value(cities):
    circuit = two_layers("lightning.qubit", cities)
    return timed(lambda: circuit(ANGLES), 3)


def gradient(cities, share, repeats):
    slope = qml.grad(two_layers("lightning.qubit", cities, share))
    return timed(lambda: slope(qml.numpy.array(ANGLES)), repeats)


def jitted(cities, mixer):
    slope = jax.jit(jax.grad(two_layers("default.qubit", cities, mixer=mixer)))
    return timed(lambda: slope(ANGLES), 3)


@cache
def measured(call, released=False):
    """What ``timed`` gives for that call of this module, and the GB of its process."""
    code = f"import json\nfrom benchmarks.simulators import *\nprint(json.dumps({call}))"
    output, _, memory = process(code, release() if released else ROOT)
    return *json.loads(output), memory


def lightning(_):
    expected, _, shifted, _ = measured("gradient(5, 1, 1)", released=True)
    np.testing.assert_allclose(measured("gradient(5, 1, 9)")[0], expected, atol=1e-6)
    old_value = measured("value(6)", released=True)[2]
    cases = [
        ("Gradient, 5 cities", "gradient(5, 1, 9)", "Its gradient", shifted, 1 / 50),
        ("Value, 6 cities", "value(6)", "Its value", old_value, 1),
        ("Gradient, 6 cities", "gradient(6, 1, 5)", "Its value", old_value, 1 / 3),
        ("Gradient of a CVaR, 6 cities", "gradient(6, 0.2, 5)", "Its value", old_value, 1 / 2),
    ]
    rows, met = [], []
    for name, call, baseline, theirs, target in cases:
        ours = measured(call)[2]
        rows.append([name, duration(ours), baseline, duration(theirs), f"{theirs / ours:.1f}"])
        met.append(ours <= target * theirs)
    table(["On lightning.qubit", "Time", "The release", "Time", "Times quicker"], rows)
    return met


def default_qubit(_):
    cases = [(n, "GroverMixer") for n in (5, 6, 7)]
    cases += [(n, mixer) for mixer in ("SwapMixer", "ReversalMixer") for n in (5, 6)]
    runs = {f"{mixer}, {n} cities": measured(f"jitted({n}, {mixer!r})") for n, mixer in cases}
    five, six, *_ = runs.values()
    old = runs["The release's GroverMixer, 5 cities"] = measured("jitted(5, 'GroverMixer')", True)
    np.testing.assert_allclose(five[0], old[0], atol=1e-2)
    table(
        ["`jax.jit(jax.grad(...))` on default.qubit", "First call", "Each step", "Memory"],
        [[name, *map(duration, run[1:3]), f"{run[3]:.1f} GB"] for name, run in runs.items()],
    )
    sooner, quicker = old[1] / five[1], measured("value(6)", released=True)[2] / six[2]
    print(f"At 5 cities it compiles {sooner:.0f} times sooner than the release.")
    print(f"At 6 a step is {quicker:.0f} times quicker than the release's value on lightning.")
    return [sooner >= 8, quicker >= 3, six[3] <= 3]


def training(cities, compiled):
    circuit, adam = two_layers("lightning.qubit", cities, sized=True), optax.adam(0.1)
    jax.config.update("jax_enable_x64", True)
    slope = qml.grad(circuit) if compiled else jax.jit(jax.grad(circuit))

    def step(_, angles, state):
        change, state = adam.update(slope(angles), state)
        return angles + change, state

    def train(angles):
        return qml.for_loop(STEPS)(step)(angles, adam.init(angles))[0]

    train = qml.qjit(train) if compiled else train
    return timed(lambda: train(jax.numpy.array(ANGLES)), 1)


def qjit(_):
    if not find_spec("catalyst"):
        print('It is left out: it needs the "catalyst" extra.\n')
        return []
    rows = []
    for cities in (4, 5):
        ours, plain = (measured(f"training({cities}, {compiled})") for compiled in (True, False))
        np.testing.assert_allclose(ours[0], plain[0], atol=1e-5)
        times = ours[1] - ours[2], ours[2] / STEPS, plain[2] / STEPS
        rows.append([cities, *map(duration, times), f"{plain[2] / ours[2]:.1f}"])
    header = ["Cities", "Compiling", "A step under qjit", "Under `jax.jit`", "Times quicker"]
    table(header, rows)
    return []
