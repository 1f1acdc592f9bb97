"""Circuits of ``TreeWalk`` and ``TreeSearch``, simulated on the live nodes of their tree."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane import measurements as mps
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._compiler.parts import Part, UnsupportedError, name_of, unwrap
from pl_tsp._device.gate_by_gate import array_module_of
from pl_tsp._device.measure import packed
from pl_tsp._kernels.tree.nodes import DEAD, Tree, live_tree
from pl_tsp._support import memory, text
from pl_tsp._synthesis.circuit import bits_of
from pl_tsp._templates.base import Template
from pl_tsp._templates.tree import OnTree, TreeSearch, TreeWalk

# Work is counted as the tree's entries times applications of the walk. 2e8 take about a second.
_QUICK, _BEARABLE = 2 * 10**8, 10**12
_OVERHEAD = 30  # of an application, in entries


@dataclass(frozen=True)
class TreeState:
    """An amplitude for each value of ``qubits`` (the rows) and each entry of the tree.

    If a search's counter is not in ``qubits``, these are only the square roots of probabilities.
    """

    tree: Tree
    template: OnTree  # names the route and depth wires
    qubits: list[Hashable]
    amplitudes: np.ndarray
    estimated: bool

    def measure(
        self, circuit: QuantumScript, order: Wires, rng: np.random.Generator, limit: int | None
    ) -> Any:
        """The circuit's results. ``order`` has all wires, and ``limit`` is the most memory."""
        processes = circuit.measurements
        read = [process.wires or order for process in processes]
        for process, wires in zip(processes, read):
            if not _reads_bits(process):
                raise UnsupportedError(process, "does not read a tree in the computational basis")
            listed = isinstance(process, mps.ProbabilityMP) or vars(process).get("all_outcomes")
            if listed or process.obs is not None or not circuit.shots:
                subject = f"the {len(wires)} wires of {name_of(process)}"
                memory.require(64 << len(wires), subject, "measure fewer wires, or sample", limit)
        if not circuit.shots:
            return packed([self._exact(*pair, limit) for pair in zip(processes, read)])
        wires, results = Wires.all_wires(read), []
        for shots in circuit.shots:
            needed = shots * (16 * len(wires) + 24 * self.tree.steps)
            memory.require(needed, f"{shots:,} shots", "take fewer", limit)
            bits = self._sample(wires, shots, rng)
            results.append(packed([process.process_samples(bits, wires) for process in processes]))
        return packed(results)

    def _sample(self, wires: Wires, shots: int, rng: np.random.Generator) -> np.ndarray:
        probabilities = abs(self.amplitudes.ravel()) ** 2
        drawn = rng.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
        values, entries = np.divmod(drawn, len(self.tree))
        labels = self.tree.labels[entries]
        dead = self.tree.dead_labels(entries[labels == DEAD])
        labels[labels == DEAD] = (dead * (1 + rng.random(dead.shape))).argmax(axis=1)
        return self._bits(wires, values, entries, labels).astype(np.int64)

    def _exact(self, process: Any, wires: Wires, limit: int | None) -> Any:
        values, entries = np.nonzero(self.amplitudes)
        labels, nodes = self.tree.labels[entries], np.ones(len(entries))
        if not set(self._route_wires).isdisjoint(wires):  # they tell dead children apart
            dead = np.flatnonzero(labels == DEAD)
            nodes[dead] = self.tree.weights[entries[dead]]
            needed = int(nodes.sum()) * (9 * len(wires) + 2 * self.tree.steps + 80)
            memory.require(needed, f"{nodes.sum():,.0f} nodes", "sample them", limit)
            last = np.nonzero(self.tree.dead_labels(entries[dead]))[1]
            rows = np.repeat(np.arange(len(nodes)), nodes.astype(int))
            values, entries, labels, nodes = values[rows], entries[rows], labels[rows], nodes[rows]
            labels[labels == DEAD] = last
        strings = self._bits(wires, values, entries, labels) @ (1 << np.arange(len(wires))[::-1])
        amplitudes = self.amplitudes[values, entries] / np.sqrt(nodes)
        state = np.sqrt(np.bincount(strings, abs(amplitudes) ** 2, 1 << len(wires))) + 0j
        if isinstance(process, mps.StateMP):
            state[strings] = amplitudes
        return process.process_state(state, wires)

    @property
    def _route_wires(self) -> Wires:
        return self.template.wires[: len(self.template.enc.route_wires)]

    def _bits(
        self, wires: Wires, values: np.ndarray, entries: np.ndarray, labels: np.ndarray
    ) -> np.ndarray:
        """What the wires read, in a row for each value of the qubits, entry and last label."""
        tree, size = self.tree, self.template.scheme.layout.bits
        columns = {wire: column for column, wire in enumerate(wires)}
        bits = np.zeros((len(entries), len(wires)), bool)

        def read(register: Sequence[Hashable]) -> list[tuple[int, int]]:
            return [(at, columns[wire]) for at, wire in enumerate(register) if wire in columns]

        if on_route := read(self._route_wires):
            routes = tree.routes(entries, labels)
            for at, column in on_route:
                bits[:, column] = routes[:, at // size] >> (size - 1 - at % size) & 1
        for at, column in read(self.template.depth_wires):
            bits[:, column] = len(tree.prefix) + tree.depths[entries] > at
        for at, column in read(self.qubits[::-1]):
            bits[:, column] = values >> at & 1
        return bits


class TreeSimulator:
    """Runs circuits on a tree. The last trees are kept, since a search asks for them again."""

    def __init__(self, max_memory: int | None) -> None:
        self._max_memory = max_memory
        self._tree = lru_cache(maxsize=3)(live_tree)
        self._probabilities = lru_cache(maxsize=3)(_search_probabilities)

    def __reduce__(self) -> tuple[type, tuple[int | None]]:
        return TreeSimulator, (self._max_memory,)

    def run(self, circuit: QuantumScript, estimate: bool) -> TreeState | None:
        """The last state, or ``None`` without a tree. Raises if the circuit leaves the tree."""
        parts = list(unwrap(circuit.operations, gates=True))
        first = next((a.op for a in parts if isinstance(a.op, TreeWalk | TreeSearch)), None)
        if first is None:
            return None
        if array_module_of(circuit) is not np:
            raise UnsupportedError(first, "is not simulated beside trainable gates")
        parts = _from_the_root(parts, first)
        tree = self._tree(*first.tree, self._max_memory)
        if isinstance(first, TreeSearch) and parts == [Part(first)] and not first.inverted:
            counter, powers = set(first.counter_wires), 1 << first.hyperparameters["bits"]
            if all(mp.wires and counter.isdisjoint(mp.wires) for mp in circuit.measurements):
                estimated = estimate and powers * (len(tree) + _OVERHEAD) > _QUICK
                probabilities = self._probabilities(tree, powers, estimated)
                return TreeState(tree, first, [_signal(first)], np.sqrt(probabilities), estimated)
        return self._evolve(tree, first, [run for part in parts for run in _repeats(part)])

    def _evolve(self, tree: Tree, first: OnTree, parts: list[tuple[Part, int]]) -> TreeState:
        """Hold an amplitude for each entry and each value of the qubits beside the tree."""
        from pl_tsp._kernels.tree.outcomes import walk

        own = set(_own_wires(first))
        qubits = list(dict.fromkeys(w for part, _ in parts for w in part.wires if w not in own))
        subject = f"{len(qubits)} qubits beside {len(tree):,} nodes"
        advice = "a lone TreeSearch needs none for its counter, unless that is measured"
        memory.require(64 * len(tree) << len(qubits), subject, advice, self._max_memory)
        _require_time(tree, sum(times for _, times in parts) << len(qubits), advice)
        state = np.zeros((2,) * len(qubits) + (len(tree),), complex)
        state.flat[0] = 1
        for (op, controls), times in parts:
            wanted = {wire: slice(value, value + 1) for wire, value in controls}
            part = state[tuple(wanted.get(wire, slice(None)) for wire in qubits)]
            if isinstance(op, Template):
                for index in np.ndindex(part.shape[:-1]):
                    walk(tree, part[index], times, op.inverted)
            else:
                matrix = op.matrix()
                part = np.moveaxis(part, [*map(qubits.index, op.wires)], range(len(op.wires)))
                part[...] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
        return TreeState(tree, first, qubits, state.reshape(-1, len(tree)), estimated=False)


def _search_probabilities(tree: Tree, powers: int, estimated: bool) -> np.ndarray:
    from pl_tsp._kernels.tree.outcomes import estimated_probabilities, exact_probabilities

    if estimated:
        return estimated_probabilities(tree, powers)
    _require_time(tree, powers, "estimate=True gives an estimate")
    return exact_probabilities(tree, powers)


def _require_time(tree: Tree, applications: int, advice: str) -> None:
    if applications * (len(tree) + _OVERHEAD) > _BEARABLE:
        work = f"{text.magnitude(applications)} applications of the walk on {len(tree):,} nodes"
        raise memory.TooLargeError(f"{work} would take an hour or more to simulate; {advice}")


def _signal(op: Template) -> Hashable:
    return op.wires[op.scheme.layout.signal]


def _own_wires(op: OnTree) -> Sequence[Hashable]:
    """The wires that hold the node, and the work wires: all but the signal and the counter."""
    wires = op.wires[: len(op.wires) - op.hyperparameters.get("bits", 0)]
    return [wire for wire in wires if wire != _signal(op)]


def _from_the_root(parts: list[Part], first: OnTree) -> list[Part]:
    """Check that the circuit starts at the root and stays in the tree. Drop the X gates to it."""
    wires, prefix = _own_wires(first), first.hyperparameters["prefix"]
    bits = [bit for label in prefix for bit in bits_of(label, first.scheme.layout.bits)]
    root = {w for w, bit in zip(wires, bits) if bit} | set(first.depth_wires[: len(prefix)])
    own, flipped, kept, started = set(wires), set[Hashable](), [], False
    for part in parts:
        op, controls = part
        if isinstance(op, qml.X) and not (started or controls) and op.wires[0] in own:
            flipped ^= {op.wires[0]}
            continue
        if isinstance(op, TreeWalk | TreeSearch) and own.isdisjoint(dict(controls)):
            if op.tree != first.tree or _own_wires(op) != wires:
                raise UnsupportedError(op, "has another tree than the first template")
            writes_root = isinstance(op, TreeSearch) and bool(prefix)
            misplaced = writes_root and (started or controls or op.inverted)
            if misplaced or flipped != (set() if writes_root else root):
                raise UnsupportedError(op, "does not start at the root of its tree")
            flipped, started = root, True
        elif isinstance(op, Template | qml.Projector) or not own.isdisjoint(part.wires):
            raise UnsupportedError(op, "is not simulated on a tree")
        kept.append(part)
    return kept


def _repeats(part: Part) -> list[tuple[Part, int]]:
    """Each gate of a part and how often it repeats. A search among them stands for its walk."""
    op, controls = part
    if not isinstance(op, TreeSearch):
        return [(part, 1)]
    counter = op.counter_wires
    mixing = [(Part(qml.H(wire), controls), 1) for wire in counter]
    low_first = enumerate(reversed(counter))
    powers = [(Part(op, (*controls, (wire, True))), 1 << place) for place, wire in low_first]
    zero = (*controls, *((wire, False) for wire in counter))
    parts = [*mixing, *powers, *mixing, (Part(qml.X(_signal(op)), zero), 1)]
    return parts[::-1] if op.inverted else parts


def _reads_bits(process: mps.MeasurementProcess) -> bool:
    """Whether a measurement is of the whole state, or only of the bit strings' probabilities."""
    if (obs := process.obs) is None:
        return isinstance(process, mps.SampleMeasurement) or type(process) is mps.StateMP
    simple = not getattr(obs, "has_overlapping_wires", False) and obs.has_diagonalizing_gates
    return simple and not obs.diagonalizing_gates()
