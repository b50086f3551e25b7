"""Random cases with limits that span steps, and their model written out as a mixed-integer program."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from hypothesis import strategies as st

from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.components.reserves import Reserve
from solver.model.market import Market
from solver.model.site import Site
from solver.planners.runs import FEASIBLE, Request, Settings
from solver.valuation import run_batteries
from tests.solver.site_cases import BIG, Program, SiteCase, sites


@dataclass(frozen=True)
class LimitCase(SiteCase):
    """Its `site` may be None, and its battery may have a `period`."""

    demand: tuple = ()
    reserves: tuple = ()

    def horizon(self, path=None):
        horizon = super().horizon()
        charges = (DemandCharges(self.demand, horizon.month, self.market.step_hours),) if self.demand else ()
        return replace(horizon, charges=charges, reserves=self.reserves)

    def cell(self, **method):
        """None if a period cannot end as it must."""
        if self.horizon().drains_too_fast(self.batteries())[0] and self["capacity"] > 0:
            return None
        cell = self.solve(**method)
        return cell if cell["infeasible_at"] == FEASIBLE else None

    def schedule(self):
        request = Request(slopes=False, schedules=True)
        return run_batteries(self.horizon(), self.batteries(), Settings(), request).schedules[0]

    def periods(self):
        length = int(min(self.batteries()["period"][0] / self.market.step_hours, self.steps))
        return [range(start, min(start + length, self.steps)) for start in range(0, self.steps, length)]


def hourly(price, load=0.0, output=0.0, site=None, demand=(), reserves=(), **battery):
    """A case to work by hand. `demand` has a (steps, cost per MW) for each charge."""
    price, load, output = np.array(np.broadcast_arrays(price, load, output), float)
    charges = tuple(PeakCharge(np.array(steps), cost) for steps, cost in demand)
    site = site or (Site() if demand else None)
    return LimitCase(Market(1.0), price, load, output, battery, site=site, demand=charges, reserves=reserves)


def product(price, direction, block=1, **rules):
    opens = np.arange(len(price)) % block == 0
    return Reserve("it", np.array(price, float), opens, direction != "down", direction != "up", **rules)


@st.composite
def limited(draw, *, cycles=False, demand=False, reserves=False, impact=False, most_steps=10):
    """A random site with these limits. With demand charges or reserves, it may have a cycle limit too."""
    site = draw(sites(most_steps, impact))
    case, steps = LimitCase(**vars(site)), site.steps
    rng = np.random.default_rng(draw(st.integers(0, 9999)))

    def one(*choices):
        return draw(st.sampled_from(choices))

    case = case.having(
        period=one(np.inf, 4, 2), cycles_per_day=one(3, 6, 1, 0) if cycles else one(np.inf, np.inf, 4)
    )
    if reserves:
        case = replace(case, load=0 * case.load, renewable=0 * case.renewable)
        case = replace(case, site=replace(case.site, grid_charging=True, store_export=True))
        products = [
            product(
                rng.choice([0, 5, 30, 80], steps),
                one("up", "down", "both"),
                one(1, 3),
                backing=one(1, 0.25, 0) if {"power", "duration"} & case.battery.keys() else 1,
                called=one(0, 0.1, 0.5),
                share=one(1, 0.5),
                limit=one(np.inf, 0.25),
            )
            for _ in range(one(1, 2, 3))
        ]
        case = replace(case, reserves=tuple(products))
    if demand:
        covered = [np.flatnonzero(rng.random(steps) < one(1.0, 0.5)) for _ in range(one(1, 2, 3))]
        charges = [PeakCharge(each if len(each) else np.arange(1), one(200, 15)) for each in covered]
        return replace(case, demand=tuple(charges))
    return case if draw(st.booleans()) else replace(case, site=None)


def program_value(case):
    """The least bill with no store, and the store's value: None if a period cannot end as it must."""
    baseline = _best(replace(case, reserves=()).having(capacity=0.0))
    best = _best(case)
    return -baseline, None if best is None else best - baseline


