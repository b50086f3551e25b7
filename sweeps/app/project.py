"""A project: a study's file, the data beside it, and its cube."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sweeps.app.folder import Folder, is_cube
from sweeps.reporting.report import write_whole
from sweeps.study import Study
from sweeps.study.file import read_text, tables_in
from sweeps.study.model import study_in

Tables = dict[str, Any]

ANY_BATTERY = {"capacity": 0, "efficiency": 1, "period": "inf"}
"""A grid for checking the data and the tariff before any sizes are chosen."""

_STUDY, _CUBE = "study.toml", "cube.zarr"


@dataclass(frozen=True)
class Project:
    """The cube of study.toml is cube.zarr, as in the manual, and that of any other NAME.toml is NAME.zarr."""

    folder: Folder
    file: Path

    @classmethod
    def of_cube(cls, folder: Folder, cube: Path) -> "Project | None":
        file = cube.with_name(_STUDY) if cube.name == _CUBE else cube.with_suffix(".toml")
        project = cls(folder, file)
        return project if file.is_file() and not file.is_symlink() and project.cube == cube else None

    @property
    def cube(self) -> Path:
        return self.file.with_name(_CUBE) if self.file.name == _STUDY else self.file.with_suffix(".zarr")

    @property
    def has_cube(self) -> bool:
        return is_cube(self.cube)

    @property
    def title(self) -> str:
        return self.file.parent.name if self.file.name == _STUDY else self.file.stem

    @cached_property
    def text(self) -> str:
        return read_text(self.folder.inside(self.file))

    @cached_property
    def tables(self) -> Tables:
        return self.tables_in(self.text)

    @property
    def version(self) -> str:
        """Name the text as it is now, so that a page that was opened earlier cannot undo a later edit."""
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    def tables_in(self, text: str) -> Tables:
        return tables_in(text, Path(self.file.name))

    def study(self, tables: Tables | None = None) -> Study:
        """Validate the study, or these tables in its place, and refuse any path that leads outside."""
        study = study_in(self.file.parent, self.tables if tables is None else tables)
        self.folder.stamp_of_data(study)
        return study

    def save(self, text: str) -> None:
        self.folder.inside(self.file.with_name(f".{self.file.name}.partial"))
        write_whole(self.folder.inside(self.file), text)


def is_site(tables: Tables) -> bool:
    """Tell whether the battery is behind a meter, even if the tariff is still an empty table."""
    own = [tables, *table_at(tables, "scenario").values()]
    return any(isinstance(each, dict) and each.keys() & {"tariff", "site", "export_price"} for each in own)


def table_at(tables: Any, *path: str | int) -> Tables:
    """Return the table at a path of keys, or an empty one if there is none."""
    found = value_at(tables, *path)
    return found if isinstance(found, dict) else {}


def value_at(tables: Any, *path: str | int) -> Any:
    for key in path:
        has_key = (
            key in tables
            if isinstance(tables, dict)
            else isinstance(tables, list) and key in range(len(tables))
        )
        tables = tables[key] if has_key else None
    return tables
