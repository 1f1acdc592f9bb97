import itertools
import math
import os
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import pl_tsp
from pl_tsp._kernels import levels, levels_layout
from pl_tsp._kernels.levels import CostLevels, levels_memory
from pl_tsp._support import threads
from pl_tsp._support.memory import TooLargeError


def graph(costs):
    weights = np.array(costs, np.int64)
    np.fill_diagonal(weights, -1)
    return weights


def random_graph(n, high, density=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return graph(np.where(rng.random((n, n)) < density, rng.integers(high, size=(n, n)), -1))


@st.composite
def graphs(draw):
    n = draw(st.integers(3, 7))
    costs = st.integers(draw(st.sampled_from([-4, -1, 0])), draw(st.sampled_from([3, 40])))
    return graph(
        np.maximum(draw(st.lists(costs, min_size=n * n, max_size=n * n)), -1).reshape(n, n)
    )


def tour_costs(weights, tours):
    """The cost of each row of labels, or -1 where an edge is missing."""
    closed = np.pad(tours, ((0, 0), (1, 1)), constant_values=len(weights) - 1)
    legs = weights[closed[:, :-1], closed[:, 1:]]
    return np.where((legs >= 0).all(axis=1), legs.sum(axis=1), -1)


def brute_force(weights):
    tours = np.array(list(itertools.permutations(range(len(weights) - 1))))
    costs = tour_costs(weights, tours)
    return tours[costs >= 0], costs[costs >= 0]


def assert_counts_right(weights):
    found = CostLevels(weights)
    totals, counts = np.unique(brute_force(weights)[1], return_counts=True)
    assert (found.totals.dtype, found.counts.dtype) == (np.int64, np.uint64)
    assert found.totals.tolist() == totals.tolist()
    assert found.counts.tolist() == counts.tolist()


def assert_samples_right(weights, found, chosen):
    tours = found.sample(chosen, np.random.default_rng(0))
    assert tours.shape == (len(chosen), len(weights) - 1)
    assert (np.sort(tours) == np.arange(len(weights) - 1)).all()
    assert (tour_costs(weights, tours) == found.totals[chosen]).all()


def assert_restriction_right(weights, allowed):
    found = CostLevels(weights)
    tours, costs = brute_force(weights)
    kept = Counter(costs[allowed[np.arange(len(allowed)), tours].all(axis=1)].tolist())
    assert found.counts_where(allowed).tolist() == [kept[total] for total in found.totals.tolist()]


def run_python(code, **environment):
    root = Path(pl_tsp.__file__).parents[1]
    subprocess.run([sys.executable, "-c", code], cwd=root, env=os.environ | environment, check=True)


CASES = {
    "three cities": graph([[0, 1, 20], [3, 0, 5], [7, 11, 0]]),
    "complete": random_graph(9, 100),
    "sparse": random_graph(9, 100, density=0.6),
    "free edges": graph(np.zeros((6, 6))),
    "one ring": graph(np.roll(np.eye(6), 1, axis=1) * 8 - 1),
    "no edges": graph(np.full((4, 4), -1)),
    "two rings": graph(np.kron(np.eye(2), np.full((3, 3), 5)) - 1),
    "no way back": graph(np.where(np.arange(5) == 4, -1, random_graph(5, 9))),
    "hidden factor": graph(random_graph(7, 9) * 10**12 + 3 * np.arange(7)[:, None] + 1),
}


@pytest.mark.parametrize("weights", CASES.values(), ids=CASES)
def test_counts_samples_and_restrictions_match_brute_force(weights):
    assert_counts_right(weights)
    found = CostLevels(weights)
    assert_samples_right(weights, found, np.arange(len(found.totals)))
    steps = len(weights) - 1
    assert_restriction_right(weights, np.random.default_rng(1).random((steps, steps)) < 0.8)


@given(graphs())
def test_any_small_graph_is_counted_and_sampled(weights):
    assert_counts_right(weights)
    found = CostLevels(weights)
    assert_samples_right(weights, found, np.arange(len(found.totals)).repeat(3))


@given(graphs(), st.sets(st.integers(0, 35), max_size=12))
def test_any_restriction_is_counted(weights, barred):
    steps = len(weights) - 1
    allowed = np.ones((steps, steps), bool)
    allowed.flat[[place % allowed.size for place in barred]] = False
    assert_restriction_right(weights, allowed)


def test_restrictions_at_each_step_leave_the_tables_intact():
    weights = random_graph(7, 30)
    found = CostLevels(weights)
    for step in range(6):
        allowed = np.ones((6, 6), bool)
        allowed[step] = False
        assert not found.counts_where(allowed).any()
        parts = []
        for label in range(6):
            allowed[step] = np.arange(6) == label
            parts.append(found.counts_where(allowed))
        assert (sum(parts) == found.counts).all()
    assert_samples_right(weights, found, np.arange(len(found.totals)))


def test_a_restriction_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"shape \(4, 4\), but has \(4,\)"):
        CostLevels(random_graph(5, 9)).counts_where(np.ones(4, bool))


