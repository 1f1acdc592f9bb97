import math
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from pl_tsp import boltzmann_filter, filter_angles, power_filter, threshold_filter
from pl_tsp._filters import angles as angles_module
from tests.helpers.filters import amplitude, worst_error

FILTERS = {
    "threshold": (threshold_filter(0.3), 1e-3, 80),
    "threshold within 1e-8 of one": (threshold_filter(0.3), 1e-9, 180),
    "sharp threshold": (threshold_filter(0.3, 0.004), 1e-3, 1100),
    "sharp threshold at an end": (threshold_filter(0.005, 0.004), 1e-8, 1600),
    "boltzmann": (boltzmann_filter(5), 1e-3, 560),
    "scaled boltzmann": (lambda x: 0.9 * np.exp(-5 * x), 1e-8, 320),
    "power at a degree of thousands": (power_filter(4), 1e-4, 3500),
    "from one to minus one": (lambda x: 1 - 2 * x, 1e-2, 50),
    "flat at one at an end": (lambda x: np.cos(20 * x), 1e-8, 100),
    "scalars only": (lambda x: math.exp(x - 1), 1e-2, 30),
    "with a branch": (lambda x: 0 if x > 0.5 else -((1 - 2 * x) ** 3) / 2, 1e-3, 40),
}


@pytest.mark.parametrize(("f", "tolerance", "most"), FILTERS.values(), ids=FILTERS)
def test_the_amplitude_follows_the_filter_at_a_modest_degree(f, tolerance, most):
    angles = filter_angles(f, tolerance)
    assert angles.dtype == float
    assert angles.ndim == 1
    assert len(angles) % 2 == 1
    assert len(angles) - 1 <= most
    assert worst_error(angles, f) <= tolerance / 2


@pytest.mark.slow
@settings(max_examples=8)
@given(st.floats(-0.1, 1.1), st.floats(0.01, 0.5), st.integers(1, 8))
def test_any_threshold_is_met(threshold, width, digits):
    f = threshold_filter(threshold, width)
    assert worst_error(filter_angles(f, 10.0**-digits), f) <= 10.0**-digits / 2


@settings(max_examples=8)
@given(st.floats(-0.95, 0.95), st.floats(0, 40), st.floats(0, 6), st.integers(1, 7))
def test_any_wave_is_met(height, frequency, shift, digits):
    def f(phi):
        return height * np.sin(frequency * phi + shift)

    assert worst_error(filter_angles(f, 10.0**-digits), f) <= 10.0**-digits / 2


