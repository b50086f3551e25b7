"""Warnings that the best size is set by a slip, the sweep or the model, and not by the market."""

import math
from collections.abc import Iterator

from sweeps.advice.value_warnings import doubtful_rating
from sweeps.notices import Notice, warning
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import SizedDesign
from sweeps.study import Study
from sweeps.wording import joined, money, quantity

_FAR_OFF = 50  # a cost this many times above or below the break-even is probably in the wrong unit
_TOKEN = 0.01  # of the smallest capacity swept: a battery under this is as good as none
_OUTGROWN = 2  # times a site's own highest flow: more than its connection is likely to carry
_WITHIN_REACH = 100  # times the largest capacity swept: how far a slope that has begun to fall is a guide


def size_warnings(findings: Findings) -> Iterator[Notice]:
    rows, shown, currency = findings.ranking.rows, findings.shown, findings.currency
    yield from _doubtful_unit(shown, currency)
    yield from linear_values(findings, rows)
    if edge := [row for row in rows if row.outcome == "at_largest" and not row.unit]:
        failed = [size for size in edge[0].design.capacities if size > edge[0].capacity]
        below = f" and below {quantity(failed[0])}, which failed," if failed else ""
        text = (
            f"The best size is the largest swept{_among(findings, edge)}, so a larger one may be better. Add "
            f"capacities above {quantity(edge[0].capacity)}{below} and run again."
        )
        yield warning("best_at_largest_size", text, "grid.capacity", capacity=edge[0].capacity)
    if short := [row for row in rows if _least_that_might_pay(row)]:
        least, fixed = _least_that_might_pay(short[0]), short[0].costs.fixed
        text = (
            f"None of these sizes covers the fixed cost of {money(fixed, currency)} a year"
            f"{_among(findings, short)}. A battery of {quantity(least, digits=2)} or more might: add "
            f"capacities up to {quantity(3 * least, digits=1)} and run again."
        )
        yield warning("larger_might_pay", text, "grid.capacity", capacity=least, fixed=fixed)
    if 0 < shown.capacity < _TOKEN * shown.design.smallest:
        text = (
            f"The best battery, {quantity(shown.capacity)}, is under {_TOKEN:.0%} of the smallest swept, and "
            f"nets {money(shown.net_value, currency)} a year. If the sizes swept are those that you could "
            "build, that is as good as none: give a base_cost for what any battery costs."
        )
        yield warning("tiny_battery", text, "finance.base_cost", capacity=shown.capacity)
    yield from _outgrown_connection(findings)
    yield from _lean_year(shown, currency)
    yield from _out_of_time(findings)
    if unproved := [row for row in rows if row.unproved]:
        yield warning(
            "optimum_not_proved",
            f"The best size is not proved{_among(findings, unproved)}: {unproved[0].unproved}. It is the "
            "best of those solved, and a finer sweep near it may find a better one.",
        )
    yield from doubtful_rating(findings.problem, shown.terms)
    yield from _renewable_at_edge(findings)


def _out_of_time(findings: Findings) -> Iterator[Notice]:
    rows, seconds = findings.ranking.rows, findings.problem.study.solver.time_limit
    cause = f"solver.time_limit = {seconds:g} seconds"
    if fallen := [row for row in rows if row.fell_back]:
        text = (
            f"Fresh solves ran out of {cause}, so the answer is the best of the sizes swept"
            f"{_among(findings, fallen)}. What a faded battery earns is interpolated, and the "
            "schedule shown may earn less than they do. Raise the limit or sweep more sizes, and run again."
        )
        yield warning("sized_on_swept_cells", text, "solver.time_limit", count=len(fallen))
    if short := [row for row in rows if row.shortfall]:
        worst = max(row.shortfall for row in short)
        text = (
            f"Some solves stopped at {cause}{_among(findings, short)}, and their values may be up to "
            f"{worst:.1%} too low. So another size may be better. Raise the limit, and run again."
        )
        yield warning("solves_timed_out", text, "solver.time_limit", share=worst)


def linear_values(findings: Findings, rows: list[SizedDesign]) -> Iterator[Notice]:
    """Warn where value is linear in the sizes swept: at any size, or only until a limit beyond them."""
    rows = [row for row in rows if row.unit]
    ends = {row: _end_of_linear_value(findings.studies[row.design.scenario], row) for row in rows}
    if endless := [row for row in rows if not ends[row]]:
        yield warning(
            "linear_value",
            f"Value is linear in capacity{_among(findings, endless)}: every MWh earns what the first does, "
            "so no size is best. A best size needs returns that diminish, as they do with a site, a fixed "
            'power, a limit on reserves, or a supply_slope in [market], which may be "fit".',
        )
    if short := {row: end for row, end in ends.items() if end and row.pays}:
        capacity, cause = short.get(findings.shown) or next(iter(short.values()))
        text = (
            f"Value is linear over the sizes swept{_among(findings, list(short))}, but only until {cause}. "
            f"To find the best size, add capacities well past {quantity(capacity)} and run again."
        )
        yield warning("linear_until_limit", text, "grid.capacity", capacity=capacity)


