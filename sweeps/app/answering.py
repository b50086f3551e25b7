"""Ask a cube what to build, at the costs and for the battery that a page's address gives."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from sweeps.app.estimates import estimates
from sweeps.app.folder import Stamp, stamp_of_cube
from sweeps.app.forms import FormField, StudyDraft
from sweeps.app.jobs import Job
from sweeps.app.pages.costs import COSTS
from sweeps.app.typed import MONEY
from sweeps.app.visit import Visit
from sweeps.buying.verdict import Question
from sweeps.cube.opening import Cube, as_cube
from sweeps.engines import EngineOptions
from sweeps.errors import InputError
from sweeps.reporting.facts.briefing import Briefing, brief
from sweeps.reporting.text.key_figures import KeyFigure
from sweeps.study.model import sweeps_sizes

_ANNUAL = FormField(("finance", "annual_cost"), "Yearly cost", MONEY, "{currency}/MWh")


class Inquiry:
    """A cube, and the costs of its study as the address changes them.

    Attributes:
        costs: The keys of `[finance]` that differ from the study's, as the library takes them.
        query: The same as they were typed, for links to the cube's other pages.
    """

    def __init__(self, visit: Visit) -> None:
        self._visit, self._stamp = visit, stamp_of_cube(visit.cube)
        self.cube = opened(visit.cube, self._stamp)
        study = self.cube.study
        own = study.finance.model_dump(exclude_none=True)
        self.fields = [_ANNUAL] if "annual_cost" in own else COSTS if sweeps_sizes(study) else COSTS[-2:]
        self.draft = StudyDraft({"finance": own, "currency": study.currency})
        self.draft.read(self.fields, visit.form or visit.query)
        typed = {each: self.draft.value(each) for each in self.fields}
        changed = [each for each, value in typed.items() if value != own.get(str(each.keys[-1]))]
        self.costs = {str(each.keys[-1]): typed[each] or 0 for each in changed}
        self.query = {each.name: self.draft.text(each) for each in changed}
        try:
            for each in (each for each in changed if typed[each] is None and not each.blank):
                raise InputError("Type a number here.", field=each.name)
            if self.costs:
                study.finance.terms(({} if sweeps_sizes(study) else {"base_cost": 0}) | self.costs)
        except InputError as error:
            self.draft.add_faults(error)

    def briefing(self, cell: dict[str, Any] | None = None, quote: str | None = None, **wait: float) -> Job:
        """Start gathering the report's facts: on what is recommended, or on one cell or quote."""
        question = Question(
            self.cube, self.costs | (cell or {}), quote, sizing="capacity" not in (cell or {})
        )

        def work(progress: Any) -> Briefing:
            return brief(question, EngineOptions("local", progress=progress))

        slot = "battery" if cell or quote else "answer"
        return self._visit.job(slot, (*self.key, repr(cell or {}), quote), work, **wait)

    @property
    def key(self) -> tuple[Stamp, str]:
        """Name a result, which holds for as long as the cube and the costs are the same."""
        return self._stamp, repr(self.costs)

    def estimates(self) -> list[KeyFigure]:
        """Return rough figures at these costs, from the latest answer about this cube that can give any."""
        for key, briefing in self._visit.jobs.results((self._visit.cube, "answer")):
            with suppress(InputError):
                if key[0] == self._stamp and (found := estimates(briefing, self.costs)):
                    return found
        return []


@lru_cache(maxsize=4)
def opened(cube: Path, _: Stamp) -> Cube:
    """Open a cube once, so that its problems and all that was solved on them are kept."""
    return as_cube(cube)
