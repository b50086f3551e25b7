"""A plan's later days, in long steps."""

from dataclasses import replace

import numpy as np
import pytest

from solver.information.price_chain.models import PRICE_MODELS, STEADY
from solver.windows import windows
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem
from tests.sweeps.uncertainty.markets import BATTERY, prices, study


@pytest.mark.parametrize("duration", [2, 30, 1000])
@pytest.mark.parametrize("grid", [{}, {"self_discharge": 2e-4, "initial_level": 0.5}], ids=["plain", "leaky"])
def test_a_sketch_of_later_days_earns_nearly_what_a_full_plan_does(duration, grid, monkeypatch):
    monkeypatch.setitem(PRICE_MODELS, 2, replace(PRICE_MODELS[2], fits=(STEADY,)))
    cell = BATTERY | {"period": np.inf, "duration": duration} | grid
    plan = study(prices(days=30, step="15min"), grid=cell)
    full, sketched = (Problem(plan, load_inputs(plan), {"price_chain": model}) for model in (1, 2))
    right, ours = (problem.earnings(cell, slopes=False) for problem in (full, sketched))
    assert not ours.failures | ours.warnings
    gain = (ours.values["value"] / right.values["value"]).item() - 1
    assert 0 < abs(gain) < (0.005 if duration < 24 else 0.02)


def steps_planned(days, model=2, **tables):
    cell = BATTERY | {"period": np.inf, "duration": 1000}
    plan = study(prices(days=14 + days, step="5min"), grid=cell, **tables)
    horizon, battery = Problem(plan, load_inputs(plan), {"price_chain": model}).one_battery(cell)
    plans = list(windows(horizon, horizon.stores(battery)[0], long_steps=True))
    for each in plans:
        assert [leg.start for leg in each.legs] == [each.now, *(leg.stop for leg in each.legs[:-1])]
        assert sum(len(leg) * leg.step for leg in each.legs) == each.end - each.now
    return sum(len(leg) for each in plans for leg in each.legs)


def test_the_steps_planned_grow_in_proportion_to_the_horizon():
    assert steps_planned(28) < 2.25 * steps_planned(14) < 2.25**2 * steps_planned(7)


def test_the_first_price_model_and_a_site_that_limits_the_store_plan_in_full():
    assert steps_planned(7, model=1) == steps_planned(7, site={"store_export": False}) == 288 * sum(range(8))
