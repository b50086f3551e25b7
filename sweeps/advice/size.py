"""`size`: the capacity worth building."""

from collections.abc import Iterator
from os import PathLike
from typing import Any, Literal

import pandas as pd
import xarray as xr

from sweeps.advice import notes, one_size
from sweeps.advice.foresight import beside_the_answer
from sweeps.advice.missing import what_is_missing
from sweeps.advice.recommendation import case_by_case, headline, how_to_choose
from sweeps.advice.size_warnings import size_warnings
from sweeps.advice.value_warnings import doubtful_rating, input_warnings, value_warnings
from sweeps.cube.opening import as_cube
from sweeps.cube.selection import select
from sweeps.engines import EngineOptions, Pool, ProgressOption
from sweeps.errors import InputError, public_errors
from sweeps.finance.keys import COST_KEYS, takes_costs
from sweeps.notices import Notice, announce, note, returns_notices
from sweeps.sizing.across import Across, size_across
from sweeps.sizing.findings import Findings, examine
from sweeps.sizing.ranking import candidates, rank_designs
from sweeps.sizing.table import across_table, size_table
from sweeps.study.finance import split_options
from sweeps.study.model import sweeps_sizes


@public_errors()
@returns_notices
@takes_costs
def size(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    across: Literal["scenario"] | None = None,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    progress: ProgressOption = True,
    **options: Any,
) -> pd.DataFrame:
    """Find the capacity that best repays its cost, for each combination of the other axes and each cost.

    The optimum is refined between the swept capacities with fresh solves. The recommendation, notes and
    warnings are in the table's `attrs["notices"]`, and go to the `sweeps` logger.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        across: "scenario" gives each design one capacity for all the scenarios, by weighted NPV.
        engine: Where the solves are made, as for `run`.
        address: As for `run`.
        workers: As for `run`.
        progress: As for `run`.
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
    where, opened = EngineOptions(engine, address, workers, progress), as_cube(cube)
    if across not in (None, "scenario"):
        raise InputError(f"across is {across!r}, but only scenarios have weights. Write --across scenario.")
    if across and across not in opened.axes:
        raise InputError("This cube has no scenarios to size across. Leave out --across.")
    if across and opened.study.scenarios == "choices":
        raise InputError(
            'The study says scenarios = "choices", and an average over choices means nothing. Leave out '
            "--across, and the best of them is named.",
            field="scenarios",
        )
    given, selection = split_options(options)
    if not (given or sweeps_sizes(opened.study)):
        raise InputError(
            "The study has quotes, and no sizes to search. Rank them with `sweeps compare`, or give [grid] a "
            "capacity.",
            field="grid.capacity",
        )
    cells = select(opened, selection, keywords=[*COST_KEYS, "across", *vars(where)]).load()
    chosen = candidates(opened, cells, given)
    with Pool(opened.problems, where) as pool:
        findings = examine(opened, rank_designs(opened, chosen, pool), pool)
        weights = {str(label): scenario.weight for label, scenario in opened.scenarios(cells).items()}
        common = size_across(findings.ranking.by_cost, weights, pool) if across else None
    announce(_across_scenarios(findings, common) if common else _each_alone(findings))
    announce([*value_warnings(findings), *input_warnings(findings)])
    return across_table(common) if common else size_table(findings.ranking)


def _each_alone(findings: Findings) -> Iterator[Notice]:
    yield headline(findings)
    yield from beside_the_answer(findings)
    yield from case_by_case(findings)
    yield notes.shown_design(findings)
    yield from notes.reasons(findings)
    if len(findings.studies) > 1 and not findings.ranking.kind:
        text = "If the scenarios are futures of one place, --across scenario gives one size for them all."
        yield note("try_across", text)
        yield from how_to_choose(findings.cube.study)
    yield from what_is_missing(findings)
    yield from size_warnings(findings)


def _across_scenarios(findings: Findings, across: Across) -> Iterator[Notice]:
    first, *others = one_size.answers(across, findings.currency)
    yield from (first, *beside_the_answer(findings, one_size=True), *others)
    yield notes.warned_scenario(findings)
    yield from what_is_missing(findings)
    yield from one_size.warnings(across, findings)
    yield from doubtful_rating(findings.problem, findings.shown.terms)
