import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pl_tsp._filters.angles import response_series, series_angles
from tests.helpers.filters import amplitude

PHI = np.linspace(-0.25, 1.25, 101)


def cosines(series):
    return np.cos(np.outer(np.pi / 6 + 2 * np.pi / 3 * PHI, np.arange(len(series)))) @ series


@given(st.integers(0, 20), st.integers(0, 1000))
def test_the_response_of_any_angles_equals_their_matrix_product(harmonics, seed):
    angles = np.random.default_rng(seed).uniform(-7, 7, 2 * harmonics + 1)
    series, imaginary = response_series(angles)
    g = amplitude(angles, PHI) / 1j
    assert cosines(series) == pytest.approx(g.real, abs=1e-12)
    assert np.abs(g.imag).max() <= imaginary + 1e-12


@given(st.integers(0, 20), st.integers(0, 1000))
def test_the_angles_of_a_series_give_that_series(harmonics, seed):
    series = np.random.default_rng(seed).normal(size=harmonics + 1)
    series *= 0.99 / np.abs(series).sum()
    angles = series_angles(series, precision=1e-13)
    assert amplitude(angles, PHI) == pytest.approx(1j * cosines(series), abs=1e-11)
