"""`size`: the capacity worth building."""

import logging
from os import PathLike
from typing import Any, Literal

import pandas as pd
import xarray as xr

from sweeps.cube.opening import as_cube
from sweeps.cube.selection import select
from sweeps.engines import EngineOptions, open_pool
from sweeps.errors import InputError, public_errors
from sweeps.finance.keys import COST_KEYS, takes_costs
from sweeps.finance.reading import split_options
from sweeps.running.preparation import gathered
from sweeps.sizing import advice, cautions
from sweeps.sizing.across import size_across
from sweeps.sizing.findings import Findings, look_closer
from sweeps.sizing.ranking import candidates, rank_designs

log = logging.getLogger("sweeps")

_ACROSS = "If the scenarios are futures of one place, --across scenario gives one size for them all."


@public_errors()
@takes_costs
def size(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    across: Literal["scenario"] | None = None,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The capacity that best repays its cost, for each combination of the other axes and each cost.

    The optimum is refined between the swept capacities with fresh solves. Notes and warnings go to the
    `sweeps` logger.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        across: "scenario" gives each design one capacity for all the scenarios, by weighted NPV.
        engine: Where the solves are made, as for `run`.
        address: As for `run`.
        workers: As for `run`.
        **options: Any keys of `[finance]`, of which `annual_cost` or `energy_cost` may be a list; and for any
            axis, a value, a list, or a `slice` that includes both its ends.

    Returns:
        A row for each, by falling net value. `optimal_capacity` is in MWh, `value` and `net_value` in money
        a year, and `irr` is a fraction. Where the first row is not simply the recommendation, as when
        assumptions such as efficiency are swept, `recommended` marks the best choice under each.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24, duration=4)
        >>> table = sweeps.size("cube.zarr", energy_cost=200, **design)
        >>> table["outcome"].item()
        'interior'
    """
    where, opened = EngineOptions(engine, address, workers), as_cube(cube)
    _check_across(across, opened.axes)
    given, selection = split_options(options)
    cells = select(opened, selection, keywords=[*COST_KEYS, "across", "engine", "address", "workers"]).load()
    chosen = candidates(opened, cells, given)
    with open_pool(opened.problems, where) as pool:
        ranking = rank_designs(opened, chosen, pool)
        findings = look_closer(opened, ranking, pool)
        if across:
            weights = {str(label): scenario.weight for label, scenario in opened.scenarios(cells).items()}
            table, warnings = size_across(ranking, weights, pool)
            warnings += cautions.doubtful_rating(findings.problem, findings.shown.terms)
            notes = [*advice.one_size(table, findings.currency), advice.whose_warnings(findings)]
        else:
            table, warnings, notes = (
                findings.table(),
                [*cautions.decision_warnings(findings)],
                _notes(findings),
            )

    for note in notes:
        log.info(note)
    for warning in (
        *ranking.gaps,
        *warnings,
        *cautions.value_warnings(findings),
        *gathered({label: opened.warnings_of(label) for label in findings.studies}),
    ):
        log.warning(warning)
    return table


def _check_across(across: str | None, axes: tuple[str, ...]) -> None:
    if across not in (None, "scenario"):
        raise InputError(f"across is {across!r}, but only scenarios have weights. Write --across scenario.")
    if across and across not in axes:
        raise InputError("This cube has no scenarios to size across. Leave out --across.")


def _notes(findings: Findings) -> list[str]:
    lead = "At the first cost: " if len(findings.ranking.by_cost) > 1 else ""
    scenarios = {row.design.scenario for row in findings.ranking.rows}
    return [
        f"{lead}{advice.headline(findings)}",
        *advice.case_by_case(findings),
        advice.whose_figures(findings),
        *advice.value_notes(findings),
        *advice.decision_notes(findings),
        *([_ACROSS] if len(scenarios) > 1 else []),
    ]
