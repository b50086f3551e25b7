import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from storage.cube import Replaced, StoredCube, claim, files_at
from storage.errors import StorageError
from tests.storage.cube.toy import complete, done_cells, fill, layout, publish

ONE = layout([1], [1], surfaces=False)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("other_file", ["thesis.docx", "value/notes.txt", "zarr.json"])
def test_a_folder_that_holds_something_else_is_left_untouched(other_file, tmp_path):
    (tmp_path / other_file).parent.mkdir(exist_ok=True)
    (tmp_path / other_file).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(StorageError, match=f"is not a cube.*{other_file}"), claim(tmp_path):
        pass
    assert contents(tmp_path) == before


def test_a_file_and_another_zarr_store_are_not_cubes(tmp_path):
    (tmp_path / "file").write_text("mine")
    xr.Dataset({"status": ("x", [1])}).to_zarr(tmp_path / "other", consolidated=False)
    for name in ("file", "other"):
        with pytest.raises(StorageError, match="is not a cube"), claim(tmp_path / name):
            pass


def test_a_folder_of_links_is_not_empty(tmp_path):
    for name in ("mine", "place"):
        (tmp_path / name).mkdir()
    (tmp_path / "place/value").symlink_to(tmp_path / "mine", target_is_directory=True)
    with pytest.raises(StorageError, match="there is value"), claim(tmp_path / "place"):
        pass


def test_a_folder_within_a_cube_is_not_a_cube(files):
    complete(files, ONE)
    with pytest.raises(StorageError, match="is not a cube"):
        StoredCube.open(files_at(Path(files.location, "run")))


@pytest.mark.parametrize("place", ["gs://bucket/cube", "s3:/bucket/cube", ""])
def test_other_addresses_are_refused(place):
    with pytest.raises(StorageError, match="s3://bucket/"):
        files_at(place)


def test_a_second_writer_is_refused_until_the_first_has_finished(tmp_path):
    with claim(tmp_path), pytest.raises(StorageError, match="being written by another run"), claim(tmp_path):
        pass
    with claim(tmp_path) as files:
        assert complete(files, ONE) == 1


def test_a_writer_stops_when_its_cube_is_deleted_and_made_anew(files):
    first = publish(files, ONE)
    shutil.rmtree(files.location)
    publish(files, layout([1], [1], scale=2.0, surfaces=False))
    with pytest.raises(Replaced):
        fill(first, [0, 0])
    assert done_cells(files.location) == set()


def test_files_kept_beside_a_cubes_own_outlive_its_replacement(files):
    complete(files, layout([1], [1]))
    files.put({"report.html": b"mine", "notes/c/0": b"mine"})
    complete(files, layout([1], [1], scale=2.0, surfaces=False))
    assert files.get("report.html") == files.get("notes/c/0") == b"mine"
    assert not Path(files.location, "surfaces").exists()


def test_a_newer_format_is_neither_read_nor_written(files):
    complete(files, ONE)
    root = json.loads(files.get("zarr.json"))
    root["attributes"] = {"format": root["attributes"]["format"], "format_version": 3}
    files.put({"zarr.json": json.dumps(root).encode()})
    with pytest.raises(StorageError, match=r"format 3, which is newer.*Upgrade"):
        StoredCube.open(files)
    with pytest.raises(StorageError, match="format 3"), claim(files.location):
        pass


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text('{"attrib')])
def test_a_cube_with_a_damaged_root_is_not_taken_for_an_empty_place(harm, files):
    complete(files, ONE)
    harm(Path(files.location, "zarr.json"))
    with claim(files.location):
        with pytest.raises(StorageError, match=r"zarr.json is damaged.*--overwrite"):
            StoredCube.find(files)
        publish(files, ONE)
    assert done_cells(files.location) == set()
