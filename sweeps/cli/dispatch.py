"""`sweeps dispatch`."""

from typing import Annotated

import typer

import sweeps
from sweeps.cli.arguments import Coordinates, CubeArgument, QuoteOption, parsed_selection
from sweeps.cli.output import Format, FormatOption, print_frame


def dispatch(
    cube: CubeArgument,
    coordinates: Coordinates = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="An ISO time, in the study's zone if it has no offset.")
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Excluded. For a policy, a day after the start by default."),
    ] = None,
    policy: Annotated[
        bool, typer.Option("--policy", help="Give the move for each time, state and state of charge.")
    ] = False,
    levels: Annotated[
        int | None, typer.Option(help="The intervals between a policy's levels: 20 by default.")
    ] = None,
    quote: QuoteOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show one battery's schedule, step by step, or its policy table."""
    cell = parsed_selection(coordinates)
    table = sweeps.dispatch(cube, start=start, end=end, policy=policy, levels=levels, quote=quote, **cell)
    if format == Format.table:
        from sweeps.cube.one_battery import one_battery
        from sweeps.cube.opening import as_cube
        from sweeps.cube.zeros import without_zeros

        opened = as_cube(cube)
        battery = one_battery(opened, cell, quote)
        table = without_zeros(table, opened, {axis: [at] for axis, at in battery.items()})
    print_frame(table, format)
