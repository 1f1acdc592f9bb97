"""The jobs of a search, as their device ran them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_tsp._compiler.streamlining import streamlined
from pl_tsp._encoding.encoding import Encoding, re_encoded, scheme_of
from pl_tsp._hardware.abilities import abilities_of
from pl_tsp._hardware.counting import Counter, Resources
from pl_tsp._results.result import Result
from pl_tsp._templates.base import Template, off_the_record
from pl_tsp._templates.mixers import ReversalMixer, SwapMixer
from pl_tsp._templates.oracles import CostPhaseOracle, ValidityOracle
from pl_tsp._templates.register import GroverMixer


def _neighbours(enc: Encoding, beta: Any) -> Operator:
    """Swaps of the steps (0, 1), (2, 3), ..., and then of (1, 2), (3, 4), ..."""
    last = scheme_of(enc).layout.steps - 1
    return SwapMixer(enc, beta, [(s, s + 1) for s in (*range(0, last, 2), *range(1, last, 2))])


MIXERS: dict[str, Callable[[Encoding, Any], Operator]] = {
    "grover": GroverMixer,
    "reversal": ReversalMixer,
    "swap": SwapMixer,
    "neighbours": _neighbours,
}


def qaoa_layer(
    enc: Encoding, scale: Any, beta: Any, phase: Any, mixer: str = "grover"
) -> list[Operator]:
    return [
        validity := ValidityOracle(enc),
        CostPhaseOracle(enc, scale),
        qml.PhaseShift(phase, enc.flag_wire),
        validity.adjoint(),
        MIXERS[mixer](enc, beta),
    ]


def as_run(ops: Sequence[Operator], device: str = "", streamline: bool = False) -> QuantumScript:
    """A job and a measurement of its route, as the named device gets them before lowering."""
    with off_the_record():
        tape = QuantumScript(ops, [qml.counts(wires=ops[0].enc.route_wires)])
    return tape if abilities_of(device).takes_templates and not streamline else streamlined(tape)


def gates_of_search(
    result: Result, synthesis: str | None, streamline: bool, counter: Counter
) -> Resources:
    """The gates of each sampled job times its shots, summed, and the qubits of the widest."""
    if (jobs := result._circuits) is None:
        raise ValueError(
            "a result that was saved or pickled holds no circuits to count: count it before "
            f"storing it, or repeat the search with seed={result.seed}"
        )
    total = counter.count([])
    in_synthesis = cache(partial(re_encoded, synthesis=synthesis))
    shots_of: dict[tuple[Operator, ...], int] = defaultdict(int)
    for ops, shots in jobs:  # a search repeats many of them
        shots_of[ops] += shots
    for ops, shots in shots_of.items():
        if synthesis is not None:
            ops = _moved(ops, in_synthesis(ops[0].enc))
        tape = as_run(ops, result.device, streamline)
        total += shots * counter.count(tape.operations, tape.wires)
    return total


def last_job(result: Result) -> tuple[QuantumScript, Encoding]:
    """The last circuit of QAOA as a plugin would get it, and its encoding with the true costs."""
    if result.method != "qaoa" or not (jobs := result._circuits):
        raise ValueError('the result must be one of method "qaoa" that was not saved or pickled')
    ops, _ = jobs[-1]
    if abilities_of(result.device).takes_templates:
        ops = _moved(ops, re_encoded(ops[0].enc, synthesis=abilities_of("").defaults.synthesis))
    return as_run(ops), re_encoded(ops[0].enc, problem=result._problem, resolution=None)


def _moved(ops: Sequence[Operator], enc: Encoding) -> tuple[Operator, ...]:
    """Put a job on another encoding. The job's stock gates must act on the flag alone."""

    def move(op: Operator) -> Operator:
        if not isinstance(op, Template):
            return op.map_wires({ops[0].enc.flag_wire: enc.flag_wire})
        settings = {**op.hyperparameters, "enc": enc}
        return op.assembled(op.data, scheme_of(enc).wires(op.width(**settings)), settings)

    with off_the_record():
        return tuple(map(move, ops))
