from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Each file goes whole to one worker, so that its fixtures are made once. A slow one must not start last.
SLOWEST_FIRST = ("tests/test_docs.py", "tests/sweeps/starting/", "tests/sweeps/engines/", "tests/examples/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(place) for place in SLOWEST_FIRST])


@pytest.fixture(scope="session", autouse=True)
def _cache_of_the_run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SWEEPS_CACHE_DIR", str(tmp_path_factory.mktemp("solves")))
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """The folder of kept solves, for a test that must start with none, or that falsifies them."""
    monkeypatch.setenv("SWEEPS_CACHE_DIR", str(tmp_path / "solves"))
    return tmp_path / "solves"


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and reference answers that lies beside a maintainer's checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the real market data and reference answers in ../shared")
    return SHARED
