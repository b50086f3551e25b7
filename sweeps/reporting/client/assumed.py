"""What was assumed, in sentences with no key names."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

import pandas as pd

from sweeps.advice.foresight import best_case, knowledge
from sweeps.buying.decision import Decision
from sweeps.buying.plain import capitalized
from sweeps.finance.terms import EFFECTS, KW_PER_MW
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.inputs.plausibility import is_netted
from sweeps.problem.cells import as_batteries
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.designs import battery_of
from sweeps.wording import counted, figure, joined, money, quantity

_WHOLE_YEAR_DAYS = 364
_STREAMS = {"price": "market prices", "reserves": "reserve prices"}
_STREAMS |= {"energy_rates": "energy rates", "demand_rates": "demand charges"}


def assumed(decision: Decision) -> dict[str, str]:
    """Return a few sentences under each heading, about the battery that is shown."""
    battery = decision.shown.appraisal
    groups = {
        "Data": _data(decision),
        "Tariff" if decision.has_bill else "Market": _prices(decision),
        "Battery": _battery(decision, battery),
        "Operation": _operation(decision),
        "The future": _future(decision, battery),
        "Money": _money(battery, decision.currency),
        "Not counted": _left_out(decision, battery),
    }
    return {heading: " ".join(sentences) for heading, sentences in groups.items()}


def period_text(decision: Decision) -> str:
    clock = decision.problem.local_time
    first, last = clock[0], clock[-1] + decision.problem.inputs.step - timedelta(seconds=1)
    return " to ".join(f"{day.day} {day:%B %Y}" for day in (first, last))


def _share(fraction: float) -> str:
    return f"{figure(100 * fraction)}%"


def _data(decision: Decision) -> Iterator[str]:
    problem, steps = decision.problem, decision.year_schedule
    minutes = round(60 * problem.inputs.step_hours)
    step = {60: "Hourly", 30: "Half-hourly"}.get(minutes, f"{minutes}-minute")
    yield f"{step} {'readings' if 'meter' in steps else 'prices'} from {period_text(decision)}."
    flows = {"uses": steps["load"], "generates": steps["output"]} if "meter" in steps else {}
    if _is_of_a_meter(decision):  # whose exports may be given as a load below 0
        load, output = flows.values()
        flows = {"imports": load.clip(lower=0), "exports": output - load.clip(upper=0)}
    yearly = {verb: HOURS_A_YEAR * power.mean() for verb, power in flows.items() if power.any()}
    if yearly:
        yield f"The site {joined([f'{verb} {_energy(mwh)}' for verb, mwh in yearly.items()])} a year."
    if (days := decision.shown.calendar.days) < _WHOLE_YEAR_DAYS:
        too = ", a monthly charge too," * decision.has_bill
        yield f"Every yearly sum{too} is scaled up from these {counted(round(days), 'day')}."


def _is_of_a_meter(decision: Decision) -> bool:
    """Tell whether [load] and [renewable] are a meter's imports and exports."""
    steps = decision.schedule
    return "meter" in steps and is_netted(steps["load"], steps["output"])


def _energy(mwh: float) -> str:
    rounded = float(f"{mwh:.3g}")
    return f"{figure(KW_PER_MW * rounded)} kWh" if mwh < 100 else quantity(rounded)


def _prices(decision: Decision) -> Iterator[str]:
    problem, steps, currency = decision.problem, decision.year_schedule, decision.currency
    if not decision.has_bill:
        prices = steps["price_before"] if problem.study.price else steps["export_price"]
        yield f"Electricity averages {money(float(f'{prices.mean():.2g}'), currency)} per MWh."
        if problem.study.reserves:
            yield "Every offer to stand ready for the grid is accepted."
        moves = "moves" if problem.horizons.market.has_impact else "is too small to move"
        yield f"The battery {moves} the price."
        return
    demand = ", and the peaks are charged too" * bool(problem.horizons.tariff.demand)
    yield f"Imports cost {_rates(steps['import_price'], currency)}{demand}."
    if problem.horizons.tariff.net_metering:
        yield "Exports are credited at the same price."
    elif (steps[["meter", "baseline_meter"]] < -1e-9).any(axis=None):
        paid = steps["export_price"]
        yield f"Exports earn {_rates(paid, currency) if paid.any() else 'nothing'}."


