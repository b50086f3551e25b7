"""What marks a place as a cube's: its root's attributes, and the journal of its runs.

The journal is an empty Zarr group, `run`, with attributes. It is the first file written, and is left out of
the root's metadata because it changes with every flush.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from storage.cube.files import Files
from storage.cube.layout import FORMAT, FORMAT_VERSIONS
from storage.errors import StorageError

JOURNAL = "run/zarr.json"


def journal_entry(folders: Iterable[str] = (), computed: int = 0) -> dict[str, bytes]:
    """Return the journal's file. `folders` are the top-level ones that runs made, and so may tidy."""
    attrs = {"format": FORMAT, "folders": sorted(folders), "computed": computed}
    return {JOURNAL: json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attrs}).encode()}


def is_cube(files: Files, attrs: Mapping[str, Any]) -> bool:
    """Tell whether these are the attributes of a cube's root. One of a newer format is refused."""
    version = attrs.get("format_version")
    if attrs.get("format") != FORMAT or version is None:
        return False
    if version not in FORMAT_VERSIONS:
        raise StorageError(
            f"{files} has cube format {version}, which is newer than the format {FORMAT_VERSIONS[-1]} that "
            "this version knows. Upgrade storage-sweeps to use it."
        )
    return True


def is_marked(files: Files) -> bool:
    return attributes(files.get(JOURNAL)).get("format") == FORMAT


def own_folders(files: Files) -> set[str]:
    return set(attributes(files.get(JOURNAL)).get("folders", ()))


def computed_in_last_run(files: Files) -> int:
    """Count the cells that the latest run has solved, or tried to."""
    return attributes(files.get(JOURNAL)).get("computed", 0)


def attributes(document: bytes | None) -> dict[str, Any]:
    """Return the attributes in a `zarr.json`, or none if it is missing or unreadable."""
    with suppress(ValueError, TypeError, KeyError):
        return dict(json.loads(document or b"")["attributes"])
    return {}
