"""What the battery knew in advance, and what perfect foresight would change."""

import math
from collections.abc import Iterator

from sweeps.notices import Notice, merge_scenarios, note, warning
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import BestCase, SizedDesign
from sweeps.study import Study
from sweeps.wording import battery_size, joined, money

_SERIES = {"price": "prices", "export_price": "export prices", "load": "load", "renewable": "generation"}
_IN_ADVANCE = "in advance"
_WHEN = {
    "always": _IN_ADVANCE,
    "day_ahead": "the day before",
    "real_time": "only as each step begins",
    "auction": "only after it has bid for the day",
}


def what_is_known(study: Study) -> dict[str, list[str]]:
    """Group the series that the battery responds to by when it learns them, both in words."""
    keys = study.uncertainty
    known: dict[str, list[str]] = {}
    has_states = {"price": keys.price_states, "renewable": keys.renewable_states or keys.renewable_chain}
    for name in study.series:
        matters = name in _SERIES and (name == "price" or study.has_site or study.market.has_impact)
        if matters or name.startswith("reserves."):
            when = "real_time" if keys.foresight and has_states.get(name) else study.known(name)
            known.setdefault(_WHEN[when], []).append(_SERIES.get(name, "reserve prices"))
    return {when: list(dict.fromkeys(series)) for when, series in known.items()}


def knowledge(study: Study) -> str:
    """Say when the battery learns each series, as in "prices the day before, and load only as ..."."""
    return ", and ".join(f"{joined(series)} {when}" for when, series in what_is_known(study).items())


def beside_the_answer(findings: Findings, *, one_size: bool = False) -> Iterator[Notice]:
    """Say whether the answer is a best case, or else how it compares with one. This follows the answer."""
    row = findings.shown
    yield from merge_scenarios({label: best_case(study) for label, study in findings.studies.items()})
    if row.best_case:
        case = (
            f"In scenario {row.design.scenario}"
            if one_size or findings.ranking.kind
            else "In the middle case"
        )
        lead = f"{case}, " if len(findings.ranking.cases) > 1 else ""
        yield _share_of_best_case(findings, row.best_case, lead)
        is_moot = row.unit and bool(row.capacity) == bool(row.best_case.capacity)  # as no size is best
        if findings.costed and not is_moot and not one_size and not row.design.is_given:
            yield _size_with_foresight(row, row.best_case, findings.currency, lead)


def realized(study: Study) -> str:
    return f"These are realized figures: the battery learns {knowledge(study)}."


def best_case(study: Study) -> Iterator[Notice]:
    """Warn of the series that the battery is told in advance, and give the lines that hide them."""
    known, keys = what_is_known(study).get(_IN_ADVANCE, []), study.uncertainty
    if not keys.foresight:  # the study says what is known, and only prices can really be fixed in advance
        known = [series for series in known if series in ("load", "generation")]
    if not known:
        return
    lines = {"uncertainty": "foresight = false"} if keys.foresight else {}
    usual = 'known = "day_ahead"' if study.has_site and study.load else 'known = "auction"'
    for name in ("price", "export_price"):
        is_unsaid = name in study.series and not study.series[name].spec.known
        if keys.foresight and is_unsaid and not (name == "price" and keys.price_states):
            lines[name] = usual
    fix = "add " + joined([f"`{line}` under [{table}]" for table, line in lines.items()])
    fix = fix if lines else 'remove `known = "always"`'
    text = (
        f"This is a best case: it assumes perfect foresight of {joined(known)}. To see what a real "
        f"controller would earn, {fix}, and run the study into a new cube."
    )
    if len(lines) > 1:
        text += ' If prices are seen only as each step begins, write `known = "real_time"`.'
    yield warning("perfect_foresight", text, "uncertainty.foresight", known=known, lines=lines)


def _share_of_best_case(findings: Findings, ideal: BestCase, lead: str) -> Notice:
    text, row = realized(findings.problem.study), findings.shown
    if math.isfinite(ideal.share):
        who = "it" if row.capacity or row.unit else "a small one"
        most = "what"
        if row.capacity and not row.unit:
            most = f"the {money(ideal.value, findings.currency)} a year that"
        text += " " + _capitalized(f"{lead}{who} earns {ideal.share:.0%} of {most} perfect foresight would.")
    return note("realized_value", text, share=ideal.share, foresight_value=ideal.value)


def _size_with_foresight(row: SizedDesign, ideal: BestCase, currency: str, lead: str) -> Notice:
    """Give the size that foresight would have advised, and what a controller would make of that size."""
    size = battery_size(row.coordinates, ideal.capacity)
    size += " or more" if ideal.capacity == row.design.largest else ""
    size = {row.capacity: "the same size", 0.0: "no battery"}.get(ideal.capacity, size)
    text = _capitalized(f"{lead}perfect foresight would advise {size}")
    figures = {"capacity": ideal.capacity}
    if (real := ideal.realized) and ideal.capacity:
        text += f", and promise a net value of {money(ideal.net_value, currency)} a year"
        figures |= {"promised": ideal.net_value, "value": real.earnings[0], "net_value": real.net_value}
        if ideal.capacity != row.capacity:
            earned, net = money(real.earnings[0], currency), money(abs(real.net_value), currency)
            verb = "lose" if real.net_value < 0 else "net"
            text += f". That size would really earn {earned} and {verb} {net} a year"
        if real.net_value > row.net_value + row.tolerance * row.value:
            text += ". That is more than the advice above, which follows a smooth fit and not a lucky bump"
    return note("size_with_foresight", f"{text}.", None, **figures)


def _capitalized(text: str) -> str:
    return text[0].upper() + text[1:]
