import importlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

TSPLIB = Path(__file__).resolve().parents[2] / "shared" / "tsplib"


@pytest.fixture(scope="session")
def tsplib():
    if not TSPLIB.is_dir():
        pytest.skip("the TSPLIB instances are not in ../shared/tsplib")
    return TSPLIB


def needs(module):
    """Import an optional package. .ci/run installs them all, and so allows no skip."""
    if os.environ.get("PL_TSP_ALL_EXTRAS"):
        return importlib.import_module(module)
    return pytest.importorskip(module)
