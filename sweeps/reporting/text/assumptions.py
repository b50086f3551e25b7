"""The report's last section: what was read and what was assumed, so that a reader can check or repeat it."""

import math
from collections.abc import Iterator
from pathlib import PurePosixPath

from storage.series.spec import SeriesSpec, as_list
from sweeps.advice.foresight import knowledge
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.terms import Terms
from sweeps.inputs.clock import step_text
from sweeps.inputs.supply import supply_bands
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text.costs import cost_text
from sweeps.study import KW_PER_MW, Study
from sweeps.wording import (
    axis_title,
    coordinates,
    counted,
    figure,
    joined,
    money,
    once_each,
    quantity,
    scaled,
)

Facts = Iterator[tuple[str, str]]

_MOST_FILES = 10
_ALWAYS = (
    "lifetime",
    "discount_rate",
    "fixed_cost",
    "fade",
)  # the keys that are listed even at their defaults


def assumptions(briefing: Briefing) -> dict[str, list[tuple[str, str]]]:
    """Return labelled facts, under the headings that have any. With scenarios, they are of the one shown."""
    scenario = briefing.shown.design.scenario
    groups = {
        f"Data of scenario {scenario}" if scenario else "Data": _data,
        "Market and method": _model,
        "Site": _site,
        "Reserves": _reserves,
        "The battery" if briefing.shown.design.is_given else "Designs swept": _grid,
        "Costs": _costs,
    }
    return {heading: found for heading, facts in groups.items() if (found := list(facts(briefing)))}


def _data(briefing: Briefing) -> Facts:
    inputs = briefing.problem.inputs
    clock, step = briefing.problem.local_time, inputs.step
    yield "Horizon", f"{clock[0]:%Y-%m-%d %H:%M} to {clock[-1] + step:%Y-%m-%d %H:%M} ({inputs.timezone})"
    yield "Steps", f"{len(clock):,} of {step_text(step)}"
    for name, series in briefing.problem.study.series.items():
        values = inputs.series[name]
        unit = series.units.replace("/h", " and hour").replace("/", " per ")
        unit = unit.replace("{currency}", briefing.currency).strip()
        if unit == "MW":
            factor, unit = scaled(values.abs().max(), unit)
            values = factor * values
        spread = f"Mean {figure(values.mean())} {unit}, from {figure(values.min())} to {figure(values.max())}"
        label = (
            name.capitalize().replace("_", " ") if "." not in name else f"Price of {name.partition('.')[2]}"
        )
        is_scaled = name == "renewable" and briefing.axes.get("renewable_scale", [1]) != [1]
        yield label, f"{_source(series.spec)}. {spread}{', before it is scaled' if is_scaled else ''}."
    for label, sentences in (("Assumed", once_each(inputs.assumptions)), ("Note", inputs.notes)):
        for at, sentence in enumerate(sentences):
            yield "" if at else label, sentence


def _source(spec: SeriesSpec) -> str:
    # Names alone: the folders of the analyst's machine are not the reader's business.
    names = [PurePosixPath(file).name for file in as_list(spec.file)]
    if len(names) > _MOST_FILES:
        names = [names[0], f"{len(names) - 1:,} more files"]
    files = joined(names) or "data given in Python"
    columns = " plus ".join(f"“{column}”" for column in (*as_list(spec.column), *as_list(spec.plus)))
    where = [f"where {key} is {' or '.join(map(str, as_list(kept)))}" for key, kept in spec.where.items()]
    done = [f"times {spec.scale:g}"] * (spec.scale != 1) + ["repeated over the horizon"] * spec.repeat
    return ", ".join([f"{columns} in {files}" if columns else files[0].upper() + files[1:], *where, *done])


