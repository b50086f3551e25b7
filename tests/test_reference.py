"""Every reference study, through the command line, against answers from independent solvers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sweeps.cli import main

ONE_STATE = [
    "by-hand",
    "germany-quarter",
    "germany-week",
    "kinks",
    "nsw-negative",
    "nsw-year",
    "nsw-year-taker",
    "paper-closed-form",
    "paper-physical",
    "scenarios",
    "site-by-hand",
    "site-community",
    "site-feed-in",
    "site-impact",
    "site-overload",
    "site-self-consumption",
    "site-solar-farm",
    "site-solar-home",
    "ties",
]
CHAINS = ["chain-days", "chain-tree"]
LIMITS = ["cycles", "cycles-impact", "reserves-ercot", "reserves-germany", "site-demand", "site-dervet"]
LIMITS += ["tariff-tiers", "tariff-ratchet", "tariff-norway", "tariff-net-metering", "reserves-solar-farm"]
TOLERANCES = (  # of the value, and of its slope
    dict.fromkeys(ONE_STATE, (1e-6, 2e-3))
    | dict.fromkeys(CHAINS, (1e-3, 1e-2))
    | dict.fromkeys(LIMITS, (1e-4, 1e-2))
)


@pytest.mark.parametrize("name", TOLERANCES)
def test_reference_study(name, shared, tmp_path):
    with pytest.raises(SystemExit) as finished:
        main(
            [
                "run",
                str(shared / "reference" / f"{name}.toml"),
                "--out",
                str(tmp_path / "cube"),
                "--engine",
                "local",
            ]
        )
    assert not finished.value.code

    cube = xr.open_zarr(tmp_path / "cube", chunks=None)
    expected = pd.read_csv(shared / "reference" / f"{name}.expected.csv")
    assert len(expected) == cube["value"].size
    given_axes = [axis for axis in expected if cube["value"].sizes.get(axis, 1) > 1]
    cube = cube.squeeze([axis for axis in cube["value"].dims if axis not in given_axes])
    found = cube.sel({axis: xr.DataArray(expected[axis].to_numpy()) for axis in given_axes})
    found = found if given_axes else found.expand_dims("cell")
    value_tolerance, slope_tolerance = TOLERANCES[name]

    np.testing.assert_allclose(found["value"], expected["value"], rtol=value_tolerance)
    given = expected["marginal_value"].notna().to_numpy()
    np.testing.assert_allclose(
        found["marginal_value"][given], expected["marginal_value"][given], rtol=slope_tolerance
    )
    for part in expected.columns.intersection(["arbitrage", "consumer_surplus", "producer_surplus"]):
        assert (abs(found[part] - expected[part]) <= 1e-4 * abs(expected["value"])).all()
    if "baseline_bill" in expected:
        np.testing.assert_allclose(found["baseline_bill"], expected["baseline_bill"], rtol=1e-6)
    if name in CHAINS:
        assert (found["value_error"] <= 1e-3 * found["value"]).all()
        assert (abs(found["value"] - expected["value"]) <= found["value_error"] + 1e-5 * found["value"]).all()
    if name in LIMITS:
        assert (found["value_error"] <= 1e-3 * found["value"]).all()
        assert (expected["value"] - found["value"] <= found["value_error"] + 1e-8 * found["value"]).all()
