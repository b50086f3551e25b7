import pytest

from storage.cube import files_at


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("storage.cube.layout.BLOCK_CELLS", 4)


@pytest.fixture
def files(tmp_path):
    return files_at(tmp_path / "cube.zarr")
