"""Find a series' files and unpack them, within a limit on size."""

import glob
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, cast

from storage.errors import StorageError
from storage.series.spec import SeriesSpec, as_list
from storage.suggestions import nearest
from storage.wording import quoted

MAX_BYTES = 500_000_000  # of one file, or of all that one archive holds
MAX_NESTING = 3  # of archives in archives
_NOT_TABLES = {".pdf", ".html", ".md", ".doc", ".docx", ".png", ".jpg"}


def find_files(spec: SeriesSpec, folder: Path) -> list[Path]:
    """Return the files that `spec.file` names, relative to `folder`. Each path or glob must match one."""
    if not spec.file:
        raise StorageError('no file is given. Add one, as in file = "prices.csv".')
    paths: list[Path] = []
    for pattern in as_list(spec.file):
        try:
            paths += _matches(pattern, folder)
        except (OSError, ValueError) as error:
            raise StorageError(f"{quoted(pattern)} is not a usable path: {error}. Correct `file`.") from None
    return list(dict.fromkeys(paths))


def short_path(path: Path, folder: Path) -> Path:
    """Write a path as a study in `folder` would."""
    return path.relative_to(folder) if path.is_relative_to(folder) else path


def _matches(pattern: str, folder: Path) -> list[Path]:
    if "://" in pattern:
        raise StorageError(f"{pattern} is an address. Download the file, and give its path in `file`.")
    spelled = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111 (Path's raises on "~name")
    path = folder / spelled
    if path.is_dir():
        example = quoted(Path(spelled, "*.csv").as_posix())
        raise StorageError(f"{path} is a folder. For the files in it, write file = {example}.")
    if path.exists():
        return [path]
    found = [folder / name for name in sorted(glob.glob(spelled, root_dir=folder, recursive=True))]  # noqa: PTH207
    if files := [match for match in found if match.is_file() and not match.name.startswith("~$")]:
        return files
    meant = nearest(path.name, (other.name for other in path.parent.glob("*")))
    hint = f"Did you mean {quoted(meant)}?" if meant else "Check the path in `file`."
    raise StorageError(f"{pattern}: there is no such file in {path.parent.absolute()}. {hint}")


def unpack(path: Path, name: str) -> Iterator[tuple[str, IO[bytes]]]:
    """Yield the name and a stream of the file, or of each file in an archive. A workbook stays whole."""
    try:
        _check_bytes(name, path.stat().st_size)
        with path.open("rb") as file:
            whole = file if file.seekable() else io.BytesIO(file.read(MAX_BYTES + 1))
            total = 0
            for label, stream in _contents(name, whole, depth=0):
                while block := stream.read(1 << 20):  # this also finds any damage before the decoding starts
                    _check_bytes(name, total := total + len(block))
                stream.seek(0)
                yield label, stream
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise StorageError(f"{name}: it cannot be unpacked ({error}). Download or save it again.") from None
    except OSError as error:
        raise StorageError(f"{name}: it cannot be read: {error.strerror or error}.") from None


def _contents(name: str, stream: IO[bytes], depth: int) -> Iterator[tuple[str, IO[bytes]]]:
    if depth > MAX_NESTING:
        raise StorageError(f"{name}: archives are nested more than {MAX_NESTING} deep. Unpack it first.")
    mark = stream.read(4)
    stream.seek(0)
    if mark.startswith(b"\x1f\x8b"):
        yield from _contents(name, cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb")), depth + 1)
    elif mark == b"PK\x03\x04":
        archive = zipfile.ZipFile(packed := io.BytesIO(stream.read(MAX_BYTES)))
        _check_bytes(name, sum(member.file_size for member in archive.infolist()))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # it is a workbook
            yield name, io.BytesIO(packed.getvalue())
            return
        for member in filter(_may_be_table, sorted(archive.namelist())):
            yield from _contents(f"{name}/{member}", archive.open(member), depth + 1)
    else:
        yield name, stream


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        found = f"{name}: it holds more than {MAX_BYTES / 1e6:g} MB, the limit for one file or archive."
        raise StorageError(f"{found} Export fewer nodes, or split it and give the parts in `file` as a glob.")


def _may_be_table(member: str) -> bool:
    path = PurePosixPath(member)
    return not (member.endswith("/") or path.name.startswith(".") or path.suffix.lower() in _NOT_TABLES)
