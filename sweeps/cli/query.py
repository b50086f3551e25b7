"""`sweeps query`."""

from typing import Annotated, Literal

import typer

import sweeps
from sweeps.cli.arguments import CubeArgument, Selection, parsed_selection, split_items
from sweeps.cli.output import Format, FormatOption, print_frame


def query(
    cube: CubeArgument,
    selection: Selection = None,
    variables: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The variables to give. Default: the yearly ones.")
    ] = None,
    best: Annotated[
        bool, typer.Option("--best", help="Only the row with the highest value, or first of --variables.")
    ] = False,
    by: Annotated[
        Literal["year", "month"] | None,
        typer.Option(help="A row for each calendar year, or month, of each cell."),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Print a row for each cell: its coordinates, then its variables."""
    table = sweeps.query(
        cube, variables=split_items(variables), best=best, by=by, **parsed_selection(selection)
    )
    if format == Format.table and not variables:
        from sweeps.cube.opening import as_cube
        from sweeps.cube.zeros import without_zeros

        table = without_zeros(table, as_cube(cube), table)
    print_frame(table, format)
