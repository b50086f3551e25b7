"""Each term of a bill, from the study to the report, against sums that can be done by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps
from sweeps import Study
from sweeps.inputs.loading import load_inputs
from sweeps.problem import models
from sweeps.problem.problem import Problem
from tests.sweeps.inputs.sites import flat, on_steps, refusal, warnings

DAY, NIGHT = {"import_rate": 0.28}, {"import_rate": 0.07, "hours": [23.5, 5.5]}
TIMES = pd.date_range("2023-04-01", "2023-06-01", freq="h", tz="UTC", inclusive="left")
LOAD = pd.Series(np.where(TIMES.hour == 18, np.where(TIMES.month == 4, 20.0, 14.0), 10.0), TIMES)  # kW
APRIL, MAY, A_YEAR = 7500, 7564, 365 / 61  # the months' kWh
ENERGY = {"energy": [{"import_rate": 0.1}]}


def study(tariff, load=LOAD, **tables):
    grid = {"capacity": ["1 kWh", "2 kWh"], "power": "2 kW", "efficiency": 1, "period": np.inf}
    return Study(load={"file": load, "unit": "kW"}, tariff=ENERGY | tariff, grid=grid, **tables)


def solved(tariff, **tables):
    """Return the planner's name, and the 2 kWh battery's variables over the two months."""
    problem = Problem(one := study(tariff, **tables), load_inputs(one))
    cell = {key: values[-1] for key, values in one.grid.axes.items()}
    values, steps = problem.operate(cell)
    assert steps["value"].sum() * A_YEAR == approx(values["value"])
    return problem.planner(cell).planner, {name: value / A_YEAR for name, value in values.items()}


def test_a_rate_instead_replaces_only_itself_and_a_split_step_pays_the_mean():
    tariff = on_steps({"energy": [DAY | {"export_rate": 0.05}, NIGHT | {"instead": True}], "energy_scale": 2})
    assert tariff.import_rate[[0, 5, 6, 23]] == approx([140, 350, 560, 350])
    assert set(tariff.export_rate) == {100}


def test_a_dumped_study_means_the_same():
    first = study({"energy": [DAY | {"export_rate": 0.05}, NIGHT | {"instead": True}]})
    assert type(first.tariff)(**first.tariff.model_dump()).energy[1].export_rate is None


@pytest.mark.parametrize(
    ("tariff", "planner", "before", "saving"),
    [
        ({"demand": [{"rate": 0.5, "per": "day"}]}, "caps", 0.5 * (30 * 20 + 31 * 14), 0.5 * 61 * 2),
        ({"demand": [{"rate": 365, "per": "year"}], "demand_scale": 2}, "caps", 2 * 61 * 20, 2 * 61 * 2),
        (
            {"demand": [{"rate": 31}], "billing_day": 16},
            "caps",
            20 * (15 + 31) + 14 * 16,
            2 * (15 + 31 + 16),
        ),
        ({"demand": [{"rate": 10, "above": 13}]}, "lp", 10 * (7 + 1), 10 * (2 + 1)),
        ({"demand": [{"rate": 10, "above": 5}]}, "caps", 10 * (15 + 9), 10 * (2 + 2)),
        ({"demand": [{"rate": 10, "above": 30}]}, "threshold", 0, 0),
        ({"demand": [{"rate": 10, "ratchet": 0.9}]}, "lp", 10 * (20 + 18), 10 * (2 + 1.8)),
        ({"demand": [{"rate": 10, "ratchet": 0.9, "lookback": [7]}]}, "caps", 10 * (20 + 14), 10 * (2 + 2)),
        ({"demand": [{"rate": 10}], "fixed": 50, "minimum": 940}, "lp", 200 + 140, 20 + 6.4),
        ({"energy": [*ENERGY["energy"], {"import_rate": -0.02, "above": 1000}]}, "threshold", -261.28, 0),
        ({"demand": [{"rate": 10, "window": 120}]}, "lp", 10 * (15 + 12), 10 * (1 + 1)),
        ({"demand": [{"rate": 10, "peaks": 3}]}, "lp", 10 * (20 + 14), 10 * (2 + 2)),
        ({"demand": [{"charge": 50, "above": 12}, {"charge": 70, "above": 17}]}, "lp", 50 + 50 + 70, 50),
        ({"demand": [{"charge": 2, "above": 19, "per": "day"}], "demand_scale": 2}, "lp", 120, 120),
        ({"demand": [{"charge": 50, "above": 5}, {"charge": 70, "above": 23}]}, "threshold", 50 + 50, 0),
        ({"demand": [{"charge": 50, "above": 20 - 5e-7}]}, "lp", 0, 0),
        ({"minimum": 100, "net_metering": "month"}, "threshold", 0, 0),
    ],
)
def test_a_term_gives_the_bill_worked_by_hand(tariff, planner, before, saving):
    found, values = solved(tariff)
    assert found == planner
    assert values["baseline_bill"] == approx(0.1 * (APRIL + MAY) + before)
    assert values["value"] == approx(saving, abs=1e-6)
    assert values["bill"] == approx(values["baseline_bill"] - values["value"])


def test_an_export_does_not_offset_an_import_in_its_window():
    """Each day has an hour at 20 kW and then one at −20 kW. A 2 kWh battery takes 1 kW off their mean."""
    load = pd.Series(np.select([TIMES.hour == 18, TIMES.hour == 19], [20.0, -20.0]), TIMES)
    record = {"flatdemandstructure": [[{"rate": 10}]], "demandwindow": 120}
    values = solved({"energy": [{"import_rate": 0}], "urdb": record}, load=load)[1]
    assert (values["baseline_bill"], values["value"]) == approx((200, 20))


def test_a_peak_is_the_mean_of_the_highest_days_or_of_all_if_there_are_fewer():
    load = LOAD.mask(TIMES == "2023-04-09 18:00Z", 26.0).mask(TIMES == "2023-04-09 03:00Z", 25.0)
    rules = [{"rate": 10, "peaks": 3}, {"rate": 100, "peaks": 9, "days": "sun"}]  # April has five Sundays
    values = solved({"energy": [{"import_rate": 0}], "demand": rules}, load=load)[1]
    assert values["baseline_bill"] == approx(10 * (22 + 14) + 100 * (21.2 + 14))


@pytest.mark.parametrize(
    "tariff",
    [{"sell_all": True}, {"urdb": {"flatdemandstructure": [[{"rate": 1}]], "dgrules": "Buy All Sell All"}}],
)
def test_generation_on_its_own_meter_earns_the_export_price_and_cannot_be_stored(tariff):
    """It is curtailed in the hour whose price is negative, and does not count towards the minimum."""
    solar = {"renewable": {"file": pd.Series(30.0 * TIMES.hour.isin([11, 12, 13]), TIMES), "unit": "kW"}}
    energy = [{"import_rate": 0.1, "export_rate": 0.04}, {"export_rate": -0.1, "hours": [12, 13]}]
    tariff = tariff | {"energy": energy, "minimum": 700, "demand_scale": 0}
    values = solved(tariff, **solar)[1]
    assert (values["baseline_bill"], values["value"]) == approx((0.1 * (APRIL + MAY) - 61 * 60 * 0.04, 0))
    may = sweeps.check(study(tariff, **solar))["baseline"]["statements"][1]
    assert [line["amount"] for line in may["lines"]] == approx([0.1 * MAY, -31 * 60 * 0.04])


def test_a_battery_saves_nothing_for_a_site_in_credit():
    tariff = {"energy": [DAY, NIGHT | {"instead": True}], "net_metering": "year"}
    values = solved(tariff, load=LOAD - 12)[1]
    assert (values["baseline_bill"], values["value"]) == approx((0, 0), abs=1e-9)


def test_check_lists_each_charge_and_the_total():
    energy = [*ENERGY["energy"], {"import_rate": -0.02, "above": 7000}]
    demand = [{"rate": 10, "ratchet": 0.9, "name": "Facilities"}]
    tariff = {"energy": energy, "demand": demand, "fixed": 9, "fixed_per_day": 1, "minimum": 1000}
    may = sweeps.check(study(tariff))["baseline"]["statements"][1]
    assert [(line["charge"], line["quantity"], line["rate"], line["amount"]) for line in may["lines"]] == [
        ("imports", approx(MAY), approx(0.1), approx(756.4)),
        ("energy over 7,000 kWh (all hours)", approx(564), approx(-0.02), approx(-11.28)),
        ("Facilities, by its ratchet", approx(18), approx(10), approx(180)),
        ("fixed charges", None, None, approx(40)),
        ("top-up to the minimum", None, None, approx(34.88)),
    ]
    assert (may["month"], may["days"], may["total"]) == ("2023-05", 31, approx(1000))


def test_the_terms_go_through_a_cube_to_a_size_and_a_report(tmp_path):
    energy = [*ENERGY["energy"], {"import_rate": -0.02, "above_per_kw": 400}]
    tariff = {"energy": energy, "demand": [{"rate": 10, "ratchet": 0.9}], "fixed": 61, "minimum": 980}
    finance = {"energy_cost": 100, "lifetime": 10, "discount_rate": 0.05}
    cube = sweeps.run(study(tariff, finance=finance), path := tmp_path / "cube.zarr", engine="local")
    assert cube["fixed_charges"].to_numpy() == approx(2 * 365)
    assert sweeps.size(path)["optimal_capacity"][0] == approx(0.002)
    assert sweeps.dispatch(path, capacity=0.002)["value"].sum() * A_YEAR == approx(cube["value"].max().item())
    page = sweeps.report(path, tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(line in page for line in ("Energy tiers", "Fixed charges", "Top-up to the minimum"))
    assert all(quantity in page for quantity in ("20 kW × 10", "18 kW × 10", "7,564 kWh × 0.1"))


def test_tiers_that_pay_for_a_higher_peak_are_refused():
    assert "raising its peak" in refusal(tariff={"demand": [{"rate": 3}, {"rate": -4, "above": 9}]})
    assert "raising its peak" in refusal(tariff={"energy": [{"import_rate": 0.1, "above_per_kw": 9}]})


SOLAR = {"renewable": flat().where(flat().index.hour < 12, 0) * 9}


@pytest.mark.parametrize(
    ("code", "slip", "mended", "tables"),
    [
        (
            "demand_rate_looks_daily",
            {"demand": [{"rate": 0.18}]},
            {"demand": [{"rate": 0.18, "per": "day"}]},
            {},
        ),
        (
            "demand_charge_has_no_step",
            {"demand": [{"charge": 14}]},
            {"demand": [{"charge": 14, "above": 1}]},
            {},
        ),
        ("cheaper_rate_adds", {"energy": [DAY, NIGHT]}, {"energy": [DAY, NIGHT | {"instead": True}]}, {}),
        ("exports_unpaid", {}, {"energy": [DAY | {"export_rate": 0}]}, SOLAR),
        ("bill_below_zero", {"energy": [DAY | {"export_rate": 0.28}]}, {"net_metering": False}, SOLAR),
        ("minimum_forfeits_credit", {"net_metering": "year", "minimum": 5}, {"minimum": 0}, SOLAR),
        (
            "season_splits_month",
            {"demand": [{"rate": 9, "months": 3}], "billing_day": 5},
            {"billing_day": 1},
            {"load": flat(end="2024-04-09")},
        ),
    ],
)
def test_a_likely_slip_gets_a_warning_until_it_is_mended(code, slip, mended, tables):
    assert code in warnings(tariff=ENERGY | slip, **tables)
    assert code not in warnings(tariff=ENERGY | slip | mended, **tables)


def test_a_cube_keeps_the_reading_of_the_record_that_made_it(tmp_path, monkeypatch):
    record = {"flatdemandstructure": [[{"rate": 10}]], "lookbackpercent": 0.9, "fixedmonthlycharge": 5}
    (rate := tmp_path / "rate.json").write_text(json.dumps(record))
    one, path = study({"urdb": rate}), tmp_path / "cube.zarr"
    with monkeypatch.context() as older:
        older.delitem(models.NEWEST_MODELS, "urdb")
        sweeps.run(one, path, engine="local")
    kept = sweeps.run(one, path, engine="local")
    assert "urdb_older_reading" in {notice["code"] for notice in kept.encoding["notices"]}
    assert (kept["value"].max().item(), "fixed_charges" in kept) == (approx(40 * A_YEAR), False)
    fresh = sweeps.run(one, path, engine="local", overwrite=True)
    assert (fresh["value"].max().item(), "fixed_charges" in fresh) == (approx(38 * A_YEAR), True)
