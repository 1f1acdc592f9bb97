"""What the pruned recursion refuses, and how it treats memory and Ctrl-C."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from pl_tsp._kernels.pruned import floor, loops
from pl_tsp._kernels.pruned.recursion import MAX_CITIES, Inexact, PrunedRecursion
from pl_tsp._support.memory import TooLargeError
from tests.helpers.pruned import instance, optimum


def test_too_many_cities_and_too_large_costs_are_refused():
    with pytest.raises(TooLargeError, match=f"the limit is {MAX_CITIES}"):
        PrunedRecursion(instance("plane", MAX_CITIES + 1))
    with pytest.raises(ValueError, match="tours must cost under"):
        PrunedRecursion(instance("plane", 9, scale=2**60))


@pytest.mark.slow
def test_the_memory_limit_refuses_an_exact_answer_and_narrows_an_estimate():
    weights, limit = instance("plane", 30, scale=10**9), 8 * 10**6
    PrunedRecursion(instance("plane", 5)).below(10**9, None)  # compiling takes memory too
    recursion, rng = PrunedRecursion(weights, limit), np.random.default_rng(0)
    tracemalloc.start()
    try:
        with pytest.raises(Inexact, match=r"30 cities need about \d+ MB"):
            recursion.below(9 * 10**9, None)
        for cutoff in range(20, 6, -3):
            assert len(recursion.below(cutoff * 10**9, None, rng).totals)
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()
    with pytest.raises(TooLargeError, match="need about") as refusal:
        PrunedRecursion(weights, 1000).below(9 * 10**9, None, rng)
    assert not isinstance(refusal.value, Inexact)


@pytest.mark.parametrize(("module", "name"), [(loops, "list_arcs"), (floor, "linprog")])
def test_answers_after_an_interrupt_are_right(monkeypatch, module, name):
    weights = instance("plane", 45, seed=3, scale=1000)
    best, recursion = optimum(weights), PrunedRecursion(weights, width=1)
    work, calls = getattr(module, name), iter(range(2))

    def interrupted(*arguments, **options):
        if next(calls, None) == 1:
            raise KeyboardInterrupt
        return work(*arguments, **options)

    monkeypatch.setattr(module, name, interrupted)
    with pytest.raises(KeyboardInterrupt):
        recursion.below(best + 1, None)
    assert recursion.below(best + 1, None).totals.tolist() == [best]


def test_a_used_recursion_can_be_pickled():
    recursion = PrunedRecursion(instance("plane", 12), width=1)
    totals = recursion.below(400, None).totals
    assert len(totals)
    assert np.array_equal(pickle.loads(pickle.dumps(recursion)).below(400, None).totals, totals)


@pytest.mark.slow
def test_numba_is_not_imported_until_a_sweep_runs():
    code = "import sys, pl_tsp._kernels.pruned.recursion; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
