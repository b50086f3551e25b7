"""A study at the prices of a later year."""

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary

import pandas as pd

from sweeps.finance.life import AS_GIVEN, Outlook
from sweeps.problem.horizons import Horizons
from sweeps.problem.problem import Problem
from sweeps.study import reserve_series

_MOST_STEPS = 2_000_000  # in all the problems that are kept for one study

_kept: WeakKeyDictionary[Horizons, dict[Outlook, Problem]] = WeakKeyDictionary()


def at_outlook(problem: Problem, outlook: Outlook) -> Problem:
    """Return the problem with its prices and rates multiplied, as are their history and any forecast."""
    if outlook == AS_GIVEN:
        return problem
    kept = _kept.setdefault(problem.horizons, {})
    if found := kept.get(outlook):
        return found
    study, inputs = problem.study, problem.inputs
    multiples = dict.fromkeys(("price", "export_price", "forecast"), outlook.price)
    multiples |= dict.fromkeys(map(reserve_series, study.reserves), outlook.reserves)
    series, history = (_multiplied(frame, multiples.items()) for frame in (inputs.series, inputs.history))
    if study.has_site:
        scales = {
            "energy_scale": outlook.energy_rates * study.tariff.energy_scale,
            "demand_scale": outlook.demand_rates * study.tariff.demand_scale,
        }
        study = study.model_copy(update={"tariff": study.tariff.model_copy(update=scales)})
    found = Problem(study, replace(inputs, series=series, history=history), problem.models)
    if len(kept) * len(series) < _MOST_STEPS:
        kept[outlook] = found
    return found


def _multiplied(frame: pd.DataFrame, multiples: Iterable[tuple[str, float]]) -> pd.DataFrame:
    return frame.assign(**{name: by * frame[name] for name, by in multiples if name in frame})
