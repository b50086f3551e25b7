"""Small markets to size, and the command line in this process."""

import io

import numpy as np
import pandas as pd
import pytest

import sweeps
from sweeps.cli import main

PERIODS = 4380  # of two hours, in a year


def hourly(values, start="2024-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz="UTC"), dtype=float)


def sweep(out, grid, **tables):
    return sweeps.run(sweeps.Study(grid=grid, **tables), out, engine="local")


def two_prices(out, grid=(), **tables):
    """Buy at 0 and sell at 100, moving each price by 1 per MW: C MWh earn 100·C − 2·C² every two hours.

    The community uses 20 MW more at the high price, and so gains 20·C.
    """
    tables = {
        "market": {"supply_slope": 1},
        "price": hourly([0, 100] * 2),
        "load": hourly([10, 30] * 2),
    } | tables
    return sweep(out, {"capacity": [4, 20], "efficiency": 1, "period": 2} | dict(grid), **tables)


def wandering_prices(days, seed=0):
    """A daily swing that grows from month to month, with noise and negative prices."""
    hours = np.arange(24 * days)
    swing = (30 + hours / 60) * np.sin(2 * np.pi * (hours - 12) / 24)
    return hourly(40 + swing + np.random.default_rng(seed).normal(0, 15, len(hours)))


def command(capsys, *arguments):
    """The exit status, the output and the notes of a command."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


def csv_of(capsys, *arguments):
    status, out, notes = command(capsys, *arguments, "--format", "csv")
    assert status == 0, notes
    return pd.read_csv(io.StringIO(out))


def _notices(result):
    return result.notices if "npv" in result.attrs else result.attrs["notices"]


def told(result, code):
    """The figures of each of a result's notices that has this code."""
    return [notice["figures"] for notice in _notices(result) if notice["code"] == code]


def said(result, code):
    """The text of a result's first notice with this code."""
    return next(notice["text"] for notice in _notices(result) if notice["code"] == code)


def germany(shared):
    return {"file": shared / "data/germany-2024.csv", "column": "price", "timezone": "Europe/Berlin"}
