import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweeps

EXAMPLE = Path(__file__).parents[2] / "examples" / "aemo.toml"


def test_two_generated_months_give_the_value_worked_by_hand(tmp_path):
    """Power is free until noon and costs 500 after, so the battery fills evenly, then empties evenly.

    Demand rises by 10,000 MW at noon, so the fitted slope is 0.05.
    """
    (tmp_path / "aemo").mkdir()
    for day in ("2024-01-31", "2024-02-01"):
        ends = pd.date_range(day, periods=289, freq="5min")[1:]
        rows = {
            "REGION": "NSW1",
            "SETTLEMENTDATE": ends,
            "TOTALDEMAND": np.repeat([5000, 15000], 144),
            "RRP": np.repeat([0, 500], 144),
        }
        path = tmp_path / "aemo" / f"PRICE_AND_DEMAND_{ends[0]:%Y%m}_NSW1.csv"
        pd.DataFrame(rows).assign(PERIODTYPE="TRADE").to_csv(
            path, index=False, date_format="%Y/%m/%d %H:%M:%S"
        )

    cube = sweeps.run(shutil.copy(EXAMPLE, tmp_path), tmp_path / "cube", engine="local", progress=False)

    bought, sold = 500 / 0.86**0.5, 500 * 0.86**0.5
    a_day = sold * (500 - 10 - 0.05 * sold / 12) - bought * 0.05 * bought / 12
    monthly = cube["monthly_value"].sel(capacity=500).squeeze().to_series()
    assert monthly.to_dict() == pytest.approx({"2024-01": a_day, "2024-02": a_day})
    assert sweeps.size(cube)["npv"].iloc[0] > 0


def test_it_reads_the_files_as_downloaded(shared, tmp_path):
    shutil.copytree(shared / "data" / "aemo", tmp_path / "aemo")

    year = sweeps.solve(shutil.copy(EXAMPLE, tmp_path), capacity=100)

    assert year.indexes["time"].equals(
        pd.date_range("2024-01-01T00:00+10:00", periods=366 * 288, freq="5min")
    )
    assert year["price_before"][0] == pd.read_csv(min((tmp_path / "aemo").glob("PRICE*")))["RRP"][0]
    assert year["value"] > 0
