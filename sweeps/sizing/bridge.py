"""The steps from a battery's best case to its final NPV."""

from itertools import chain

from sweeps.finance.terms import EFFECTS
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.valuer import Valuer

BEST_CASE = "best case"


def bridge(valuer: Valuer, battery: Appraisal) -> dict[str, float]:
    """Return the NPV in the best case, and after each effect that applies has been added to those before it.

    The last is the battery's own.
    """
    terms, capacity = battery.terms, battery.capacity
    effects = [name for name, keys in EFFECTS.items() if terms.sets(*keys)]
    is_rough = terms.ages_with_use or terms.sets("outlook")  # each step would take solves of its own

    def npv_before(later: list[str]) -> float:
        stage = terms.without(*chain(*(EFFECTS[name] for name in later)))
        if {"tax", "debt"}.issuperset(later):  # which do not change how the battery runs
            return battery.but(terms=stage).npv
        return appraise(valuer, stage, capacity, rough=is_rough).npv

    steps = {BEST_CASE: npv_before(effects)}
    if valuer.is_realized:
        bare = terms.without(*chain(*EFFECTS.values()))
        steps = {
            BEST_CASE: appraise(valuer.with_foresight(), bare, capacity).npv,
            "foresight": steps[BEST_CASE],
        }
    return steps | {name: npv_before(effects[at + 1 :]) for at, name in enumerate(effects)}
