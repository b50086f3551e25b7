import math

import numpy as np
import pytest
from pytest import approx

import sweeps
from tests.sweeps.buying.homes import (
    BATTERY,
    FINANCE,
    FLAT,
    LARGE,
    LIFE,
    PEAK,
    PLANS,
    SMALL,
    compared,
    home,
    kw,
)
from tests.sweeps.sizing.markets import csv_of, hourly, said, told

SUN = [0] * 8 + [3] * 4 + [0] * 12  # 8 kWh a day beyond the load


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    path = tmp_path_factory.mktemp("plans") / "cube.zarr"
    sweeps.run(home(**PLANS), path, engine="local")
    return path


def test_the_ranking_by_hand(plans, capsys):
    table = csv_of(capsys, "compare", plans, "--engine", "local")
    assert list(table["scenario"] + " " + table["quote"]) == [
        "peak large", "flat none", "peak small", "flat small", "peak none", "flat large",
    ]  # fmt: skip
    assert list(table["total_bill"]) == approx([1095, 1788.5, 1752, 1788.5, 2190, 1788.5])
    assert list(table["npv"]) == approx([5950, 0, 1380, -3000, 0, -5000])
    assert list(table["yearly_cost"]) == approx([1595, 1788.5, 2052, 2088.5, 2190, 2288.5])
    assert list(table["break_even_price"].dropna()) == approx([10_950, 4380, 0, 0], abs=1e-6)
    assert list(table["recommended"]) == [True] + [False] * 5


def test_other_commands_do_not_take_the_first_quote_unasked(plans):
    with pytest.raises(sweeps.InputError, match="--quote small"):
        sweeps.backup(plans, scenario="peak")
    with pytest.raises(sweeps.InputError, match="sweeps compare"):
        sweeps.size(plans)


def test_a_battery_must_beat_the_cheapest_plan_without_one(plans):
    table = compared(plans)
    assert said(table, "answer") == "peak is the best of two plans. With it, take the quote large."
    assert told(table, "cheapest_plan") == [{"scenario": "flat", "lead": approx(401.5)}]
    assert told(table, "break_even_price")[0]["best_up_to"] == approx(5000 + 10 * 193.5)
    (margin,) = told(table, "share_needed")
    assert margin == {"share": approx(9015 / 10_950), "npv": approx(3760 - 4015), "winner": ["flat", "none"]}
    assert "Against flat with no battery, it leaves you" in said(table, "battery_returns")
    assert told(table, "battery_returns")[0]["npv"] == approx(5950 - 4015)
    assert told(table, "battery_returns")[0]["payback_years"] == approx(5000 / (1095 - 401.5))
    assert told(table, "shorter_life")[0]["npv"] == approx(7 * (1095 - 401.5) - 5000)
    assert not told(table, "across_futures")

    dear = compared(plans, lifetime=6)  # on peak it still has an NPV of 1,570, but costs 1,928 a year
    assert said(dear, "answer") == "Choose flat, the cheapest of two plans, and buy no battery."


def test_quotes_with_different_lives_go_by_their_yearly_cost():
    """At 10%, 1 a year is worth 2.4869 over three years and 6.1446 over ten."""
    quotes = {"brief": LARGE | {"price": 1500, "lifetime": 3}, "lasting": LARGE}
    table = compared(home(tariff=PEAK, quote=quotes), discount_rate=0.1)
    assert list(table["quote"]) == ["brief", "lasting", "none"]
    assert list(table["npv"]) == approx([1095 * 2.4869 - 1500, 1095 * 6.1446 - 5000, 0], rel=1e-4)
    assert list(table["yearly_cost"]) == approx([1095 + 1500 / 2.4869, 1095 + 5000 / 6.1446, 2190], rel=1e-4)


@pytest.mark.parametrize("foresight", [True, False])
def test_over_a_whole_life_it_agrees_with_cashflows_and_breaks_even(tmp_path, foresight):
    tables = {"tariff": PEAK, "finance": LIFE, "uncertainty": {"foresight": foresight}}
    cube = sweeps.run(home(quote={"a": LARGE}, **tables), tmp_path / "cube.zarr", engine="local")
    row = compared(cube).set_index("quote").loc["a"]
    flows = sweeps.cashflows(cube, energy_cost=500)
    assert flows["augmentation_cost"].any()
    assert (row["npv"], row["irr"]) == approx((flows.attrs["npv"], flows.attrs["irr"]))
    even = compared(home(quote={"a": LARGE | {"price": row["break_even_price"]}}, **tables))
    assert list(even["npv"]) == approx([0, 0], abs=1e-3)


