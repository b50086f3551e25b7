"""The share of perfect foresight that price states capture, on prices that they were not fitted on.

    python -m benchmarks.foresight

The store is a price taker of 1 MWh and two hours, with an efficiency of 0.9 each way and a wear cost of 10,
and is empty at each midnight. Figures are per year. It needs the market data in ../shared.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

import sweeps
from benchmarks.timing import SHARED, parser
from sweeps.starting.generated import generated_year

BATTERY = {"objective": "price_taker", "capacity": 1, "duration": 2, "efficiency": 0.9, "wear_cost": 10}
STATES = 12


def main(argv: Sequence[str] | None = None) -> None:
    if parser(__doc__).parse_args(argv).tiny:
        price = generated_year()["price"][:"2025-01-31"]
        day_ahead = price.rolling(5, center=True, min_periods=1).median()
        _compare("Generated prices", price, day_ahead, horizon={"start": "2025-01-29"})
    elif not (data := SHARED / "data").is_dir():
        print("Skipped: the market data in ../shared is absent. --tiny runs on generated data.")
    else:
        for zone, name in (("nyc", "New York City"), ("north", "NYISO's North zone")):
            for years, history, horizon in (
                ("201[89]", "after a history of 2018", {"start": "2019-01-01"}),
                ("2019", "with its first 28 days held out", {}),
            ):
                file = str(data / "nyiso" / f"{zone}-{years}.csv")
                price, day_ahead = ({"file": file, "column": column} for column in ("real_time", "day_ahead"))
                _compare(f"{name}, 2019 {history}, USD", price, day_ahead, horizon=horizon)
        price = {"file": str(data / "aemo" / "PRICE_AND_DEMAND_2024*.csv"), "column": "RRP"}
        _compare("New South Wales 2024, with the first 28 days held out, AUD", price, None, horizon={})
        _compare(
            "New South Wales 2024, replayed from July, AUD", price, None, horizon={"start": "2024-07-01"}
        )


def _compare(title: str, price: Any, day_ahead: Any, *, horizon: dict[str, str]) -> None:
    def solve(**tables: Any) -> xr.Dataset:
        return sweeps.solve(sweeps.Study(grid=BATTERY, horizon=horizon, **tables))

    def show(name: str, value: float, remark: str = "") -> None:
        print(f"  {name:<48}{value:>9,.0f}{value / foresight:>8.1%}  {remark}".rstrip(), flush=True)

    def show_replay(name: str, cell: xr.Dataset) -> None:
        show(name, cell["realized_value"].item(), f"(expected {cell['value'].item():,.0f})")

    print(title)
    uncertain = {"price": price, "uncertainty": {"price_states": STATES}}
    alone = solve(**uncertain)
    foresight = alone["foresight_value"].item()
    show("Perfect foresight", foresight)
    if day_ahead is not None:
        show_replay(f"{STATES} states around the day-ahead price", solve(**uncertain, forecast=day_ahead))
    show_replay(f"{STATES} states with no forecast file", alone)
    if day_ahead is not None:
        plan = solve(price=day_ahead)
        show("The day-ahead schedule, paid real-time prices", _paid(plan["power"], alone["price_before"]))
        show("The day-ahead schedule, paid day-ahead prices", plan["value"].item())


def _paid(power: xr.DataArray, price: xr.DataArray) -> float:
    """What a schedule in MW earns in a year at these prices, less its wear."""
    return 8760 * (power * price - BATTERY["wear_cost"] * np.maximum(power, 0)).mean().item()


if __name__ == "__main__":
    main()