def test_no_series_a_tenth_shorter_meets_the_tolerance():
    f, tolerance = boltzmann_filter(2), 5e-3
    harmonics = int(0.9 * (len(filter_angles(f, tolerance)) // 2))
    phi = np.linspace(0, 1, 500) ** 2
    omega = np.concatenate([np.pi / 6 + 2 * np.pi / 3 * phi, np.linspace(0, np.pi / 6, 300)])
    cosines = np.cos(np.outer(omega, np.arange(harmonics + 1)))
    on_band = (np.arange(len(omega)) < len(phi))[:, None] * 1.0
    wanted = np.concatenate([f(phi), np.zeros(300)])
    best = linprog(
        [0] * (harmonics + 1) + [1],
        np.block([[cosines, -on_band], [-cosines, -on_band]]),
        np.concatenate([wanted + 1 - on_band[:, 0], 1 - on_band[:, 0] - wanted]),
        bounds=(None, None),
    )
    assert best.fun > tolerance / 2


@pytest.mark.parametrize("value", [1, -1, 0, 0.3, True])
def test_a_constant_takes_one_exact_angle(value):
    angles = filter_angles(lambda phi: value, 1e-12)
    assert len(angles) == 1
    assert amplitude(angles, 0.5) == pytest.approx(1j * value, abs=1e-15)


@pytest.mark.parametrize(
    ("f", "degree"), [(threshold_filter(0.5), 501), (boltzmann_filter(1), 500), (np.ones_like, 2)]
)
def test_a_given_degree_is_rounded_up_to_even_and_used(f, degree):
    angles = filter_angles(f, degree=degree)
    assert len(angles) - 1 == degree + degree % 2
    assert worst_error(angles, f) <= 5e-4


def test_too_low_a_degree_is_raised():
    f = threshold_filter(0.5)
    assert worst_error(filter_angles(f, degree=4), f) <= 5e-4


def test_a_narrow_bump_is_followed():
    def f(phi):
        return 0.5 + 0.1 * np.exp(-(((phi - 0.61803) / 0.001) ** 2))

    assert worst_error(filter_angles(f, 1e-2), f, np.linspace(0.61, 0.625, 300)) <= 5e-3


def test_a_bump_too_narrow_to_follow_is_refused():
    with pytest.raises(ValueError, match="cannot be met"):
        filter_angles(lambda phi: 0.5 * np.exp(-(((phi - 0.61803) / 5e-6) ** 2)), max_degree=16)


def test_a_jax_filter_works_and_its_precision_is_named():
    jnp = pytest.importorskip("jax.numpy")

    def f(phi):
        return 0.5 * jnp.exp(-jnp.asarray(phi, dtype="float32"))

    assert worst_error(filter_angles(f), lambda phi: 0.5 * math.exp(-phi)) <= 5e-4
    with pytest.raises(ValueError, match="32 bits"):
        filter_angles(f, 1e-9, max_degree=64)


def test_a_jump_is_refused_with_the_best_error_and_degree():
    with pytest.raises(ValueError, match=r"best error is [\d.]+, at degree \d+; use a smoother"):
        filter_angles(lambda phi: phi < 0.4)


def test_the_best_error_reported_can_be_asked_for():
    f = boltzmann_filter(5)
    with pytest.raises(ValueError, match=r"max_degree=60.*scale it down") as refusal:
        filter_angles(f, 1e-6, max_degree=60)
    tolerance = 1.1 * float(re.search(r"best error is (\S+),", str(refusal.value))[1])
    assert worst_error(filter_angles(f, tolerance, max_degree=60), f) <= tolerance / 2


def test_wrong_angles_are_not_returned(monkeypatch):
    solve = angles_module.series_angles
    monkeypatch.setattr(angles_module, "series_angles", lambda *a, **k: solve(*a, **k) + 1e-3)
    with pytest.raises(ValueError, match="the angles, multiplied out, have an error"):
        filter_angles(threshold_filter(0.5))


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: 1.5 * x, {}, r"not exceed 1 .* f\(1\) = 1\.5$"),
        (lambda x: -1.0001 + (x - 0.25) ** 2, {}, r"f\(0\.25\) = -1\.0001$"),
        (np.log, {}, r"f\(0\) = -inf"),
        (lambda x: np.sqrt(x - 0.5), {}, r"must be a number .* f\(0\) = nan"),
        (lambda x: np.exp(1j * x), {}, "must be real"),
        (math.log, {}, r"must be defined .* f\(0\) raised ValueError"),
        (lambda x: None, {}, r"one number for each phi, but f\(0\) = None"),
        (lambda x: [x, x], {}, "one number for each phi"),
        (0.5, {}, "f must be a function"),
        (np.sin, {"tolerance": 0}, "tolerance must be above 0"),
        (np.sin, {"tolerance": math.nan}, "tolerance must be a finite number"),
        (np.sin, {"tolerance": 1e-300, "max_degree": 32}, "cannot be met"),
        (np.sin, {"max_degree": 0}, "cannot be met up to max_degree=0"),
        (np.sin, {"degree": 2.5}, "degree must be a whole number"),
        (np.sin, {"degree": 11, "max_degree": 11}, "at most max_degree=11"),
        (np.sin, {"max_degree": 10**9}, "max_degree must be at most"),
    ],
)
def test_bad_input_is_named(f, options, message):
    with pytest.raises(ValueError, match=message):
        filter_angles(f, **options)


@pytest.mark.slow
def test_fitting_prints_nothing_and_imports_no_circuit_framework():
    script = (
        "import sys; from pl_tsp import filter_angles, power_filter;"
        "assert 'nlft_qsp' not in sys.modules;"
        "filter_angles(power_filter(1), 0.1);"
        "assert not {'pennylane', 'jax'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
