"""Notices of everything in a URDB record that the model does not use."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import pandas as pd

from storage.wording import figure, listed, quoted
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.urdb.rates import DEMAND_UNITS, PARTS, demand_unit, tiers_in
from sweeps.inputs.urdb.record import Record, number, says_anything
from sweeps.inputs.urdb.terms import export_rule, terms_in
from sweeps.notices import Notice, note, warning
from sweeps.study import KW_PER_MW, Study
from sweeps.study.messages import shown

_FIELD = "tariff.urdb"
_HOURS_A_MONTH = 730
_LEAST_PART = 0.02  # per kWh: a rule that adds less is a levy, and not the rest of a bill

# Keys that bear on a bill, and what leaving them out does.
_NOT_MODELLED = {
    "demandratchetpercentage": "a demand ratchet that does not say how far it looks back. Here each month "
    "pays for its own peak. To model it, give lookbackpercent and lookbackrange in a copy of the record",
    "coincidentratestructure": "a charge on demand at the system's coincident peak. If its hours are known, "
    "add it under tariff.demand",
    "demandreactivepowercharge": "a charge on reactive power, so real bills are higher",
    "fueladjustmentsmonthly": "a fuel adjustment for each month. Unless adj already holds it, add it under "
    "tariff.energy, with months",
    "annualmincharge": "a minimum charge for the year. A battery saves nothing below it",
    "energyattrs demandattrs energykeyvals demandkeyvals": "further terms in words, such as discounts. "
    "Add any that apply under tariff.energy or tariff.demand",
}
_FIXED = ("fixedchargeeaaddl", "fixedattrs", "fixedkeyvals")
_REMARKS = ("energycomments", "demandcomments")
_NAMES_A_CHARGE = re.compile(r"[$¢%]|\d\.\d|\d\s*cents|ratchet|minimum|not included", re.IGNORECASE)

# Keys that are read elsewhere, that qualify one of the above, or that describe the rate and its customers.
_ACCOUNTED_FOR = re.compile(
    r"demandwindow|dgrules|usenetmetering|servicetype|demandunits|lookback(range|months)|coincidentrate(unit|"
    r"schedule)|(fixed|min)chargeunits|id|label|uri|name|utility|eiaid|country|sector|approved|isdefault|"
    r"revisions|super[sc]edes|description|source\w*|(start|end|effective)date|latestupdate|\w*comments|"
    r"\w*labels|peakkw\w+|(energy|demand)(min|max|hist\w*)|(min|max)(energy|demand)|voltage\w+|phasewiring|"
    r"service(min|max)|fixedchargefirstmeter|fixedmonthlycharge|min(monthly)?charge|lookbackpercent"
)


def record_notices(record: Record, study: Study, inputs: Inputs) -> list[Notice]:
    """Say which rate was read, and each way in which the modelled bill may differ from the record's."""
    notices = chain(
        _notes(record, inputs),
        _unused_keys(record),
        _energy_warnings(record, study, inputs),
        _rate_warnings(record, inputs),
        _terms_left_out(record, inputs),
        _eligibility_warnings(record, inputs),
        _expiry_warnings(record, inputs),
    )
    return [replace(notice.prefixed(f"{_FIELD}: "), field=_FIELD) for notice in notices]


def _notes(record: Record, inputs: Inputs) -> Iterator[Notice]:
    if "name" in record:
        utility = f" of {quoted(record['utility'])}" if "utility" in record else ""
        yield note("urdb_read", f"Read {quoted(record['name'])}{utility}.", name=str(record["name"]))
    if fixed := [key for key in _FIXED if says_anything(record.get(key))]:
        given = ", ".join(f"{key} = {shown(record[key])}" for key in fixed)
        text = f"Only the first meter's fixed charge is counted. Add any others as tariff.fixed: {given}."
        yield note("urdb_fixed_charges", text, keys=fixed)
    rates = inputs.resolved[_FIELD]
    if "net_metering" not in rates and not any(sell for _, sell in rates.get("energy", {}).get("rates", ())):
        yield note("urdb_exports_unpaid", "The record has no sell rate, so it pays nothing for exports.")