def test_the_winner_without_its_subsidy():
    table = compared(
        home(tariff=PEAK, quote={"small": SMALL, "large": LARGE | {"price": 10_000, "subsidy": 0.5}})
    )
    assert told(table, "no_subsidy") == [{"npv": approx(950), "winner": [None, "small"]}]


def test_a_gain_that_rests_on_a_loan():
    """It saves 1,095 a year, worth 6,728 at 10%. A free loan of 7,200 over five years takes 1,440 a year."""
    loan = {"discount_rate": 0.1, "debt_share": 0.9, "interest_rate": 0, "debt_term": 5}
    table = compared(home(tariff=PEAK, quote={"a": LARGE | {"price": 8000}}), **loan)
    assert table["npv"][0] == approx(6728.3 - 800 - 1440 * 3.7908, rel=1e-3)
    outright = approx(6728.3 - 8000, rel=1e-3)
    assert told(table, "no_loan") == [{"npv": outright}]
    assert told(table, "with_loan") == [
        {"debt": approx(7200), "own_share": approx(800), "unlevered_npv": outright}
    ]
    assert told(table, "debt_not_covered") == [{"cover": approx(1095 / 1440)}]
    assert not told(compared(home(tariff=PEAK), **loan), "no_loan")


def test_the_winner_under_a_real_controller():
    tables = {
        "tariff": PEAK | {"demand": [{"rate": 10}]},
        "quote": {"a": LARGE},
        "load": kw(list(np.random.default_rng(0).gamma(1, 1, 96)), 1),
    }
    best_case, real = compared(home(**tables)), compared(home(uncertainty={"foresight": False}, **tables))
    assert told(best_case, "real_controller")[0]["npv"] == approx(real["npv"][0])
    assert real["npv"][0] < best_case["npv"][0]
    assert not told(real, "real_controller")


def test_the_winner_with_exports_paid():
    """The large battery keeps 8 kWh a day from going unpaid. Under net metering that saves nothing."""
    sun = {"renewable": kw(SUN), "quote": {"large": LARGE | {"initial_level": 0}}}
    table = compared(home(tariff=FLAT, **sun))
    assert table["npv"][0] == approx(10 * 365 * 8 * 0.2 - 5000)
    assert told(table, "exports_paid") == [{"npv": approx(-5000)}]
    meant = compared(home(tariff={"energy": [{"import_rate": 0.2, "export_rate": 0}]}, **sun))
    assert not told(meant, "exports_paid")


@pytest.mark.parametrize(
    ("sun", "export_rate", "reasons"),
    [
        ([0] * 11 + [1.2] + [0] * 12, 0.05, ["little_surplus", "flat_prices"]),
        (SUN, 0.18, ["exports_well_paid", "flat_prices"]),
        (SUN, 0.1, ["too_dear"]),
    ],
)
def test_why_nothing_pays(sun, export_rate, reasons):
    tariff = {"energy": [{"import_rate": 0.2, "export_rate": export_rate}]}
    table = compared(home(tariff=tariff, renewable=kw(sun), quote={"large": LARGE}))
    assert said(table, "answer") == "Do not buy a battery at this price."
    assert [figures["reason"] for figures in told(table, "why_nothing_pays")] == reasons
    if reasons == ["too_dear"]:  # 8 kWh a day gain 0.1 each
        assert "it brings in 2,920 EUR, against net costs of 5,000 EUR" in said(table, "why_nothing_pays")


@pytest.mark.parametrize(
    ("zone", "lacking"), [("Europe/Paris", "most of winter"), ("Australia/Perth", "winter")]
)
def test_the_seasons_that_the_data_lacks(zone, lacking):
    load = {"file": hourly([1] * 24 * 25), "unit": "kW"}  # in January
    (figures,) = told(compared(home(tariff=PEAK | {"timezone": zone}, load=load)), "seasons_lacking")
    assert figures["months"] == list(range(2, 13))
    assert lacking in figures["seasons"]


def test_another_size_is_named_only_if_it_is_much_better():
    """At 750 per kWh every kWh pays, up to the 12 that the dear hours use."""
    tables = {
        "tariff": PEAK,
        "grid": BATTERY | {"capacity": ["4 kWh", "20 kWh"]},
        "finance": FINANCE | {"energy_cost": 750},
    }
    (better,) = told(compared(home(quote={"small": SMALL}, **tables)), "better_size")
    assert (better["capacity"], better["lead"]) == approx((0.012, 8 * 34.5), rel=1e-3)
    assert told(compared(home(**tables)), "no_better_size")


