"""A refusal names the limit that was passed, and carries the field that is at fault."""

import math
import pickle

import pytest

from solver.model.parameters import PARAMETERS
from sweeps import InputError, Study

RESERVE = {"file": "r.csv", "direction": "up", "backing": 1}


def refusal(grid=(), **tables):
    with pytest.raises(InputError) as refused:
        Study(
            **{"price": {"file": "p.csv"}, "grid": {"capacity": 1, "efficiency": 0.9, **dict(grid)}, **tables}
        )
    return refused.value


@pytest.mark.parametrize(
    ("tables", "field", "limit"),
    [
        ({"tariff": {"demand": [{"rate": 1e12}]}}, "tariff.demand[0].rate", "under 1,000,000,000"),
        (
            {"tariff": {"energy": [{"import_rate": 1}, {"export_rate": -1e12}]}},
            "tariff.energy[1].export_rate",
            "from -1,000,000,000",
        ),
        ({"tariff": {"energy": [{"import_rate": 1, "hours": [1, 25]}]}}, "tariff.energy[0].hours", "to 24"),
        ({"reserves": {"fcr": RESERVE | {"backing": 9000}}}, "reserves.fcr.backing", "under 8760"),
        ({"site": {"overload_cost": math.inf}}, "site.overload_cost", "finite"),
        ({"market": {"max_price": -math.inf}}, "market.max_price", "finite"),
        ({"grid": {"capacity": 10**400}}, "grid.capacity", "finite"),
        ({"grid": {"capacity": "1e999 kWh"}}, "grid.capacity", "finite"),
        ({"grid": {"power": "0 kW"}}, "grid.power", "above 0"),
        ({"grid": {"duration": math.inf}}, "grid.duration", "finite. Write 0 for no power limit"),
        ({"grid": {"power": {"start": 1, "stop": 2, "count": 0}}}, "grid.power.count", "from 1 to"),
        ({"horizon": {"end": "2300-01-01"}}, "horizon.end", "to 2260"),
        ({"finance": {"replacements": {201: 0.1}}}, "finance.replacements", "to 200"),
        ({"price": {"file": "p.csv", "year": 1800}}, "price.year", "1900"),
        ({"scenario": {"low": {"solver": {"levels": 10_001}}}}, "scenario.low.solver.levels", "to 10,000"),
    ],
)
def test_a_number_is_refused_with_its_field_and_the_limit_that_it_passed(tables, field, limit):
    error = refusal(**tables)
    assert error.field == field
    assert limit in str(error)


@pytest.mark.parametrize("parameter", PARAMETERS[1:], ids=lambda parameter: parameter.name)
def test_every_parameter_of_the_table_is_checked_against_its_interval(parameter):
    error = refusal({parameter.name: -1})
    assert error.field == f"grid.{parameter.name}"
    assert ("above 0" in str(error)) == parameter.allowed.startswith("(")


@pytest.mark.parametrize(
    ("tables", "field"),
    [
        ({"price": None}, "price"),
        ({"grid": {"capcity": 1}}, "grid.capcity"),
        ({"forecast": {"file": "f.csv"}}, "forecast"),
        ({"market": {"supply_slope": "fit"}}, "market.supply_slope"),
        ({"uncertainty": {"renewable_states": 3}}, "uncertainty.renewable_states"),
        ({"scenario": {"a": {"weight": 1}, "b": {}}}, "scenario.b.weight"),
    ],
)
def test_a_rule_between_tables_names_its_field(tables, field):
    assert refusal(**tables).field == field


def test_each_fault_of_a_file_has_its_own_field_even_in_another_process(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('[price]\nfile = "p.csv"\n[grid]\ncapacity = -1\nefficiency = 90\n')
    with pytest.raises(InputError) as refused:
        Study.from_file(path)
    error = pickle.loads(pickle.dumps(refused.value))
    assert error.field == "grid.capacity"
    assert [fault.field for fault in error.faults] == ["grid.capacity", "grid.efficiency"]
    assert [str(fault) for fault in error.faults] == str(error).splitlines()
    assert all(str(fault).startswith(f"{path}: grid.") for fault in error.faults)
