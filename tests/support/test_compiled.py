import importlib.util
import resource
import sys

import numba
import pytest

SOURCE = """
from pl_tsp._support.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import ``double`` afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "loop.py").write_text(SOURCE)

    def fresh():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loop", module)
        spec.loader.exec_module(module)
        return module.double

    return fresh


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5])
def test_a_cut_off_cache_file_is_compiled_anew_and_mended(tmp_path, load, suffix, share):
    def loads_from_cache():
        double = load()
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert not loads_from_cache()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert not loads_from_cache()
    assert loads_from_cache()


@pytest.mark.parametrize("room", [10, 3000], ids=["for no file", "for the index alone"])
def test_a_full_disk_costs_only_the_cache_and_revives_no_old_code(tmp_path, load, room):
    assert load()(21) == 42
    (tmp_path / "loop.py").write_text(SOURCE.replace("2 *", "20 *"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        value = load()(21)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (value, load()(21)) == (420, 420)
