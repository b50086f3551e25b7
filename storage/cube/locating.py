"""From the name of a place to its files."""

import os

from storage.cube.files import Files, LocalFiles
from storage.errors import StorageError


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
