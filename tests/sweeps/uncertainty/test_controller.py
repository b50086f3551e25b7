"""On every kind of study, the controller is causal, keeps its limits, and is billed truly."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps
from solver.planners.controller import runs
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem
from tests.sweeps.uncertainty.controlled import KINDS, PRODUCTS, START, ZONE, controlled, generated

SERIES = generated()
PERIODS = [24, np.inf]


def operated(study):
    cell = {name: values[0] for name, values in study.grid.axes.items()}
    return Problem(study, load_inputs(study)), cell


def schedule(study):
    problem, cell = operated(study)
    return problem.schedule(cell)


def first_unknown(known, cut):
    """The first step of a series that is still unknown to every decision before `cut`."""
    today = (cut - pd.Timedelta("1s")).normalize()
    days = {"auction": 0, "forecast": 1, "day_ahead": 1 + (cut > today + pd.Timedelta("13h"))}
    return cut if known == "real_time" else today + pd.DateOffset(days=days[known])


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_decision_depends_on_what_is_not_yet_known(kind, period):
    study = controlled(kind, SERIES, grid={"period": period})
    original = schedule(study).filter(regex="^(power|level|held_.*|peak_target)$")
    for name in KINDS[kind][0]:
        known = (
            "forecast"
            if name == "forecast"
            else study.known(f"reserves.{name}" if name in PRODUCTS else name)
        )
        changes_something = False
        for cut in pd.DatetimeIndex(["2025-03-26 13:00", "2025-03-31 15:00"], tz=ZONE):
            other, later = SERIES.copy(), SERIES.index >= first_unknown(known, cut)
            other.loc[later, name] = 2.5 * SERIES[name].to_numpy()[later][::-1]
            found = schedule(controlled(kind, other, grid={"period": period}))[original.columns]
            before = original.index < cut
            pd.testing.assert_frame_equal(found[before], original[before], check_exact=True)
            held, today = original.filter(like="held_").columns, original.index.date == cut.date()
            pd.testing.assert_frame_equal(found.loc[today, held], original.loc[today, held], check_exact=True)
            changes_something |= not found.equals(original)
        assert changes_something, name


def independent_value(study, steps):
    """Bill a schedule from the study's own words, and scale it to a year."""
    series, time, tariff = SERIES.loc[steps.index], steps.index, study.tariff
    price = series["price"] if study.price else 0 * series["price"]
    held = {name: steps[f"held_{name}"] for name in study.reserves}
    called_out = sum(PRODUCTS[name]["called"] * held[name] for name in held)
    delivered = steps["power"] + called_out - (0.05 * held["both"] if "both" in held else 0)
    value = sum((series[name] * held[name]).sum() for name in held)
    value -= 2 * (steps["power"].clip(lower=0) + called_out).sum()
    buy = price + (100 + 120 * ((time.hour >= 8) & (time.hour < 20))) * bool(tariff.energy)
    value -= max(0.1 - steps["level"].iloc[-1], 0) * buy.iloc[-24:].max() / 0.93
    if not study.has_site:
        impact = 100 * study.market.has_impact
        return (value + ((price - impact * delivered) * delivered).sum()) * 8760 / len(time)

    def bill(meter):
        sell = series["export_price"] if study.export_price else price
        due = (buy * meter.clip(lower=0) + sell * meter.clip(upper=0)).sum()
        due += (study.site.overload_cost or 0) * (meter - 0.2).clip(lower=0).sum()
        for rule in tariff.demand:
            afternoon = (time.hour >= 12) & (time.hour < 18) & (time.day_of_week < 5)
            for month, hours in {3: 743, 4: 720}.items():
                peak = meter[(time.month == month) & (afternoon | (rule.rate != 8))].max()
                due += 1000 * rule.rate * max(peak, 0) * (time.month == month).sum() / hours
        return due

    net_load = series["load"] * bool(study.load) - series["renewable"] * bool(study.renewable)
    value += bill(steps["baseline_meter"]) - bill(net_load + steps["spill"] - delivered)
    return value * 8760 / len(time)


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_value_is_the_bill_of_a_schedule_that_keeps_every_limit(kind, period):
    leak = 0.0 if kind == "self-consumption" else 0.001  # a day with no surplus could not make that up
    study = controlled(kind, SERIES, grid={"period": period, "self_discharge": leak})
    problem, cell = operated(study)
    values, steps = problem.operate(cell)
    assert values["value"] == approx(independent_value(study, steps), rel=1e-9)
    assert values["realized_value"] == values["value"]
    assert 0.3 < values["value"] / values["foresight_value"] < 1.001 or kind == "self-consumption"

    up, both = (steps.get(f"held_{name}", 0 * steps["power"]) for name in PRODUCTS)
    drawn = (steps["power"].clip(lower=0) + 0.1 * up + 0.05 * both) / 0.93
    before = steps["level"].shift(fill_value=0.1)
    stored = (1 - leak) * before - drawn + 0.93 * (0.05 * both - steps["power"].clip(upper=0))
    np.testing.assert_allclose(steps["level"], stored, atol=1e-9)
    assert (
        steps["power"] + up + both <= min(0.1, cell.get("export_limit", 1) if up.any() else 1) + 1e-9
    ).all()
    assert (both - steps["power"] <= 0.1 + 1e-9).all()
    for level in (before, steps["level"]):
        assert ((up + 0.5 * both) / 0.93 - 1e-9 <= level).all()
        assert (level <= 0.2 - 0.5 * both * 0.93 + 1e-9).all()
    periods = np.arange(len(steps)) // min(period, len(steps))
    allowed = cell.get("cycles_per_day", np.inf) * 0.2 * np.bincount(periods) / 24
    assert (np.bincount(periods, drawn) <= allowed + 1e-9).all()
    if kind not in ("self-consumption", "demand"):  # whose load may leave no way to end where they should
        np.testing.assert_allclose(steps["level"].groupby(periods).last(), 0.1, atol=1e-9)
    if study.has_site:
        net_load = steps["load"] - steps["output"]
        assert (steps["meter"] >= -cell.get("export_limit", np.inf) - 1e-9).all()
        overloaded = steps["meter"] > cell.get("import_limit", np.inf) + 1e-9
        assert ((steps["power"] > 0.1 - 1e-9) | (steps["level"] < 1e-9))[overloaded].all()
        assert study.site.store_export or (steps["power"] <= net_load.clip(lower=0) + 1e-9).all()
        assert study.site.grid_charging or (-steps["power"] <= (-net_load).clip(lower=0) + 1e-9).all()