def _model(briefing: Briefing) -> Facts:
    problem = briefing.problem
    market, solver = problem.study.market, problem.study.solver
    if problem.horizons.market.has_impact:
        supply = supply_bands(problem.study, problem.inputs)
        bands = "; ".join(f"{slope:g} from a price of {price:g}" for price, slope in supply)
        slopes = bands if len(supply) > 1 else f"{supply[0][1]:g}"
        slopes += ", as fitted" if market.supply_slope == "fit" else ""
        yield "Supply slope", f"{slopes} (rise in price per {'MW' if market.impact == 'power' else 'MWh'})"
        demand = f"market {market.market_demand_slope:g}, community {market.community_demand_slope:g}"
        if market.market_demand_slope or market.community_demand_slope:
            yield "Demand slopes", f"{demand} (MW per unit of price)"
        if not market.demand_cutoff:
            yield "Demand", "may go negative at high prices"
        elif market.max_price is not None:
            yield "Demand", f"none above a price of {market.max_price:g}"
    elif problem.study.price:
        yield "Price impact", "none: the battery's trades do not move the price"
    yield "The battery learns", knowledge(problem.study)
    for note in problem.notes:
        yield "Uncertainty", note.text
    if problem.study.has_controller:
        yield "Solver", f"a controller, step by step; the best case to a tolerance of {solver.tolerance:g}"
    elif solver.method == "sdp":
        yield "Solver", f"dynamic programming in whole steps over {solver.levels} intervals of charge"
    else:
        yield "Solver", "exact" if problem.is_exact else f"to a relative tolerance of {solver.tolerance:g}"
    yield "Not valued", joined(list(_not_valued(problem.study)))


def _not_valued(study: Study) -> Iterator[str]:
    tariff = study.tariff
    if not study.reserves:
        yield "reserve markets"
    if not (tariff.energy or tariff.demand or tariff.urdb):
        yield "network tariffs"
    yield "capacity payments"
    if study.load and study.has_site:
        yield "backup power"
    yield from ("taxes on profit", "outages of the battery")


def _site(briefing: Briefing) -> Facts:
    if "meter" not in (steps := briefing.schedule):
        return
    study, currency = briefing.problem.study, briefing.currency
    for way in ("import", "export"):
        mean = money(steps[f"{way}_price"].mean() / KW_PER_MW, currency)
        yield f"{way.capitalize()} price", f"mean {mean} per kWh"
    if isinstance(study.tariff.urdb, str):
        yield "URDB record", PurePosixPath(study.tariff.urdb).name
    site = study.site
    buys = site.source == "grid" and briefing.shown.coordinates.get("import_limit") != 0
    sells = site.store_export and briefing.shown.coordinates.get("export_limit") != 0
    own = "only from generation" if site.source == "renewable" else "only from surplus generation"
    yield "Charging", "may be from the grid" if buys else own
    yield "Discharging", "may be to the grid" if sells else "only into load that is unmet"
    if study.renewable:
        when = "whenever that pays" if site.curtail else "only when a limit forces it"
        yield "Curtailment", when
    if site.overload_cost is not None:
        yield "Overloads", f"{money(site.overload_cost, currency)} per MWh over the import limit"


def _reserves(briefing: Briefing) -> Facts:
    for name, product in briefing.problem.study.reserves.items():
        rules = [
            "up and down" if product.direction == "both" else product.direction,
            f"backed for {product.backing:g} h",
            f"in blocks of {product.block:g} h" if product.block else "",
            f"{100 * product.called:g}% called" if product.called else "never called",
            f"at most {100 * product.share:g}% of the power" if product.share < 1 else "",
            f"at most {quantity(product.limit, 'MW')}" if math.isfinite(product.limit) else "",
        ]
        yield name, ", ".join(filter(None, rules))


def _grid(briefing: Briefing) -> Facts:
    for axis, values in ({"capacity": briefing.shown.design.capacities.tolist()} | briefing.axes).items():
        yield axis_title(axis), coordinates(axis, values)
    if briefing.shown.design.is_given:
        return
    cells = counted(briefing.cells["status"].size, "cell")
    yield "In all", f"{cells}, refined between capacities by fresh solves"


def _costs(briefing: Briefing) -> Facts:
    terms, currency = briefing.shown.terms, briefing.currency
    if not briefing.costed:
        yield "None given", "Add [finance] to the study, or pass --annual-cost, to get a recommended size."
        return
    if terms.price is not None:
        yield "Price", f"{money(terms.price, currency)}, installed"
        terms = terms if briefing.shown.life.added.any() else terms.without("energy_cost")
    for key, declared in COST_KEYS.items():
        if (value := getattr(terms, key)) != getattr(Terms, key) or (key in _ALWAYS and terms.is_up_front):
            yield axis_title(key), f"{cost_text(key, value, currency)} {declared.unit}"
