"""What kind of thing the owner picks, where a study's scenarios are choices."""

from collections.abc import Collection
from typing import Literal

from sweeps.cube.opening import Cube
from sweeps.inputs.scenario_studies import Label
from sweeps.study.model import meaning_of

ChoiceKind = Literal["plan", "site", "hub", "choice"]

_SAME_LOAD = 0.95  # the least mean load over the most, among plans whose data may cover different days


def choice_kind(cube: Cube, labels: Collection[Label]) -> ChoiceKind | None:
    """Return the word for one of these scenarios, or None if there is no choice to make among them.

    Plans serve one load, so their whole bills are compared. Sites have loads of their own, whose bills are
    due wherever the battery goes, so only the battery's gain is compared.
    """
    if len(labels) < 2 or meaning_of(cube.study) != "choices":
        return None
    studies = [cube.study_of(label) for label in labels]
    if not any(study.load and study.has_site for study in studies):
        changes = {table for tables in cube.study.scenario.values() for table in tables}
        return "hub" if "price" in changes or not changes else "choice"
    loads = [cube.inputs_of(label).series.get("load") for label in labels]
    means = [0.0 if load is None else abs(load.mean()) for load in loads]
    return "plan" if min(means) >= _SAME_LOAD * max(means) else "site"
