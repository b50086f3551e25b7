"""A small real study, to compare a cluster's cube with this machine's."""

import socket
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import sweeps
from sweeps.problem.problem import Problem

from .toy import Toy

STUDY = """
[price]
file = "../data/prices *.csv"
column = "price"

[market]
supply_slope = 0.2

[grid]
objective = ["profit", "welfare"]
capacity = { start = 5, stop = 50, count = 10 }
efficiency = [0.85, 0.9]
period = [24, inf]
"""

SCENARIOS = """
[scenario]
as-it-was = {}
dearer.price.scale = 1.5
shorter.horizon.end = 2025-01-31
"""


class Held(Problem):
    """The real problem, but a worker waits with its second batch in hand."""

    batches = 0

    def solve(self, cells):
        Held.batches += 1
        if Held.batches == 2:
            Toy(self.folder()).wait()
        return super().solve(cells)

    def folder(self):
        return Path.cwd()


class HeldByHost(Held):
    """For hosts that share their working folder."""

    def folder(self):
        (own := Path(socket.gethostname())).mkdir(exist_ok=True)
        return own


def write_study(folder, more=""):
    """A study whose two data files lie outside its own folder."""
    time = pd.date_range("2025-01-25", periods=14 * 24, freq="h", tz="UTC", name="time")
    prices = pd.Series(np.random.default_rng(0).normal(60, 40, len(time)), time, name="price")
    for name in ("data", "study"):
        (folder / name).mkdir()
    for month, part in prices.groupby(time.month):
        part.to_csv(folder / "data" / f"prices [{month}].csv")
    study = folder / "study" / "study.toml"
    study.write_text(STUDY + more)
    return study


def assert_matches_a_local_run(cube, study):
    local = sweeps.run(study, study.with_name("local.zarr"), engine="local", progress=False)
    assert (local["value"] > 0).all()
    xr.testing.assert_allclose(sweeps.open_cube(cube), local, rtol=1e-9, atol=0)
