"""Notices of everything in a URDB record that the model does not use."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from storage.wording import figure, listed, quoted
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.urdb.rates import DEMAND_UNITS, PARTS, demand_unit, tiers_in
from sweeps.inputs.urdb.record import Record, number
from sweeps.notices import Notice, note, warning
from sweeps.study import KW_PER_MW, Study
from sweeps.study.messages import shown

_FIELD = "tariff.urdb"

# Keys that bear on a bill, and what leaving them out does.
_NOT_MODELLED = {
    "demandratchetpercentage lookbackpercent": "a demand ratchet, by which one month's peak raises later "
    "bills. Here each month pays for its own peak, so the saving may differ either way",
    "coincidentratestructure": "a charge on demand at the system's coincident peak. If its hours are known, "
    "add it under tariff.demand",
    "demandreactivepowercharge": "a charge on reactive power, so real bills are higher",
    "fueladjustmentsmonthly": "a fuel adjustment for each month. Unless adj already holds it, add it under "
    "tariff.energy, with months",
    "mincharge minmonthlycharge annualmincharge": "a minimum charge. A battery saves nothing below it",
    "energyattrs demandattrs energykeyvals demandkeyvals": "further terms in words, such as discounts. "
    "Add any that apply under tariff.energy or tariff.demand",
}
_FIXED = ("fixedchargefirstmeter", "fixedchargeeaaddl", "fixedmonthlycharge", "fixedattrs", "fixedkeyvals")

# Keys that are read elsewhere, that qualify one of the above, or that describe the rate and its customers.
_ACCOUNTED_FOR = re.compile(
    r"demandwindow|dgrules|usenetmetering|servicetype|demandunits|lookback(range|months)|coincidentrate(unit|"
    r"schedule)|(fixed|min)chargeunits|id|label|uri|name|utility|eiaid|country|sector|approved|isdefault|"
    r"revisions|super[sc]edes|description|source\w*|(start|end|effective)date|latestupdate|\w*comments|"
    r"\w*labels|peakkw\w+|(energy|demand)(min|max|hist\w*)|(min|max)(energy|demand)|voltage\w+|phasewiring|"
    r"service(min|max)"
)


def record_notices(record: Record, study: Study, inputs: Inputs) -> list[Notice]:
    """Say which rate was read, and each way in which the modelled bill may differ from the record's."""
    notices = chain(
        _notes(record, inputs),
        _unused_keys(record),
        _energy_warnings(record, study, inputs),
        _rate_warnings(record, inputs),
        _eligibility_warnings(record, inputs),
    )
    return [replace(notice.prefixed(f"{_FIELD}: "), field=_FIELD) for notice in notices]


def _notes(record: Record, inputs: Inputs) -> Iterator[Notice]:
    if "name" in record:
        utility = f" of {quoted(record['utility'])}" if "utility" in record else ""
        yield note("urdb_read", f"Read {quoted(record['name'])}{utility}.", name=str(record["name"]))
    if fixed := [key for key in _FIXED if _says_anything(record.get(key))]:
        given = ", ".join(f"{key} = {shown(record[key])}" for key in fixed)
        text = f"Fixed charges are left out of every bill, since no battery changes them: {given}."
        yield note("urdb_fixed_charges", text, keys=fixed)
    if not any(sell for _, sell in inputs.resolved[_FIELD].get("energy", {}).get("rates", ())):
        yield note("urdb_exports_unpaid", "The record has no sell rate, so it pays nothing for exports.")


def _unused_keys(record: Record) -> Iterator[Notice]:
    for keys, what in _NOT_MODELLED.items():
        if given := [key for key in keys.split() if _says_anything(record.get(key))]:
            term, stop, advice = what.partition(". ")
            text = f"Not modelled: {term} ({', '.join(given)}){stop}{advice}."
            yield warning("urdb_not_modelled", text, keys=given)
    known = {*" ".join(_NOT_MODELLED).split(), *_FIXED, *DEMAND_UNITS.values()}.union(*PARTS.values())
    unknown = [key for key in record if key not in known and not _ACCOUNTED_FOR.fullmatch(key)]
    if unknown := [key for key in unknown if _says_anything(record[key])]:
        text = f"Not known, and left out: {listed(unknown)}. Check whether they bear on the bill."
        yield warning("urdb_unknown_keys", text, keys=unknown)


def _energy_warnings(record: Record, study: Study, inputs: Inputs) -> Iterator[Notice]:
    rules = str(record.get("dgrules", "Net Metering" if _says_anything(record.get("usenetmetering")) else ""))
    as_modelled = ["", "netbillinginstantaneous", *["netbillinghourly"] * (inputs.step_hours == 1)]
    if rules.casefold().replace(" ", "") not in as_modelled:
        text = (
            f"Not modelled: the rule for exports, {quoted(rules)} (dgrules or usenetmetering). Here each "
            "step is netted alone, and an export earns the record's sell rate plus any export_rate under "
            "tariff.energy. Under net metering, set that to what an import costs, or the battery is "
            "overvalued."
        )
        yield warning("urdb_export_rule", text, rule=rules)
    service = str(record.get("servicetype", "Bundled"))
    if service.casefold() in ("delivery", "energy") and not study.price and not study.tariff.energy:
        text = (
            f"Its servicetype is {quoted(service)}, so it is only part of the bill. Add the rest to [tariff]."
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
        if blank := [period for period, tiers in enumerate(periods, 1) if "rate" not in tiers[0]]:
            numbers = ", ".join(map(str, blank[:20]))
            text = f"{structure} gives no rate for period {numbers}, so it is taken as 0."
            yield warning("urdb_rate_missing", text, key=structure, periods=blank)
    parts = [part for part in DEMAND_UNITS if part in inputs.resolved[_FIELD]]
    if any(demand_unit(record, part).casefold() == "kva" for part in parts):
        text = (
            "Demand is charged per kVA, which is taken as kW. With a power factor below 1, bills are higher."
        )
        yield warning("urdb_kva_as_kw", text)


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


def _says_anything(value: Any) -> bool:
    """Tell whether a key has content. Many records fill a key that does not apply with zeros."""
    if isinstance(value, dict):
        return any(_says_anything(each) for key, each in value.items() if key not in ("unit", "max"))
    if isinstance(value, list):
        return any(map(_says_anything, value))
    return bool(value) and value not in ("0", "false")