@pytest.mark.parametrize(("n", "cost"), [(10, 0), (11, 7), (14, 0), (16, 7)])
def test_counts_beyond_16_and_32_bits_are_exact(n, cost):
    weights = graph(np.full((n, n), cost))
    found = CostLevels(weights)
    assert found.totals.tolist() == [n * cost]
    assert found.counts.tolist() == [math.factorial(n - 1)]
    allowed = np.ones((n - 1, n - 1), bool)
    allowed[0, 0] = False
    assert found.counts_where(allowed).tolist() == [(n - 2) * math.factorial(n - 2)]
    tours = found.sample(np.zeros(3000, int), np.random.default_rng(0))
    assert (np.sort(tours) == np.arange(n - 1)).all()
    assert min(chisquare(np.bincount(step, minlength=n - 1)).pvalue for step in tours.T) > 1e-4


@pytest.mark.parametrize("density", [1.0, 0.8])
def test_samples_are_uniform_among_the_tours_of_a_cost(density):
    weights = random_graph(7, 4, density)
    found = CostLevels(weights)
    shots_per_tour = 60
    chosen = np.arange(len(found.totals)).repeat(found.counts.astype(int) * shots_per_tour)
    tours = found.sample(chosen, np.random.default_rng(0))
    seen, times = np.unique(tours, axis=0, return_counts=True)
    assert np.array_equal(seen, brute_force(weights)[0])
    assert chisquare(times, ddof=len(found.totals) - 1).pvalue > 0.01


def test_results_depend_on_the_seed_and_not_on_threads(monkeypatch):
    weights = random_graph(9, 20)
    chosen = np.full(200, 40)
    alone = CostLevels(weights)
    tours = alone.sample(chosen, np.random.default_rng(5))
    assert not np.array_equal(tours, alone.sample(chosen, np.random.default_rng(6)))
    monkeypatch.setattr(levels, "_BYTES_PER_TASK", 512)
    monkeypatch.setattr(levels, "_SHOTS_AT_ONCE", 7)
    assert np.array_equal(tours, CostLevels(weights).sample(chosen, np.random.default_rng(5)))
    assert_restriction_right(weights, ~np.eye(8, dtype=bool))


def test_an_interrupt_leaves_no_threads():
    def interrupted(begin, end):
        raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        threads.in_threads(interrupted, 0, 100, 100)
    assert threading.active_count() == before


def exact_memory(weights):
    bins = levels_layout.lay_out(levels_layout.reduce_weights(weights)[0]).bins
    return levels_layout.index_bytes(len(weights)) + levels_layout.histogram_bytes(bins)


@pytest.mark.parametrize(("n", "density"), [(6, 1.0), (10, 1.0), (10, 0.6), (13, 1.0), (13, 0.6)])
@pytest.mark.parametrize("high", [1, 30, 10**6])
def test_the_estimate_is_near_the_exact_size(n, high, density):
    weights = random_graph(n, high, density)
    assert 1 / 3 < levels_memory(weights) / exact_memory(weights) < 3


def test_the_estimate_is_an_int_beyond_the_range_of_floats():
    estimate = levels_memory(random_graph(1100, 1000))
    assert type(estimate) is int
    assert estimate > 2**1100


@pytest.mark.parametrize("density", [1.0, 0.4])
def test_the_exact_size_decides_what_is_refused(density):
    weights = random_graph(11, 1000, density)
    CostLevels(weights, max_memory=exact_memory(weights))
    with pytest.raises(
        TooLargeError, match=r"11 cities need about .* counts gates without simulating"
    ):
        CostLevels(weights, max_memory=exact_memory(weights) - 1)


def test_a_restriction_keeps_to_the_memory_limit():
    weights = random_graph(9, 1000)
    with pytest.raises(TooLargeError):
        CostLevels(weights, exact_memory(weights)).counts_where(~np.eye(8, dtype=bool))


def test_more_tours_than_a_count_holds_are_refused_whatever_the_memory(monkeypatch):
    monkeypatch.setattr(levels.memory, "free_bytes", lambda: 2**60)
    with pytest.raises(TooLargeError, match=r"22 cities are too many .* the limit is 21"):
        CostLevels(graph(np.ones((22, 22))))


def test_huge_costs_are_refused_and_never_wrap():
    with pytest.raises(TooLargeError):
        CostLevels(random_graph(12, 2**55, density=0.9))
    with pytest.raises(ValueError, match="costs must be below"):
        CostLevels(graph(np.full((4, 4), 2**62)))


def test_a_large_instance_is_refused_without_numba():
    run_python("""
import sys, numpy as np
from pl_tsp._kernels.levels import CostLevels
weights = np.random.default_rng(0).integers(1000, size=(52, 52))
np.fill_diagonal(weights, -1)
try:
    CostLevels(weights)
except ValueError as error:
    assert str(error).startswith("52 cities need about")
    sys.exit("numba" in sys.modules)
sys.exit(1)
""")


@pytest.mark.slow
def test_counting_works_where_numba_cannot_cache():
    # File modes do not stop root, so numba is left a locator that never finds a directory.
    run_python(
        """
import numpy as np
from pl_tsp._kernels.levels import CostLevels
assert CostLevels(1 - 2 * np.eye(4, dtype=int)).counts.tolist() == [6]
from pl_tsp._kernels.levels_loops import extend
assert extend.stats.cache_path is None
""",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR="",
    )
