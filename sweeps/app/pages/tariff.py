"""Step 2: the tariff, or one for each plan, with its week and its bills."""

import copy
import json
import re
from dataclasses import replace
from itertools import count
from typing import Any

from starlette.responses import Response

import sweeps
from sweeps.app.bill import weeks, without_a_battery
from sweeps.app.forms import FormField, Keys, StudyDraft, field_name
from sweeps.app.jobs import Job
from sweeps.app.pages.data import ZONES
from sweeps.app.project import table_at, value_at
from sweeps.app.rules import read_rules, rule_rows
from sweeps.app.typed import HOURS, MONEY, MONTH_LIST
from sweeps.app.visit import Visit
from sweeps.errors import InputError, located
from sweeps.inputs.urdb import open_record, rates_in
from sweeps.study import validated
from sweeps.study.site import TariffTable

_WHEN = [
    FormField(("days",), "Days", choices={"weekdays": "Weekdays", "weekends": "Weekends"}, blank="Every day"),
    FormField(("hours",), "Hours", HOURS, blank="All, or 16:00-21:00"),
    FormField(("months",), "Months", MONTH_LIST, blank="All, or Jun-Sep"),
]
_STANDARD = [
    FormField(
        ("import_rate",),
        "Price of power that you buy",
        unit="{currency}/kWh",
        hint="With tax and network charges. For 28 cents, type 0.28.",
    ),
    FormField(
        ("export_rate",),
        "Payment for power that you export",
        unit="{currency}/kWh",
        hint="Type 0 if exports earn nothing.",
    ),
]
_ENERGY = [
    FormField(("import_rate",), "Price to buy", unit="/kWh"),
    FormField(("export_rate",), "Export pays", unit="/kWh"),
    *_WHEN,
    FormField(
        ("instead",), "This price", choices={True: "Replaces the one above"}, blank="Adds to the one above"
    ),
]
_TIERS = [FormField(("above",), "Only beyond", MONEY, unit="kWh a month", blank="0")]
_DEMAND = [FormField(("rate",), "Charge on the peak", unit="/kW a month"), *_WHEN]
_FIXED = FormField(("fixed",), "Fixed charge", MONEY, unit="{currency} a month", blank="0")
_CLOCK = FormField(("timezone",), "Clock of the bill", choices=ZONES, blank="That of the data")
_OF_A_PRICE = [
    FormField(
        ("import_share",),
        "Imports also cost",
        unit="× the market price",
        blank="1",
        hint="For 19% tax, type 1.19.",
    ),
    FormField(("export_share",), "Exports also earn", unit="× the market price", blank="1"),
]
_MORE = [
    FormField(
        ("net_metering",),
        "Net metering",
        choices={"month": "Credits last a month", "year": "Credits last a year", False: "None"},
        blank="None, or as in the record",
    ),
    FormField(("fixed_per_day",), "Daily charge", unit="{currency} a day", blank="0"),
    FormField(("minimum",), "Minimum bill", MONEY, unit="{currency} a month", blank="None"),
    FormField(("billing_day",), "Day on which a bill begins", blank="1"),
]
_FIRST_PLAN = "Current plan"
_IN_A_RECORD = ("energy", "demand", "fixed", "fixed_per_day", "minimum")


def show(visit: Visit) -> Response:
    draft = StudyDraft(visit.project.tables)
    return _page(visit, draft, visit.project.text, _plan(visit, draft), _bill(visit, draft))


def submit(visit: Visit) -> Response:
    plan, action = _plan(visit, StudyDraft(visit.project.tables)), visit.form.get("then")
    action = action or (visit.form.get("plan-name") and "add-plan")  # by Enter, after typing its name

    def change(draft: StudyDraft) -> None:
        nonlocal plan
        try:
            _check(visit, draft, _keys(plan))
            if action == "add-plan":
                plan = _add_plan(draft, plan, str(visit.form.get("plan-name", "")).strip())
        except InputError as error:
            draft.add_faults(error)
        if action == "remove-plan" and plan:
            draft.faults.clear()
            _remove_plan(draft, plan)
            plan = None

    draft, text = visit.edit(lambda draft: _read(visit, draft, _keys(plan)), change)
    if draft.faults or draft.has_fault_in() or not visit.save(draft, text):
        return _page(visit, draft, text, plan, None, 422)
    return visit.go("costs") if action == "next" else visit.go("tariff", **({"plan": plan} if plan else {}))


def _page(
    visit: Visit, draft: StudyDraft, text: str, plan: str | None, job: Job | None, status: int = 200
) -> Response:
    keys = _keys(plan)
    facts = job and job.result
    return visit.render(
        "tariff.html",
        status,
        **_controls(draft, keys),
        draft=draft,
        text=text,
        plan=plan,
        plans=_plans(draft),
        record=value_at(draft.tables, *keys, "urdb"),
        job=job,
        weeks=weeks(facts["tariff"]["hours"]) if facts and "tariff" in facts else {},
    )


def _plans(draft: StudyDraft) -> list[str | None]:
    """List the scenarios, after None for [tariff] itself if that has any keys or there are no scenarios."""
    named: list[str | None] = [*table_at(draft.tables, "scenario")]
    return named if named and not draft.tables.get("tariff") else [None, *named]


def _plan(visit: Visit, draft: StudyDraft) -> str | None:
    plans = _plans(draft)
    return visit.query["plan"] if visit.query.get("plan", "") in plans else plans[0]


