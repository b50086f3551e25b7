"""The commands that lead from a study to a cube: init, check, run and status."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sweeps
from sweeps.cli.output import Format, FormatOption, print_frame, print_json, printable, until_unread

log = logging.getLogger("sweeps")

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's TOML file.")]
CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's folder, or its s3:// address.")]
EngineName = Literal["auto", "local", "ray"]


def init(study: StudyArgument = Path("study.toml")) -> None:
    """Write a commented study to start from."""
    path = sweeps.init(study)
    log.info(f"Wrote {path}. Name your price file in it, then run `sweeps check {path}`.")


def check(study: StudyArgument, format: FormatOption = Format.table) -> None:
    """Validate a study, and estimate its time and disk."""
    facts = sweeps.check(study)
    _print_facts(facts, format, _check_lines(facts))


def run(
    study: StudyArgument,
    out: Annotated[str, typer.Option(metavar="CUBE", help="A folder, or an s3:// address.")],
    engine: Annotated[
        EngineName, typer.Option(help="Threads or Ray. auto moves to Ray when the work repays its start.")
    ] = "auto",
    address: Annotated[
        str | None, typer.Option(help="An existing Ray cluster. Default: RAY_ADDRESS.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="The most cores to use. Default: all.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard the cube's cells first.")] = False,
) -> None:
    """Compute the cells that a cube lacks.

    Running again resumes, retries the cells that failed, and widens the cube to a wider grid.
    """
    from sweeps.running.sweep import sweep

    if sweep(study, out, engine=engine, address=address, workers=workers, overwrite=overwrite, progress=True):
        raise typer.Exit(1)


def status(cube: CubeArgument, format: FormatOption = Format.json) -> None:
    """Count a cube's cells, and say why any failed."""
    facts = sweeps.status(cube)
    counts = [(name.replace("_", " "), f"{count:,}") for name, count in facts.items() if name != "failures"]
    reasons = [("failure", f"{reason} ({count:,})") for reason, count in facts["failures"].items()]
    _print_facts(facts, format, counts + reasons)


@until_unread()
def _print_facts(facts: dict[str, Any], format: Format, lines: Iterable[tuple[str, str]]) -> None:
    """All the facts as JSON, the single values as one row of CSV, or the labelled lines."""
    if format == Format.json:
        print_json(facts)
    elif format == Format.csv:
        import pandas as pd

        single = {name: fact for name, fact in facts.items() if not isinstance(fact, dict | list)}
        print_frame(pd.DataFrame([single]), format)
    else:
        for label, text in lines:
            print(printable(f"{label:<22}{text}"))


def _check_lines(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from sweeps.study import AXES
    from sweeps.wording import duration_text, size_text

    yield "horizon", f"{facts['start']} to {facts['end']} ({facts['timezone']})"
    days = facts["steps"] * facts["step_hours"] / 24
    yield "steps", f"{facts['steps']:,} of {facts['step_hours'] * 60:g} min, over {days:,.4g} days"
    for name, series in facts["series"].items():
        units = "MW" if name in ("load", "renewable") else "per MWh"
        yield name, f"{series['min']:,.2f} to {series['max']:,.2f} {units}, mean {series['mean']:,.2f}"
    yield "states", f"{facts['states']}"
    for name, values in facts["axes"].items():
        units = AXES[name].units.replace("{currency}/", "per ").replace("1/", "per ")
        yield name, _values_text(values, "" if units == "1" else f" {units}")
    yield "cells", f"{facts['cells']:,}"
    yield "time", f"about {duration_text(facts['estimated_seconds'])} on one core"
    surfaces = (
        f", of which {size_text(facts['surface_bytes'])} for surfaces" if facts["surface_bytes"] else ""
    )
    yield "disk", f"{size_text(facts['estimated_bytes'])} before compression{surfaces}"


def _values_text(values: list[Any], units: str) -> str:
    if len(values) > 8:
        return f"{len(values):,} values from {values[0]:g} to {values[-1]:g}{units}"
    return ", ".join(value if isinstance(value, str) else f"{value:g}" for value in values) + units
