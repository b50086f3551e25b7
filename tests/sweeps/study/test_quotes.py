import math

import pytest

import sweeps
from sweeps.study import from_json, to_json
from sweeps.study.model import meaning_of, named_scenarios, quotes_of, sweeps_sizes

PRICE = {"file": "prices.csv"}
GRID = {"capacity": [1, 2], "duration": [2, 4], "round_trip_efficiency": 0.88, "period": math.inf}
QUOTE = {"price": 135000, "capacity": "230 kWh", "power": "100 kW", "lifetime": 10}


def test_a_quote_takes_what_it_lacks_from_the_grid():
    study = sweeps.Study(price=PRICE, grid=GRID, quote={"a": QUOTE, "b": QUOTE | {"efficiency": 0.9}})
    a, b = quotes_of(study).values()
    shared = {"objective": "profit", "capacity": 0.23, "initial_level": 0, "period": math.inf, "power": 0.1}
    assert a.cell == shared | {"round_trip_efficiency": 0.88}
    assert b.cell == shared | {"efficiency": 0.9}
    assert (a.price, a.finance) == (135000, {"lifetime": 10})


@pytest.mark.parametrize("grid", [{}, {"grid": {"period": math.inf}}])
def test_with_no_sizes_to_sweep_no_quote_takes_another_quote_s_keys(grid):
    plain = QUOTE | {"efficiency": 0.9}
    study = sweeps.Study(price=PRICE, quote={"a": plain | {"wear_cost": 5}, "b": plain}, **grid)
    for each in (study, from_json(to_json(study)), sweeps.Study(**study.model_dump())):
        assert not sweeps_sizes(each)
        assert each.grid.axes["wear_cost"] == (5,)
        assert "wear_cost" not in quotes_of(each)["b"].cell
        assert quotes_of(each)["b"].cell["period"] == (math.inf if grid else 24)


@pytest.mark.parametrize(
    ("quote", "field", "message"),
    [
        ({"a": QUOTE | {"price": None}}, "quote.a.price", "is missing"),
        ({"a": QUOTE | {"price": "135,000"}}, "quote.a.price", "Write the number alone"),
        ({"a": QUOTE | {"cost": 1}}, "quote.a.cost", "Did you mean price"),
        ({"a": QUOTE | {"lifetim": 1}}, "quote.a.lifetim", "Did you mean lifetime"),
        ({"a": QUOTE | {"subsidy": 30}}, "quote.a.subsidy", "write 0.3"),
        ({"a": QUOTE | {"capacity": [1, 2]}}, "quote.a.capacity", "a quote is one battery"),
        ({"a": QUOTE | {"capacity": 0}}, "quote.a.capacity", "is 0"),
        ({"a": QUOTE | {"power": None}}, "quote.a.duration", r"\[grid\] has 2 values"),
        ({"a": QUOTE | {"annual_cost": 1}}, "quote.a.annual_cost", "paid up front"),
        ({"None": QUOTE}, "quote.None", "stands for no battery"),
        (QUOTE, "quote", r"write \[quote.NAME\]"),
    ],
)
def test_a_faulty_quote_is_refused_at_its_key(quote, field, message):
    with pytest.raises(sweeps.InputError, match=message) as error:
        sweeps.Study(price=PRICE, grid=GRID, quote=quote)
    assert error.value.field == field


def test_with_no_grid_a_quote_needs_its_own_efficiency():
    with pytest.raises(sweeps.InputError, match=r"quote\.a\.efficiency is missing"):
        sweeps.Study(price=PRICE, quote={"a": QUOTE})


def test_what_the_scenarios_are():
    def study(weight=None, **keys):
        tables = {name: {"weight": weight} if weight else {} for name in "ab"}
        return sweeps.Study(price=PRICE, grid=GRID, scenario=tables, quote={"q": QUOTE}, **keys)

    assert meaning_of(study()) is None
    assert meaning_of(study(weight=1)) == "futures"
    assert meaning_of(study(scenarios="choices")) == "choices"
    assert named_scenarios(study(scenarios="choices"))["a"].quote == {}
    with pytest.raises(sweeps.InputError, match="only futures have weights"):
        study(weight=1, scenarios="choices")
    with pytest.raises(sweeps.InputError, match="Did you mean 'choices'"):
        study(scenarios="choice")
    with pytest.raises(sweeps.InputError, match=r"write \[scenario.NAME\]"):
        study(scenarios={"low": {}})
