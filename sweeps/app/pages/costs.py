"""Step 3: the costs, the sizes to try, and any quotes."""

from contextlib import suppress
from itertools import count

from starlette.responses import Response

from sweeps.app import series
from sweeps.app.forms import FormField, StudyDraft
from sweeps.app.project import ANY_BATTERY, Project, Tables, is_site, table_at
from sweeps.app.rules import SPARE_ROWS, FieldRow, is_kept, row_at
from sweeps.app.starting import proposed_sizes
from sweeps.app.typed import MONEY, NUMBER, PERCENT, TEXT, several, size
from sweeps.app.visit import Visit
from sweeps.errors import InputError
from sweeps.finance.keys import UP_FRONT_KEYS
from sweeps.study import Finance, Grid, validated

_YEARLY = "% a year"
COSTS = [
    FormField(("finance", "energy_cost"), "Cost of capacity", MONEY, "{currency}/kWh", blank="0"),
    FormField(("finance", "power_cost"), "Cost of power", MONEY, "{currency}/kW", blank="0"),
    FormField(("finance", "base_cost"), "Cost at any size", MONEY, "{currency}", blank="0"),
    FormField(("finance", "lifetime"), "Lifetime", unit="years"),
    FormField(("finance", "discount_rate"), "Discount rate", PERCENT, _YEARLY),
]
_MORE_COSTS = [
    FormField(("finance", "subsidy"), "Subsidy", PERCENT, "% of the cost", blank="0"),
    FormField(("finance", "fixed_cost"), "Upkeep", PERCENT, "% of the cost a year", blank="0"),
    FormField(("finance", "fade"), "Loss of capacity", PERCENT, _YEARLY, blank="0"),
    FormField(("finance", "escalation"), "Growth of its earnings", PERCENT, _YEARLY, blank="0"),
    FormField(("finance", "tax_rate"), "Tax on profit", PERCENT, "%", blank="0"),
    FormField(("finance", "tax_credit"), "Tax credit", PERCENT, "% of the cost", blank="0"),
    FormField(("finance", "debt_share"), "Loan", PERCENT, "% of the cost", blank="None"),
    FormField(("finance", "interest_rate"), "Interest on the loan", PERCENT, _YEARLY),
    FormField(("currency",), "Currency", TEXT, hint="A label. Nothing is converted."),
]
_FORESIGHT = {False: "Only what a real controller knows", True: "Everything, which is the best case"}
_MORE_OF_THE_BATTERY = [
    FormField(("grid", "depth_of_discharge"), "Usable share", PERCENT, "% of the capacity", blank="100"),
    FormField(("grid", "backup_reserve"), "Kept for outages", PERCENT, "% of the capacity", blank="0"),
    FormField(("grid", "cycles_per_day"), "Most cycles", unit="a day, on average", blank="No limit"),
    FormField(("uncertainty", "foresight"), "The battery knows", choices=_FORESIGHT, blank=_FORESIGHT[True]),
]
_OF_A_SITE = [
    FormField(("grid", "export_limit"), "Export limit", several(size("kW")), "kW", blank="No limit"),
    FormField(("site", "grid_charging"), "May it charge from the grid?", choices={False: "No"}, blank="Yes"),
    FormField(("site", "store_export"), "May it export?", choices={False: "No"}, blank="Yes"),
]
_OWN_TABLES = ("finance", "grid", "quote", "currency", "uncertainty", "site")
_HOURS_OF_A_TRADER = 8


def show(visit: Visit) -> Response:
    draft = _spelt_out(StudyDraft(visit.project.tables))
    proposal = _proposal(visit.project, draft.tables)
    if proposal and "quote" not in draft.tables and "capacity" not in table_at(draft.tables, "grid"):
        draft.put(("grid", "capacity"), proposal)
    return _page(visit, draft, visit.project.text, proposal)


def submit(visit: Visit) -> Response:
    def change(draft: StudyDraft) -> None:
        shown = _spelt_out(StudyDraft(draft.tables))
        fields = [each for group in _groups(draft).values() for each in group]
        draft.read([each for each in fields if visit.form.get(each.name) != shown.text(each)], visit.form)
        _read_quotes(visit, draft)
        _check(visit.project, draft)

    draft, text = visit.edit(change)
    if draft.has_fault_in(*_OWN_TABLES) or not visit.save(draft, text):
        return _page(visit, _spelt_out(draft), text, _proposal(visit.project, draft.tables), 422)
    return visit.go("run")


def _page(visit: Visit, draft: StudyDraft, text: str, proposal: list[str], status: int = 200) -> Response:
    groups = _groups(draft)
    proposed = groups["battery"][0].notation.show(proposal)
    return visit.render(
        "costs.html", status, **groups, draft=draft, text=text, quotes=_quotes(draft), proposed=proposed
    )


