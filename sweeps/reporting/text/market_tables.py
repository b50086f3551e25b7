"""The tables of the markets that the battery trades in: the reserves, and the fitted supply curve."""

from collections.abc import Iterator

from sweeps.inputs.supply import supply_fit
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text.table import TextTable, money_note
from sweeps.study.series import reserve_series
from sweeps.wording import figure, percent, scaled


def reserves(briefing: Briefing) -> Iterator[TextTable]:
    if not briefing.problem.study.reserves:
        return
    totals, series = briefing.reserves, briefing.problem.inputs.series
    factor, unit = scaled(totals["most_held"].max(), "MW")
    headings = ["Product", "Mean price per MW and hour", f"Mean held ({unit})", f"Most held ({unit})"]
    rows = [
        [name, *map(figure, (series[reserve_series(name)].mean(), factor * mean, factor * most, income))]
        for name, mean, most, income in totals.itertuples()
    ]
    yield TextTable("Each product", money_note(briefing), [[*headings, "Income a year"], *rows], words=1)


def supply_bands(briefing: Briefing) -> Iterator[TextTable]:
    if (fit := supply_fit(briefing.problem.inputs)) is None:
        return
    headings = ["From a price of", "Rise in price per MW", "Middle half of the days", "Share of the steps"]
    rows = [
        [figure(price), f"{slope:g}", f"{low:.3g} to {high:.3g}", percent(share, 0)]
        for price, slope, low, high, share in fit.bands[
            ["from_price", "slope", "low", "high", "share"]
        ].values
    ]
    yield TextTable("The curve's bands", money_note(briefing), [headings, *rows])
