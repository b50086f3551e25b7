"""A kill can fall between any two changes to the files, so look at the cube after every one."""

import errno
import shutil
from pathlib import Path

import pytest

from storage.cube import claim, files_at, heal
from storage.cube.files import LocalFiles
from storage.errors import WriteError
from tests.storage.cube.toy import complete, done_cells, fill, layout, publish

OLD = layout([2, 4], [1])
GOALS = {"widening": layout([1, 2, 4], [0, 1]), "overwriting": layout([2, 5], [1], scale=3.0, surfaces=False)}


class Watched(LocalFiles):
    """Keeps a copy of the folder after each file is replaced or deleted, as on S3, with no renaming ahead."""

    def __init__(self, folder):
        super().__init__(str(folder))
        self.moments = []

    def put(self, *stages):
        for stage in stages:
            for key, data in reversed(stage.items()):  # within a stage there is no order to rely on
                super().put({key: data})
                self._keep()

    def delete(self, keys):
        for key in keys:
            super().delete([key])
            self._keep()

    def _keep(self):
        self.moments.append(Path(shutil.copytree(self.location, f"{self.location}-{len(self.moments)}")))


@pytest.mark.parametrize("change", GOALS)
def test_every_moment_of_a_change_is_a_sound_cube_that_can_be_finished(change, tmp_path, monkeypatch):
    monkeypatch.setattr("storage.cube.files._AT_ONCE", 1)
    path, goal = tmp_path / "cube", GOALS[change]
    complete(files_at(path), OLD)
    before = done_cells(path)
    watched = Watched(path)
    complete(watched, goal)
    after = done_cells(path)
    assert len(before) == 2
    assert len(after) == len(goal.axes["x"].values) * len(goal.axes["y"].values)

    seen = [done_cells(moment, blank_elsewhere=False) for moment in watched.moments]
    for cells in seen:
        assert cells == before or cells <= after
        assert change == "overwriting" or cells >= before
    for moment, cells in list(zip(watched.moments, seen, strict=True))[2::9]:
        assert complete(files_at(moment), goal) == len(after - cells)
        assert done_cells(moment) == after
        assert set(files_at(moment).walk()) == set(watched.walk())  # nothing is left lying about


def test_a_first_run_killed_at_any_moment_can_be_run_again(tmp_path):
    watched, goal = Watched(tmp_path / "cube"), layout([1], [1], surfaces=False)
    complete(watched, goal)
    for moment in watched.moments[::4]:
        with claim(moment) as files:
            complete(files, goal)
        assert done_cells(moment) == {(1.0, 1.0, 1.0)}


def test_numbers_written_without_their_status_are_blanked_by_the_next_run(files):
    cube = publish(files, OLD)
    fill(cube, [0, 0])
    status = files.get("status/c/0/0")
    fill(cube, [1, 0])
    files.put({"status/c/0/0": status})
    heal(cube)
    assert done_cells(files.location) == {(1.0, 2.0, 1.0)}


@pytest.mark.parametrize("room", [0, 2, 4])
def test_a_full_disk_changes_nothing(room, files, monkeypatch):
    cube = publish(files, OLD)
    fill(cube, [0, 0])
    before = {key: files.get(key) for key in files.walk()}
    writes, write_bytes = iter(range(room)), Path.write_bytes

    def until_full(path, data):
        if next(writes, None) is None:
            write_bytes(path, data[:3])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(WriteError, match="No space left on device"):
        fill(cube, [1, 0])
    assert {key: files.get(key) for key in files.walk()} == before
