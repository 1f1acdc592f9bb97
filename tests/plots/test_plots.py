import io
import sys

import matplotlib as mpl
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import pl_tsp
from tests import reference as ref


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_arrows_follow_the_tour_on_the_map(ax):
    problem = pl_tsp.example_problem()
    tour, _ = pl_tsp.held_karp(problem)
    pl_tsp.plot_tour(problem, tour, ax=ax)
    heads = [tuple(note.xy[::-1]) for note in ax.texts if note.arrow_patch]
    assert heads == [tuple(problem.coordinates[problem.cities.index(city)]) for city in tour[1:]]


def test_a_graph_shows_its_edges_and_names_stay_text(ax):
    names = ["$5 and $6", r"$\bad{$", "_a", "b\x00"]
    pl_tsp.plot_tour(pl_tsp.Problem.from_graph(nx.path_graph(names)), None, ax=ax)
    picture = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    assert all(f">{name}<" in picture.getvalue() for name in [*names[:3], r"b\x00", "4 cities"])
    assert len(ax.lines) == 3


def test_a_distribution_holds_the_probability_of_the_tours(ax):
    table = pl_tsp.route_table(pl_tsp.Encoding(ref.paper_problem()))
    pl_tsp.plot_distribution(table, [2.0, 2.0, 3.0, np.inf], ax=ax)
    assert [patch.get_data().values.sum() for patch in ax.patches] == pytest.approx(
        [24 / 256, 0.75]
    )


def test_convergence_ends_at_the_result(ax):
    result = pl_tsp.solve(ref.random_problem(6, sparse=True), seed=0)
    best = pl_tsp.plot_convergence(result, ax=ax).lines[1].get_xydata()
    assert best[-1].tolist() == [result.oracle_calls, result.cost]


def test_gate_counts_are_those_of_resources(ax):
    lines = pl_tsp.plot_resources([5, 6], ax=ax).lines
    counts = pl_tsp.resources(ref.random_problem(5)).circuits["paper's circuit"]
    assert {line.get_label(): line.get_ydata()[0] for line in lines} == {
        synthesis: count.cx for synthesis, count in counts.items()
    }


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match='needs the "plot" extra'):
        pl_tsp.plot_tour(pl_tsp.example_problem())


def test_a_matrix_of_distances_is_drawn_to_scale(ax):
    costs = pl_tsp.Problem.from_coordinates(np.random.default_rng(0).random((7, 2))).costs
    points = pl_tsp.plot_tour(pl_tsp.Problem(costs), range(7), ax=ax).collections[0].get_offsets()
    drawn = pl_tsp.Problem.from_coordinates(points).costs
    assert drawn / drawn.max() == pytest.approx(costs / costs.max())
