"""The share of the value with foresight that the controller keeps, and what a cell then costs.

    python -m benchmarks.controller [PART ...]

The parts are buildings, others, markets, cycles and speed. It needs the data and the studies in ../shared.
"""

import time
import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import sweeps
from benchmarks.timing import SHARED, parser
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem
from sweeps.starting.generated import generated_year

DATA, REFERENCE = SHARED / "data", SHARED / "reference"
BATTERY = {"efficiency": 0.95, "initial_level": 0.5, "period": np.inf}
PLAIN = {"look_behind": "Yesterday's load", "daily_lp": "A daily LP"}
INVENTED_TARIFF = {
    "energy": [{"import_rate": 0.09}, {"import_rate": 0.06, "hours": [16, 21]}],
    "demand": [{"rate": 11}, {"rate": 9, "hours": [16, 21], "days": "weekdays"}],
}
STUDIES = ("operate-solar-home", "auction-germany", "auction-texas")
STUDIES_WITH_RESERVES = ("auction-germany-reserves", "auction-texas-reserves")


def main(argv: Sequence[str] | None = None) -> None:
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", metavar="PART")
    arguments = options.parse_args(argv)
    if arguments.tiny:
        load = {"file": generated_year("community")["load"][:"2025-02-28"], "unit": "kW"}
        _site("Generated homes", {"load": load, "tariff": INVENTED_TARIFF})
    elif not DATA.is_dir():
        print("Skipped: the data in ../shared is absent. --tiny runs on generated data.")
    else:
        for part in (buildings, others, markets, cycles, speed):
            if part.__name__ in (arguments.parts or [part.__name__]):
                print(f"\n{part.__doc__}")
                part()


def buildings() -> None:
    """The mean share on the buildings that the constants were chosen on, beside two plain controllers."""
    cells = pd.read_csv(REFERENCE / "controller-baselines.csv")
    for (site, tariff), rows in cells.groupby(["site", "tariff"], sort=False):
        grid = BATTERY | {name: rows[name].to_numpy(float) for name in ("capacity", "duration")}
        cells.loc[rows.index, "Ours"] = (
            _earned(_problem(_building(site, tariff)), grid) / rows["foresight_value"]
        )
    shares = cells.rename(columns=PLAIN).set_index(["site", "tariff"])[["Ours", *PLAIN.values()]]
    table = shares.groupby(["site", "tariff"], sort=False).mean()
    table.loc[("All", "mean"), :], table.loc[("All", "least"), :] = shares.mean(), shares.min()
    print(table.round(3).to_string())


def others() -> None:
    """The share on sites and a tariff that played no part in choosing the constants."""

    def series(file: str, column: str, **keys: Any) -> dict[str, Any]:
        return {"file": str(DATA / "sites" / file), "column": column, **keys}

    campus = series("campus-2017-19.csv", "load (kW)", timezone="Europe/London")
    homes, solar = (series("homes-2012-13.csv", column, unit="MW") for column in ("load", "pv"))
    sites = {
        "A university building, hourly": {"load": campus, "horizon": {"start": "2019-01-01"}},
        "300 homes with solar, half-hourly": {"load": homes, "renewable": solar},
        "DER-VET's site, hourly": {"load": series("dervet-2017.csv", "load", unit="MW")},
    }
    for title, tables in sites.items():
        _site(title, tables | {"tariff": INVENTED_TARIFF})


def markets() -> None:
    """The share at a solar home and in day-ahead auctions."""
    for name in (*STUDIES, *STUDIES_WITH_RESERVES):
        study = sweeps.Study.from_file(REFERENCE / f"{name}.toml")
        _show(
            name,
            Problem(study, load_inputs(study)),
            {key: values[0] for key, values in study.grid.axes.items()},
        )


