"""What the report holds, in order. A section that has nothing to show for a study is left out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from sweeps.reporting.charts import breakdown, capacity, day, life, market, money, scenario, site
from sweeps.reporting.charts.drawing import Chart
from sweeps.reporting.charts.surface import surface
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text import design_tables, market_tables, opening, site_tables
from sweeps.reporting.text.key_figures import KeyFigure, key_figures
from sweeps.reporting.text.life import accounts, life_figures
from sweeps.reporting.text.table import TextTable
from sweeps.sizing.optimum import SizedDesign

BY_DESIGN = (
    capacity.durations,
    capacity.value,
    capacity.marginal_value,
    capacity.net_value,
    capacity.capacity_by_cost,
    breakdown.period_by_initial_level,
    breakdown.objectives,
    breakdown.months,
    breakdown.years,
)
"""The charts that follow the selector. Every chart goes by the name of its function."""


@dataclass(frozen=True)
class Section:
    """A part of the page. The one that `selects` holds the selector, and its charts follow that."""

    title: str
    charts: dict[str, Chart] = field(default_factory=dict)
    tables: list[TextTable] = field(default_factory=list)
    lead: str = ""
    key_figures: list[KeyFigure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    selects: bool = False


def design_charts(briefing: Briefing, row: SizedDesign) -> dict[str, Chart]:
    """Draw the charts of one design, less those that the cube cannot support."""
    draws = (breakdown.months, breakdown.years) if row.design.is_given else BY_DESIGN
    return {draw.__name__: chart for draw in draws if (chart := draw(briefing, row))}


def sections(briefing: Briefing) -> list[Section]:
    """Return the sections between the opening and the assumptions."""
    return [each for each in _every_section(briefing) if each.charts or each.tables or each.key_figures]


def _every_section(briefing: Briefing) -> Iterator[Section]:
    def charts(*draws: Callable[[Briefing], Chart | None]) -> dict[str, Chart]:
        return {draw.__name__: chart for draw in draws if (chart := draw(briefing))}

    def tabled(*makers: Callable[[Briefing], Iterable[TextTable]]) -> list[TextTable]:
        return [table for make in makers for table in make(briefing)]

    shown = briefing.like(briefing.shown) or briefing.shown
    if briefing.comparison:
        compared = charts(scenario.scenarios, scenario.scenario_capacities)
        title = f"The {briefing.ranking.kind or 'scenario'}s compared"
        yield Section(title, compared, tabled(design_tables.scenarios))
    if briefing.comparison and not briefing.ranking.kind:
        yield Section(
            "One scenario in detail",
            tables=tabled(design_tables.cases),
            lead="The rest of the page is about the middle scenario, with the battery that is best for it: "
            f"{briefing.described(shown.coordinates)}.",
            key_figures=list(key_figures(briefing)),
            notes=briefing.notes(),
        )
    yield Section(
        "The site, before and after",
        charts(site.bill, site.own_supply, site.peaks),
        tabled(site_tables.meter, site_tables.bills, site_tables.peaks),
        lead=f"With a new battery of {briefing.shown_battery}. All else is the same in both.",
    )
    yield Section("Solar or wind, and the battery", charts(site.plant_by_capacity))
    if not briefing.sizing:
        is_sized = briefing.costed and shown.capacity and not shown.unit and not shown.design.is_given
        title = "Why this size" if is_sized else "What it earns"
        yield Section(title, design_charts(briefing, shown), selects=True)
    yield Section(
        "What the battery returns",
        charts(money.cashflows, money.tornado, money.streams),
        tabled(design_tables.cashflows),
    )
    yield Section(
        "Over its life",
        charts(life.life, life.bridge),
        tabled(accounts),
        lead=f"For {briefing.shown_battery}.",
        key_figures=list(life_figures(briefing)),
    )
    yield Section("Reserves", charts(market.reserves), tabled(market_tables.reserves))
    yield Section("How the battery operates", charts(day.dispatch, day.peak_day, day.worst_day, surface))
    if sizing := briefing.sizing:
        drawn = design_charts(sizing, sizing.like(sizing.shown) or sizing.shown)
        lead = f"At the study's general costs, not at a quote's price. {opening.headline(sizing).text}"
        yield Section("Other sizes", drawn, lead=lead, selects=True)
    yield Section("The leading designs", tables=list(design_tables.ranking(sizing or briefing)))
    yield Section(
        "The prices that it faces",
        charts(market.supply_curve),
        tabled(market_tables.supply_bands, site_tables.tariff),
    )
