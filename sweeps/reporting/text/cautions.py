"""Which warnings open the report, and which wait until its end."""

from collections.abc import Iterable, Sequence

from sweeps.buying.risks import Risk
from sweeps.notices import Notice

# These refine a figure, and seldom change what to do. Any other warning, a new one too, comes first.
_LESSER = {
    *("designs_thinned", "sized_across_gaps", "optimum_not_proved", "linear_value", "each_duration"),
    *("history_stands_in", "periods_off_midnight", "empty_loses_reserves", "power_rounded_down"),
    *("key_has_no_effect", "rule_never_applies", "replacement_after_life", "supply_fit_short"),
    "augmentation_after_life",
    *("holidays_missing", "rule_within_step", "season_splits_month", "minimum_forfeits_credit"),
    *("urdb_unknown_keys", "urdb_older_reading", "urdb_kva_as_kw", "urdb_last_tier_extended"),
    *("urdb_charges_in_words", "cube_from_other_version"),
}
# These can turn a gain into a loss by themselves, so they lead the rest.
_GRAVEST = (
    "exports_unpaid",
    "size_out_of_scale",
    "unit_suspect",
    "doubtful_cost_unit",
    "latest_year_loses",
    "years_differ",
    "debt_not_covered",
)
# A risk with the first code says all that a warning with the second does.
_SAID_BY = {"seasons_lacking": "short_data", "few_days": "few_days_earn_most"}


def by_consequence(
    warnings: Iterable[Notice], risks: Sequence[Risk] = ()
) -> tuple[list[Notice], list[Notice]]:
    """Return what could change the decision, the gravest first; and the other warnings."""
    said = {_SAID_BY.get(risk.code, risk.code) for risk in risks}
    found = [
        *(risk.notice for risk in risks if risk.reverses),
        *(each for each in warnings if each.code not in said),
    ]
    found.sort(key=lambda notice: notice.code not in _GRAVEST)
    lesser = [each for each in found if each.code in _LESSER]
    return [each for each in found if each not in lesser], lesser