def _best(case):
    """The highest objective, less the bill. Flows are in MW. Price impact is met by tangents."""
    program, hours = Program(), case.market.step_hours
    size = case["capacity"] * case["depth_of_discharge"]
    power = min(case["capacity"] / case["duration"] if case["duration"] else case["power"], BIG / 4) * (
        size > 0
    )
    into, out_of = case["charge_efficiency"], 1 / case["discharge_efficiency"]
    (linear, curvature), price = case.reward(), case.having(objective="profit").reward()[0]
    site = case.site or Site()
    peaks = [program.variable(gain=-charge.cost) for charge in case.demand]
    squares = []

    for period in case.periods():
        level, drawn, held = program.variable(*[case["initial_level"] * size] * 2), defaultdict(float), {}
        for t in period:
            bought, sold = program.variable(high=power), program.variable(high=power)
            program.not_both(bought, sold)
            inward, outward = {bought: 1}, {sold: 1}
            before, level = level, program.variable(*_ending(case, t, period, size))
            for k, reserve in enumerate(case.reserves):
                if reserve.opens[t] or t == period[0]:
                    held[k] = program.variable(high=min(reserve.share * power, reserve.limit))
                program.gain[held[k]] += reserve.price[t] * hours
                inward[held[k]], outward[held[k]] = reserve.called * reserve.down, reserve.called * reserve.up
            ups = {held[k]: each.backing * out_of for k, each in enumerate(case.reserves) if each.up}
            downs = {held[k]: each.backing * into for k, each in enumerate(case.reserves) if each.down}
            if case.reserves:
                program.require(
                    {sold: 1, bought: -1} | dict.fromkeys(ups, 1), high=min(power, site.export_limit)
                )
                program.require(
                    {sold: -1, bought: 1} | dict.fromkeys(downs, 1), high=min(power, site.import_limit)
                )
                for end in (before, level):
                    program.require({end: -1} | ups, high=0)
                    program.require({end: 1} | downs, high=size)

            flows = {v: (inward.get(v, 0), outward.get(v, 0)) for v in inward | outward}
            rise = {v: hours * (into * i - out_of * o) for v, (i, o) in flows.items()}
            program.require(rise | {level: -1, before: case.keep}, 0, 0)
            for v, (i, o) in flows.items():
                program.gain[v] += hours * ((linear[t] - price[t]) * (o - i) - case["wear_cost"] * o)
                program.gain[v] += 0 if case.site else hours * price[t] * (o - i)
                drawn[v] += hours * out_of * o
            if case.site:
                imported = _meter(program, case, t, bought, sold, {v: o - i for v, (i, o) in flows.items()})
                for peak, charge in zip(peaks, case.demand, strict=True):
                    if t in charge.steps:
                        program.require({imported: 1, peak: -1}, high=0)
            if weight := curvature[t] * hours**2:
                squares.append((program.variable(high=np.inf, gain=-weight), bought, sold, weight))
        if np.isfinite(case["cycles_per_day"]):
            program.require(drawn, high=case["cycles_per_day"] * case["capacity"] * len(period) * hours / 24)

    while True:
        value, x = program.solve()
        if x is None or sum(w * ((x[b] + x[s]) ** 2 - x[square]) for square, b, s, w in squares) < 1e-5:
            return value
        for square, bought, sold, _ in squares:
            at = x[bought] + x[sold]
            program.require({square: 1, bought: -2 * at, sold: -2 * at}, low=-(at**2))


def _ending(case, t, period, size):
    final = (
        case.final_level if t == case.steps - 1 and case.final_level is not None else case["initial_level"]
    )
    return (0, size) if t < period[-1] or final == "free" else (final * size,) * 2


def _meter(program, case, t, bought, sold, delivered):
    """Add one step's bill and the site's rules, and return the import."""
    site, hours, needed, output = (
        case.site,
        case.market.step_hours,
        (case.load - case.renewable)[t],
        case.renewable[t],
    )
    import_price, export_price = (prices[t] for prices in case.meter_prices())
    import_limit, export_limit = min(site.import_limit, BIG / 2), min(site.export_limit, BIG / 2)
    imported = program.variable(high=max(import_limit, needed), gain=-import_price * hours)
    exported = program.variable(high=export_limit, gain=export_price * hours)
    spilt = program.variable(high=max(output, 0))
    program.require({imported: 1, exported: -1, spilt: -1} | delivered, needed, needed)
    program.require({imported: 1, program.variable(gain=-site.overload_cost * hours): -1}, high=import_limit)
    program.not_both(imported, exported)
    if not site.grid_charging:
        program.require({bought: 1}, high=max(-needed, 0))
        program.require({bought: 1, spilt: 1}, high=max(output, 0))
    if not site.store_export:
        program.require({sold: 1}, high=max(needed, 0))
    if not site.curtail:
        spare = program.variable()
        program.require({spare: 1, exported: 1, imported: -1}, export_limit, export_limit)
        program.not_both(spilt, spare)
    return imported
