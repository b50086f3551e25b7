"""`sweeps run`."""

from typing import Annotated

import typer

import sweeps
from sweeps.cli.arguments import AddressOption, EngineOption, StudyArgument, WorkersOption

RedoOption = Annotated[
    list[str] | None,
    typer.Option(metavar="SCENARIO", help="Discard this scenario's cells first. May be repeated."),
]


def run(
    study: StudyArgument,
    out: Annotated[str, typer.Option(metavar="CUBE", help="A folder, or an s3:// address.")],
    engine: EngineOption = "auto",
    address: AddressOption = None,
    workers: WorkersOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard the cube's cells first.")] = False,
    redo: RedoOption = None,
) -> None:
    """Compute the cells that a cube lacks.

    Running again resumes, retries the cells that failed, and widens the cube to a wider grid.
    """
    from sweeps.engines import EngineOptions
    from sweeps.running.run import sweep

    options = EngineOptions(engine, address, workers)
    if sweep(sweeps.Study.from_file(study), out, options, overwrite=overwrite, redo=redo or ()):
        raise typer.Exit(1)
