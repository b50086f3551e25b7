"""Take a place for writing: never one that holds something else, and never two writers at once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from storage.cube.files import LEASE, LOCK, PARTIAL, Files
from storage.cube.journal import JOURNAL, attributes, is_marked, journal_entry
from storage.cube.layout import ROOT
from storage.cube.locating import files_at
from storage.cube.stored import is_cube
from storage.errors import StorageError

_HARMLESS = {LOCK, LEASE, JOURNAL + PARTIAL, ".DS_Store", "desktop.ini", "Thumbs.db"}


@contextmanager
def claim(location: str | os.PathLike[str]) -> Iterator[Files]:
    """Lock a cube, or an empty place, against other writers, and yield its files."""
    files = files_at(location)
    attrs = attributes(files.get(ROOT))
    if not is_cube(files, attrs) and (attrs or not is_marked(files)):
        _refuse_occupied(files)
    with files.lock():
        if not is_marked(files):
            files.put(journal_entry())
        yield files


def _refuse_occupied(files: Files) -> None:
    if other_file := next((key for key in files.walk() if key not in _HARMLESS), None):
        raise StorageError(
            f"{files} is not a cube, and is not an empty folder: there is {other_file}. Nothing was touched. "
            "Give a new place, such as cube.zarr."
        )
