"""`sweeps inspect`: show how one file is read, and print the lines that read it in a study."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweeps.cli.output import Format, FormatOption, print_frame, printable
from sweeps.errors import InputError
from sweeps.starting.columns import table_suggested_by

if TYPE_CHECKING:
    import pandas as pd

    from storage.series import Reading

_UNITS = {"price": "per MWh", "power": "in MW", "reserve": "per MW and hour", None: ""}
_NO_UNIT = '# unit = "kW"  # a site\'s load or generation needs it: kW or MW, or kWh or MWh in each step'


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def inspect(
    file: Annotated[list[str], typer.Argument(metavar="FILE...", help="Paths or globs of one series.")],
    column: Annotated[
        str | None, _option("NAME", "The values: a whole name, or a unique start of one.")
    ] = None,
    plus: Annotated[list[str] | None, _option("NAME", "Another column to add. May be repeated.")] = None,
    where: Annotated[
        list[str] | None, _option("NAME=VALUE", "Keep only such rows. Repeat a NAME to keep several labels.")
    ] = None,
    time: Annotated[list[str] | None, _option("NAME", "The times. Repeat it for a date and an hour.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "Such as Europe/Berlin or +10:00.")] = None,
    stamps: Annotated[str | None, _option("start|end", "Which end of its interval a time marks.")] = None,
    sheet: Annotated[str | None, _option("NAME", "One sheet of a workbook, by name or number.")] = None,
    table: Annotated[int | None, _option("N", "One of several tables in a file, from 1.")] = None,
    year: Annotated[int | None, _option("YEAR", "The year for a typical-year file.")] = None,
    date_order: Annotated[str | None, _option("day_first|month_first", "How to read 01/02/2024.")] = None,
    decimal: Annotated[str | None, _option(".|,", "The decimal mark.")] = None,
    unit: Annotated[str | None, _option("UNIT", "W, kW, MW or GW; Wh to GWh; per_kWh or per_MWh.")] = None,
    scale: Annotated[float | None, _option("FACTOR", "Multiplies every value.")] = None,
    readings: Annotated[
        str | None, _option("interval|cumulative", "Whether the values are a meter's running totals.")
    ] = None,
    gaps: Annotated[
        str | None, _option("refuse|fill|zero", "Interpolate short gaps, or take all as 0.")
    ] = None,
    resample: Annotated[
        str | None, _option("hold|interpolate", "How a study with finer steps uses it.")
    ] = None,
    repeat: Annotated[bool, typer.Option("--repeat", help="A study lays it over its horizon.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Show how a market or meter file is read.

    Without --column, list its columns. As CSV or JSON, print the series: each interval's start in UTC,
    and its value in MW or per MWh.
    """
    from storage.series import SeriesSpec, describe_columns, read_series
    from sweeps.notices import announce, note, warning
    from sweeps.study import validated

    flags = {
        "file": _one_or_all(file),
        "column": column,
        "plus": _one_or_all(plus),
        "time": _one_or_all(time),
        "timezone": timezone,
        "stamps": stamps,
        "where": _pairs(where) if where else None,
        "sheet": sheet,
        "table": table,
        "year": year,
        "date_order": date_order,
        "decimal": decimal,
        "unit": unit,
        "scale": scale,
        "readings": readings,
        "gaps": gaps,
        "resample": resample,
        "repeat": repeat or None,
    }
    keys = {key: value for key, value in flags.items() if value is not None}
    spec = validated(SeriesSpec, keys)
    if column is None:
        print_frame(describe_columns(spec, folder=Path()), format)
        text = "Choose the values with --column NAME, and any one node with --where NAME=VALUE."
        announce([note("choose_column", text, "column")])
        return
    reading = read_series(spec, folder=Path(), kind=None)
    announce(note("series_read", text) for text in reading.notes)
    announce(warning("series_suspect", text) for text in reading.warnings)
    if format == Format.table:
        print_frame(_explanation(reading), format)
        print(printable(_study_lines(keys, reading)))
    else:
        print_frame(reading.values.to_frame("value"), format)


def _one_or_all(texts: list[str] | None) -> str | list[str] | None:
    return texts[0] if texts and len(texts) == 1 else texts or None


def _pairs(texts: list[str]) -> dict[str, str | list[str] | None]:
    labels: dict[str, list[str]] = {}
    for text in texts:
        name, equals, label = text.partition("=")
        if not (name and equals):
            raise InputError(f"--where {text}: give a column with its value, as in --where REGION=NSW1.")
        labels.setdefault(name, []).append(label)
    return {name: _one_or_all(given) for name, given in labels.items()}


def _explanation(reading: "Reading") -> "pd.DataFrame":
    """List what was understood and why, and then what the series holds."""
    import pandas as pd

    from storage.series import zone

    values = reading.values.tz_convert(zone(reading.timezone))
    unit = _UNITS[reading.kind]
    summary = [
        ("from", values.index[0].isoformat(), "the first interval's start"),
        ("to", (values.index[-1] + reading.step).isoformat(), "the last one's end"),
        ("steps", f"{len(values):,}", ""),
        ("range", f"{values.min():,.6g} to {values.max():,.6g}", unit),
        ("mean", f"{values.mean():,.6g}", unit),
        ("negative", f"{(values < 0).mean():.1%}", ""),
    ]
    return pd.DataFrame([*reading.findings, *summary], columns=["what", "read as", "why"])


def _study_lines(keys: dict[str, Any], reading: "Reading") -> str:
    lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
    lines += [] if reading.unit_stated else [_NO_UNIT]
    return "\n".join(["", "# For a study in this folder:", _table(reading.kind, keys["column"]), *lines])


def _table(kind: str | None, column: str) -> str:
    """Return the heading of the table that the series most likely belongs in."""
    if kind in ("price", "reserve"):
        return "[price]" if kind == "price" else "[reserves.NAME]"
    likely = table_suggested_by(column, kind)
    if kind is None and likely in ("price", None):
        return "[price]  # or [load], [renewable]"
    return "[renewable]  # or [load]" if likely == "renewable" else "[load]  # or [renewable]"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(name)} = {_toml(item)}" for name, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
