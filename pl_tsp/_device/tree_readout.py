"""PennyLane measurements of a state on the live nodes of a tree."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pennylane import measurements as mps
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_tsp._compiler.parts import UnsupportedError, name_of
from pl_tsp._device.measure import packed
from pl_tsp._kernels.tree.nodes import DEAD, Tree
from pl_tsp._support import memory
from pl_tsp._templates.tree import OnTree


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


def _reads_bits(process: mps.MeasurementProcess) -> bool:
    """Whether a measurement is of the whole state, or only of the bit strings' probabilities."""
    if (obs := process.obs) is None:
        return isinstance(process, mps.SampleMeasurement) or type(process) is mps.StateMP
    simple = not getattr(obs, "has_overlapping_wires", False) and obs.has_diagonalizing_gates
    return simple and not obs.diagonalizing_gates()
