"""The keys of a series table in a study."""

from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator

from storage.series.zones import zone_name

Kind = Literal["price", "power"]
Stamps = Literal["start", "end"]
DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal[".", ","]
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
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    unit: Unit | None = None
    scale: float = Field(default=1.0, ge=-1e12, le=1e12)
    gaps: Literal["refuse", "fill"] = "refuse"
    resample: Literal["hold", "interpolate"] = "hold"

    @field_validator("timezone")
    @classmethod
    def _spell_zone(cls, text: str | None) -> str | None:
        return None if text is None else zone_name(text)

    @field_validator("unit", mode="before")
    @classmethod
    def _spell_unit(cls, text: object) -> object:
        return {unit.casefold(): unit for unit in get_args(Unit)}.get(str(text).casefold(), text)
