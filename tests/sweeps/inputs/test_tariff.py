from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sweeps
from sweeps.inputs.loading import load_inputs
from sweeps.study.site import DAYS
from tests.sweeps.inputs.sites import BERLIN, flat, on_steps, refusal, site, warnings
from tests.sweeps.sizing.markets import command

RETAIL = {"energy": [{"import_rate": 0.3}]}
PRODUCT = {"file": flat(), "direction": "up", "backing": 1}
MERCHANT = {"price": flat(value=50.0), "load": None}


def energy(**rule):
    return {"energy": [{"import_rate": 0.1, **rule}]}


RULES = st.fixed_dictionaries(
    {
        "import_rate": st.sampled_from([0.1, 0.25]),
        "export_rate": st.sampled_from([-0.01, 0.04]),
        "months": st.lists(st.sampled_from([3, 4, 9, 10]), min_size=1),
        "days": st.lists(st.sampled_from(DAYS), min_size=1),
        "hours": st.lists(
            st.sampled_from([0, 2, 2.5, 3, 6.5, 16, 23.5]), min_size=2, max_size=2, unique=True
        ),
    }
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(RULES, max_size=3), st.sampled_from([BERLIN, "Australia/Adelaide"]), st.sampled_from([3, 9]))
def test_the_rates_are_those_read_off_the_clock_at_each_step(rules, timezone, month):
    load = flat(f"2024-{month:02}-29", f"2024-{month + 1:02}-08", "30min", "UTC")  # over the clocks' changes
    holiday = date(2024, month + 1, 1)
    found = on_steps({"energy": rules, "timezone": timezone, "holidays": [holiday]}, load=load)

    def matches(rule, time):
        (since, until), day = rule["hours"], "sun" if time.date() == holiday else f"{time:%a}".lower()
        in_hours = (time.hour + time.minute / 60 - since) % 24 < (until - since) % 24
        return in_hours and day in rule["days"] and time.month in rule["months"]

    times = load.index.tz_convert(timezone).to_pydatetime()
    for key in ("import_rate", "export_rate"):
        expected = [1000 * sum(rule[key] for rule in rules if matches(rule, time)) for time in times]
        assert getattr(found, key) == approx(expected)


def test_an_export_price_takes_the_place_of_the_share():
    study = site(tariff=energy(export_rate=0.01), price=flat(), export_price=flat(value=40.0))
    found = sweeps.solve(study)
    assert (set(found["import_price"].values), set(found["export_price"].values)) == ({101}, {50})


