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
