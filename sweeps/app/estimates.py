"""The best size and the NPV at other costs, read from an earlier answer while the exact one is found."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweeps.buying.decision import Decision
from sweeps.buying.options import quote_terms
from sweeps.buying.plain import about
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text.key_figures import KeyFigure
from sweeps.sizing.search import fine_grid
from sweeps.study.model import quotes_of
from sweeps.wording import quantity

_DIGITS = 2


def estimates(briefing: Briefing, costs: Mapping[str, Any]) -> list[KeyFigure]:
    """Return figures for these costs. There are none where the earlier answer is no guide to them."""
    if briefing.comparison and not briefing.ranking.kind:
        return []
    of_quotes = _of_quotes(briefing.verdict.decision, costs) if briefing.verdict else ()
    sizing = briefing.sizing if briefing.verdict else briefing
    return [*of_quotes, *(_of_sizes(sizing, costs) if sizing and sizing.costed else ())]


def _of_sizes(briefing: Briefing, costs: Mapping[str, Any]) -> Iterator[KeyFigure]:
    """Search each design's lifetime value, scaled to what its best battery makes on the new terms."""
    shown, found = briefing.shown, []
    (terms,) = briefing.problem.study.finance.terms(costs)
    if (
        shown.unit
        or terms.prices_renewable
        or not terms.is_up_front
        or terms.lifetime != shown.terms.lifetime
    ):
        return
    for row in briefing.ranking.middle.rows:
        repriced, sizes = row.but(terms=terms), fine_grid(row.design.largest)
        scale = repriced.lifetime_value / row.lifetime_value if row.capacity else 1.0
        gains = scale * row.lifetime_curve.value(sizes) - repriced.costs.yearly(sizes)
        found.append((float(np.max(gains)) * terms.annuity, float(sizes[np.argmax(gains)])))
    npv, capacity = max(found)
    where = f"with {shown.design.scenario}" if shown.design.scenario else ""
    yield KeyFigure(
        "Best size", quantity(float(f"{capacity:.{_DIGITS}g}")) if npv > 0 else "None pays", "", where
    )
    if npv > 0:
        yield KeyFigure("Its NPV", about(npv, digits=_DIGITS), briefing.currency, where)


def _of_quotes(decision: Decision, costs: Mapping[str, Any]) -> Iterator[KeyFigure]:
    scenario, quotes = decision.best.scenario, quotes_of(decision.cube.study)
    for option in decision.by_scenario[scenario]:
        if option.battery and option.name in quotes:
            terms = quote_terms(quotes[option.name], decision.cube.study_of(scenario).finance, costs)
            if terms.lifetime == option.battery.terms.lifetime:
                npv = about(option.battery.but(terms=terms.without("renewable_cost")).npv, digits=_DIGITS)
                yield KeyFigure(f"NPV of {option.name}", npv, decision.currency, scenario or "")
