"""`sweeps demo`."""

from pathlib import Path
from typing import Annotated

import typer

import sweeps
from sweeps.cli.arguments import EngineName
from sweeps.cli.init import KindOption
from sweeps.cli.size import print_shown_row


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("demo"),
    engine: Annotated[EngineName, typer.Option(help="What runs the sweep.")] = "ray",
    kind: KindOption = "merchant",
    data_only: Annotated[
        bool, typer.Option("--data-only", help="Only write the generated files that the guides start from.")
    ] = False,
) -> None:
    """Generate a year of example data, then sweep, size and report on it."""
    if data_only:
        from sweeps.starting.demo import write_samples

        write_samples(folder)
    else:
        print_shown_row(sweeps.demo(folder, engine=engine, kind=kind))
