import pandas as pd
import pytest

from sweeps import InputError, Study
from sweeps.inputs.loading import load_inputs
from sweeps.inputs.tariff import tariff_on_steps

BERLIN = "Europe/Berlin"


def flat(start="2024-03-04", end="2024-03-11", freq="h", tz=BERLIN, value=1.0):
    """By default a week, from a Monday."""
    return pd.Series(value, pd.date_range(start, end, freq=freq, tz=tz, inclusive="left"))


def site(grid=(), **tables):
    load = tables.get("load", flat())
    tables["load"] = {"file": load, "unit": "MW"} if isinstance(load, pd.Series) else load
    if "renewable" in tables:
        tables["renewable"] = {"file": tables["renewable"], "unit": "MW"}
    return Study(grid={"capacity": 1, "efficiency": 1, **dict(grid)}, **tables)


def on_steps(tariff, **tables):
    study = site(tariff=tariff, **tables)
    return tariff_on_steps(study, load_inputs(study))


def warnings(**tables):
    """Each warning's figures and field, by its code."""
    notices = load_inputs(site(**tables)).notices
    return {
        each.code: {**each.figures, "field": each.field} for each in notices if each.severity == "warning"
    }


def refusal(**tables):
    with pytest.raises(InputError) as refused:
        load_inputs(site(**tables))
    return str(refused.value)
