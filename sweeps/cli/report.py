"""`sweeps report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sweeps
from sweeps.cli.arguments import (
    AddressOption,
    CubeArgument,
    EngineOption,
    QuoteOption,
    Selection,
    WorkersOption,
    parsed_selection,
)
from sweeps.cli.costs import with_cost_flags


@with_cost_flags()
def report(
    cube: CubeArgument,
    selection: Selection = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="An .html page or an .xlsx workbook. Default: report.html or summary.html."
        ),
    ] = None,
    title: Annotated[str, typer.Option(help="The page's title.")] = "Storage sizing study",
    summary: Annotated[bool, typer.Option("--summary", help="Two printed pages for a client.")] = False,
    quote: QuoteOption = None,
    no_sizing: Annotated[
        bool, typer.Option("--no-sizing", help="Report on the one battery that is chosen.")
    ] = False,
    costs: dict[str, Any],
    engine: EngineOption = "auto",
    address: AddressOption = None,
    workers: WorkersOption = None,
) -> None:
    """Write a page that works offline, a summary or a workbook. Costs default to the study's [finance]."""
    options = costs | parsed_selection(selection)
    out = out or Path("summary.html" if summary else "report.html")
    options |= {"summary": summary, "quote": quote, "sizing": not no_sizing}
    sweeps.report(cube, out, title=title, engine=engine, address=address, workers=workers, **options)