def _groups(draft: StudyDraft) -> dict[str, list[FormField]]:
    """Return the form's fields. Power and efficiency are asked for in the way that the study gives them."""
    grid, unit = table_at(draft.tables, "grid"), _unit(draft)
    hint = "Several may be given, with semicolons between them."
    power = FormField(("grid", "power"), "Power", several(size(unit)), unit, hint, "No limit")
    duration = FormField(("grid", "duration"), "Hours at full power", several(NUMBER), "h", hint, "No limit")
    efficiencies = {"efficiency": "Efficiency, each way", "charge_efficiency": "Efficiency of charging"}
    key = next((key for key in efficiencies if key in grid), "round_trip_efficiency")
    battery = [
        FormField(("grid", "capacity"), "Sizes to try", several(size(f"{unit}h")), f"{unit}h"),
        power if "power" in grid or ("duration" not in grid and unit == "MW") else duration,
        FormField(("grid", key), efficiencies.get(key, "Round-trip efficiency"), several(PERCENT), "%"),
    ]
    of_a_site = _OF_A_SITE if is_site(draft.tables) else []
    return {
        "costs": COSTS,
        "more_costs": _MORE_COSTS,
        "battery": battery,
        "more_battery": _MORE_OF_THE_BATTERY + of_a_site,
    }


def _unit(draft: StudyDraft) -> str:
    has_load = is_site(draft.tables) and "load" in draft.tables
    return "MW" if "price" in draft.tables and not has_load else "kW"


def _spelt_out(draft: StudyDraft) -> StudyDraft:
    """Show each range of the grid as its values. It stays a range in the study unless they are edited."""
    for key, given in table_at(draft.tables, "grid").items():
        if isinstance(given, dict):
            with suppress(InputError):
                grid = {"capacity": 0} | {key: given} | ({} if "efficiency" in key else {"efficiency": 1})
                draft.put(("grid", key), list(validated(Grid, grid).axes[key]))
    return draft


def _proposal(project: Project, tables: Tables) -> list[str]:
    """Propose sizes up to a day's load or generation, or for a trader, up to eight hours of its power."""
    with suppress(InputError, ValueError):
        if is_site(tables):
            flows = [
                series.reading(project, tables, name) for name in ("load", "renewable") if name in tables
            ]
            if all(each.unit_stated for each in flows):
                return proposed_sizes(24 * max(each.values.abs().mean() for each in flows))
        else:
            power = validated(Grid, ANY_BATTERY | {"power": table_at(tables, "grid").get("power", 10)}).axes[
                "power"
            ]
            return proposed_sizes(_HOURS_OF_A_TRADER * min(max(power), 1e6))
    return []


def _quotes(draft: StudyDraft) -> list[tuple[str, FieldRow]]:
    """Return each quote's name and fields, and then the spare rows, which have no name."""
    unit, quotes = _unit(draft), table_at(draft.tables, "quote")
    columns = [
        FormField(("price",), "Installed price", MONEY, "{currency}"),
        FormField(("capacity",), "Capacity", size(f"{unit}h"), f"{unit}h"),
        FormField(("power",), "Power", size(unit), unit, blank="As above"),
        FormField(("round_trip_efficiency",), "Round trip", PERCENT, "%", blank="As above"),
        FormField(("lifetime",), "Lifetime", unit="years", blank="As above"),
    ]
    free = (name for number in count(len(quotes) + 1) if (name := f"Quote {number}") not in quotes)
    names = [*quotes, *(next(free) for _ in range(SPARE_ROWS))]
    return [(name, row_at(draft, ("quote", name), columns)) for name in names]


def _read_quotes(visit: Visit, draft: StudyDraft) -> None:
    kept: Tables = {}
    for name, row in _quotes(draft):
        if is_kept(row, visit.form):
            draft.read(row.fields, visit.form)
            typed = str(visit.form.get(f"name of {name}", "")).strip() or name
            wanted = next(
                each
                for number in count(1)
                if (each := f"{typed} ({number})" if number > 1 else typed) not in kept
            )
            kept[wanted] = table_at(draft.tables, "quote", name)
    draft.put(("quote",), kept or None)


def _check(project: Project, draft: StudyDraft) -> None:
    """Validate this page's tables. Any series stands in for the data, which may be still to come."""
    own = {
        key: table for key, table in draft.tables.items() if key in ("finance", "grid", "quote", "currency")
    }
    try:
        finance: Finance = project.study(own | {"price": {"file": project.file.name}}).finance
        if any(key in table_at(own, "finance") for key in UP_FRONT_KEYS):
            finance.terms({})
        elif "quote" in own:
            for quote in own["quote"].values():
                finance.terms(
                    {"base_cost": 0}
                    | {key: quote[key] for key in ("lifetime", "discount_rate") if key in quote}
                )
    except InputError as error:
        for fault in error.faults:
            quote, _, key = (fault.field or "").rpartition(".")
            if quote.startswith("quote.") and key in ("duration", "power") and " is missing" in str(fault):
                fault = InputError("Type the power of this quote's battery.", field=f"{quote}.power")
            draft.add_faults(fault)
