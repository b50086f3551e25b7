"""Which warnings open the report, and which wait until its end."""

from collections.abc import Iterable

from sweeps.notices import Notice

# These refine a figure, and seldom change what to do. Any other warning, a new one too, comes first.
_LESSER = {
    *("designs_thinned", "sized_across_gaps", "optimum_not_proved", "linear_value", "each_duration"),
    *("history_stands_in", "periods_off_midnight", "empty_loses_reserves", "power_rounded_down"),
    *("key_has_no_effect", "rule_never_applies", "replacement_after_life", "supply_fit_short"),
    *("holidays_missing", "rule_within_step", "season_splits_month", "minimum_forfeits_credit"),
    *("urdb_unknown_keys", "urdb_older_reading", "urdb_kva_as_kw", "urdb_last_tier_extended"),
    *("urdb_charges_in_words", "cube_from_other_version"),
}
# These can turn a gain into a loss by themselves, so they lead the rest.
_GRAVEST = ("exports_unpaid", "size_out_of_scale", "unit_suspect", "doubtful_cost_unit", "latest_year_loses")


def by_consequence(warnings: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """Part warnings into those that could change the decision, the gravest first, and the rest."""
    ordered = sorted(warnings, key=lambda notice: notice.code not in _GRAVEST)
    return [each for each in ordered if each.code not in _LESSER], [
        each for each in ordered if each.code in _LESSER
    ]
