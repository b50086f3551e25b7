import shutil

import pytest
from playwright.sync_api import sync_playwright

import sweeps
from tests.sweeps.sizing.markets import sweep, wandering_prices

CURRENCY = "<b>$</b>%{x}</script>"
COLUMN = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="package")
def cube(tmp_path_factory):
    """Three months with every axis that a chart needs, and markup wherever a user's text goes."""
    folder = tmp_path_factory.mktemp("report")
    prices = wandering_prices(91)
    prices.rename(COLUMN).rename_axis("time").to_csv(folder / "prices.csv")
    grid = {
        "objective": ["price_taker", "profit", "welfare"],
        "capacity": [10, 30, 60],
        "efficiency": [0.8, 0.9],
        "initial_level": [0, 0.5],
        "period": [12, 24],
        "duration": 2,
    }
    return sweep(
        folder / "cube.zarr",
        grid,
        currency=CURRENCY,
        price={"file": folder / "prices.csv", "column": COLUMN},
        load=(10 + prices / 20).clip(lower=0),
        market={"supply_slope": 2},
        surfaces={"start": "2024-01-02", "end": "2024-01-03"},
        finance={"energy_cost": 130, "power_cost": 100, "lifetime": 15, "discount_rate": 0.06},
    )


@pytest.fixture(scope="package")
def page(cube, tmp_path_factory):
    return sweeps.report(cube, tmp_path_factory.mktemp("page") / "report.html", title="<i>Ours</i>")


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not chromium:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
