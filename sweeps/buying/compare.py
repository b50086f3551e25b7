"""`compare`: every quote and no battery at all, in every scenario, by what the owner pays in a year."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import pandas as pd
import xarray as xr

from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.verdict import Question, has_up_front_costs, judge
from sweeps.cube.opening import Cube, as_cube
from sweeps.engines import EngineOptions, Pool, ProgressOption
from sweeps.errors import InputError, public_errors
from sweeps.finance.keys import takes_costs
from sweeps.notices import announce, listening, returns_notices
from sweeps.running.run import run
from sweeps.study import Grid, Study, as_study
from sweeps.study.model import named_scenarios, sweeps_sizes


@public_errors()
@returns_notices
@takes_costs
def compare(
    source: Study | str | PathLike[str] | xr.Dataset,
    *,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    progress: ProgressOption = True,
    **options: Any,
) -> pd.DataFrame:
    """Rank every quote, and no battery at all, in every scenario, by what the owner pays in a year.

    The recommendation, and the tests of whether it survives, are in the table's `attrs["notices"]`.

    Args:
        source: A study or its file, which is run into a temporary cube; or a cube.
        engine: Where the solves are made, as for `run`.
        address: As for `run`.
        workers: As for `run`.
        progress: As for `run`.
        **options: Any keys of `[finance]`, which override each quote's own; and `scenario`, to choose some.
            Up-front costs and other selections bear only on the search for a better size.

    Returns:
        A row for each `scenario` and `quote`, with "none" for no battery, by rising `yearly_cost`. That is
        the scenario's `total_bill` with no battery, less the `npv` spread over the life. The installed price
        at which the NPV is 0 is the `break_even_price`. `recommended` marks what to do.

    Examples:
        >>> study = sweeps.Study(
        ...     price={"file": "generated-year.csv", "column": "price"},
        ...     finance={"lifetime": 15, "discount_rate": 0.07},
        ...     quote={"a": {"price": 5e6, "capacity": 20, "power": 10, "efficiency": 0.93}},
        ... )
        >>> list(sweeps.compare(study)["quote"])
        ['a', 'none']
    """
    where = EngineOptions(engine, address, workers, progress)
    with listening() as heard, _cube_of(source, options, where) as cube, Pool(cube.problems, where) as pool:
        question = Question(cube, options)
        if not (cube.study.quote or question.wants_sizes or len(question.labels) > 1):
            raise InputError(
                "There is nothing to compare. Add a [quote.NAME] table with a price, a capacity and a power, "
                "or a [scenario.NAME] table for each plan.",
                field="quote",
            )
        verdict = judge(question, pool)
        said = {notice.text for notice in heard}
        announce(notice for notice in verdict.notices if notice.text not in said)
    return comparison_table(verdict.decision)


def comparison_table(decision: Decision) -> pd.DataFrame:
    """Return a row for each option. In a study with no quotes, the best battery goes by its size."""
    return pd.DataFrame([_row(decision, option) for option in decision.options])


def _row(decision: Decision, option: Option) -> dict[str, Any]:
    battery = option.battery
    recommended = {"futures": option.name == decision.best.name}
    recommended["unsaid"] = option is decision.by_scenario[option.scenario][0]
    return {
        "scenario": option.scenario,
        "quote": option.name or option.size,
        "capacity": battery.capacity if battery else 0.0,
        "price": battery.capital_cost if battery else 0.0,
        "total_bill": option.total_bill,
        "yearly_cost": option.yearly_cost,
        "npv": option.npv,
        "irr": battery.irr if battery else math.nan,
        "payback_years": battery.payback_years if battery else math.nan,
        "break_even_price": option.break_even_price,
        **({"weighted_npv": decision.weighted(option.name, "npv")} if decision.basis == "futures" else {}),
        "recommended": recommended.get(decision.basis, option is decision.best),
    }


@contextmanager
def _cube_of(source: Any, options: Mapping[str, Any], where: EngineOptions) -> Iterator[Cube]:
    """Open a cube, or make a temporary one of a study."""
    path = fspath(source) if isinstance(source, str | PathLike) else ""
    is_file = path.lower().endswith(".toml") or (path and Path(path).expanduser().is_file())
    if not is_file and not isinstance(source, Study):
        yield as_cube(source)
        return
    with TemporaryDirectory(prefix="sweeps-") as folder:
        study = _only_what_is_needed(as_study(source), options)
        yield as_cube(run(study, Path(folder, "temporary.zarr"), **vars(where)))


def _only_what_is_needed(study: Study, options: Mapping[str, Any]) -> Study:
    """Keep a grid's smallest battery alone, if there are no costs by which to size the rest."""
    given = {key: value for key, value in options.items() if value is not None}
    finances = [each.finance for each in named_scenarios(study).values()] or [study.finance]
    if not sweeps_sizes(study) or any(has_up_front_costs(finance, given) for finance in finances):
        return study
    keys = study.grid.model_dump(exclude_unset=True) | {"capacity": study.grid.axes["capacity"][0]}
    return study.model_copy(update={"grid": Grid(**keys)})