def test_a_quote_that_brings_solar_is_credited_with_it_and_charged_its_standby():
    """The panels meet 4 kWh a day at once and 8 through the battery, and standby draws 2.4."""
    quote = LARGE | {"renewable_scale": 1, "standby_power": "100 W"}
    grid = {"renewable_scale": 0}
    with pytest.raises(sweeps.InputError, match="as it is today"):
        home(tariff=FLAT, renewable=kw(SUN), grid=grid, quote={"both": quote})
    grid |= {"capacity": "1 kWh", "efficiency": 1}
    table = compared(home(tariff=FLAT, renewable=kw(SUN), grid=grid, quote={"both": quote}))
    assert list(table["total_bill"]) == approx([1788.5 - 365 * 0.2 * (12 - 2.4), 1788.5])
    assert told(table, "quote_changes_site")


def test_futures_are_averaged():
    futures = {"flat": {"tariff": FLAT, "weight": 1}, "peak": {"tariff": PEAK, "weight": 3}}
    (figures,) = told(compared(home(scenario=futures)), "across_futures")
    assert figures == approx({"chance_of_loss": 0.25, "weighted_npv": 3212.5, "worst_npv": -5000})


def test_size_names_the_best_choice_and_never_averages(tmp_path):
    """At 900 per kWh, 12 kWh on peak gain 234 a year, which is less than flat saves with no battery."""
    tables = {
        "quote": {},
        "grid": BATTERY | {"capacity": ["4 kWh", "20 kWh"]},
        "finance": FINANCE | {"energy_cost": 900},
    }
    cube = sweeps.run(home(**PLANS, **tables), tmp_path / "cube.zarr", engine="local")
    (answer,) = told(sweeps.size(cube), "recommendation")
    assert (answer["scenario"], answer["lead"]) == ("flat", approx(401.5 - 234, rel=1e-3))
    assert list(compared(cube)["quote"][:3]) == ["none", "12 kWh / 5 kW", "4 kWh / 5 kW"]
    with pytest.raises(sweeps.InputError, match="average over choices"):
        sweeps.size(cube, across="scenario")
    unsaid = sweeps.run(home(scenario=PLANS["scenario"], **tables), tmp_path / "cube.zarr", engine="local")
    assert 'scenarios = "choices"' in said(sweeps.size(unsaid), "scenarios_unsaid")


def test_a_lead_that_changes_from_year_to_year():
    """1 MWh earns each day's spread: 100 and then 20 at one hub, and 55 in both years at the other."""

    def hub(*spreads):
        daily = np.repeat(spreads, 365)
        return {"price": hourly(np.outer(daily, [0] * 12 + [1] * 12).ravel(), "2021-01-01")}

    quote = {"price": 100_000, "capacity": 1, "power": 1, "efficiency": 1, "period": math.inf}
    hubs = {"wild": hub(100, 20), "calm": hub(55, 55)}
    table = compared(sweeps.Study(scenario=hubs, scenarios="choices", finance=FINANCE, quote={"a": quote}))
    assert list(table["npv"][:2]) == approx([3650 * 60 - 100_000, 3650 * 55 - 100_000])
    assert told(table, "lead_changes_by_year") == [
        {"winners": {"2021": ["wild", "a"], "2022": ["calm", "a"]}}
    ]
    assert told(table, "worst_year") == [{"year": "2022", "npv": approx(3650 * 20 - 100_000)}]
    assert told(table, "lead_within_range")[0]["lead"] == approx(365 * 5)
    assert said(table, "runner_up").startswith("The next best hub is calm, with the quote a,")


def test_check_gives_the_bill_of_every_plan(tmp_path):
    scenarios = sweeps.check(home(**PLANS))["scenarios"]
    days = {label: each["steps"] / 24 for label, each in scenarios.items()}
    yearly = {
        label: 365 / days[label] * sum(month["total"] for month in each["baseline"]["statements"])
        for label, each in scenarios.items()
    }
    assert yearly == approx({"flat": 1788.5, "peak": 2190})


@pytest.mark.parametrize(("days", "months"), [(365, None), (372, None), (455, [1, 2, 3]), (730, None)])
def test_months_that_count_twice_are_named(tmp_path, days, months):
    study = sweeps.Study(
        price=hourly(([10] * 12 + [90] * 12) * days),
        grid={"capacity": 1, "efficiency": 1, "power": 1},
        finance={"energy_cost": 100, "lifetime": 10, "discount_rate": 0},
    )
    cube = sweeps.run(study, tmp_path / "cube", engine="local")
    for table in (sweeps.size(cube), sweeps.compare(cube)):
        assert [each["months"] for each in told(table, "uneven_seasons")] == [months] * bool(months)
    if months:
        assert not told(sweeps.size(cube, base_year=int(cube["month"][0].item()[:4])), "uneven_seasons")
