"""What a study's files say, in the form that the solver takes and a cube keeps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

import pandas as pd

from sweeps.inputs.clock import in_utc
from sweeps.notices import Notice, as_records, note, texts, warning


@dataclass(frozen=True, eq=False)
class Inputs:
    """Prices per MWh, power in MW and reserve prices per MW and hour, on regular UTC indexes of step starts.

    `series` covers the horizon, with a column for each of `Study.series`. `history` holds the steps directly
    before it: every series for a controller, or the price and any forecast for `price_states` alone.
    Days and months are counted in `timezone`.
    `resolved` holds what was found for each key that only says where to look, such
    as "tariff.urdb", in a form that JSON keeps exactly.
    """

    series: pd.DataFrame
    history: pd.DataFrame
    step_hours: float
    timezone: str
    notices: tuple[Notice, ...] = ()  # what was done to the data, and why a result may be wrong
    assumptions: tuple[str, ...] = ()  # what neither the files nor the study say
    resolved: dict[str, Any] = field(default_factory=dict)

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(hours=self.step_hours).round("ms")

    @property
    def notes(self) -> list[str]:
        return texts(self.notices, "note")

    def moment(self, time: datetime) -> pd.Timestamp:
        """Convert a time to UTC. One with no zone is read in the study's."""
        return in_utc(time, self.timezone)

    def adding(self, notices: Iterable[Notice] = (), *, resolved: Mapping[str, Any] = {}) -> Self:
        return replace(self, notices=(*self.notices, *notices), resolved={**self.resolved, **resolved})

    def attrs(self) -> dict[str, Any]:
        """Return everything but the two frames, ready for JSON."""
        sentences = {"notes": self.notes, "warnings": texts(self.notices, "warning")}
        said = {**sentences, "notices": as_records(self.notices), "assumptions": list(self.assumptions)}
        return {"timezone": self.timezone, "step_hours": self.step_hours, **said, "resolved": self.resolved}

    @classmethod
    def from_attrs(cls, series: pd.DataFrame, history: pd.DataFrame, attrs: Mapping[str, Any]) -> Self:
        """Invert `attrs`. Those of an older cube lack some keys."""
        said = stored_notices(attrs), tuple(attrs.get("assumptions", ()))
        return cls(series, history, attrs["step_hours"], attrs["timezone"], *said, attrs.get("resolved", {}))


def stored_notices(attrs: Mapping[str, Any]) -> tuple[Notice, ...]:
    """Return the notices in `Inputs.attrs`. An older cube kept only their text."""
    if "notices" in attrs:
        return tuple(Notice(**record) for record in attrs["notices"])
    return (
        *(note("stored_text", text) for text in attrs.get("notes", ())),
        *(warning("stored_text", text) for text in attrs.get("warnings", ())),
    )