@pytest.mark.parametrize("kind", ["auction with impact", "reserves", "demand"])
def test_with_every_series_always_known_the_value_is_that_of_foresight(kind):
    known = sweeps.solve(controlled(kind, SERIES, known="always"))
    best = sweeps.solve(controlled(kind, SERIES, uncertainty={}))["value"].item()
    assert known["value"].item() == known["foresight_value"].item() == known["realized_value"].item() == best
    assert sweeps.solve(controlled(kind, SERIES))["foresight_value"].item() == approx(best, rel=1e-9)


def test_prices_published_the_day_before_leave_a_daily_battery_nothing_to_lose():
    for grid in ({}, {"cycles_per_day": np.inf}):
        horizon = {"start": START, "periods": "local"}
        found = sweeps.solve(controlled("day-ahead with cycles", SERIES, grid=grid, horizon=horizon))
        assert found["value"].item() == approx(found["foresight_value"].item(), rel=1e-3)


def test_tomorrows_prices_are_used_from_the_hour_at_which_they_are_published():
    series = SERIES.assign(price=50.0)
    series.loc["2025-03-26 00:00", "price"] = 900
    series.loc["2025-03-25 10:00", "price"], series.loc["2025-03-25 16:00", "price"] = 49, 49.5

    def first_purchase(published):
        price = {"file": series["price"], "known": "day_ahead", "published": published}
        grid = {"capacity": 1, "efficiency": 0.9, "period": np.inf}
        study = sweeps.Study(
            price=price, grid=grid, horizon={"start": START}, uncertainty={"foresight": False}
        )
        return schedule(study).query("power < 0").index[0].hour

    assert [first_purchase(hour) for hour in (10, 10.5, 16)] == [10, 16, 16]


