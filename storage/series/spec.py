"""The keys of a series table in a study."""

from typing import Any, Literal
from zoneinfo import ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, field_validator

from storage.series.zones import zone

Kind = Literal["price", "power"]
Stamps = Literal["start", "end"]
Unit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "per_kWh", "per_MWh"]


class SeriesSpec(BaseModel):
    """Where a series is, and what its file leaves unsaid."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    file: str | list[str] | None = None
    column: str | None = None
    time: str | list[str] | None = None
    timezone: str | None = None
    stamps: Stamps | None = None
    where: dict[str, str | bool | int | float] = Field(default_factory=dict)
    sheet: str | int | None = None
    year: int | None = Field(default=None, ge=1900, le=2200)
    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal[".", ","] | None = None
    unit: Unit | None = None
    scale: float = 1.0
    gaps: Literal["refuse", "fill"] = "refuse"
    resample: Literal["hold", "interpolate"] = "hold"

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: Any) -> Any:
        try:
            if name is not None:
                zone(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. Write one such as "Europe/Berlin" or "+10:00".') from None
        return name