def test_a_demand_charge_is_cut_into_months_and_a_part_month_pays_its_share():
    rules = [{"rate": 10}, {"rate": 5, "months": 4, "days": "weekends", "hours": [12, 13]}, {"rate": 0}]
    march, april, weekends = on_steps({"demand": rules}, load=flat("2024-03-31", "2024-05-01")).demand
    assert (march.month, march.steps.tolist(), march.cost) == (
        "2024-03",
        [*range(23)],
        approx(1e4 * 23 / 743),
    )
    assert (april.name, april.month, len(april.steps), april.cost) == (march.name, "2024-04", 720, 1e4)
    assert weekends.name == "demand 2 (Apr, weekends, 12:00 to 13:00)"
    assert weekends.steps.tolist() == [23 + 24 * (day - 1) + 12 for day in (6, 7, 13, 14, 20, 21, 27, 28)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tariff": energy(import_rate=300)}, "If it is per MWh, write 0.3; if it is in cents, 3."),
        ({"tariff": energy(import_rate=28.5), "currency": "EUR"}, "in cents, 0.285."),
        (MERCHANT | {"reserves": {"fcr": PRODUCT | {"block": 1.5}}}, "reserves.fcr.block is 1.5 hours"),
        (
            MERCHANT | {"price": flat(freq="2h").shift(freq="h"), "reserves": {"a": PRODUCT | {"block": 4}}},
            "reserves.a.block has an edge at 2024-03-05T00:00",
        ),
        (
            {"price": "absent.csv", "tariff": {"demand": [{"rate": 9}]}, "uncertainty": {"price_states": 2}},
            "Demand charges cannot be combined with the expected value under a chain. Add foresight = false",
        ),
        (
            MERCHANT | {"grid": {"cycles_per_day": [1, np.inf]}, "uncertainty": {"price_states": 2}},
            "A cycle limit cannot be combined with the expected value under a chain. Add foresight = false",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_fix(tables, message):
    assert message in refusal(**tables)


METER = flat().where(flat().index.hour < 12, 0)


@pytest.mark.parametrize(
    ("tables", "code", "field", "figures"),
    [
        ({"tariff": energy(months=[6, 7, 8])}, "rule_never_applies", "tariff.energy[0]", {}),
        (
            {"tariff": energy(import_rate=12, hours=[16, 18])},
            "unit_suspect",
            "tariff.energy[0].import_rate",
            {"value": 12},
        ),
        (
            {"tariff": {"demand": [{"rate": 13200}]}},
            "unit_suspect",
            "tariff.demand[0].rate",
            {"value": 13200},
        ),
        (
            {"tariff": {"demand": [{"rate": 13}]}},
            "demand_window_differs",
            "load",
            {"step_minutes": 60, "window_minutes": None},
        ),
        (
            {"tariff": energy(hours=[0, 23])},
            "imports_free",
            "tariff.energy",
            {"steps": 7, "first": "2024-03-04T23:00:00+01:00"},
        ),
        (
            {"tariff": energy(hours=[0, 9]), "load": flat(tz="UTC")},
            "tariff_without_summer_time",
            "tariff.timezone",
            {"timezone": "UTC"},
        ),
        (
            {"tariff": RETAIL | {"holidays": ["2023-12-25"]}, "load": flat(end="2024-05-01")},
            "holidays_missing",
            "tariff.holidays",
            {"years": [2024]},
        ),
        (
            {"tariff": RETAIL, "site": {"overload_cost": 8}},
            "unit_suspect",
            "site.overload_cost",
            {"value": 8},
        ),
        ({"tariff": RETAIL, "grid": {"wear_cost": 0.02}}, "unit_suspect", "grid.wear_cost", {"value": 0.02}),
        ({"tariff": RETAIL, "renewable": -flat()}, "series_negative", "renewable.scale", {}),
        (
            {"tariff": RETAIL, "load": flat() / 500, "grid": {"capacity": 13.5}},
            "size_out_of_scale",
            "grid.capacity",
            {"value": 13.5, "peak_kw": 2},
        ),
        (
            {"tariff": RETAIL, "load": METER, "renewable": 1 - METER, "grid": {"renewable_scale": [1, 2]}},
            "load_is_net_of_generation",
            "grid.renewable_scale",
            {},
        ),
    ],
)
def test_what_was_probably_not_meant_gets_a_warning(tables, code, field, figures):
    assert warnings(**tables)[code] == figures | {"field": field}


@pytest.mark.parametrize(
    ("tables", "fix"),
    [
        ({"tariff": energy(import_rate=12, hours=[16, 18])}, "If it is per MWh, write 0.012"),
        ({"tariff": {"demand": [{"rate": 13200}]}}, "If it is per MW, write 13.2"),
        ({"tariff": RETAIL, "grid": {"wear_cost": 0.02}}, "If it is per kWh, write 20."),
    ],
)
def test_a_warning_about_a_unit_gives_the_number_to_write(tables, fix):
    assert any(fix in notice.text for notice in load_inputs(site(**tables)).notices)


@pytest.mark.parametrize(
    "tables",
    [
        {"tariff": energy(import_rate=31), "currency": "JPY"},
        {"tariff": energy(import_rate=31), "price": flat(value=12_000.0)},
        {"tariff": {"energy": [{"import_rate": 0.2, "hours": [1, 0]}, {"import_rate": 0, "hours": [0, 1]}]}},
        {"tariff": energy(export_rate=0), "load": METER, "renewable": 1 - METER},
        {"tariff": RETAIL | {"timezone": "+05:30"}},
    ],
)
def test_what_is_usual_gets_none(tables):
    assert warnings(**tables) == {}


def test_a_file_with_no_unit_is_refused_only_at_a_site(tmp_path):
    flat().rename("load").rename_axis("time").to_csv(path := tmp_path / "load.csv")
    assert 'Add unit = "kW" or "MW"' in refusal(load=path, tariff=RETAIL)
    assert load_inputs(site(load={"file": path, "unit": "kW"}, tariff=RETAIL)).series["load"].max() == 0.001
    assert any(
        "[load]" in text and "MW" in text for text in load_inputs(site(load=path, price=flat())).assumptions
    )


STUDY = """
[load]
file = "site.csv"
unit = "kW"
timezone = "Europe/Berlin"
[tariff]
energy = [
  { import_rate = 0.2, export_rate = 0.05 },
  { import_rate = 0.1, days = "weekdays", hours = [16, 21] },
]
[grid]
capacity = "13.5 kWh"
efficiency = 0.95
period = inf
"""


def test_check_shows_the_tariff_and_the_bill_worked_by_hand(tmp_path, capsys):
    """2 kW over a Wednesday in January, and from Thursday to Sunday in February."""
    flat("2024-01-31", "2024-02-05", value=2.0).rename("load").rename_axis("time").to_csv(
        tmp_path / "site.csv"
    )
    (study := tmp_path / "study.toml").write_text(STUDY)
    facts = sweeps.check(study)
    assert [tuple(row.values())[1:5] for row in facts["tariff"]["hours"]] == [
        ("weekdays", "00:00 to 16:00", 0.2, 0.05),
        ("weekdays", "16:00 to 21:00", 0.3, 0.05),
        ("weekdays", "21:00 to 24:00", 0.2, 0.05),
        ("weekends", "00:00 to 24:00", 0.2, 0.05),
    ]
    assert facts["tariff"]["mean_import_price"] == approx(200 + 100 * 15 / 120)
    assert [month["bill"] for month in facts["baseline"]["months"]] == approx([9.6 + 1, 4 * 9.6 + 2])
    lines = [" ".join(line.split()) for line in command(capsys, "check", study)[1].splitlines()]
    assert {"capacity 13.5 kWh", "2024-02 192 0 2", "export price mean 50.00 per MWh"} <= set(lines)
    assert {"2024-02 imports 20.00 kWh 0.3 6.00", "2024-02 total for 4 days 40.40"} <= set(lines)
