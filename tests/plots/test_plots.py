import dataclasses
import io
import itertools
import sys
from pathlib import Path

import matplotlib as mpl
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import pl_tsp
from tests import reference as ref


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_arrows_follow_the_tour_on_the_map(ax):
    problem = pl_tsp.example_problem()
    tour, _ = pl_tsp.held_karp(problem)
    pl_tsp.plot_tour(problem, tour, ax=ax)
    heads = [tuple(note.xy[::-1]) for note in ax.texts if not note.get_text()]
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


@pytest.mark.parametrize("calls", [10**12, 10**78, 10**150])
def test_the_ticks_of_huge_counts_stay_apart(ax, calls):
    result = pl_tsp.solve(ref.random_problem(4), seed=0, max_jobs=1)
    history = (dataclasses.replace(result.history[0], oracle_calls=calls),)
    pl_tsp.plot_convergence(dataclasses.replace(result, history=history), ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 3
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_gate_counts_are_those_of_resources(ax):
    lines = pl_tsp.plot_resources([5, 6], ax=ax).lines
    counts = pl_tsp.resources(ref.random_problem(5)).circuits["paper's circuit"]
    assert {line.get_label(): line.get_ydata()[0] for line in lines} == {
        synthesis: count.cx for synthesis, count in counts.items()
    }


def test_the_parts_of_a_round_add_up_to_its_line(ax):
    options = {"sizes": [4, 5], "measure": "t", "circuit": "Grover round", "ax": ax}
    parts = {
        line.get_label(): line.get_ydata()
        for line in pl_tsp.plot_resources(**options, parts="qrom").lines
    }
    assert {"lookup", "adder", "validity", "reflection"} < set(parts)
    (whole,) = [
        line for line in pl_tsp.plot_resources(**options).lines if line.get_label() == "qrom"
    ]
    assert [*sum(parts.values())] == [*whole.get_ydata()]
    with pytest.raises(ValueError, match="measure must be one of 'cx'"):
        pl_tsp.plot_resources([4], "depth", parts="qrom")


def test_further_syntheses_get_lines_of_their_own_look(ax, monkeypatch):
    monkeypatch.setattr("pl_tsp._plots.charts.SYNTHESES", ["walsh"] * 6)
    lines = pl_tsp.plot_resources([3], ax=ax).lines
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == 6


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    for module in "matplotlib", "matplotlib.pyplot":
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match='needs the "plot" extra'):
        pl_tsp.plot_tour(pl_tsp.example_problem())


def test_a_matrix_of_distances_is_drawn_to_scale(ax):
    costs = pl_tsp.Problem.from_coordinates(np.random.default_rng(0).random((7, 2))).costs
    points = pl_tsp.plot_tour(pl_tsp.Problem(costs), range(7), ax=ax).collections[0].get_offsets()
    drawn = pl_tsp.Problem.from_coordinates(points).costs
    assert drawn / drawn.max() == pytest.approx(costs / costs.max())


@pytest.mark.parametrize("count", [14, 55])
def test_names_of_close_cities_do_not_run_together(ax, count):
    points = np.random.default_rng(count).random((count, 2))
    points[8] = points[1] + [0.02, 0]
    pl_tsp.plot_tour(pl_tsp.Problem.from_coordinates(points), range(count), ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(note).padded(3, 0) for note in ax.texts if note.get_text()]
    assert len(boxes) == count
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("options", "tour", "arrows"),
    [({"round_trip": False}, "abc", 2), ({"revisit": True}, "abca", 4)],
)
def test_arrows_follow_a_one_way_route_or_a_walk(ax, options, tour, arrows):
    problem = pl_tsp.Problem.from_graph(nx.path_graph("abc"), start="a", **options)
    pl_tsp.plot_tour(problem, tour, ax=ax)
    assert sum(not note.get_text() for note in ax.texts) == arrows


def test_binned_probabilities_are_drawn_as_they_are(ax):
    pl_tsp.plot_distribution([0.25, 0.25, 0.25], [0.9, 0.1, 0], bins=[0, 10, 20, np.inf], ax=ax)
    heights, edges, _ = ax.patches[1].get_data()
    assert (heights, edges.tolist()) == (pytest.approx([0.9, 0.1, 0]), [0, 10, 20, 30])
    assert ax.get_legend_handles_labels()[1] == ["before (25% in no bin)", "after"]
    with pytest.raises(ValueError, match="a probability for each of the 2 bins"):
        pl_tsp.plot_distribution([3, 11], [0.5, 0.5], bins=[0, 10, 20])


def test_huge_counts_are_a_note_after_the_search(ax):
    result = pl_tsp.Result.load(Path(__file__).parents[1] / "results" / "version_2.json")
    pl_tsp.plot_convergence(result, ax=ax).figure.savefig(io.BytesIO())
    assert "1.00e+78 more calls" in ax.texts[0].get_text()
    assert ax.get_xlim()[1] < 100


@pytest.mark.parametrize("chances", [[0.9, 0.1], [0.2]])
def test_probabilities_without_their_bins_are_warned_of(chances):
    with pytest.warns(UserWarning, match="looks like probabilities, but is drawn as costs"):
        pl_tsp.plot_distribution(chances, chances)


def test_edges_are_as_strong_as_their_weights():
    problem = pl_tsp.Problem.from_coordinates([(0, 0), (1, 0), (0, 1)])
    lines = pl_tsp.plot_edges(problem, [[9, 1, 0], [1, 0, 0], [0.5, 0, 0]]).collections[0]
    assert lines.get_colors()[:, 3].tolist() == [1, 0.25]
    assert np.array(lines.get_segments()).tolist() == [[[0, 0], [1, 0]], [[0, 0], [0, 1]]]
    for weights, cause in ((np.ones(3), r"shape \(3, 3\)"), (-np.ones((3, 3)), "not negative")):
        with pytest.raises(ValueError, match=cause):
            pl_tsp.plot_edges(problem, weights)


def test_only_the_heaviest_of_half_a_million_edges_are_drawn():
    points = np.random.default_rng(0).random((1000, 2))
    weights = np.ones((1000, 1000))
    weights[998, 999] = 9
    lines = pl_tsp.plot_edges(pl_tsp.Problem.from_coordinates(points), weights).collections[0]
    ends = np.array(lines.get_segments())
    assert ends.shape == (20_000, 2, 2)
    assert np.array_equal(ends[-1], points[998:])
    assert len(np.unique(ends.reshape(-1, 2), axis=0)) == 1000


def test_a_tally_is_drawn_beside_its_baseline(ax):
    enc = pl_tsp.Encoding(pl_tsp.Problem([[0, 1, 4], [2, 0, 1], [1, 5, 0]]))
    pl_tsp.plot_distribution(pl_tsp.tally(enc, {"01": 48, "10": 16, "11": 16}), bins=2, ax=ax)
    baseline, measured = (patch.get_data().values for patch in ax.patches)
    assert [*baseline, *measured] == pytest.approx([0.5, 0.5, 0.75, 0.25])
    labels = ["baseline: mean 7", "valid shots: mean 5.00 +/- 0.44"]
    assert ax.get_legend_handles_labels()[1] == labels
    empty = pl_tsp.plot_distribution(pl_tsp.tally(enc, {"11": 1}), ax=Figure().subplots())
    assert "no shot is a tour" in empty.get_legend_handles_labels()[1][1]
    with pytest.raises(ValueError, match=r"without after, before must be a pl_tsp\.Tally"):
        pl_tsp.plot_distribution([3, 11], ax=ax)
