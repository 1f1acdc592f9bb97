import math
import pickle

import numpy as np
import pytest

from pl_tsp import boltzmann_filter, power_filter, threshold_filter

SHAPES = [
    (
        threshold_filter(0.3),
        lambda x: math.erfc(20 * x - 6) / 2,
        "threshold_filter(0.3, width=0.05)",
    ),
    (boltzmann_filter(4), lambda x: math.exp(-4 * x), "boltzmann_filter(4.0)"),
    (power_filter(2.5), lambda x: (1 - x) ** 2.5, "power_filter(2.5)"),
]


@pytest.mark.parametrize(("f", "formula", "text"), SHAPES)
def test_a_filter_follows_its_formula_prints_as_its_call_and_pickles(f, formula, text):
    phi = np.linspace(0, 1, 12).reshape(3, 4)
    assert f(phi) == pytest.approx(np.vectorize(formula)(phi))
    assert f(0.25) == pytest.approx(formula(0.25))
    assert repr(f) == text
    assert pickle.loads(pickle.dumps(f)) == f


def test_a_cost_rounded_to_just_above_one_has_power_zero():
    assert power_filter(1.5)(1 + 1e-15) == 0


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (threshold_filter, (math.nan,), "threshold must be a finite number"),
        (threshold_filter, (0.5, 0), "width must be positive"),
        (boltzmann_filter, (-1,), "beta must be at least 0"),
        (boltzmann_filter, (math.inf,), "beta must be a finite number"),
        (power_filter, (-2,), "power must be at least 0"),
        (power_filter, ("2",), "power must be a finite number"),
    ],
)
def test_a_bad_argument_is_named(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)
