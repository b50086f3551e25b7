"""`init`: a commented study to start from."""

import os
from pathlib import Path

from sweeps.errors import InputError
from sweeps.starting.kinds import StudyKind, study_text


def init(path: str | os.PathLike[str] = "study.toml", *, kind: StudyKind = "merchant") -> Path:
    """Write a commented study. A folder gets `study.toml`. No file is ever replaced.

    Args:
        path: Where to write it.
        kind: "merchant" for a battery that trades alone, "community" for one behind a meter with a load
            and a tariff, or "solar-farm" for one that shares the connection of a solar or wind farm.

    Returns:
        The file's path.

    Examples:
        >>> sweeps.init("school.toml", kind="community").name
        'school.toml'
    """
    text = study_text("templates", kind)
    path = Path(path).expanduser()
    if path.is_dir():
        path /= "study.toml"
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is. Give another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
    return path
