"""A study's scenarios, each as a study of its own."""

from storage.series import Reader, SeriesSpec
from storage.wording import listed
from sweeps.errors import InputError, located
from sweeps.limits import MAX_SCENARIOS
from sweeps.study import Study, origin_of
from sweeps.study.model import named_scenarios, with_series
from sweeps.study.outlook import check_outlook

Label = str | None
"""A scenario's name. A study that has no scenarios is its own only one, under None."""


def scenario_studies(study: Study, reader: Reader | None = None) -> dict[Label, Study]:
    """Return each scenario as the study that would run it alone, by label in sorted order."""
    with located(origin_of(study).prefix):
        check_outlook(study)
    if not study.has_scenarios:
        return {None: study}
    with located(origin_of(study).prefix):
        studies = named_scenarios(study) or _split(study, reader or Reader(origin_of(study).folder))
    return {label: studies[label] for label in sorted(studies)}


def _split(study: Study, reader: Reader) -> dict[str, Study]:
    """Make a scenario of each label. Where several series have `each`, they are paired by label."""
    specs: dict[str, dict[str, SeriesSpec]] = {}
    for name, series in study.series.items():
        if series.spec.each:
            with located(f"[{name}] ", name):
                specs[name] = reader.split(series.spec)
    (first, labels), *others = specs.items()
    if len(labels) > MAX_SCENARIOS:
        found = f"[{first}] `each` makes {len(labels):,} scenarios, but the limit is {MAX_SCENARIOS:,}."
        raise InputError(f"{found} Narrow `column`, `file` or `where`.", field=f"{first}.each")
    for name, own in others:
        if unpaired := own.keys() ^ labels.keys():
            raise InputError(
                f"[{first}] and [{name}] both have `each`, so their labels must match, but only one "
                f"has {listed(sorted(unpaired), 10)}. Narrow them, or pair them in [scenario.NAME] tables.",
                field=f"{name}.each",
            )
    return {label: with_series(study, {name: own[label] for name, own in specs.items()}) for label in labels}
