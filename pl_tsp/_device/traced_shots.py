"""Shots of a circuit whose parameters or seed JAX is tracing, drawn on the host at run time.

PennyLane's own callback cannot take a traced key. It also takes any traced parameter for one in
training, and so would decompose its template for parameter shift. Here that waits until JAX asks
for a derivative.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pennylane as qml
from pennylane.tape import QuantumScript

from pl_tsp._device.measure import packed
from pl_tsp._support import host
from pl_tsp._support.arrays import framework_of


def plain_seed(seed: Any) -> Any:
    """The seed as NumPy takes it, or the words of a JAX key, which may be traced."""
    if isinstance(seed, str) and seed == "global":
        return np.random.randint(2**31)
    if framework_of(seed) == "jax" and jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key):
        with jax.ensure_compile_time_eval():
            seed = jax.random.key_data(seed)
    return seed.tolist() if hasattr(seed, "tolist") and not qml.math.is_abstract(seed) else seed


def called_back(tape: QuantumScript, run: Callable[..., Any], key: Any, wires: int) -> Any:
    """The result of ``run(circuit, key)``, on a device of so many wires, once both are known."""
    shapes, structure = jax.tree.flatten(_result_shapes(tape, wires))
    # bind_new_parameters would miss the parameters of some nested operations.
    leaves, tree = qml.pytrees.flatten(tape)
    traced = {at: leaf for at, leaf in enumerate(leaves) if framework_of(leaf) == "jax"}
    fixed = [None if at in traced else leaf for at, leaf in enumerate(leaves)]
    places = list(traced)

    def results(key: Any, *values: Any) -> list[Any]:
        given = dict(zip(places, values))
        with qml.QueuingManager.stop_recording():
            circuit = qml.pytrees.unflatten([given.get(*pair) for pair in enumerate(fixed)], tree)
        return jax.tree.leaves(run(circuit, key))

    @jax.custom_jvp
    def drawn(*arrays: Any) -> Any:
        return host.constant(results, [(shape.shape, shape.dtype) for shape in shapes], *arrays)

    @partial(drawn.defjvp, symbolic_zeros=True)
    def _(arrays: Any, tangents: Any) -> Any:
        zero = jax.custom_derivatives.SymbolicZero
        free = [at for at, tangent in enumerate(tangents) if not isinstance(tangent, zero)]
        direction = jax.numpy.concatenate([tangents[at].ravel() for at in free])
        specs = [((*shape.shape, len(direction)), float) for shape in shapes]
        jacobians = host.constant(partial(_jacobians, results, free, shapes), specs, *arrays)
        return drawn(*arrays), [
            jacobian @ direction if shape.dtype.kind == "f" else np.zeros_like(shape, jax.float0)
            for jacobian, shape in zip(jacobians, shapes)
        ]

    key = np.zeros(0) if key is None else key
    return jax.tree.unflatten(structure, drawn(key, *traced.values()))


def _jacobians(function: Callable[..., Any], free: list[int], shapes: Any, *arrays: Any) -> Any:
    """The Jacobian of each result by all entries of the ``free`` arrays, through Autograd."""
    ends = np.cumsum([arrays[at].size for at in free])

    def flat(point: Any) -> Any:
        values = list(arrays)
        for at, end in zip(free, ends):
            values[at] = point[end - arrays[at].size : end].reshape(arrays[at].shape)
        return qml.numpy.concatenate([qml.numpy.ravel(result) for result in function(*values)])

    point = qml.numpy.array(np.concatenate([arrays[at].ravel() for at in free]))
    rows = np.split(qml.jacobian(flat)(point), np.cumsum([shape.size for shape in shapes]))
    return [part.reshape(*shape.shape, -1) for part, shape in zip(rows, shapes)]


def _result_shapes(tape: QuantumScript, wires: int) -> Any:
    def shape_of(process: Any, shots: int | None) -> Any:
        if not isinstance(process, qml.measurements.CountsMP):
            return jax.ShapeDtypeStruct(process.shape(shots, wires), process.numeric_type)
        if process.obs is not None or not process.all_outcomes:
            raise ValueError("under jax.jit, qml.counts takes only wires, with all_outcomes=True")
        width = len(process.wires) or wires
        return {f"{at:0{width}b}": jax.ShapeDtypeStruct((), int) for at in range(1 << width)}

    each = tape.shots or [None]
    return packed([packed([shape_of(mp, shots) for mp in tape.measurements]) for shots in each])
