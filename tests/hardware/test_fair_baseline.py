import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from benchmarks.fair_baseline import FairPaperCircuit, counts
from tests import reference as ref
from tests.helpers.gates import count_by_hand


@pytest.mark.parametrize("n", [3, 4, 5])
def test_it_prepares_the_state_of_the_templates(n):
    enc = pl_tsp.Encoding(ref.random_problem(n, real=True))
    fair = FairPaperCircuit(enc)
    templates = [pl_tsp.RouteRegister(enc), *ref.cost_circuit(enc)]
    ours, theirs = (ref.run(ops, qml.state(), wires=fair.wires) for ops in (templates, [fair]))
    np.testing.assert_allclose(theirs, ours, atol=1e-10)


def test_its_counts_are_those_of_its_gates():
    fair = FairPaperCircuit(pl_tsp.Encoding(ref.random_problem(4, real=True)))
    assert pl_tsp.resources(fair) == count_by_hand([fair])


def test_seventeen_cities_agree_with_a_count_by_formula():
    inner, outer, labels = 15 * 16 * 15, 2 * 16, 16 * 16  # gates on 9, 5 and 4 + 1 wires
    phases = inner * (2 * 8 * 4 + 50) + outer * (2 * 4 * 4 + 50)
    validity = labels * (2 * 2 * 4 + 7) + 2 * 14 * 4 + 7
    free = 15 * 50  # the cheapest edge has the phase 0
    assert counts(17).t == phases - free + 2 * validity
