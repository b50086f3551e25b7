"""The arguments that several commands take."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

import typer

from sweeps.errors import InputError
from sweeps.finance.keys import flag

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's TOML file.")]
CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's folder, or its s3:// address.")]
EngineName = Literal["auto", "local", "ray"]
EngineOption = Annotated[
    EngineName,
    typer.Option("--engine", help="Threads or Ray. auto moves to Ray when the work repays its start."),
]
AddressOption = Annotated[
    str | None, typer.Option("--address", help="An existing Ray cluster. Default: RAY_ADDRESS.")
]
WorkersOption = Annotated[int | None, typer.Option("--workers", help="The most cores to use. Default: all.")]
QuoteOption = Annotated[
    str | None, typer.Option("--quote", metavar="NAME", help="One of the study's quotes, as the battery.")
]

Coordinates = Annotated[
    list[str] | None,
    typer.Argument(metavar="[AXIS=VALUE]...", help="A value for each axis that has more than one."),
]
Selection = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[AXIS=VALUE]...",
        help="A value (capacity=10), a list (capacity=10,20) or a range with both ends (capacity=10:50).",
    ),
]


def parsed_selection(selection: list[str] | None) -> dict[str, Any]:
    from sweeps.cube.selection import parse_selection

    return parse_selection(selection or [])


def refuse_flag(given: str, flags: list[str]) -> NoReturn:
    """Say what an unknown flag probably meant: one of the command's `flags`, or an axis."""
    from sweeps.study import AXES
    from sweeps.study.words import suggestion

    keys = [each.removeprefix("--").replace("-", "_") for each in flags]
    hint = suggestion(given.removeprefix("--"), [*keys, *AXES]) or "See --help."
    if meant := re.fullmatch(r"Did you mean (\w+)\?", hint):
        hint = f"Did you mean {flag(meant[1]) if meant[1] in keys else f'{meant[1]}=VALUE, with no dashes'}?"
    raise InputError(f"There is no flag {given}. {hint}")


def split_items(options: list[str] | None) -> list[str]:
    """Return the items of an option that may be repeated, or hold a list with commas."""
    return [item.strip() for option in options or [] for item in option.split(",")]
