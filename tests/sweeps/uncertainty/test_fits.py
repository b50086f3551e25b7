"""Which fit of the price chain is chosen, and when it is chosen anew."""

import numpy as np
import pandas as pd
import pytest

from solver.information.price_chain import reviews
from solver.information.price_chain.models import ADAPTIVE, PRICE_MODELS, STEADY
from solver.planners.chains import backtest
from sweeps.inputs.loading import load_inputs
from sweeps.problem.chains import price_data
from sweeps.problem.problem import Problem
from tests.sweeps.uncertainty.markets import BATTERY, prices, study


def earned(plan, model):
    problem = Problem(plan, load_inputs(plan), {"price_chain": model})
    return problem.earnings(BATTERY, slopes=False).values["value"].item()


def turning(days, turn):
    """Prices that keep to their forecast until the day `turn`, and then stray from it."""
    series = prices(days=days)
    series["price"] = series["forecast"] + (series["price"] - series["forecast"]) * np.where(
        np.arange(len(series)) < 24 * turn, 0.02, 2
    )
    return series


@pytest.mark.usefixtures("adaptive")
def test_the_adaptive_fit_follows_a_market_that_changes():
    plan = study(turning(120, 20), states=12)
    assert earned(plan, 2) > 1.02 * earned(plan, 1)


@pytest.mark.parametrize("winner", [STEADY, ADAPTIVE], ids=["steady", "adaptive"])
def test_the_fit_that_earns_more_on_the_history_is_used(winner, monkeypatch):
    plan = study(prices(days=100), history=95)
    monkeypatch.setattr(backtest, "backtest", lambda data, states, fit: fit is winner)
    assert (earned(plan, 2) == earned(plan, 1)) == (winner is STEADY)


@pytest.mark.parametrize(("dip", "fit"), [(0, STEADY), (-400, ADAPTIVE)], ids=["spikes", "dips too"])
def test_a_short_history_keeps_the_steady_fit_unless_it_dips(dip, fit):
    series = prices()
    series.iloc[[50, 150], 0] = 500, dip
    assert reviews.candidates(price_data(load_inputs(study(series))), PRICE_MODELS[2].fits) == (fit,)


def test_a_history_that_changes_chooses_the_adaptive_fit():
    inputs = load_inputs(study(turning(122, 60), history=120))
    assert reviews.best_fit(price_data(inputs), 12, [STEADY, ADAPTIVE], backtest.backtest) is ADAPTIVE


def test_after_a_review_a_short_history_does_what_a_long_one_does():
    def problem(history, model):
        series = turning(150, turn=0) + 100
        horizon = {"start": (series.index[0] + pd.DateOffset(days=history)).isoformat(), "periods": "local"}
        plan = study(series, horizon=horizon)
        return Problem(plan, load_inputs(plan), {"price_chain": model})

    assert problem(28, 2).notes[-1].figures == {"days": ["2025-04-16"]}
    never, reviewed, long = (
        problem(*each).schedule(BATTERY)["value"] for each in ((28, 1), (28, 2), (91, 2))
    )
    np.testing.assert_array_equal(reviewed[:"2025-04-15"], never[:"2025-04-15"])
    np.testing.assert_array_equal(reviewed["2025-04-16":], long["2025-04-16":])
    assert reviewed.sum() > 1.02 * never.sum()