def _end_of_linear_value(study: Study, row: SizedDesign) -> tuple[float, str] | None:
    """Return the least capacity at which returns can begin to diminish, and why, if they ever do."""
    hours, ends = row.coordinates.get("duration", 0.0), []
    for name, product in study.reserves.items():
        if 0 < product.limit < math.inf and product.share:
            capacity = product.limit * max(hours / product.share, product.backing)
            ends.append((capacity, f"the limit of {quantity(product.limit, 'MW')} on {name} binds"))
    largest = row.design.largest
    if beyond := [end for end in ends if end[0] > largest]:
        return min(beyond)
    if ends:
        return largest, max(ends)[1]
    return (largest, "the battery moves the price") if row.moves_prices else None


def _among(findings: Findings, some: list[SizedDesign]) -> str:
    """Say how many of the table's rows a warning is about, unless it is about them all."""
    rows, recommended = findings.ranking.rows, {case.best for case in findings.ranking.cases}
    if len(some) == len(rows):
        return ""
    which = "including" if recommended.intersection(some) else "but not"
    which += " the" if len(recommended) == 1 else " a"
    return f" (in {len(some):,} of {len(rows):,} rows, {which} recommended one)"


def _least_that_might_pay(row: SizedDesign) -> float:
    """Return the capacity that repays the fixed cost if the last slope holds, or 0 if it is no guide."""
    curve = row.lifetime_curve
    gain, mean = curve.slopes[-1] - row.costs.per_mwh, curve.value(curve.largest) / curve.largest
    if row.capacity or row.unit or not row.costs.fixed or gain <= row.tolerance * abs(mean):
        return 0.0
    capacity = float(curve.largest - row.net_values(curve.capacities)[-1] / gain)
    return capacity if row.is_linear or capacity < _WITHIN_REACH * curve.largest else 0.0


def _outgrown_connection(findings: Findings) -> Iterator[Notice]:
    """Warn of a battery that, with no limit set, trades more than the site's wires are likely to carry."""
    steps, row = findings.schedule, findings.shown
    if not row.capacity or "meter" not in steps or not (own := steps["baseline_meter"].abs().max()):
        return
    flows = {"import_limit": steps["meter"].max(), "export_limit": -steps["meter"].min()}
    unlimited = [limit for limit in flows if row.coordinates.get(limit, math.inf) == math.inf]
    if over := [limit for limit in unlimited if flows[limit] > _OUTGROWN * own]:
        most = max(flows[limit] for limit in over)
        text = (
            f"The battery takes the flow at the meter to {quantity(most, 'MW')}, where the site alone "
            f"reaches {quantity(own, 'MW')}. If the connection cannot carry that, set {joined(over)} in "
            "[grid] before you trust the size."
        )
        yield warning("connection_outgrown", text, f"grid.{over[0]}", flow=most, site_flow=own, limits=over)


def _lean_year(row: SizedDesign, currency: str) -> Iterator[Notice]:
    """Warn of a battery that pays in the mean year but not in the latest, which is the best guide."""
    years = row.calendar.whole_years
    if len(years) < 2 or not row.capacity or row.life.months is not None or row.terms.is_detailed:
        return
    earned = row.calendar.months_in(years) @ row.curve.cells[row.capacity]["monthly_value"]
    if earned[-1] < (cost := float(row.costs.yearly(row.capacity))) <= earned.mean():
        text = (
            f"The battery pays on the mean of the years, but not on the latest. In {years[-1]} it earns "
            f"{money(earned[-1], currency)}, and it costs {money(cost, currency)} a year."
        )
        yield warning("latest_year_loses", text, year=years[-1], value=earned[-1], cost=cost)


def _renewable_at_edge(findings: Findings) -> Iterator[Notice]:
    shown, field = findings.shown, "grid.renewable_scale"
    own = shown.terms.renewable_capital(shown.coordinates)
    costs = [row.terms.renewable_capital(row.coordinates) for row in findings.ranking.middle.rows]
    if own == max(costs) > min(costs):
        text = "The best solar or wind is the largest swept. Add larger values to renewable_scale."
        yield warning("renewable_at_largest", text, field)
    elif own == min(costs) > 0 and (max(costs) > own or shown.project_npv < shown.npv):
        text = "Less solar or wind, or none, may be better. Add lower values and 0 to renewable_scale."
        yield warning("renewable_at_smallest", text, field)


def _doubtful_unit(row: SizedDesign, currency: str) -> Iterator[Notice]:
    cost, most = row.costs.per_mwh, row.break_even_annual_cost
    if cost <= 0 or most <= 0 or 1 / _FAR_OFF < cost / most < _FAR_OFF:
        return
    key, units = "annual_cost", "is per MWh a year, and an up-front cost per kWh is energy_cost"
    if row.terms.is_up_front:
        key, units = "energy_cost", "is per kWh and power_cost per kW, both up front"
    text = (
        f"The cost, {money(cost, currency)} per MWh a year, is far {'above' if cost > most else 'below'} the "
        f"break-even of {money(most, currency)}. Check its unit: {key} {units}."
    )
    yield warning("doubtful_cost_unit", text, f"finance.{key}", cost=cost, break_even=most)
