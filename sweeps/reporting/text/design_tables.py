"""The tables of the designs and the scenarios side by side, and of one battery's cash."""

from collections.abc import Callable, Iterator

from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import MEASURES, Comparison
from sweeps.reporting.facts.sampling import spread
from sweeps.reporting.text.key_figures import years_text
from sweeps.reporting.text.table import MOST_OPEN, TextTable, money_note
from sweeps.sizing.designs import differing
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.table import columns_of
from sweeps.wording import axis_title, coordinate, figure, percent

_MOST_RANKED = 8
_MOST_CASES = 12


def ranking(briefing: Briefing) -> Iterator[TextTable]:
    """List the best choices under the assumptions that are shown."""
    shown = briefing.shown
    rows = [shown, *(row for row in briefing.ranking.middle.rows if row is not shown)][:_MOST_RANKED]
    if len(rows) > 1:
        caption = f"Each at its own best capacity, under the same assumptions. {money_note(briefing)}"
        yield TextTable("", caption, _designs(briefing, rows), stressed=0)


def cases(briefing: Briefing) -> Iterator[TextTable]:
    """List the best choice in each case of assumptions, or in a spread of them, in the scenario shown."""
    shown = briefing.shown
    every = [case.best for case in briefing.ranking.cases]
    every = [row for row in every if row.design.scenario == shown.design.scenario]
    if len(every) > 1:
        rows = [every[at] for at in spread(len(every), _MOST_CASES, keep=every.index(shown))]
        which = "each case" if len(rows) == len(every) else "a spread of the cases"
        caption = f"The best choice in {which}. The page shows the one in bold. {money_note(briefing)}"
        title = "How the answer moves with the assumptions"
        yield TextTable(title, caption, _designs(briefing, rows), stressed=rows.index(shown))


def scenarios(briefing: Briefing) -> Iterator[TextTable]:
    """List every scenario. If there are many, list the best and the worst first."""
    if not (comparison := briefing.comparison):
        return
    own = _designs(briefing, comparison.rows, brief=comparison.one_size is not None)
    places = ["Place", *(f"{place:,}" for place in range(1, len(own)))]
    headings, *rows = (
        [place, *cells, *more] for place, cells, more in zip(places, own, _one_size(comparison), strict=True)
    )
    caption = (
        "Each scenario with its own best battery. The order says which earns most, not which to expect. "
        f"{money_note(briefing)}"
    )
    if briefing.ranking.kind:
        caption = (
            f"Each {briefing.ranking.kind} with its own best battery, the best first. {money_note(briefing)}"
        )
    if len(rows) <= MOST_OPEN:
        yield TextTable("The scenarios, ranked", caption, [headings, *rows], words=2)
        return
    ends = MOST_OPEN // 3
    gap = ["…", f"{len(rows) - 2 * ends:,} more", *[""] * (len(headings) - 2)]
    yield TextTable("The scenarios, ranked", caption, [headings, *rows[:ends], gap, *rows[-ends:]], words=2)
    yield TextTable(f"All {len(rows):,} scenarios", "", [headings, *rows], words=2, folded=True)


def cashflows(briefing: Briefing) -> Iterator[TextTable]:
    """List the cash flows, without the columns that are all 0."""
    if briefing.cashflows is None or briefing.shown.terms.is_detailed:  # which has its accounts
        return
    factor, unit = briefing.scale("MWh")
    flows = briefing.cashflows.loc[:, briefing.cashflows.any()]
    flows = flows.assign(capacity=factor * briefing.cashflows["capacity"])
    titles = {"capacity": f"Capacity ({unit})", "plant_cash": "Cash of solar or wind"}
    headings = [titles.get(name) or axis_title(name) for name in map(str, flows)]
    rows = [[figure(number) for number in year] for year in flows.to_numpy().tolist()]
    yield TextTable("The cash flows, year by year", money_note(briefing), [headings, *rows], folded=True)


def _designs(briefing: Briefing, rows: list[SizedDesign], *, brief: bool = False) -> list[list[str]]:
    """Return headings, then each design's figures after the coordinates that tell it from the others."""
    (factor, unit), figures = briefing.scale("MWh"), {row: columns_of(row) for row in rows}
    columns = {"optimal_capacity": f"Capacity ({unit})", "value": "Value a year"}
    columns |= {"net_value": "Net value a year", "npv": "NPV"} if briefing.costed else {}
    if all(row.per_mw for row in rows):
        names = ("value_per_mw", "net_value_per_mw", "npv_per_mw")
        columns = {name: MEASURES[name] for name in names[: 3 if briefing.costed else 1]}
    columns |= {"project_npv": "Project NPV"}
    is_per_mw = "value_per_mw" in columns
    columns |= {"irr": "IRR"} | ({} if brief or is_per_mw else {"payback_years": "Payback (years)"})
    if all(row.terms.is_up_front for row in rows):
        columns |= {"break_even_energy_cost": "Break-even per kWh"}
    else:
        columns |= {"break_even_annual_cost": f"Break-even at this size, per {unit} a year"}
    columns = {name: title for name, title in columns.items() if all(name in figures[row] for row in rows)}
    if brief and columns.keys() & {"npv", "npv_per_mw"}:
        columns = {name: title for name, title in columns.items() if not name.startswith("net_value")}

    forms: dict[str, Callable[[float], str]] = {"irr": percent, "payback_years": years_text}

    def cell(row: SizedDesign, name: str) -> str:
        if name == "break_even_annual_cost":
            return figure(figures[row][name] / factor)
        if name == "irr" and is_per_mw and row.unit:
            return percent(row.unit.irr)  # as the NPV beside it: before any base cost, and even at a loss
        if name in forms and not row.capacity:
            return "–"
        if name != "optimal_capacity":
            return forms.get(name, figure)(figures[row][name])
        is_capped = briefing.costed and row.outcome == "at_largest"
        return figure(factor * row.capacity) + (" or more" if is_capped else "")

    axes = differing([row.coordinates for row in rows])
    return [[*map(axis_title, axes), *columns.values()]] + [
        [coordinate(axis, row.coordinates[axis]) for axis in axes] + [cell(row, name) for name in columns]
        for row in rows
    ]


def _one_size(comparison: Comparison) -> list[list[str]]:
    """Return the scenarios' further columns, with their headings."""
    if not (size := comparison.one_size):
        if comparison.measure == "yearly_cost":
            return [[MEASURES["yearly_cost"]], *([figure(cost)] for cost in comparison.scores)]
        return [[]] * (len(comparison.rows) + 1)
    columns = [
        [f"{MEASURES[size.rows[0].measure]} of the one size", *map(figure, size.gains)],
        ["Short of its own best by", *(figure(round(regret)) for regret in size.regrets)],
    ]
    if len(set(size.weights)) > 1:
        columns.append(["Weight", *map(percent, size.weights)])
    return [list(row) for row in zip(*columns, strict=True)]
