"""The normalised cost as an observable."""

from collections import defaultdict
from typing import Any

import numpy as np
import pennylane as qml

from pl_tsp._encoding.encoding import Encoding, scheme_of
from pl_tsp._support import checks
from pl_tsp._synthesis import tables
from pl_tsp._synthesis.circuit import bits_of
from pl_tsp._templates.parameters import checked_angle


def cost_hamiltonian(enc: Encoding, invalid: Any = 1.0) -> qml.Hamiltonian:
    """An observable that is phi(x) where the flag is 1, and ``invalid`` where it is 0.

    Measure it after :class:`ValidityOracle`. It is a sum of O(n^3) products of Pauli Z, which one
    measurement setting covers.

    Args:
        enc: The encoding.
        invalid: The value on routes that are no tour. 1 is that of the upper bound.

    Returns:
        The observable, for ``qml.expval``.

    >>> problem = pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]])
    >>> enc = pl_tsp.Encoding(problem, superposition="permutations", bounds=(0, 10))
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     pl_tsp.RouteRegister(enc)
    ...     pl_tsp.ValidityOracle(enc)
    ...     return qml.expval(pl_tsp.cost_hamiltonian(enc))
    >>> float(circuit().round(3))  # the tours cost 3 and 11
    0.7
    """
    checks.instance("enc", enc, Encoding)
    invalid = checked_angle("invalid", invalid)
    terms = phi_terms(enc)
    mean, flag = terms.pop(()), scheme_of(enc).layout.flag
    # The projector on flag = 1 is (1 - Z) / 2.
    weights = {(): (invalid + mean) / 2, (flag,): (invalid - mean) / 2}
    for slots, weight in terms.items():
        weights |= {slots: weight / 2, (*slots, flag): -weight / 2}
    with qml.QueuingManager.stop_recording():
        words = [qml.pauli.PauliWord({enc.wires[s]: "Z" for s in slots}) for slots in weights]
        ops = [word.operation(wire_order=[enc.flag_wire]) for word in words]
        hamiltonian = qml.Hamiltonian(list(weights.values()), ops)
    # Working the groups out would compare every pair of terms.
    hamiltonian.grouping_indices = (tuple(range(len(ops))),)
    return hamiltonian


def phi_terms(enc: Encoding) -> dict[tuple[int, ...], float]:
    """phi on valid tours, as a weight for each product of Z on route slots."""
    layout = scheme_of(enc).layout
    terms: dict[tuple[int, ...], float] = defaultdict(float, {(): 0.0})
    for t, table in enumerate(tables.transition_tables(scheme_of(enc).edge_phases(), layout.steps)):
        pair, weights = layout.step(t) + layout.step(t + 1), tables.walsh(table)
        for mask in np.flatnonzero(abs(weights) > 1e-15).tolist():
            slots = tuple(slot for slot, bit in zip(pair, bits_of(mask, len(pair))) if bit)
            terms[slots] += float(weights[mask])
    return dict(terms)