def _unused_keys(record: Record) -> Iterator[Notice]:
    for keys, what in _NOT_MODELLED.items():
        if given := [key for key in keys.split() if says_anything(record.get(key))]:
            term, stop, advice = what.partition(". ")
            text = f"Not modelled: {term} ({', '.join(given)}){stop}{advice}."
            yield warning("urdb_not_modelled", text, keys=given)
    for key in (key for key in _REMARKS if _NAMES_A_CHARGE.search(str(record.get(key, "")))):
        text = f"Its {key} may name charges that its rates leave out: {quoted(record[key])}."
        yield warning("urdb_charges_in_words", text, key=key)
    known = {*" ".join(_NOT_MODELLED).split(), *_FIXED, *DEMAND_UNITS.values()}.union(*PARTS.values())
    unknown = [key for key in record if key not in known and not _ACCOUNTED_FOR.fullmatch(key)]
    if unknown := [key for key in unknown if says_anything(record[key])]:
        text = f"Not known, and left out: {listed(unknown)}. Check whether they bear on the bill."
        yield warning("urdb_unknown_keys", text, keys=unknown)


def _energy_warnings(record: Record, study: Study, inputs: Inputs) -> Iterator[Notice]:
    rules = export_rule(record)
    as_modelled = [
        "",
        "netmetering",
        "buyallsellall",
        "netbillinginstantaneous",
        *["netbillinghourly"] * (inputs.step_hours == 1),
    ]
    if rules.casefold().replace(" ", "") not in as_modelled and study.tariff.net_metering is None:
        text = (
            f"Not modelled: the rule for exports, {quoted(rules)} (dgrules or usenetmetering). Here each "
            "step is netted alone, and an export earns the record's sell rate plus any export_rate under "
            "tariff.energy. If exports offset imports at other times, set tariff.net_metering, or the "
            "battery is overvalued."
        )
        yield warning("urdb_export_rule", text, rule=rules)
    service = str(record.get("servicetype", "Bundled"))
    added = max((rule.import_rate or 0 for rule in study.tariff.energy), default=0)
    if service.casefold() in ("delivery", "energy") and not study.price and added < _LEAST_PART:
        text = (
            f"Its servicetype is {quoted(service)}, so it is only part of the bill. Add the rest as an "
            "import_rate under tariff.energy."
        )
        yield warning("urdb_part_of_bill", text, service=service)
    has_share = "import_share" in study.tariff.model_fields_set
    if service.casefold() != "delivery" and study.price and not has_share:
        yield warning(
            "urdb_energy_paid_twice",
            "Its rates are added to [price], so energy may be paid for twice. If they are the whole bill, "
            "set import_share = 0 and export_share = 0. If not, set import_share = 1.",
        )


def _rate_warnings(record: Record, inputs: Inputs) -> Iterator[Notice]:
    for structure, *_ in PARTS.values():
        periods = tiers_in(record, structure)
        if any("max" in tiers[-1] for tiers in periods):
            text = f"The last tier of {structure} has a max, but its rate is applied beyond that too."
            yield warning("urdb_last_tier_extended", text, key=structure)
        if any(len({str(tier.get("sell") or 0) for tier in tiers}) > 1 for tiers in periods):
            text = f"Not modelled: sell rates that differ by tier ({structure}). The first tier's applies."
            yield warning("urdb_not_modelled", text, keys=[structure])
        if blank := [period for period, tiers in enumerate(periods, 1) if "rate" not in tiers[0]]:
            numbers = ", ".join(map(str, blank[:20]))
            text = f"{structure} gives no rate for period {numbers}, so it is taken as 0."
            yield warning("urdb_rate_missing", text, key=structure, periods=blank)
    parts = [part for part in DEMAND_UNITS if part in inputs.resolved[_FIELD]]
    units = [
        tier.get("unit") for key, *_ in PARTS.values() for tiers in tiers_in(record, key) for tier in tiers
    ]
    if any(
        "kva" in str(unit).casefold() for unit in (*units, *(demand_unit(record, part) for part in parts))
    ):
        text = (
            "Demand is charged per kVA, which is taken as kW. With a power factor below 1, bills are higher."
        )
        yield warning("urdb_kva_as_kw", text)