@pytest.mark.parametrize("kind", ["auction", "auction with impact"])
def test_days_that_are_bid_in_one_batch_are_those_of_the_loop(kind, monkeypatch):
    study, batches = controlled(kind, SERIES, horizon={"start": START, "periods": "local"}), []
    at_once = runs._all_at_once
    monkeypatch.setattr(runs, "_all_at_once", lambda *cell: batches.append(at_once(*cell)) or batches[-1])
    together = schedule(study)
    assert batches[0] is not None
    monkeypatch.setattr(runs, "_all_at_once", lambda *cell: None)
    pd.testing.assert_frame_equal(together, schedule(study), atol=1e-9, rtol=0)


def test_a_days_one_cycle_is_kept_for_the_peak_and_not_spent_on_a_lesser_trade():
    hour = SERIES.index.hour
    series = SERIES.assign(load=np.where(hour == 18, 0.3, 0.2), price=np.where(hour == 7, 150.0, 50))
    grid = {
        "capacity": 0.1,
        "duration": 1,
        "efficiency": 1,
        "wear_cost": 0,
        "initial_level": 0,
        "cycles_per_day": 0.9,
    }
    study = sweeps.Study(
        price={"file": series["price"], "known": "day_ahead"},
        load={"file": series["load"], "unit": "MW"},
        tariff={"demand": [{"rate": 20}]},
        horizon={"start": START, "periods": "local"},
        uncertainty={"foresight": False},
        grid=grid,
    )
    assert schedule(study)["meter"].max() == approx(0.3 - 0.09, abs=0.005)


@pytest.mark.parametrize("kind", ["demand", "reserves and demand"])
def test_next_months_targets_do_not_reach_back_into_this_one(kind):
    series = SERIES.assign(renewable=0.0, load=0.1 + 0.1 * (SERIES.index.hour < 3))
    other, cut = series.copy(), pd.Timestamp("2025-03-31 23:00", tz=ZONE)
    other.loc[cut, ["load", "up"]] = 0.6, 900
    grid = {"period": np.inf, "capacity": 1.5, "duration": 12}
    tariff = {
        "energy": [{"import_rate": 0.1}, {"import_rate": 0.2, "hours": [17, 24]}],
        "demand": [{"rate": 12}],
    }
    one, another = (
        schedule(controlled(kind, each, grid=grid, tariff=tariff))["power"] for each in (series, other)
    )
    assert one[one.index < cut].equals(another[one.index < cut])
    assert not one.equals(another)


@pytest.mark.parametrize("demand", [[], [{"rate": 12}]])
def test_an_overload_in_a_periods_last_step_is_prevented(demand):
    series = SERIES.assign(load=0.1, renewable=0.0)
    series.loc["2025-03-25 23:00", "load"] = 0.25
    tables = {"tariff": {"energy": [{"import_rate": 0.1}], "demand": demand}, "site": {"overload_cost": 9000}}
    assert (
        schedule(controlled("demand", series, grid={"import_limit": 0.2}, **tables))["meter"].max()
        <= 0.2 + 1e-9
    )


def test_an_ending_that_no_schedule_can_reach_is_refused():
    horizon = {"start": START, "final_level": 1}
    with pytest.raises(sweeps.InputError, match="cannot end at its final_level"):
        sweeps.solve(controlled("auction", SERIES, grid={"duration": 100}, horizon=horizon))


def test_a_repeated_series_leaves_the_others_their_history():
    solar = generated(days=400)["renewable"]
    study = sweeps.Study(
        load={"file": SERIES["load"], "unit": "MW"},
        renewable={"file": solar[solar.index >= "2025-04-20"], "unit": "MW", "repeat": True},
        tariff={"energy": [{"import_rate": 0.1}]},
        horizon={"start": START},
        uncertainty={"foresight": False},
        grid={"capacity": 1, "efficiency": 1},
    )
    np.testing.assert_array_equal(load_inputs(study).history["load"], SERIES["load"].iloc[: 28 * 24])


