"""The recommended battery valued again: under a real controller, and with its site's exports paid."""

from collections.abc import Callable
from typing import Any

from sweeps.buying.options import Offer, Option, value_offer
from sweeps.errors import InputError
from sweeps.problem.problem import Problem
from sweeps.study import Study

Change = Callable[[Study], dict[str, Any]]
"""Gives the tables that replace a study's own."""


def without_foresight(study: Study) -> dict[str, Any]:
    """Put a controller in charge. Where the study does not say when prices are known, assume the usual."""
    usual = "day_ahead" if study.has_site and study.load else "auction"
    tables: dict[str, Any] = {"uncertainty": study.uncertainty.model_copy(update={"foresight": False})}
    for name in ("price", "export_price"):
        if (table := getattr(study, name)) and not table.known:
            has_states = name == "price" and study.uncertainty.price_states
            tables[name] = table.model_copy(update={"known": "real_time" if has_states else usual})
    return tables | {"surfaces": None}


def with_exports_paid(study: Study) -> dict[str, Any]:
    """Credit each export at the price of an import, which is the most that utilities pay."""
    return {"tariff": study.tariff.model_copy(update={"net_metering": "year"}), "surfaces": None}


def value_changed(problem: Problem, task: tuple[Change, Offer]) -> Option | str:
    """Value an offer in a changed study, or return why that cannot be done."""
    change, offer = task
    study = problem.study.model_copy(update=change(problem.study))
    try:
        return value_offer(Problem(study, problem.inputs, problem.models), offer)
    except InputError as error:
        return str(error)
