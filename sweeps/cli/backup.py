"""`sweeps backup`."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sweeps
from sweeps.cli.arguments import Coordinates, CubeArgument, QuoteOption, parsed_selection, split_items
from sweeps.cli.output import Format, FormatOption, print_frame
from sweeps.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def backup(
    cube: CubeArgument,
    coordinates: Coordinates = None,
    critical_load: Annotated[
        str, typer.Option(metavar="SHARE|FILE", help="What must stay on: a share of the load, or a series.")
    ] = "1",
    column: Annotated[str | None, typer.Option(help="The critical load's column in its file.")] = None,
    unit: Annotated[str | None, typer.Option(help="Its unit, such as kW, if the file does not say.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Its clock. Default: that of [load].")] = None,
    hours: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The lengths of outage. Default: 1 to 72.")
    ] = None,
    quote: QuoteOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Give the share of outages of each length that one battery rides through."""
    keys = {key: text for key, text in {"column": column, "unit": unit, "timezone": timezone}.items() if text}
    critical = _number(critical_load)
    if isinstance(critical, str):
        if critical.endswith("%"):
            raise InputError(f"--critical-load is {critical}, but a share is a fraction. For 50%, write 0.5.")
        critical = {"file": critical, **keys}
    elif keys:
        raise InputError(f"--{next(iter(keys))} is for a file, but --critical-load is a share. Leave it out.")
    lengths = [_number(text) for text in split_items(hours)] or None
    table = sweeps.backup(
        cube, critical_load=critical, hours=lengths, quote=quote, **parsed_selection(coordinates)
    )
    if format == Format.table:
        _print_side_by_side(table)
    else:
        print_frame(table, format)


def _number(text: str) -> Any:
    with suppress(ValueError):
        return float(text)
    return text


def _print_side_by_side(table: "pd.DataFrame") -> None:
    """Print the shares to three decimals. Several reserves get a column each, and then a row of costs."""
    table = table.round({"survived": 3, "cover_hours": 1, "lost_saving": 2, "cost_per_hour": 2})
    if "backup_reserve" not in table:
        print_frame(table, Format.table)
        return
    shares = table.pivot_table("survived", "hours", "backup_reserve")
    print_frame(shares.rename(columns=lambda reserve: f"survived at {100 * reserve:g}%"), Format.table)
    print()
    print_frame(table.drop(columns=["hours", "survived"]).drop_duplicates(), Format.table)
