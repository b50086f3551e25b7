"""Seeded random markets and batteries, and the model written out plainly from its definition."""

from dataclasses import dataclass, replace

import numpy as np

from solver.horizon import Horizon
from solver.information.chain import Chain
from solver.information.information import Information
from solver.model.battery import batteries, usable
from solver.model.market import Market
from solver.planners.runs import Request, Settings
from solver.valuation import cell_figures, run_batteries, step_figures


def appraise(horizon, battery, settings):
    run = run_batteries(horizon, battery, settings, Request())
    return cell_figures(horizon, run, battery, settings) | {"infeasible_at": run.infeasible_at}


def schedule(horizon, battery, settings):
    run = run_batteries(horizon, battery, settings, Request(expectation=False, slopes=False, schedules=True))
    (found,), size = run.schedules, usable(battery)
    return step_figures(horizon, battery, settings, found) | {
        "level": size * found.level,
        "sold": size * found.sold,
    }


@dataclass(frozen=True)
class Case:
    """One period. With a chain, `price` or `renewable` has a column for each state."""

    market: Market
    price: np.ndarray
    load: np.ndarray
    renewable: np.ndarray
    battery: dict
    transition: np.ndarray | None = None
    start: np.ndarray | None = None

    def __getitem__(self, name):
        return batteries(**self.battery)[name][0]

    def having(self, **battery):
        return replace(self, battery=self.battery | battery)

    @property
    def steps(self):
        return len(self.price)

    @property
    def keep(self):
        return (1 - self["self_discharge"]) ** self.market.step_hours

    @property
    def limit(self):
        """The most MWh traded in a step; finite, for the programs' sake."""
        power = self["capacity"] / self["duration"] if self["duration"] else self["power"]
        return min(power * self.market.step_hours, self["capacity"] / self["charge_efficiency"])

    def reward(self):
        """a and q of the reward a·e − q·e² that the policy maximizes, before wear."""
        market, price, load, renewable = self.market, self.price, self.load, self.renewable
        slope = np.full(price.shape, market.supply_slope[0][1], float)
        for edge, band in market.supply_slope[1:]:
            slope[price >= edge] = band
        k = slope / (1 + market.market_demand_slope * slope)
        tau = market.step_hours if market.impact == "power" else 1
        before = price - k * renewable
        demand = load - market.community_demand_slope * before
        b = np.where(demand > 0, market.community_demand_slope, 0)
        demand = np.maximum(demand, 0)
        return {
            "price_taker": (before, 0 * before),
            "profit": (before, k / tau + 0 * before),
            "welfare": (before + (demand - renewable) * k, k / tau - b * k**2 / (2 * tau)),
        }[self["objective"]]

    def terms(self):
        return self.market.terms(self.price, self.load, self.renewable)

    def horizon(self, path=None):
        """`path` is the chain's states as they turned out; the first state by default."""
        terms, zeros = self.terms(), np.zeros(self.steps, int)
        if self.transition is None:
            return Horizon(self.market, terms, zeros)
        path = zeros if path is None else path
        chain = Chain(self.transition[None], self.start[None], zeros, path)
        uncertainty = Information(chain, lambda now, steps: terms[steps], np.arange(0))
        return Horizon(self.market, terms[np.arange(self.steps), path], zeros, uncertainty)

    def batteries(self):
        return batteries(**{"period": np.inf} | self.battery)

    def solve(self, **method):
        return {
            name: x[0] for name, x in appraise(self.horizon(), self.batteries(), Settings(**method)).items()
        }


def random_case(seed, *, steps=24, negative=False, impact=False, states=0, **battery):
    """Half of the cases have round inputs, which tie and land on kinks."""
    rng = np.random.default_rng(seed)
    round_inputs, shape = rng.random() < 0.5, (steps, states) if states else (steps,)

    def either(choices, low, high):
        return rng.choice(choices) if round_inputs else rng.uniform(low, high)

    low = -40 if negative else 60 * impact + 1
    price = rng.uniform(low, low + 100, shape)
    bands = ((0.0, either([0, 1], 0, 1)), (low + 50.0, either([0.5, 2], 0, 2))) if impact else ((0.0, 0.0),)
    market = Market(rng.choice([1.0, 0.5]), bands, 0.5, 0.1, rng.choice(["power", "energy"]))
    efficiency = either([0.5, 0.8, 1], 0.6, 1)
    drawn = {
        "objective": rng.choice(["profit", "welfare"]),
        "capacity": either([1, 2, 4], 0.5, 5),
        "charge_efficiency": efficiency,
        "discharge_efficiency": rng.choice([efficiency, either([0.5, 1], 0.6, 1)]),
        "initial_level": rng.choice([0, 1, either([0.25, 0.5], 0, 1)]),
        "wear_cost": rng.choice([0, either([10], 0, 10)]),
        "self_discharge": rng.choice([0, 0, 0.02]),
    }
    drawn |= [{}, {"duration": either([1, 2, 4], 0.5, 6)}, {"power": either([0.5, 1], 0.3, 2)}][
        rng.integers(3)
    ]
    load = rng.uniform(0, 20, (steps, 1) if states else steps)
    renewable = rng.uniform(0, 8, shape)
    if round_inputs:
        price, load, renewable = price.round(-1), load.round(-1), 0 * renewable
    chain = (rng.dirichlet(np.ones(states), states), rng.dirichlet(np.ones(states))) if states else ()
    if battery.keys() & {"power", "duration"}:
        drawn |= {"power": np.inf, "duration": 0}
    return Case(market, price, load, renewable, drawn | battery, *chain)


def plain(prices, market=None, **battery):
    """Hourly prices with no community."""
    prices = np.array(prices, float)
    return Case(market or Market(1.0), prices, 0 * prices, 0 * prices, battery)