def _terms_left_out(record: Record, inputs: Inputs) -> Iterator[Notice]:
    rates = inputs.resolved[_FIELD]
    if says_anything(record.get("mincharge")) and "year" in str(record.get("minchargeunits")).casefold():
        text = "Not modelled: a minimum charge for the year (mincharge). A battery saves nothing below it."
        yield warning("urdb_not_modelled", text, keys=["mincharge"])
    if "ratchet" in rates and "flat_demand" not in rates:
        text = "Not modelled: a ratchet (lookbackpercent), since it applies only to flat demand charges."
        yield warning("urdb_not_modelled", text, keys=["lookbackpercent"])
    terms: list[str] = []
    with suppress(InputError):  # a fault in them did not stop the first version
        terms = [term for term in terms_in(record) if term not in rates and not term.startswith("fixed")]
    if terms:
        text = (
            f"The cube keeps the reading of the record that made it, which leaves out {listed(terms)}. "
            "For the whole bill, write to another cube or pass --overwrite."
        )
        yield warning("urdb_older_reading", text, terms=terms)


def _expiry_warnings(record: Record, inputs: Inputs) -> Iterator[Notice]:
    """The API gives a date in seconds, and the bulk download as text or in milliseconds under a key."""
    given, ticks = record.get("enddate"), 1
    if isinstance(given, dict):
        given, ticks = given.get("$date"), 1000
    with suppress(ValueError, OverflowError):
        text = str(given)
        end = (
            pd.Timestamp(int(text) / ticks, unit="s", tz="UTC")
            if text.isdigit()
            else pd.to_datetime(text, utc=True)
        )
        if says_anything(given) and end < inputs.series.index[0]:
            text = f"The rate ended on {end:%Y-%m-%d} (enddate), before the data begins. Use a later one."
            yield warning("urdb_expired", text, ended=f"{end:%Y-%m-%d}")


def _eligibility_warnings(record: Record, inputs: Inputs) -> Iterator[Notice]:
    if "load" not in inputs.series:
        return
    peak = KW_PER_MW * inputs.series["load"].max()
    with suppress(InputError):  # these keys only describe the rate, so a fault in them need not stop a study
        least, most = (number(record.get(f"peakkwcapacity{end}", 0), end) for end in ("min", "max"))
        if peak < least or 0 < most < peak:
            bound = f"at least {least:,g}" if peak < least else f"at most {most:,g}"
            text = (
                f"The rate is for a peak of {bound} kW, but [load] peaks at {figure(peak, 4)} kW. "
                "Check the rate, and the load's unit."
            )
            yield warning("urdb_site_not_eligible", text, peak_kw=peak, least_kw=least, most_kw=most)
        least, most = (number(record.get(f"peakkwhusage{end}", 0), end) for end in ("min", "max"))
        used = KW_PER_MW * inputs.series["load"].mean() * _HOURS_A_MONTH
        if used < least or 0 < most < used:
            key, bound = ("min", f"at least {least:,g}") if used < least else ("max", f"at most {most:,g}")
            text = (
                f"The rate is for {bound} kWh a month (peakkwhusage{key}), but [load] averages "
                f"{figure(used, 4)} kWh. Check the rate, and the load's unit."
            )
            yield warning("urdb_site_not_eligible", text, monthly_kwh=used, least_kwh=least, most_kwh=most)