def cycles() -> None:
    """The share at real-time prices with one cycle a day: on each day, and as a mean over the year."""
    tables: dict[str, dict[str, Any]] = {}
    for zone, name in (("nyc", "New York City"), ("north", "NYISO's North zone")):
        file = str(DATA / "nyiso" / f"{zone}-201[89].csv")
        price, forecast = ({"file": file, "column": column} for column in ("real_time", "day_ahead"))
        tables[name] = {"price": price, "forecast": forecast, "horizon": {"start": "2019-01-01"}}
    price = {"file": str(DATA / "aemo" / "PRICE_AND_DEMAND_2024*.csv"), "column": "RRP"}
    tables["New South Wales"] = {"price": price, "horizon": {"start": "2024-01-29"}}
    for name, study in tables.items():
        study["horizon"]["periods"], study["uncertainty"] = "local", {"foresight": False, "price_states": 12}
        grid = {"duration": 2, "efficiency": 0.9, "cycles_per_day": 1, "period": np.array([24, np.inf])}
        _show(name, _problem(study), grid)


def speed() -> None:
    """The processor time for each of ten cells with its slope, beside the same cells with foresight."""
    tables = _building("office", "gs2")
    grid = BATTERY | {"capacity": np.linspace(0.04, 0.4, 10), "duration": 4}
    _problem(tables).solve(grid | {"capacity": 0.1})  # which loads the kernels
    for title, period in (("as one period", np.inf), ("in daily periods", 24)):
        problem, cells = _problem(tables), grid | {"period": period}
        ours, foresight = (
            _seconds(each.earnings, cells) / 10 for each in (problem, problem.with_foresight())
        )
        print(f"  A quarter-hourly year {title}: {ours:.2f} s against {foresight:.2f} s")

    load = load_inputs(_problem(tables).study).series["load"].to_numpy()

    def lasting(years: int) -> float:
        values = np.resize(load[: 364 * 96], years * 364 * 96)
        series = pd.Series(values, pd.date_range("2019-01-01", periods=len(values), freq="15min", tz="UTC"))
        problem = _problem(tables | {"load": {"file": series, "unit": "MW"}, "horizon": {}})
        return _seconds(problem.earnings, grid | {"capacity": 0.2})

    print(f"  Ten years take {lasting(10) / lasting(1):.1f} times as long as one.")


def _building(site: str, tariff: str) -> dict[str, Any]:
    """Return the tables of one of the baselines' studies."""
    tables = tomllib.loads((REFERENCE / "operate-office.toml").read_text(encoding="utf-8"))
    tables["tariff"] = {"urdb": str(DATA / "tariffs" / f"sce-{tariff}.json")}
    if site != "warehouse":
        return tables | {
            "load": tables["load"] | {"file": str(REFERENCE / tables["load"]["file"]), "column": site}
        }
    keys = tables["load"] | {"file": str(DATA / "sites" / "warehouse-2017-18.csv")}
    series = {"load": keys | {"column": "load"}, "renewable": keys | {"column": "pv"}}
    return tables | series | {"horizon": {"start": "2017-10-01"}}


def _site(title: str, tables: dict[str, Any]) -> None:
    """Show batteries of two and four hours whose power is a tenth, and then a quarter, of the peak load."""
    problem = _problem(tables | {"site": {"store_export": False}})
    duration, power = (
        np.array([2, 4, 2, 4]),
        problem.inputs.series["load"].max() * np.array([0.1, 0.1, 0.25, 0.25]),
    )
    _show(title, problem, BATTERY | {"capacity": power * duration, "duration": duration})


def _problem(tables: dict[str, Any]) -> Problem:
    defaults = {"uncertainty": {"foresight": False}, "grid": {"capacity": 1, "efficiency": 1}}
    study = sweeps.Study(**defaults | tables)
    return Problem(study, load_inputs(study))


def _earned(problem: Problem, cells: dict[str, Any]) -> np.ndarray:
    return problem.earnings(cells, slopes=False).values["value"]


def _show(title: str, problem: Problem, cells: dict[str, Any]) -> None:
    shares = _earned(problem, cells) / _earned(problem.with_foresight(), cells)
    print(f"  {title:<36}{'  '.join(f'{share:.3f}' for share in shares)}", flush=True)


def _seconds(solve: Callable[[dict[str, Any]], object], cells: dict[str, Any]) -> float:
    start = time.process_time()
    solve(cells)
    return time.process_time() - start


if __name__ == "__main__":
    main()
