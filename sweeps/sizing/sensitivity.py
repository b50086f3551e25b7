"""How one battery's NPV moves as each cost and each swept assumption does, with all else unchanged."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from sweeps.engines import Pool
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.terms import Terms
from sweeps.sizing.appraisal import appraise
from sweeps.sizing.designs import differing
from sweeps.sizing.findings import Findings
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.valuer import Valuer

_FACTORS = (0.8, 1.2)  # by which the value, each cost and the lifetime are moved
_POINTS = {"discount_rate": 0.02, "escalation": 0.01, "fade": 0.01, "availability": 0.02}  # moved by so much
_LEFT_OUT = ("augment_below", "renewable_cost", "renewable_lifetime", "renewable_fade", "renewable_om_cost")


class Swing(NamedTuple):
    """How the NPV, or else the net value, changes at each setting of "value", a finance key or an axis."""

    name: str
    changes: dict[Any, float]


def swings(findings: Findings, pool: Pool) -> list[Swing]:
    """Return the swings of the battery that is shown, the widest first. It is not sized again."""
    row = findings.shown
    own = row.valuer(findings.problem, pool)
    base = appraise(own, row.terms, row.shown_capacity, rough=True)

    def change(terms: Terms, valuer: Valuer = own) -> float:
        return appraise(valuer, terms, base.capacity, rough=True).npv - base.npv

    scaled = {factor: base.but(earnings=factor * base.earnings).npv - base.npv for factor in _FACTORS}
    found = [Swing("value", scaled)]
    for key, settings in _settings(row.terms):
        with suppress(SolveFailed):
            found.append(Swing(key, {each: change(replace(row.terms, **{key: each})) for each in settings}))
    for axis in differing([case.assumptions for case in findings.ranking.cases]):
        alike = row.alike(findings.ranking.by_cost[0], axis)
        if axis != "scenario":  # whose rows are already in order, from the best to the worst
            alike.sort(key=lambda other: -other.coordinates[axis])
        with suppress(SolveFailed):
            changes = {}
            for end in (alike[-1], alike[0]):
                valuer = end.valuer(findings.cube.problems[end.design.scenario], pool)
                changes[end.coordinates[axis]] = 0.0 if end is row else change(end.terms, valuer)
            found.append(Swing(axis, changes))
    return sorted(found, key=lambda swing: min(0, *swing.changes.values()) - max(0, *swing.changes.values()))


def _settings(terms: Terms) -> Iterator[tuple[str, list[Any]]]:
    """Yield a low and a high setting for each finance key that bears on the battery."""
    left_out = {*_LEFT_OUT, *["fade"] * terms.sets("ageing", "calendar_fade", "cycle_fade", "retention")}
    left_out |= set() if terms.sets("availability") else {"availability"}
    if terms.price:
        left_out.add("energy_cost")
        yield "price", [terms.price * factor for factor in _FACTORS]
    for name, key in COST_KEYS.items():
        value = getattr(terms, name)
        if name in left_out or (key.kind != "cost" and not terms.is_up_front):
            continue
        if name in _POINTS:
            low, high = value - _POINTS[name], value + _POINTS[name]
            yield name, [low if key.kind == "growth" else max(low, 0), min(high, 1)]
        elif value and key.kind == "years":
            longest = len(terms.retention) if name == "lifetime" and terms.retention else math.inf
            yield name, [min(max(round(value * factor), 1), longest) for factor in _FACTORS]
        elif value and key.kind in ("cost", "cover"):
            yield name, [value * factor for factor in _FACTORS]
        elif value and key.kind in ("rate", "share"):
            yield name, [min(value * factor, 1) for factor in _FACTORS]
        elif value and key.kind == "shares by year":
            yield name, [tuple((year, share * factor) for year, share in value) for factor in _FACTORS]
