import numpy as np
import pennylane as qml
import pytest

import pl_tsp
from tests import reference as ref
from tests.helpers.templates import PHASES


def test_the_default_table_is_the_papers():
    table = pl_tsp.route_table(pl_tsp.Encoding(ref.paper_problem()))
    valid = {"".join(map(str, row.labels)): round(row.phase, 2) for row in table if row.valid}
    assert valid == PHASES
    assert table.probability == pytest.approx(np.full(256, 1 / 256))
    assert "229 more invalid" in str(table)
    assert table._repr_html_().count("<tr>") == 29


def test_a_given_state_is_summed_over_its_other_wires():
    enc = pl_tsp.Encoding(ref.random_problem(4, sparse=True))
    ops = [pl_tsp.RouteRegister(enc), pl_tsp.FilterSearch(enc, [0.3, 1.0, 0.2], 1)]
    table = pl_tsp.route_table(enc, ref.run(ops, qml.state(), wires=enc.signal_wire + 1))
    assert table.probability == pytest.approx(ref.run(ops, qml.probs(enc.route_wires)))
    assert table.cost == pytest.approx(ref.route_costs(enc.problem))
    assert [row.cost for row in table if row.tour] == [
        enc.problem.cost(row.tour) for row in table if row.valid
    ]


@pytest.mark.parametrize(("state", "cause"), [(np.ones(3), "shape"), (np.ones(64) / 64, "norm")])
def test_what_is_no_state_is_refused(state, cause):
    with pytest.raises(ValueError, match=cause):
        pl_tsp.route_table(pl_tsp.Encoding(ref.random_problem(4)), state)
