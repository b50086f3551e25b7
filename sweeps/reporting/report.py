"""`report` and `charts`."""

import logging
from os import PathLike
from pathlib import Path
from textwrap import wrap
from typing import Any, Literal

import plotly.graph_objects as go
import xarray as xr

from sweeps.buying.verdict import Question, judge
from sweeps.cube.opening import as_cube
from sweeps.engines import EngineOptions, Pool, ProgressOption
from sweeps.errors import InputError, SweepsError, public_errors
from sweeps.notices import announce
from sweeps.reporting import page
from sweeps.reporting.charts.drawing import Chart, inert
from sweeps.reporting.client.summary import render_summary
from sweeps.reporting.client.workbook import render_workbook
from sweeps.reporting.facts.briefing import Briefing, brief
from sweeps.reporting.sections import sections
from sweeps.reporting.text.opening import headline, lead

log = logging.getLogger("sweeps")


@public_errors()
def report(
    cube: str | PathLike[str] | xr.Dataset,
    out: str | PathLike[str],
    *,
    title: str = "Storage sizing study",
    summary: bool = False,
    quote: str | None = None,
    sizing: bool = True,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    progress: ProgressOption = True,
    **options: Any,
) -> Path:
    """Write the study as one HTML file that works offline, as a two-page summary, or as a workbook.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        out: The `.html` file to write, or the `.xlsx` workbook. One that exists is replaced.
        title: The page's title.
        summary: Write two printed pages for a client, in place of the full report.
        quote: Report on this one of the study's quotes. By default they are all compared.
        sizing: Whether to search for the best size. If not, the selections name one battery.
        engine: Where the solves are made, as for `run`.
        address: As for `run`.
        workers: As for `run`.
        progress: As for `run`.
        **options: The costs and selections that `size` takes, with one value for each cost. With no
            cost here or in the study, the page shows what a battery earns and the cost that it must beat.

    Returns:
        The file's path.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24, duration=4)
        >>> sweeps.report("cube.zarr", "north.html", title="The north site", **design).name
        'north.html'
    """
    path, where = Path(out).expanduser(), EngineOptions(engine, address, workers, progress)
    is_workbook = path.suffix.lower() == ".xlsx"
    if path.suffix.lower() not in (".html", ".htm", ".xlsx") or path.is_dir():
        to_pdf = " For a PDF, print the page from a browser." * (path.suffix.lower() == ".pdf")
        raise InputError(
            f"{path} is not the name of an HTML file or a workbook. Give one, such as report.html or "
            f"report.xlsx.{to_pdf}"
        )
    if summary and is_workbook:
        raise InputError(f"The summary is a page, and {path} is a workbook. Write each with its own command.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}. Make it first.")

    question = Question(as_cube(cube), options, quote, sizing)
    if summary or is_workbook:
        _for_a_client(question, where, path, title)
    else:
        publish(brief(question, where), path, title)
    return path


@public_errors()
def charts(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    progress: ProgressOption = True,
    **options: Any,
) -> dict[str, go.Figure]:
    """Draw the report's charts, for the design that it opens on.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        engine: Where the solves are made, as for `run`.
        address: As for `run`.
        workers: As for `run`.
        progress: As for `run`.
        **options: As for `report`. Select a design to draw another.

    Returns:
        Plotly figures by name, whose axes give their units. One that the cube cannot support is left out.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24, duration=4)
        >>> figure = sweeps.charts("cube.zarr", **design)["net_value"]
    """
    briefing = brief(Question(as_cube(cube), options), EngineOptions(engine, address, workers, progress))
    announce([*briefing.foresight, *briefing.warnings()])
    drawn = {name: chart for part in sections(briefing) for name, chart in part.charts.items()}
    scenario = briefing.shown.design.scenario
    return {
        name: _figure(chart, None if name.startswith("scenario") else scenario)
        for name, chart in drawn.items()
    }


def publish(briefing: Briefing, path: Path, title: str) -> None:
    """Write the page, and announce its headline and warnings."""
    answer, warnings = lead(briefing), briefing.warnings()
    risks = [risk.notice for risk in briefing.risks]
    of_sizing = [headline(briefing)] if briefing.decision and not briefing.verdict else []
    announce([answer.headline, *of_sizing, *briefing.foresight, *risks, *warnings])
    write_whole(path, page.render(briefing, title, answer, warnings))
    log.info(f"Wrote {path}.")


def _for_a_client(question: Question, where: EngineOptions, path: Path, title: str) -> None:
    """Write the summary or the workbook, as the path's ending says."""
    with Pool(question.cube.problems, where) as pool:
        verdict = judge(question, pool)
    if not verdict.decision.shown.battery:
        raise InputError(
            "A summary or a workbook needs a battery's price. Add a [quote.NAME] table to the study and run "
            "it again, or give --energy-cost, per kWh, with --lifetime and --discount-rate.",
            field="finance.energy_cost",
        )
    announce(verdict.notices)
    if path.suffix.lower() == ".xlsx":
        write_whole(path, render_workbook(verdict.decision, verdict.risks, title))
    else:
        write_whole(path, render_summary(verdict.decision, verdict.risks, title, len(verdict.warnings)))
    log.info(f"Wrote {path}.")


def write_whole(path: Path, contents: str | bytes) -> None:
    """Write a file so that an interruption leaves the old one, never part of the new."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        partial.replace(path)
    except OSError as error:
        raise SweepsError(f"{path} cannot be written: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)


def _figure(chart: Chart, scenario: str | None) -> go.Figure:
    """Make a chart stand alone, with its title, scenario and caption above it and its legend below."""
    caption = wrap(f"Scenario {scenario}. {chart.caption}" if scenario else chart.caption, 100)
    top = 64 + 16 * len(caption)
    title = {"text": chart.title, "subtitle": {"text": "<br>".join(map(inert, caption))}}
    place = {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 16}}
    size = {"margin": {"t": top}, "height": chart.layout.get("height", 340) + top + 30}
    figure = go.Figure(chart.traces, chart.layout | size | {"title": title | place})
    return figure.update_layout(legend={"yref": "container", "y": 0, "yanchor": "bottom"})
