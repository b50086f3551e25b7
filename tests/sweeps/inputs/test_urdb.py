import json

import pytest
from pytest import approx

from sweeps import Study
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.loading import load_inputs
from sweeps.inputs.tariff import tariff_on_steps
from tests.sweeps.inputs.sites import flat, on_steps, refusal, site, warnings

OFF_PEAK, EVENINGS = [[0] * 24] * 12, [[0] * 16 + [1] * 5 + [0] * 3] * 12
RECORD = {
    "name": "An invented rate",
    "energyratestructure": [[{"rate": 0.1, "adj": 0.01, "sell": 0.03, "unit": "kWh"}], [{"rate": 0.3}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": OFF_PEAK,
    "demandratestructure": [[{"rate": 0}], [{"rate": 7, "adj": 1}]],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": OFF_PEAK,
    "flatdemandstructure": [[{"rate": 99}], [{"rate": 12}]],
    "flatdemandmonths": [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
}
BULK = {
    "_id": {"$oid": "0"},
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RECORD["energyratestructure"]],
    "energyWeekdaySched": EVENINGS,
    "energyWeekendSched": OFF_PEAK,
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in RECORD["demandratestructure"]],
    "demandWeekdaySched": EVENINGS,
    "demandWeekendSched": OFF_PEAK,
    "flatDemandStrux": [{"flatDemandTiers": [{"rate": "99"}]}, {"flatDemandTiers": [{"rate": "12"}]}],
    "flatDemandMonths": RECORD["flatdemandmonths"],
    "flatDemandUnits": "kW",
}
RULES = {
    "energy": [
        {"import_rate": 0.11, "export_rate": 0.03},
        {"import_rate": 0.19, "export_rate": -0.03, "days": "weekdays", "hours": [16, 21]},
    ],
    "demand": [{"rate": 12}, {"rate": 8, "days": "weekdays", "hours": [16, 21]}],
}
APRIL, EASTER = flat("2024-04-01", "2024-04-09"), {"holidays": ["2024-04-01"]}


@pytest.mark.parametrize(
    ("content", "encoding"), [(RECORD, "utf-8-sig"), ({"items": [RECORD]}, "utf-16"), ([BULK], "utf-8")]
)
def test_a_record_in_any_form_is_the_tariff_that_rules_give(tmp_path, content, encoding):
    (path := tmp_path / "rate.json").write_text(json.dumps(content), encoding=encoding)
    study = site(tariff={"urdb": path, **EASTER}, load=APRIL)
    inputs = load_inputs(study)
    path.unlink()
    kept = Inputs.from_attrs(inputs.series, inputs.history, json.loads(json.dumps(inputs.attrs())))
    found, expected = tariff_on_steps(study, kept), on_steps(RULES | EASTER, load=APRIL)
    assert found.import_rate == approx(expected.import_rate)
    assert found.export_rate == approx(expected.export_rate)
    assert [(charge.steps.tolist(), charge.cost) for charge in found.demand] == [
        (charge.steps.tolist(), charge.cost) for charge in expected.demand
    ]
    assert [charge.name for charge in found.demand] == [
        "flat demand (Apr)",
        "demand (weekdays, 16:00 to 21:00)",
    ]


def test_rules_add_to_a_record():
    assert on_steps({"urdb": RECORD, "energy": [{"import_rate": 0.02}]}).import_rate[0] == approx(130)


@pytest.mark.parametrize(
    ("keys", "code", "figures"),
    [
        ({"demandratchetpercentage": [0.8] * 12}, "urdb_not_modelled", {"keys": ["demandratchetpercentage"]}),
        ({"mincharge": 500, "minchargeunits": "$/year"}, "urdb_not_modelled", {"keys": ["mincharge"]}),
        ({"enddate": 1451520000}, "urdb_expired", {"ended": "2015-12-31"}),
        ({"endDate": {"$date": 1451520000000}}, "urdb_expired", {"ended": "2015-12-31"}),
        ({"energycomments": "Add a rider of $0.004/kWh"}, "urdb_charges_in_words", {"key": "energycomments"}),
        (
            {"peakkwhusagemax": 5000},
            "urdb_site_not_eligible",
            {"monthly_kwh": 730_000, "least_kwh": 0, "most_kwh": 5000},
        ),
        *(
            ({key: value}, "urdb_not_modelled", {"keys": [key]})
            for key, value in {
                "coincidentratestructure": [[{"rate": 4}]],
                "demandreactivepowercharge": 0.6,
                "fueladjustmentsmonthly": [0.01] * 12,
                "annualmincharge": 50,
            }.items()
        ),
        (
            {"demandwindow": 15},
            "demand_window_differs",
            {"step_minutes": 60, "window_minutes": 15, "field": "load"},
        ),
        ({"dgrules": "Net Billing Monthly"}, "urdb_export_rule", {"rule": "Net Billing Monthly"}),
        ({"demandRateUnits": "kVA"}, "urdb_kva_as_kw", {}),
        ({"servicetype": "Delivery"}, "urdb_part_of_bill", {"service": "Delivery"}),
        (
            {"peakkwcapacitymax": 200},
            "urdb_site_not_eligible",
            {"peak_kw": 1000, "least_kw": 0, "most_kw": 200},
        ),
        (
            {"flatdemandstructure": [[{"rate": 9, "max": 50}], [{}]]},
            "urdb_last_tier_extended",
            {"key": "flatdemandstructure"},
        ),
        (
            {"flatdemandstructure": [[{"rate": None}], [{"rate": 1}]]},
            "urdb_rate_missing",
            {"key": "flatdemandstructure", "periods": [1]},
        ),
        ({"surcharge": 3}, "urdb_unknown_keys", {"keys": ["surcharge"]}),
    ],
)
def test_what_is_not_modelled_is_named(keys, code, figures):
    assert warnings(tariff={"urdb": RECORD | keys})[code] == {"field": "tariff.urdb"} | figures


def test_a_levy_does_not_pass_for_the_rest_of_a_bill():
    delivery = {"urdb": RECORD | {"servicetype": "Delivery"}}
    assert "urdb_part_of_bill" in warnings(tariff=delivery | {"energy": [{"import_rate": 0.004}]})
    assert "urdb_part_of_bill" not in warnings(tariff=delivery | {"energy": [{"import_rate": 0.09}]})


def test_demand_by_the_day_is_charged_for_each_day():
    daily = {"flatdemandstructure": [[{"rate": 0}], [{"rate": 0.5, "unit": "kW daily"}]]}
    charge = on_steps({"urdb": RECORD | daily}, load=APRIL).demand[0]
    assert charge.cost == approx(1000 * 0.5 * 8)


def test_keys_that_say_nothing_get_no_warning():
    idle = {"demandratchetpercentage": [0] * 12, "coincidentratestructure": [[{"rate": 0}]], "mincharge": 0}
    assert warnings(tariff={"urdb": RECORD | idle}, load=flat(freq="15min")) == {}


def test_demand_on_long_steps_is_questioned_when_the_record_gives_no_window():
    assert "demand_window_differs" in warnings(tariff={"urdb": RECORD})
    assert warnings(tariff={"urdb": RECORD | {"demandwindow": 60}}) == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            RECORD | {"energyratestructure": [[{"rate": 1, "max": 50}, {"max": 9}, {"rate": 2}], [{}]]},
            "energyratestructure, period 1 has tiers that end at 50, 9",
        ),
        (RECORD | {"flatdemandunit": "hp"}, "is in 'hp', which is not modelled"),
        (RECORD | {"flatdemandstructure": [[{"rate": -1}], [{}]]}, "pays the site for its peak"),
        (
            RECORD | {"energyratestructure": [[{"rate": 0.1}]]},
            "has 1, but the periods are numbered from 0 to 0",
        ),
        (RECORD | {"energyratestructure": [[{"rate": "0,1"}], [{}]]}, "rate is '0,1', but it is a number"),
        (RECORD | {"energyratestructure": [0.1, 0.3]}, "each a list of tiers"),
        (RECORD | {"energyweekendschedule": None}, "no energyweekendschedule"),
        (RECORD | {"energyweekendschedule": OFF_PEAK[:11]}, "does not hold 12 months of 24 hours"),
        (RECORD | {"demandratestructure": None}, "but no demandratestructure"),
        (RECORD | {"flatDemandMonths": [1] * 12}, '"flatdemandmonths" twice'),
        ({"items": [RECORD, RECORD]}, "It holds 2 rates"),
        ({"items": []}, "It holds no rate"),
        ({"items": [{"name": "Only a name"}]}, "detail=full"),
        ({"error": {"code": "API_KEY_INVALID"}}, "an error from OpenEI"),
        ("<html>", "It is not JSON"),
    ],
)
def test_a_record_that_cannot_be_followed_is_refused(tmp_path, content, message):
    (path := tmp_path / "rate.json").write_text(content if isinstance(content, str) else json.dumps(content))
    assert message in (refused := refusal(tariff={"urdb": path}))
    assert "rate.json" in refused


def test_a_records_demand_charges_do_not_combine_with_surfaces():
    tables = {
        "price": flat(),
        "surfaces": {"start": "2024-03-04", "end": "2024-03-05"},
        "tariff": {"urdb": RECORD},
    }
    assert "Demand charges cannot be combined" in refusal(**tables)


def test_a_published_record_gives_the_reference_bill(shared):
    study = Study.from_file(shared / "reference" / "site-demand.toml")
    inputs = load_inputs(study)
    tariff, imports = (
        tariff_on_steps(study, inputs),
        inputs.series.eval("load - renewable").clip(0).to_numpy(),
    )
    demand = sum(charge.cost * imports[charge.steps].max() for charge in tariff.demand)
    assert imports @ tariff.import_rate / 4 + demand == approx(39426.35643)
