"""Notices about a battery's life: its loan, the years that it rests on, and what it leaves to defaults."""

import math
from collections.abc import Iterator

import numpy as np

from sweeps.notices import Notice, note, warning
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.lean_years import Stress, in_each_year, lenders_case
from sweeps.wording import counted, joined, money, percent, quantity

_DIFFERENT = 0.1  # of the years' mean earnings: how far one must lie from it to be warned of
_MOST_YEARS = 6  # in a sentence


def life_notes(battery: Appraisal, currency: str) -> Iterator[Notice]:
    terms = battery.terms
    if not (terms.is_detailed and battery.capacity):
        return
    if battery.debt:
        text = (
            f"The returns are the equity's, with a loan of {money(battery.debt, currency)}. With no debt, "
            f"the NPV is {money(battery.unlevered_npv, currency)} and the IRR "
            f"{percent(battery.unlevered_irr)}. The least debt cover is {battery.least_debt_cover:.2f}."
        )
        stresses = lenders_case(battery)
        if stresses:
            each = [f"{stress.least:.2f} {when(stress)}" for stress in stresses]
            text += f" With the same loan, it is {', and '.join(each)}."
        figures: dict[str, float] = {}
        for stress in stresses:
            worst = {"worst_year": stress.year or 0, "worst_year_cover": stress.least}
            figures |= worst if stress.year else {"low_end_cover": stress.least}
        yield note("lenders_case", text, None, least_debt_cover=battery.least_debt_cover, **figures)
    if terms.ageing:
        left = battery.life.shares[-1]
        text = (
            f"The battery starts its last year with {left:.0%} of its first capacity. That is a model of LFP "
            "cells at 25 °C, and warranties are more cautious: give your supplier's table as retention."
        )
        yield note("ageing_model", text, "finance.ageing", share=left)


def life_warnings(battery: Appraisal, currency: str) -> Iterator[Notice]:
    yield from _years_differ(battery, currency)
    yield from _debt_not_covered(battery)
    terms = battery.terms
    if terms.prices_renewable and terms.renewable_lifetime is None:
        text = (
            f"The solar or wind is given the battery's life of {counted(terms.lifetime, 'year')}, but it "
            "often lasts 25 or more. Set renewable_lifetime, or it may look too dear."
        )
        yield warning("renewable_life_assumed", text, "finance.renewable_lifetime", years=terms.lifetime)
    if late := [year for year, _ in terms.augmentation if year >= terms.lifetime]:
        text = (
            f"The life ends with year {terms.lifetime}, so capacity that is added at the end of year "
            f"{joined(list(map(str, late)))} earns nothing."
        )
        yield warning("augmentation_after_life", text, "finance.augmentation", years=late)


def when(stress: Stress) -> str:
    return f"if every year is like {stress.year}" if stress.year else "at the low end of the range"


def _years_differ(battery: Appraisal, currency: str) -> Iterator[Notice]:
    if battery.terms.base_year or not (years := in_each_year(battery)):
        return
    values, npvs = np.array([(each.earnings[0], each.npv) for each in years.values()]).T
    if (
        np.abs(values - values.mean()).max() <= _DIFFERENT * abs(values.mean())
        and not npvs.min() < 0 < npvs.max()
    ):
        return
    shown = list(years.items())
    if len(shown) > _MOST_YEARS:
        shown = [shown[at] for at in sorted({int(npvs.argmin()), int(npvs.argmax()), len(shown) - 1})]
    measure = "NPV" if battery.terms.is_up_front else "net value a year"
    earned = [f"{money(each.earnings[0], currency)} in {year}" for year, each in shown]
    gains = [f"{money(each.npv, currency)} on {year}" for year, each in shown]
    fix = f"Set base_year to the one that you expect, as in --base-year {shown[-1][0]}."
    text = (
        f"The years of the data differ: {quantity(battery.capacity)} earns {joined(earned)}. Every year of "
        "life, the first too, is taken to be like their mean. If all are like one of them, the "
        f"{measure} is not {money(battery.npv, currency)} but "
        f"{joined(gains)}.{f' {fix}' * battery.terms.is_up_front}"
    )
    figures = {"years": list(years), "values": values.tolist(), "npvs": npvs.tolist()}
    yield warning("years_differ", text, "finance.base_year", **figures)


def short_of_cover(battery: Appraisal) -> tuple[str, float] | None:
    """Return the likeliest case in which the debt cover falls under 1, and that cover, if there is one."""
    if math.isnan(battery.least_debt_cover):
        return None
    covers = {"on the earnings expected": battery.least_debt_cover}
    covers |= {when(stress): stress.least for stress in lenders_case(battery)}
    return next(((case, cover) for case, cover in covers.items() if cover < 1 - 1e-9), None)


def _debt_not_covered(battery: Appraisal) -> Iterator[Notice]:
    if short := short_of_cover(battery):
        case, cover = short
        key, fix = ("dscr", "Raise") if battery.terms.dscr else ("debt_share", "Lower")
        text = (
            f"The battery cannot always pay its loan: {case}, the debt cover falls to {cover:.2f}. "
            f"{fix} {key}."
        )
        yield warning("debt_not_covered", text, f"finance.{key}", cover=cover)
