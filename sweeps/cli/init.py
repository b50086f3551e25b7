"""`sweeps init`."""

from pathlib import Path
from typing import Annotated

import typer

import sweeps
from sweeps.cli.arguments import StudyArgument
from sweeps.notices import log
from sweeps.starting.kinds import StudyKind

KindOption = Annotated[
    StudyKind, typer.Option(help="A battery that trades alone, one behind a meter, or one beside solar.")
]


def init(study: StudyArgument = Path("study.toml"), kind: KindOption = "merchant") -> None:
    """Write a commented study to start from."""
    path = sweeps.init(study, kind=kind)
    log.info(f"Wrote {path}. Name your files in it, then run `sweeps check {path}`.")
