"""The kinds of study that `init` and `demo` offer."""

from importlib.resources import files
from typing import Literal, get_args

from sweeps.errors import InputError

StudyKind = Literal["merchant", "community", "solar-farm"]


def study_text(folder: Literal["templates", "demos"], kind: str) -> str:
    """Return the study of this kind, from a folder of this package."""
    if kind not in get_args(StudyKind):
        raise InputError(f"kind is {kind!r}, but it is one of {', '.join(map(repr, get_args(StudyKind)))}.")
    return (files("sweeps.starting") / folder / f"{kind}.toml").read_text(encoding="utf-8")
