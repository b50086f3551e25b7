"""The folder that the app serves. Every path that it reads or writes is checked here first."""

import glob
import os
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from storage.cube.layout import ROOT, STATUS
from storage.series.spec import as_list
from sweeps.errors import InputError
from sweeps.study import Study, origin_of
from sweeps.study.model import named_scenarios

_DEEPEST = 3  # folders below the app's, in which projects and cubes are listed
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)

Stamp = tuple[tuple[str, int, int], ...]
"""The names, times and sizes of some files, which change when the files do."""


class Folder:
    """Finds the studies and the cubes under `root`, and refuses whatever leads out of it."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def inside(self, path: str | Path, field: str | None = None) -> Path:
        """Return a path that is given from the root, unless it or a link within it leads outside."""
        whole = self.root / path
        # The spelling is checked first, since to resolve \\host\share would be to call that host.
        ways = (os.path.normpath, os.path.realpath)
        if "\0" in str(path) or not all(Path(way(whole)).is_relative_to(self.root) for way in ways):
            raise InputError(
                f"{self.named(whole)} leads outside {self.root}, and the app keeps within that folder. "
                "Copy it in, or start the app on a folder that holds both.",
                field=field,
            )
        return whole

    def named(self, path: Path) -> str:
        """Write a path as it is seen from the root."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def files(self, beside: Path, patterns: str | list[str] | None, field: str) -> list[Path]:
        """Return the files that a study's paths or globs match, if none can lead outside."""
        found = []
        for pattern in as_list(patterns):
            if "://" in pattern or re.search(r"^~|[*?\[].*\.\.[/\\]", pattern):
                fix = "Give the path of a file within the app's folder, as seen from the study."
                raise InputError(f"{pattern} may lead outside {self.root}. {fix}", field=field)
            path = self.inside(beside / pattern.replace("\\", "/"), field)
            matches = glob.iglob(pattern, root_dir=beside, recursive=True)  # noqa: PTH207
            found += [path] if path.exists() else [self.inside(beside / each, field) for each in matches]
        return found

    def stamp_of_data(self, study: Study) -> Stamp:
        """Check every file that a study names, in all its scenarios, and return their stamp."""
        beside, found = origin_of(study).folder, []
        for each in (study, *named_scenarios(study).values()):
            for name, series in each.series.items():
                found += self.files(beside, series.spec.file, f"{name}.file")
            if isinstance(each.tariff.urdb, str):
                found += self.files(beside, each.tariff.urdb, "tariff.urdb")
        return stamp(found)

    def cube(self, path: str | Path) -> Path:
        """Return the path of a cube, if no link in it leads outside."""
        whole = self.inside(path)
        for folder, folders, names in os.walk(whole):
            for link in (each for name in folders + names if (each := Path(folder, name)).is_symlink()):
                if self.inside(link).is_dir():
                    raise InputError(
                        f"{self.named(link)} is a link to a folder. Put the folder itself there."
                    )
        return whole

    def contents(self) -> Iterator[Path]:
        """Yield each cube and each TOML file, but none that is hidden or is a link."""
        for name, folders, names in os.walk(self.root):
            folder = Path(name)
            if is_cube(folder):
                folders.clear()
                yield folder
                continue
            is_deepest = len(folder.relative_to(self.root).parts) >= _DEEPEST
            folders[:] = [] if is_deepest else sorted(each for each in folders if each[0] != ".")
            studies = (folder / each for each in sorted(names) if re.fullmatch(r"[^.].*\.toml", each))
            yield from (each for each in studies if not each.is_symlink())

    def keep(self, beside: Path, name: str, contents: bytes) -> str:
        """Store an upload, and return its name. No file is ever replaced."""
        wanted = Path(plain_name(re.split(r"[/\\]", name)[-1]) or "data.csv")
        for path in free_paths(self.inside(beside), wanted.stem, wanted.suffix):
            if not os.path.lexists(path):
                path.write_bytes(contents)
                break
            if not path.is_symlink() and path.is_file() and path.read_bytes() == contents:
                break
        return path.name


def is_cube(folder: Path) -> bool:
    return (folder / ROOT).is_file() and (folder / STATUS).is_dir()


def stamp(paths: list[Path]) -> Stamp:
    stats = {str(path): path.stat() for path in paths if path.is_file()}
    return tuple((name, each.st_mtime_ns, each.st_size) for name, each in stats.items())


def stamp_of_cube(cube: Path) -> Stamp:
    return stamp([cube / ROOT, *sorted((cube / STATUS).rglob("*"))])


def plain_name(text: str) -> str:
    """Make a name that every system allows, and that is neither hidden nor a path nor a glob."""
    name = re.sub(r"[^\w .,()+&'-]+", "_", text).encode()[-120:].decode(errors="ignore").strip(" .")
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def free_paths(folder: Path, stem: str, suffix: str = "") -> Iterator[Path]:
    """Yield a name, and then the same with 2, 3 and so on."""
    yield folder / f"{stem}{suffix}"
    yield from (folder / f"{stem} {number}{suffix}" for number in count(2))
