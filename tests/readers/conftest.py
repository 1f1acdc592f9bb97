import json

import pytest

import pl_tsp


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Load bytes, text or a JSON value from a file. A warning fails unless a test expects it."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, name=None, **options):
        if isinstance(content, list | dict):
            content, name = json.dumps(content), name or "cities.json"
        path = folder / (name or "cities.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pl_tsp.load(path, **options)

    return read


@pytest.fixture(autouse=True)
def _no_stray_warnings(recwarn):
    yield
    assert [str(warning.message) for warning in recwarn if warning.category is UserWarning] == []
