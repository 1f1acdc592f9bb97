import gc
import importlib
import os
import signal
from pathlib import Path

import jax
import pytest
import threadpoolctl
from hypothesis import settings

pytest.register_assert_rewrite("tests.helpers")
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

if os.environ.get("PYTEST_XDIST_WORKER"):
    # The workers already fill the cores, and threads that wait for one spin.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpoolctl.threadpool_limits(1)

# Most of what JAX compiles here runs once, so tuning its machine code takes longer than it saves.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
# Circuits are millions of small objects, which the collector would scan again and again.
gc.set_threshold(100_000, 20, 100)

TSPLIB = Path(__file__).resolve().parents[2] / "shared" / "tsplib"


@pytest.fixture(scope="session")
def tsplib():
    if not TSPLIB.is_dir():
        pytest.skip("the TSPLIB instances are not in ../shared/tsplib")
    return TSPLIB


def needs(module):
    """Import an optional package. .ci/run installs them all, and so allows no skip."""
    load = importlib.import_module if os.environ.get("PL_TSP_ALL_EXTRAS") else pytest.importorskip
    loaded = load(module)
    if module == "catalyst":  # its first import does this, and each test undoes it
        jax.config.update("jax_enable_x64", True)
    return loaded


@pytest.fixture(autouse=True)
def _ctrl_c_raises():
    """A shell's background job ignores Ctrl-C, and qjit leaves a handler that aborts on it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _single_precision():
    jax.config.update("jax_enable_x64", False)