def _keys(plan: str | None) -> Keys:
    return ("scenario", plan, "tariff") if plan else ("tariff",)


def _controls(draft: StudyDraft, keys: Keys) -> dict[str, Any]:
    """Return the form's fields. The first energy rule is the standard price, if it holds at all times."""

    def placed(fields: list[FormField], *within: str | int) -> list[FormField]:
        return [replace(each, keys=(*keys, *within, *each.keys)) for each in fields]

    rule_rows(draft, (*keys, "energy"), [])  # which puts a lone rule in a list
    rules = value_at(draft.tables, *keys, "energy") or []
    if not rules or table_at(rules, 0).keys() - {"import_rate", "export_rate"}:
        draft.put((*keys, "energy"), rules := [{}, *rules])
    has_tiers = any("above" in table_at(rules, at) for at in range(len(rules)))
    return {
        "standard": placed(_STANDARD, "energy", 0)
        + placed([_FIXED, _CLOCK, *_OF_A_PRICE * ("price" in draft.tables)]),
        "energy": rule_rows(draft, (*keys, "energy"), _ENERGY + _TIERS * has_tiers, first=1),
        "demand": rule_rows(draft, (*keys, "demand"), _DEMAND),
        "more": placed(_MORE),
    }


def _read(visit: Visit, draft: StudyDraft, keys: Keys) -> None:
    controls = _controls(draft, keys)
    draft.read(controls["standard"] + controls["more"], visit.form)
    for name in ("energy", "demand"):
        read_rules(draft, (*keys, name), controls[name], visit.form)
    tariff = table_at(draft.tables, *keys)
    draft.put((*keys, "energy"), [rule for rule in tariff["energy"] if rule] or None)
    if visit.form.get("then") == "remove-record":
        tariff.pop("urdb", None)
    for name in visit.uploads("record"):
        draft.put(keys, {key: at for key, at in tariff.items() if key not in _IN_A_RECORD} | {"urdb": name})


def _check(visit: Visit, draft: StudyDraft, keys: Keys) -> None:
    """Validate the tariff alone, since the steps after this one may still be empty."""
    place, beside = field_name(keys), visit.path.parent
    try:
        tariff = validated(TariffTable, table_at(draft.tables, *keys), prefix=f"{place}.")
    except InputError as error:
        if not table_at(draft.tables, *keys, "energy", 0).keys() - {"import_rate", "export_rate"}:
            raise
        for fault in error.faults:  # the form has an empty standard price before the first rule
            fault.field = re.sub(r"energy\[(\d+)", lambda at: f"energy[{int(at[1]) + 1}", fault.field or "")
        raise
    has_rates = value_at(without_a_battery(draft.tables, None if len(keys) == 1 else str(keys[1])), "tariff")
    if not has_rates and "price" in draft.tables:  # an empty table would make it a battery with no site
        draft.put((*keys, "import_share"), 1)
    elif not has_rates and "scenario" not in draft.tables and visit.form.get("then") != "remove-record":
        raise InputError(
            "Type the price from your bill, or add a URDB record.", field=f"{place}.energy[0].import_rate"
        )
    if isinstance(tariff.urdb, str):
        visit.folder.files(beside, tariff.urdb, f"{place}.urdb")
        try:
            with located(f"{tariff.urdb}: "):
                rates_in(open_record(tariff.urdb, beside), 2)
        except InputError:
            draft.put(keys, copy.deepcopy(table_at(visit.project.tables, *keys)))
            raise


def _add_plan(draft: StudyDraft, plan: str | None, name: str) -> str:
    """Add a copy of this plan. Each plan then has a whole tariff, so that none takes a rate from another."""
    plans = table_at(draft.tables, "scenario")
    name = name or next(each for number in count(2) if (each := f"Plan {number}") not in plans)
    if name in plans or not name.isprintable() or (not plans and name == _FIRST_PLAN):
        raise InputError(f"There is a plan called {name} already. Give the new one another name.")
    tariff = table_at(draft.tables, *_keys(plan))
    if not plans:
        draft.tables |= {
            "scenarios": "choices",
            "scenario": {_FIRST_PLAN: {"tariff": draft.tables.pop("tariff")}},
        }
    draft.put(_keys(name), copy.deepcopy(tariff))
    return name


def _remove_plan(draft: StudyDraft, plan: str) -> None:
    """Remove a plan. If one is left that is only a tariff, it becomes the study's own again."""
    plans = table_at(draft.tables, "scenario")
    plans.pop(plan, None)
    if not plans or ([[*each] for each in plans.values()] == [["tariff"]] and not draft.tables.get("tariff")):
        draft.tables["tariff"] = next(
            (each["tariff"] for each in plans.values()), draft.tables.get("tariff", {})
        )
        draft.put(("scenario",), None)
        draft.put(("scenarios",), None)


def _bill(visit: Visit, draft: StudyDraft) -> Job | None:
    """Start billing the plan, if it has any rate and the study has any data."""
    tables = without_a_battery(draft.tables, _plan(visit, draft))
    if not (tables.get("tariff") and tables.keys() & {"load", "renewable", "price"}):
        return None
    try:
        study = visit.project.study(tables)
    except InputError as error:
        draft.add_faults(error)
        return None
    key = json.dumps(tables, default=str), visit.folder.stamp_of_data(study)
    return visit.job("bill", key, lambda _: sweeps.check(study))
