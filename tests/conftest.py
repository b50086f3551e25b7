from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and reference answers that lies beside a maintainer's checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the real market data and reference answers in ../shared")
    return SHARED
