"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

import sweeps
from sweeps.cli.output import Format
from sweeps.cli.results import print_sizes
from sweeps.cli.runs import EngineName


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("demo"),
    engine: Annotated[EngineName, typer.Option(help="What runs the sweep.")] = "ray",
) -> None:
    """Generate a year of example data, then sweep, size and report on it."""
    print_sizes(sweeps.demo(folder, engine=engine).head(1), Format.table)
