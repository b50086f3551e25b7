"""The bills of URDB records, against NREL's PySAM."""

import json

import numpy as np
import pandas as pd
import pytest
from PySAM import Utilityrate5, UtilityRateTools
from pytest import approx

import sweeps
from sweeps import InputError, Study
from sweeps.inputs.loading import load_inputs
from sweeps.problem.bills import monthly_statements
from sweeps.problem.problem import Problem

TIMES = pd.date_range("2018-01-01", periods=8760, freq="h", tz="UTC")  # PySAM's year begins on a Monday
LOAD = pd.Series(np.random.default_rng(0).gamma(20, 1, 8760) * (1 + 0.5 * np.sin(TIMES.month / 4)), TIMES)
ALWAYS, EVENINGS = [[0] * 24] * 12, [[0] * 16 + [1] * 5 + [0] * 3] * 12
FLAT = {
    "energyratestructure": [[{"rate": 0.1, "unit": "kWh"}]],
    "energyweekdayschedule": ALWAYS,
    "energyweekendschedule": ALWAYS,
    "fixedchargefirstmeter": 30,
    "fixedchargeunits": "$/month",
}
DEMAND = {"flatdemandstructure": [[{"rate": 3, "max": 55}, {"rate": 11}]], "flatdemandmonths": [0] * 12}


def tiers(unit, threshold, first=0.12):
    return [{"rate": first, "max": threshold, "unit": unit}, {"rate": 0.07, "adj": 0.01, "unit": unit}]


def total_bill(record, load):
    grid = {"capacity": "1 kWh", "efficiency": 1}
    study = Study(load={"file": load, "unit": "kW"}, tariff={"urdb": record}, grid=grid)
    return sum(month["total"] for month in monthly_statements(Problem(study, load_inputs(study)), {}))


def pysam_bill(record, load):
    model, own = Utilityrate5.new(), json.loads(json.dumps(record))  # PySAM alters the record
    model.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(own) | {"rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * 8760, "degradation": [0]})
    model.Load.load = load.tolist()
    model.value("ur_yearzero_usage_peaks", load.groupby(TIMES.month).max().tolist())
    if share := record.get("lookbackpercent"):  # unless told, it bills only that share of a month's own peak
        model.value("ur_billing_demand_lookback_percentages", [[100 * share, 1]] * 12)
    model.execute()
    return model.Outputs.utility_bill_wo_sys_year1


@pytest.mark.parametrize(
    "keys",
    [
        {"energyratestructure": [tiers("kWh", 19_000)]},
        {"energyratestructure": [tiers("kWh daily", 600)]},
        {"energyratestructure": [tiers("kWh/kW", 300)]} | DEMAND,
        {
            "energyratestructure": [tiers("kWh", 9000), tiers("kWh", 9000, 0.3)],
            "energyweekdayschedule": EVENINGS,
        },
        {"mincharge": 2000, "minchargeunits": "$/month"},
        DEMAND | {"lookbackpercent": 0.9, "lookbackrange": 2},
    ],
)
def test_a_record_gives_pysams_bill(keys):
    load = LOAD.where(TIMES.month < 9, LOAD / 4) if "lookbackrange" in keys else LOAD
    assert total_bill(FLAT | keys, load) == approx(pysam_bill(FLAT | keys, load), rel=1e-6)


def test_published_records_give_their_bills(shared):
    campus = pd.read_csv(shared / "data/sites/campus-2017-19.csv", index_col=0)["load (kW)"]
    load = 0.15 * campus.set_axis(pd.to_datetime(campus.index, utc=True))["2018":"2018"]
    missed = []
    for number, line in enumerate((shared / "data/tariffs/urdb-sample.jsonl").read_text().splitlines()):
        sample = json.loads(line)
        try:
            if (found := total_bill(sample["record"], load)) != approx(sample["total_bill"], rel=1e-6):
                missed.append((number, found, sample["total_bill"]))
        except InputError as error:
            missed.append((number, str(error)))
    assert len(missed) <= 4, missed


@pytest.mark.parametrize(
    "name",
    [
        "annual-peak",
        "billing-cycle",
        "dc-coupled",
        "demand-floor",
        "demand-per-day",
        "demand-tiers",
        "demand-window",
        "half-hour-edge",
        "net-metering",
        "night-rate",
        "ratchet",
        "solar-charging",
        "solar-reserves",
        "three-peaks",
        "two-cycle-limits",
    ],
)
def test_a_reported_case_gives_its_value(name, shared, tmp_path):
    folder = shared / "reference" / "reported"
    expected = pd.read_csv(folder / "expected.csv", index_col="study")["value"][name]
    cube = sweeps.run(folder / f"{name}.toml", tmp_path / "cube.zarr", engine="local")
    assert cube["value"].item() == approx(expected, rel=1e-6, abs=1e-6)