def test_price_states_earn_what_they_did_alone():
    def solve(**keys):
        tables = {
            "price": SERIES["price"],
            "horizon": {"start": START},
            "uncertainty": {"price_states": 6} | keys,
        }
        return sweeps.solve(sweeps.Study(**tables, grid={"capacity": 1, "efficiency": 0.9, "duration": 2}))

    assert solve(foresight=False)["value"].item() == approx(solve()["realized_value"].item(), rel=1e-9)


@pytest.mark.parametrize("kind", ["auction", "solar home", "demand"])
def test_the_marginal_value_is_the_slope_over_a_tenth_either_way(kind):
    problem, cell = operated(controlled(kind, SERIES, grid={"period": np.inf}))
    found = problem.solve(cell | {"capacity": np.array([0.2, 0.18, 0.22, 0, 1e-4])}).values
    assert found["marginal_value"][0] == approx((found["value"][2] - found["value"][1]) / 0.04, rel=1e-4)
    assert found["value"][3] == 0
    assert found["marginal_value"][3] == approx(found["value"][4] / 1e-4, rel=0.1)


def test_the_horizons_last_four_weeks_stand_in_for_a_history_and_nothing_before_them_does():
    series = generated(days=60, history=0)
    study = controlled("demand", series)
    (notice,) = [each for each in sweeps.check(study)["notices"] if each["code"] == "history_stands_in"]
    assert (notice["severity"], notice["figures"]) == ("note", {"days": 0})

    def with_more_load(steps):
        other = series.copy()
        other.iloc[steps, other.columns.get_loc("load")] *= 1.5
        return schedule(controlled("demand", other))["power"].iloc[: 24 * 20]

    original = schedule(study)["power"].iloc[: 24 * 20]
    assert with_more_load(slice(24 * 20, -24 * 28)).equals(original)
    assert not with_more_load(slice(-24 * 28, None)).equals(original)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"price": {"known": None}}, "price.known"),
        ({"price": {"known": "tomorrow"}}, "price.known"),
        ({"price": {"known": "day_ahead", "published": 25}}, "price.published"),
        ({"load": {"known": "auction"}}, "load.known"),
        ({"price": {"known": "auction"}, "uncertainty": {"price_states": 4}}, "uncertainty.price_states"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, field):
    tables = {"price": {"file": "a.csv", "known": "day_ahead"}, "load": {"file": "a.csv"}}
    tables |= {
        "uncertainty": {"foresight": False},
        "grid": {"capacity": 1, "efficiency": 1, "export_limit": 0},
    }
    sweeps.Study(**tables)
    with pytest.raises(sweeps.InputError) as refusal:
        sweeps.Study(**{name: keys | changes.get(name, {}) for name, keys in tables.items()})
    assert refusal.value.field == field


@pytest.mark.parametrize("kind", KINDS)
def test_a_sweep_gives_what_each_cell_does_alone_in_another_process(kind, tmp_path):
    study = controlled(kind, SERIES[:"2025-03-27"], grid={"capacity": [0.1, 0.2]})
    cube = sweeps.run(study, tmp_path / "cube", engine="local")
    problem, cell = operated(study)
    alone = pickle.loads(pickle.dumps(problem)).earnings(cell | {"capacity": 0.2}).values
    assert cube["value"].sel(capacity=0.2).item() == alone["value"].item()


def test_a_cube_keeps_its_controller_and_refuses_other_timing(tmp_path):
    cube = sweeps.run(controlled("demand with cycles", SERIES), tmp_path / "cube", engine="local")
    assert cube.attrs["models"]["controller"] == 1
    steps = sweeps.dispatch(tmp_path / "cube")
    assert steps["value"].sum() * 8760 / len(steps) == approx(cube["value"].item(), rel=1e-12)
    assert (steps["meter"] <= steps["peak_target"] + 1e-9).mean() > 0.95
    with pytest.raises(sweeps.InputError, match=r"known was .real_time., and is now .day_ahead."):
        sweeps.run(
            controlled("demand with cycles", SERIES, known="day_ahead"), tmp_path / "cube", engine="local"
        )
