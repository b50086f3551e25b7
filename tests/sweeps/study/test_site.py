import math
from datetime import date, time

import pandas as pd
import pytest

from sweeps import InputError, Study
from sweeps.study import from_json, origin_of, to_json
from tests.sweeps.study.test_tables import study

PRODUCT = {"file": "r.csv", "direction": "both", "backing": 0.5}


def energy(**rule):
    return {"tariff": {"energy": [{"import_rate": 0.1}, {"import_rate": 0.2, **rule}]}}


@pytest.mark.parametrize(
    ("tables", "has_site"),
    [
        ({"load": "l.csv", "renewable": "r.csv", "grid": {"renewable_scale": 2}}, False),
        ({"reserves": {"fcr": PRODUCT}, "tariff": {}}, False),
        ({"tariff": {"import_share": 1}}, True),
        ({"site": {"curtail": True}}, True),
        ({"export_price": "e.csv"}, True),
        ({"grid": {"export_limit": math.inf}}, True),
    ],
)
def test_any_key_of_a_site_makes_one(tables, has_site):
    assert study(**tables).has_site == from_json(to_json(study(**tables))).has_site == has_site


def test_a_dump_of_every_key_makes_no_site():
    assert not Study(**study().model_dump()).has_site


def test_sizes_and_powers_may_carry_their_units():
    axes = study(
        {
            "capacity": {"start": "13.5 kWh", "stop": "0.0405MWh", "count": 3},
            "power": ["5 kW", 0.005, "800 w", "1.2 GW"],
            "export_limit": ["4.6 kW", "inf"],
        }
    ).grid.axes
    assert axes["capacity"] == (0.0135, 0.027, 0.0405)
    assert (axes["power"], axes["export_limit"]) == ((0.0008, 0.005, 1200), (0.0046, math.inf))


def test_a_rule_may_be_written_in_the_usual_ways():
    rule = study(**energy(months=7, days=["Saturday", "MON"], hours=["22:00", time(6, 30)])).tariff.energy[1]
    assert (rule.months, rule.days, rule.hours) == ((7,), ("mon", "sat"), (22, 6.5))


def test_the_series_are_listed_in_order_and_any_may_be_given_in_python():
    series = pd.Series([1.0, 2.0])
    made = study(reserves={"aFRR up": PRODUCT | {"file": series}}, export_price=series)
    assert {name: each.units for name, each in made.series.items()} == {
        "price": "{currency}/MWh",
        "export_price": "{currency}/MWh",
        "reserves.aFRR up": "{currency}/MW/h",
    }
    assert list(origin_of(made).data) == ["export_price", "reserves.aFRR up"]


def test_the_new_tables_survive_the_json_that_a_cube_keeps():
    made = study(
        tariff={
            "demand": [{"rate": 3, "hours": [22, 0], "days": "weekends"}],
            "holidays": [date(2025, 1, 1)],
        },
        reserves={"fcr": PRODUCT | {"limit": math.inf}},
        horizon={"periods": "local", "final_level": "free"},
    )
    assert from_json(to_json(made)) == made


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"price": None}, "price is missing. Add a [price] table"),
        ({"price": None, "site": {"curtail": False}}, "no series to set its steps"),
        (
            {"grid": {"capacity": "5 kW"}},
            "grid.capacity is '5 kW', but it is a number of MWh, 0 or more. Its unit",
        ),
        ({"grid": {"capacity": "13,5 kWh"}}, 'after a plain number, as in "13.5 kWh"'),
        (energy(hours=[16]), "tariff.energy, rule 2: hours is [16], but it is [from, until]"),
        (energy(hours=[7, 7]), "For the whole day, leave the key out."),
        (energy(hours=[630, 900]), "For 06:30, write 6.5."),
        (energy(days=[1, 2]), "a list of days by name"),
        (energy(months=[0, 1]), "rule 2: months is 0, but it is a month from 1 to 12"),
        (energy(months=[]), "matches nothing"),
        (energy(rate=1), "rule 2: rate is not a known key. Did you mean import_rate?"),
        ({"tariff": {"energy": [{"hours": [1, 2]}]}}, "rule 1: import_rate is missing"),
        ({"tariff": {"energy": [0.3]}}, "tariff.energy, rule 1 is 0.3, but a rule is written in braces"),
        ({"tariff": {"import_rate": 0.3}}, "tariff.import_rate belongs inside energy"),
        ({"tariff": {"demand": [{"rate": -1}]}}, "per kW a month, 0 or more"),
        ({"tariff": {"import_share": 119}}, "For 119%, write 1.19."),
        ({"tariff": {"timezone": "Sydney"}}, '"Australia/Sydney"'),
        ({"tariff": {"export_share": 0.5}, "export_price": "e.csv"}, "Keep one."),
        ({"site": {"export_limit": 1}}, "site.export_limit belongs under [grid]"),
        ({"reserves": PRODUCT}, "write [reserves.NAME]"),
        ({"reserves": {"fcr": {"file": "r.csv", "backing": 1}}}, "reserves.fcr.direction is missing"),
        ({"reserves": {"fcr": PRODUCT | {"called": 10}}}, "For 10%, write 0.1."),
        ({"reserves": {"fcr": PRODUCT | {"scale": math.nan}}}, "reserves.fcr.scale is nan"),
        ({"reserves": {"up/down": PRODUCT}}, "cannot name a folder"),
        ({"horizon": {"final_level": "any"}}, 'it is "free", or a fraction'),
        ({"market": {"supply_slope": "fit"}}, "as [market_load]"),
        ({"market_load": "m.csv"}, 'Add supply_slope = "fit"'),
    ],
)
def test_a_mistake_is_named_with_its_fix(tables, message):
    with pytest.raises(InputError) as refusal:
        study(**tables)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("table", "word", "advice"),
    [
        ("grid", "state_of_charge", "Did you mean initial_level?"),
        ("grid", "SoC", "Did you mean initial_level?"),
        ("grid", "min_level", "depth_of_discharge under [grid]"),
        ("grid", "degradation", "fade under [finance]. For a cost on each MWh discharged, give wear_cost"),
        ("finance", "degredation", "fade under [finance]"),
        ("grid", "capex", "energy_cost per kWh"),
        ("grid", "c_rate", "for 0.5C, write duration = 2"),
        ("grid", "wacc", "Did you mean discount_rate, under [finance]?"),
        ("grid", "final_soc", "Did you mean final_level, under [horizon]?"),
        ("site", "feed_in_tariff", "Did you mean export_rate, in a rule of tariff.energy?"),
        ("tariff", "demand_charge", "Did you mean demand?"),
        ("grid", "size_kwh", "Did you mean capacity?"),
        ("grid", "energy_costs", "Did you mean energy_cost, under [finance]?"),
        ("grid", "self_consumption", "The keys here are"),
        ("grid", "colour", "The keys here are objective, capacity"),
    ],
)
def test_the_fields_words_lead_to_the_right_key(table, word, advice):
    with pytest.raises(InputError) as refusal:
        study(**{table: {word: 1}})
    assert advice in str(refusal.value)


def test_an_unused_tariff_as_version_0_2_dumped_it_makes_no_site():
    unused = {"timezone": None, "import_share": 1.0, "export_share": 1.0, "energy": [], "demand": []}
    tables = {"price": "prices.csv", "grid": {"capacity": 1, "efficiency": 1}}
    assert not Study(**tables, tariff=unused | {"holidays": [], "urdb": None}).has_site
    assert Study(**tables, tariff=unused).has_site
