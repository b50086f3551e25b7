"""Each limit on a few hours, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solver.components.demand_charges import PeakCharge
from solver.model.market import Market
from solver.model.site import Site
from solver.planners.runs import Settings
from tests.solver.cases import appraise
from tests.solver.limits.cases import hourly, product

TWO_SPREADS = [10, 110, 20, 60]  # a cycle earns 100, and a second one 40. Four hours are a sixth of a day


@pytest.mark.parametrize(("cycles", "value"), [(0, 0), (3, 50), (6, 100), (9, 120), (12, 140), (13, 140)])
def test_a_cycle_limit_keeps_the_best_spreads(cycles, value):
    cell = hourly(TWO_SPREADS, cycles_per_day=cycles).cell()
    assert (cell["value"], cell["marginal_value"], cell["value_error"]) == approx((value, value, 0))
    assert cell["wear"] == 0


def test_a_period_that_falls_short_of_its_bound_has_a_slope_of_its_own():
    # Half the store may be drawn, which saves 20 on the load. Only the whole of it could export, at 40.
    case = hourly([10, 20], load=[0, 1], site=Site(), capacity=1.5, cycles_per_day=6)
    cell = replace(case, export_rate=np.array([0, 20.0])).cell()
    assert (cell["value"], cell["marginal_value"]) == approx((0.75 * (20 - 10), 0.5 * (20 - 10)))


def test_of_two_ways_that_tie_the_slope_is_that_of_the_steeper():
    # 2 MWh earn 60 either way: all at 30, or 20 on the load and 40 past it, where a third would earn 40 too.
    case = hourly([10, 20, 30], load=[0, 1, 0], demand=[([2], 1e-6)], capacity=2)
    cell = replace(case, export_rate=np.array([0, 20.0, 0])).cell()
    assert (cell["value"], cell["marginal_value"]) == approx((60 - 2 * 10, 40 - 10))


def test_with_price_impact_a_period_that_falls_short_of_its_bound_has_a_slope_of_its_own():
    # As above, but x = 0.75 MWh earn 10·x − 2·x², and x grows half as fast as the capacity.
    case = hourly([10, 20], load=[0, 1], site=Site(), capacity=1.5, cycles_per_day=6)
    cell = replace(case, market=Market(1.0, ((0.0, 1.0),)), export_rate=np.array([0, 20.0])).cell()
    assert (cell["value"], cell["marginal_value"]) == approx(
        (7.5 - 2 * 0.75**2, (10 - 4 * 0.75) / 2), rel=1e-3
    )


def test_the_slope_is_zero_where_the_value_is_flat_under_a_rising_bound():
    # Only the last hour's 0.25 MWh pay. The 0.75 that may be drawn do not get past the load to export.
    case = hourly([10, 10, 20], load=[0, 1, 0.25], site=Site(), capacity=1.5, cycles_per_day=4)
    cell = replace(case, market=Market(1.0, ((0.0, 1.0),)), export_rate=np.array([0, 60, -20.0])).cell()
    assert cell["value"] == approx(0.25 * (20 - 10) - 0.25**2 - 2 * 0.125**2, rel=1e-3)
    assert cell["marginal_value"] == approx(0, abs=1e-3)


@pytest.mark.parametrize("objective", ["profit", "price_taker"])
def test_a_period_within_the_tolerance_of_its_bound_has_a_slope_of_its_own(objective):
    # Half the capacity may be drawn, which is just short of the power. Each MWh past the load earns 40 − 10.
    case = hourly(
        [10, 20], [0, 1], site=Site(), capacity=2.999, power=1.5, cycles_per_day=6, objective=objective
    )
    cell = replace(case, market=Market(1.0, ((0.0, 1e-6),)), export_rate=np.array([0, 20.0])).cell()
    assert (cell["value"], cell["marginal_value"]) == approx((10 + 0.4995 * 30, 30 / 2), rel=1e-4)


@pytest.mark.parametrize(
    ("price", "load", "export_rate", "battery"),
    [
        ([30, -20, -20, 30, 20], [0, 1, 0, 0, 1], [20, 0, 0, 20, 0], {"power": 2, "charge_efficiency": 0.5}),
        ([20, 10, 10], [1, 1, 1], [20, 20, 20], {"capacity": 2, "charge_efficiency": 0.5}),
        ([30, -20, 20, 30], [2, 1, 0, 1], [0, 20, 20, 20], {"capacity": 2, "power": 2}),
    ],
)
@pytest.mark.parametrize("last_load", [0, 1])
def test_a_program_that_shuts_off_flows_has_the_threshold_methods_slope(
    price, load, export_rate, battery, last_load
):
    # A dear last hour makes the earlier gaps look small. The demand charge only calls for a program.
    exact = hourly([*price, 10, 1000], [*load, 0, last_load], site=Site(), **battery)
    exact = replace(exact, export_rate=np.array([*export_rate, 0, -1000.0]))
    program = replace(exact, demand=(PeakCharge(np.arange(1), 1e-6),))
    assert program.cell()["marginal_value"] == approx(exact.cell()["marginal_value"], abs=1)


def test_cycles_count_what_is_drawn_against_the_whole_capacity():
    # 1 MWh may be drawn: 0.8 sells 0.4 at 110 after buying at 10, and 0.2 sells 0.1 at 60 after buying at 20.
    cell = hourly(TWO_SPREADS, cycles_per_day=6, depth_of_discharge=0.8, discharge_efficiency=0.5).cell()
    assert (cell["value"], cell["discharged"]) == approx((44 - 8 + 6 - 4, 0.5))


@pytest.mark.parametrize(
    ("capacity", "value", "slope"), [(1, 50, 50), (2, 100, 20), (3, 120, 20), (4, 140, 0)]
)
def test_the_slope_under_a_cycle_limit_is_to_the_right_of_a_kink(capacity, value, slope):
    cell = hourly(TWO_SPREADS, capacity=capacity, power=1, cycles_per_day=3).cell()
    assert (cell["value"], cell["marginal_value"]) == approx((value, slope), abs=1e-4)


def test_a_cycle_limit_on_a_store_that_moves_the_price():
    # Selling x after buying it earns 100·x − 2·10·x², which would peak at 2.5; the limit allows 1.
    case = hourly([0, 100], capacity=4, cycles_per_day=3)
    cell = replace(case, market=Market(1.0, ((0.0, 10.0),))).cell()
    assert (cell["value"], cell["marginal_value"]) == approx((80, (100 - 40) / 4))


def test_a_cycle_limit_can_strand_a_store_that_must_empty():
    case = replace(hourly(TWO_SPREADS, initial_level=1), final_level=0.0)
    assert case.having(cycles_per_day=6).cell()["value"] == approx(110)
    assert case.having(cycles_per_day=5).cell() is None


@pytest.mark.parametrize(
    ("capacity", "value", "slope"), [(0, 0, 100), (1e-7, 1e-5, 100), (1, 100, 50), (2, 150, 50), (3, 200, 0)]
)
def test_a_store_shaves_one_peak_and_then_two(capacity, value, slope):
    # The first MWh cuts the 5 to 4. The next two cut both to 3, which is the mean, so no more helps.
    cell = hourly(0, [1, 2, 5, 4], demand=[(range(4), 100)], capacity=capacity).cell()
    assert (cell["value"], cell["demand_saving"]) == approx((value, value))
    assert cell["marginal_value"] == approx(slope, abs=1e-3)
    assert (cell["baseline_bill"], cell["bill"]) == approx((500, 500 - value))


def test_demand_charges_add_up_and_span_periods():
    # Each period of two hours levels itself, to 3 and to 2. The second charge then wants hour 3 lower still.
    demand = [(range(4), 100), ([3], 10)]
    cell = hourly(0, [1, 5, 0, 4], demand=demand, capacity=9, period=2).cell()
    assert cell["value"] == approx(100 * (5 - 3) + 10 * (4 - 1))


def test_a_site_with_no_store_weighs_being_paid_to_import_against_its_peak():
    # Spilling earns 30 a MWh in each of two hours, up to the third hour's peak for nothing, and then at 100.
    cell = hourly([-30, -30, 0], [3, 3, 1], [3, 3, 0], demand=[(range(3), 100)], capacity=0).cell()
    assert cell["baseline_bill"] == approx(100 - 60)
    assert cell["curtailed"] == approx(2)


def test_a_lossy_store_does_not_burn_energy_at_a_negative_price():
    # Both ways at once it would earn in each hour. One way at a time, it buys 1 and must sell 0.25 back.
    case = hourly([-40, -40], demand=[([0], 1e-6)], power=1, charge_efficiency=0.5, discharge_efficiency=0.5)
    assert case.cell()["value"] == approx(30)
    assert case.schedule().sold == approx([-1, 0.25])


@pytest.mark.parametrize(
    ("direction", "rules", "value"),
    [
        ("up", {"backing": 0}, 20),
        ("up", {"backing": 1}, 10 * 2 * 0.5 * 0.8),  # half a MWh delivers 0.4
        ("down", {"backing": 1}, 10 * 2 * 0.5 / 0.625),  # and half a MWh of room takes 0.8
        ("both", {"backing": 1}, 8),
        ("up", {"backing": 0, "share": 0.5}, 10),
        ("up", {"backing": 0, "limit": 0.25}, 5),
    ],
)
def test_what_bounds_a_holding(direction, rules, value):
    reserves = (product([10, 10], direction, **rules),)
    battery = {"power": 1, "charge_efficiency": 0.625, "discharge_efficiency": 0.8, "initial_level": 0.5}
    cell = hourly([0, 0], reserves=reserves, period=1, **battery).cell()
    assert (cell["value"], cell["reserve_income"]) == approx((value, value))


def test_a_block_holds_one_amount_until_a_period_ends():
    reserves = (product([30, -10, 30, -10], "up", block=4),)
    case = hourly([0] * 4, reserves=reserves, power=1)
    assert case.cell()["value"] == approx(40)
    assert case.having(period=3).cell()["value"] == approx(50)


def test_headroom_is_shared_with_the_trade_and_kept_within_the_connection():
    # Buying 0.5 at 0 leaves 1 MW of headroom to the export limit. Selling it at 100 leaves none.
    reserves = (product([10, 10], "up"),)
    cell = hourly([0, 100], reserves=reserves, power=2, site=Site(export_limit=0.5)).cell()
    assert (cell["arbitrage"], cell["reserve_income"]) == approx((50, 10))


def test_energy_called_upwards_is_sold_wears_the_store_and_counts_as_cycling():
    reserves = (product([30], "up", called=0.5),)
    case = replace(
        hourly([20], reserves=reserves, power=1, initial_level=1, wear_cost=25), final_level="free"
    )
    cell = case.cell()
    assert (cell["reserve_income"], cell["arbitrage"], cell["wear"], cell["discharged"]) == approx(
        (30, 10, 12.5, 0.5)
    )
    assert case.having(cycles_per_day=6).cell()["value"] == approx(27.5 / 2)


@pytest.mark.parametrize(("capacity", "slope"), [(0, 10), (1, 10), (2, 0)])
def test_a_shallow_market_fills_up(capacity, slope):
    case = hourly([0], reserves=(product([10], "down", backing=1, limit=2),), capacity=capacity, duration=1)
    assert case.cell()["marginal_value"] == approx(slope, abs=1e-4)


def test_the_first_period_that_cannot_end_is_named():
    # The store leaks, and the load leaves it no room under the import limit in the second period.
    site, load = Site(import_limit=1), np.array([0, 0, 1, 1, 0, 0])
    case = hourly(
        10, load, site=site, demand=[(range(6), 5)], period=2, initial_level=0.5, self_discharge=0.1
    )
    assert case.solve()["infeasible_at"] == 2


def test_no_month_buys_for_the_next_to_no_purpose():
    # Either of the first two hours would do for charging, and they lie in different months.
    case = hourly([10, 10, 50], [0, 0, 1], demand=[([2], 100)])
    figures = appraise(replace(case.horizon(), month=np.array([0, 1, 1])), case.batteries(), Settings())
    assert figures["monthly_value"][0] == approx([0, 140])