def _rates(prices: pd.Series, currency: str) -> str:
    per_kwh = prices.round(6) / KW_PER_MW
    if per_kwh.nunique() > 12:
        return f"{money(float(f'{per_kwh.mean():.2g}'), currency)} per kWh on average"
    low = f"{figure(per_kwh.min())} to " if per_kwh.nunique() > 1 else ""
    return f"{low}{money(per_kwh.max(), currency)} per kWh"


def _battery(decision: Decision, battery: Appraisal) -> Iterator[str]:
    cell, terms = battery_of(battery.coordinates), battery.terms
    (keys,) = as_batteries(cell)
    efficiency = keys["charge_efficiency"] * keys["discharge_efficiency"]
    yield f"{decision.shown.size}, giving back {efficiency:.0%} of what it takes in."
    left = battery.life.shares[-1]
    topped_up = ", with capacity added on the way" * bool(battery.life.added.any())
    kept = f", and has {left:.0%} of its capacity in its last year{topped_up}" if _ages(battery) else ""
    yield f"It lasts {terms.lifetime} years{kept}."
    if reserve := cell.get("backup_reserve"):
        yield f"It keeps {_share(reserve)} for outages."
    if terms.availability < 1:
        yield f"It is in service {_share(terms.availability)} of the time."


def _ages(battery: Appraisal) -> bool:
    return battery.terms.sets(*EFFECTS["ageing"])


def _operation(decision: Decision) -> Iterator[str]:
    study = decision.problem.study
    kind = "A best case" if any(best_case(study)) else "As a real controller would run it"
    known = knowledge(study)
    if _is_of_a_meter(decision):
        known = known.replace("load", "imports").replace("generation", "exports")
    yield f"{kind}: it knows {known}."
    if decision.has_bill and not study.site.store_export:
        yield "It sells nothing to the grid."
    if math.isfinite(period := decision.shown.offer.cell["period"] if decision.shown.offer else math.inf):
        yield f"It returns to the same charge every {period:g} hours."


def _future(decision: Decision, battery: Appraisal) -> Iterator[str]:
    terms = battery.terms
    if terms.first_year:
        yield f"Each year from {terms.first_year} has its own prices."
    else:
        several = "the average year of the data" if battery.calendar.days > 370 else "the period of the data"
        yield f"Every year of its life is like {terms.base_year or several}."
    if terms.escalation:
        what, how = "Savings" if decision.has_bill else "Earnings", "grow" if terms.escalation > 0 else "fall"
        yield f"{what} {how} by {_share(abs(terms.escalation))} a year."
    for name, multiples in terms.outlook:
        yield f"{capitalized(_STREAMS[name])} are {_path(multiples[: terms.lifetime])}."
    if not (terms.outlook or terms.escalation or terms.first_year):
        yield "Prices neither rise nor fall."


def _path(multiples: Sequence[float]) -> str:
    """Say where an outlook settles and when, and what it is until then."""
    *before, last = multiples
    while before and before[-1] == last:
        before.pop()
    text = f"{last:.0%} of today's from year {len(before) + 1} on"
    ends = dict.fromkeys(f"{each:.0%}" for each in sorted(before)[:1] + sorted(before)[-1:])
    return f"{text}, and {' to '.join(ends)} before that" if before else text


def _money(battery: Appraisal, currency: str) -> Iterator[str]:
    terms = battery.terms
    yield f"Later money is discounted at {_share(terms.discount_rate)} a year."
    upkeep = float(f"{battery.accounts.fixed_cost[1]:.2g}")
    items = [f"upkeep of {money(upkeep, currency)} a year"] * bool(upkeep)
    shares = {"a subsidy of": terms.subsidy, "a tax credit of": terms.tax_credit, "tax at": terms.tax_rate}
    items += ["replacements of parts"] * bool(battery.accounts.replacement_cost.any())
    items += [f"{name} {_share(share)}" for name, share in shares.items() if share]
    if battery.debt:
        share = battery.debt / battery.capital_cost
        items.append(f"a loan of {share:.0%} of the price at {_share(terms.interest_rate)}")
    if items:
        yield f"The figures include {joined(items)}."


def _left_out(decision: Decision, battery: Appraisal) -> Iterator[str]:
    items = ["loss of capacity with age"] * (not _ages(battery))
    items += ["the worth of backup power"] * decision.has_bill
    items += ["payments for grid services"] * (
        not decision.problem.study.reserves and not battery.terms.capacity_payment
    )
    items += ["upkeep"] * (not battery.accounts.fixed_cost.any())
    items += ["tax on profit"] * (not battery.terms.tax_rate)
    yield f"{capitalized(joined([*items, 'any value or cost at the end of its life']))}."
