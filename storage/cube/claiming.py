"""Find a cube's place, and take it for writing: never if it holds something else or has another writer."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from storage.cube.files import LEASE, LOCK, PARTIAL, Files, LocalFiles
from storage.cube.journal import JOURNAL, attributes, is_cube, is_marked, journal_entry
from storage.cube.layout import ROOT
from storage.errors import StorageError

_HARMLESS = {LOCK, LEASE, JOURNAL + PARTIAL, ".DS_Store", "desktop.ini", "Thumbs.db"}


def files_at(location: str | os.PathLike[str]) -> Files:
    """Return the files at a path, or at an `s3://` address."""
    name = os.fspath(location)
    if name.lower().startswith("s3://"):
        from storage.cube.s3 import S3Files

        return S3Files(name)
    if "://" in name or name.lower().startswith(("s3:/", "s3:\\")) or not name.strip():
        raise StorageError(
            f"{name!r} is not a place for a cube. Give a folder, or 's3://bucket/name' as text."
        )
    return LocalFiles(name)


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
