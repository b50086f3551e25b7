"""Step 1: the meter, solar and price files, each plotted as it is read."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from zoneinfo import available_timezones

from starlette.responses import Response

from storage.series import Reading
from sweeps.app import series
from sweeps.app.forms import FormField, StudyDraft
from sweeps.app.plots import in_display_units, series_chart
from sweeps.app.project import Project, is_site, table_at
from sweeps.app.typed import Notation
from sweeps.app.visit import Visit
from sweeps.errors import InputError
from sweeps.inputs.clock import step_text
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart
from sweeps.starting.columns import table_suggested_by
from sweeps.study.scenarios import merged
from sweeps.wording import figure, quantity

ZONES = {
    name: name.replace("_", " ") for name in sorted(available_timezones()) if re.match("[A-Z][a-z]+/", name)
}
ZONES = {"UTC": "UTC"} | {name: label for name, label in ZONES.items() if not name.startswith("Etc/")}
ZONES |= {f"{hours:+03}:00": f"UTC{hours:+03}:00, with no summer time" for hours in range(-12, 15) if hours}

_ABOUT = {
    "load": (
        "Electricity use",
        "A meter file with a row for each hour or less. A whole year is best.",
        drawing.BLUE,
    ),
    "renewable": (
        "Solar or wind",
        "What it generates. If your meter file has only imports and exports, give the exports here.",
        drawing.ORANGE,
    ),
    "price": (
        "Market prices",
        "Wholesale prices, as the exchange or the grid operator exports them.",
        drawing.GREEN,
    ),
}
_POWER_UNITS = {unit: f"{unit}, the energy of each step" for unit in ("kWh", "Wh", "MWh")}
_POWER_UNITS |= {unit: f"{unit}, the mean power" for unit in ("kW", "W", "MW")}
_PRICE_UNITS = {"per_MWh": "per MWh", "per_kWh": "per kWh"}
_KNOWN = {
    "day_ahead": "The day before, as on a dynamic tariff",
    "auction": "After it has bid, as in a day-ahead auction",
    "real_time": "As each step begins, as in a real-time market",
    "always": "Long in advance",
}
_OF_A_FILE = ("timezone", "time", "stamps", "date_order", "decimal", "sheet", "year")
_OF_ANY_FILE = ("known", "published", "resample", "repeat")
_NOT_DATA = (".toml", ".html", ".pdf", ".png", ".jpg", ".py", ".md", ".ipynb")
_DATE = Notation(date.fromisoformat, str)
_PERIOD = [
    FormField(("horizon", "start"), "First day", _DATE, hint="As 2025-01-01.", blank="The data's first"),
    FormField(("horizon", "end"), "Day after the last", _DATE, hint="As 2026-01-01.", blank="The data's end"),
]


@dataclass
class SeriesCard:
    """One series on the page. Its fields are `asked` for, or are `in_view`, or else are folded away."""

    name: str
    title: str
    advice: str
    is_needed: bool
    fields: dict[str, FormField] = field(default_factory=dict)
    asked: list[str] = field(default_factory=list)
    in_view: list[str] = field(default_factory=list)
    problem: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    chart: Chart | None = None
    reading: Reading | None = None
    offer: tuple[str, str] | None = None  # another series' file, and its column that looks like this series


def show(visit: Visit) -> Response:
    return _page(visit, _with_whole_tables(StudyDraft(visit.project.tables)))


def submit(visit: Visit) -> Response:
    """Save even a series that cannot be read yet, since its keys are found one question at a time."""

    def change(draft: StudyDraft) -> None:
        _with_whole_tables(draft).read(_PERIOD, visit.form)
        for name in series.SERIES:
            before = table_at(draft.tables, name).get("file")
            draft.read(_fields(visit.project, draft, name).values(), visit.form)
            if uploaded := visit.uploads(f"upload-{name}"):
                draft.put((name, "file"), uploaded[0] if len(uploaded) == 1 else sorted(uploaded))
            if f"offered-{name}" in visit.form and (offer := next(_offers(visit.project, draft, name), None)):
                draft.put((name,), _first_keys(visit.project, draft, name, offer[0]) | {"column": offer[1]})
                continue
            file, keys = table_at(draft.tables, name).get("file"), table_at(draft.tables, name)
            if visit.form.get("remove") == name or (before and not file):
                draft.put((name,), None)
            elif file != before:
                draft.put((name,), _first_keys(visit.project, draft, name, file))
            elif keys.get("where") == {}:
                del keys["where"]

    draft, text = visit.edit(change)
    if draft.has_fault_in() or not visit.save(draft, text):
        return _page(visit, draft, 422)
    return visit.go("data")


def _page(visit: Visit, draft: StudyDraft, status: int = 200) -> Response:
    names = (
        series.SERIES if is_site(draft.tables) else ("price", *(draft.tables.keys() & {"load", "renewable"}))
    )
    cards = [
        _card(visit.project, draft, name, is_first=name == names[0])
        for name in sorted(names, key=names.index)
    ]
    given = [card for card in cards if card.name in draft.tables]
    is_ready = bool(given or "scenario" in draft.tables) and not any(card.problem for card in given)
    return visit.render("data.html", status, draft=draft, cards=cards, period=_PERIOD, is_ready=is_ready)


def _with_whole_tables(draft: StudyDraft) -> StudyDraft:
    """Make a table of each series that is given as its file alone."""
    for name in (name for name in series.SERIES if isinstance(draft.tables.get(name), str | list)):
        draft.tables[name] = {"file": draft.tables[name]}
    return draft


def _first_keys(project: Project, draft: StudyDraft, name: str, file: object) -> dict[str, object]:
    """Start a series on a new file: with what another series knows of that file, and its likeliest column."""
    others = (table_at(draft.tables, other) for other in series.SERIES if other != name)
    known = next((keys for keys in others if keys.get("file") == file), {})
    keys = {"file": file} | {key: at for key, at in known.items() if key in _OF_A_FILE}
    keys |= {key: at for key, at in table_at(draft.tables, name).items() if key in _OF_ANY_FILE}
    columns = series.offered(project, {name: keys}, name).values
    likely = list(columns) if len(columns) == 1 else _likely(columns, name)
    return keys | ({"column": likely[0]} if len(likely) == 1 else {})


def _likely(columns: dict[str, str], name: str) -> list[str]:
    def table(column: str, unit: str) -> str | None:
        return "price" if unit.startswith("per ") else table_suggested_by(column, "power" if unit else None)

    return [column for column, unit in columns.items() if table(column, unit) == name]


def _fields(project: Project, draft: StudyDraft, name: str) -> dict[str, FormField]:
    """Return a field for each key of a series, with the choices that its file offers."""

    def choice(
        key: str, label: str, choices: dict, blank: str = "As the file shows", **more: bool
    ) -> FormField:
        return FormField((name, key), label, choices=choices, blank=blank, takes_several=bool(more))

    beside = sorted(project.file.parent.iterdir())
    files = [
        each.name
        for each in beside
        if each.is_file() and each.name[0] != "." and each.suffix not in _NOT_DATA
    ]
    fields = [choice("file", "File", dict(zip(files, files, strict=True)), "None")]
    if name not in draft.tables:
        return {"file": fields[0]}
    offered = series.offered(project, draft.tables, name)
    columns = {column: column for column in offered.values}
    gaps = {"fill": "Fill short gaps with a straight line", "zero": "Take gaps as zero"}
    fields += [
        choice("column", "Column", columns, "Choose…"),
        choice("unit", "Unit", _PRICE_UNITS if name == "price" else _POWER_UNITS),
        choice("timezone", "Time zone", ZONES),
        *[choice("known", "When does the battery learn a price?", _KNOWN, "Choose…")] * (name == "price"),
        choice("gaps", "Gaps", gaps, "Allow none"),
        choice("stamps", "Each time marks", {"start": "The start of its step", "end": "The end of its step"}),
        choice("readings", "Readings", {"interval": "Of each interval", "cumulative": "Cumulative totals"}),
        choice("date_order", "Dates", {"day_first": "Day first", "month_first": "Month first"}),
        choice("decimal", "Decimal mark", {".": "Point", ",": "Comma"}),
        choice("repeat", "Data from another year", {True: "Repeat it over the other files' dates"}, "No"),
        choice("sheet", "Sheet", {sheet: sheet for sheet in offered.sheets}, "Every sheet"),
        FormField((name, "table"), "Table number", blank="Every table"),
        FormField((name, "year"), "Year, if the dates have none"),
        FormField((name, "scale"), "Multiply by", blank="1"),
        choice("time", "Columns with the time", {column: column for column in offered.times}, several=True),
        choice("plus", "Other columns to add to it", columns, several=True),
    ]
    where = table_at(draft.tables, name, "where")
    for column, labels in (dict.fromkeys(where, ()) | offered.labels).items():
        rows = choice(
            "where", f"Rows whose {column} is", dict(zip(labels, labels, strict=True)), several=True
        )
        fields.append(replace(rows, keys=(name, "where", column)))
    return {each.name.partition(".")[2]: each for each in fields}


def _card(project: Project, draft: StudyDraft, name: str, *, is_first: bool) -> SeriesCard:
    title, advice, colour = _ABOUT[name]
    card = SeriesCard(name, title, advice, is_first, _fields(project, draft, name))
    if name not in draft.tables:
        card.offer = next(_offers(project, draft, name), None)
        return card
    keys = table_at(draft.tables, name)
    try:
        card.reading = series.reading(project, draft.tables, name)
    except InputError as error:
        card.problem, card.asked = _in_plain_words(str(error), keys), _keys_named(error, card)
        if "gaps" in card.asked:  # so that they can be seen
            with suppress(InputError):
                card.reading = series.reading(project, merged(draft.tables, {name: {"gaps": "zero"}}), name)
    if card.reading and not card.reading.unit_stated and not card.problem:
        largest = figure(card.reading.values.abs().max(), 4)
        card.problem, card.asked = (
            f"The file does not state its unit, and the answer depends on it. Its values reach {largest}.",
            ["unit"],
        )
    if name == "price" and "known" not in keys and not card.problem and _needs_timing(draft):
        card.problem, card.asked = "What a battery can earn depends on when it learns the prices.", ["known"]
    if card.reading:
        values, unit = in_display_units(card.reading)
        is_known = card.reading.unit_stated
        card.chart = (
            series_chart(values, unit, colour) if is_known else series_chart(card.reading.values, "", colour)
        )
        card.facts = _facts(card.reading, has_gaps="gaps" in (*card.asked, *keys))
    shown = {"file", "column", *card.asked, *keys, *(f"where.{each}" for each in table_at(keys, "where"))}
    if len(_likely(series.offered(project, draft.tables, name).values, name)) > 1 and name != "price":
        shown |= {"plus"} if "column" in keys else set()  # such as a meter's day and night registers
    card.fields = {
        key: each for key, each in card.fields.items() if key in shown or not key.startswith("where.")
    }
    card.in_view = [key for key in card.fields if key in shown and key not in card.asked]
    return card


def _needs_timing(draft: StudyDraft) -> bool:
    keys = table_at(draft.tables, "uncertainty")
    return keys.get("foresight") is False and "price_states" not in keys


def _offers(project: Project, draft: StudyDraft, name: str) -> Iterator[tuple[str, str]]:
    for other in (other for other in series.SERIES if "file" in table_at(draft.tables, other)):
        columns = series.offered(project, draft.tables, other).values
        for column in (each for each in _likely(columns, name) if each != draft.tables[other].get("column")):
            yield draft.tables[other]["file"], column


def _keys_named(error: InputError, card: SeriesCard) -> list[str]:
    """Return the fields that a refusal names: by their keys, or as columns that tell rows apart."""
    message = str(error)
    named = {a or b for a, b in re.findall(r"`(\w+)`|\b(\w+) = ", message)} | {
        (error.field or "").partition(".")[2]
    }
    named = {"column"} if "set `column`" in message else named - {"file"}
    of_rows = [
        key for key in card.fields if "where" in named and f'"{key.removeprefix("where.")}"' in message
    ]
    return [key for key in card.fields if key in named] + [key for key in of_rows if key.startswith("where.")]


def _in_plain_words(message: str, keys: dict[str, object]) -> str:
    """Put the commonest questions as a form asks them. Any other refusal stays as the reader worded it."""
    if "column" not in keys and "set `column`" in message:
        return "The file has several columns. Which one is this?"
    if found := re.search(r'("[^"]*") has no time zone', message):
        return f"Its times, such as {found[1]}, have no time zone. On which clock are they?"
    if "It holds several series" in message and "where = " in message:
        return "The file holds several series. Tick the rows of this one. Several ticks add up."
    message = re.sub(r"(Choose one), as in where = \{.*?\}", r"\1 below", message)
    return re.sub(r"(\d)T(\d\d:\d\d):00[+-]\d\d:\d\d", r"\1 \2", message).replace(
        "list them all in `where`", "tick them all"
    )


def _facts(reading: Reading, *, has_gaps: bool) -> dict[str, str]:
    values, unit = in_display_units(reading)
    first, last, hours = values.index[0], values.index[-1], reading.step.total_seconds() / 3600
    facts = {
        "Period": f"{first.day} {first:%b %Y} to {last.day} {last:%b %Y}",
        "Step": step_text(reading.step),
        "Clock": reading.timezone,
        "Gaps": "See below" if has_gaps else "None",
    }
    if not reading.unit_stated:
        return facts
    facts["Unit in the file"] = next((each.answer for each in reading.findings if each.topic == "unit"), unit)
    if reading.kind == "power":
        return facts | {
            "Total": quantity(reading.values.sum() * hours),
            "Peak": f"{figure(values.max())} {unit}",
        }
    return facts | {"Mean": f"{figure(values.mean())} {unit}"}
