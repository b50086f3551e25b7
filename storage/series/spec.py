"""The keys of a series table in a study."""

from typing import Annotated, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from storage.series.zones import zone_name

Kind = Literal["price", "power", "reserve"]  # per MWh; MW; per MW and hour
Stamps = Literal["start", "end"]
DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal[".", ","]
Resample = Literal["hold", "interpolate"]
UnitName = Literal[
    "W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "per_kWh", "per_MWh", "per_kW_step", "per_MW_step"
]
MilliOrMega = Literal["mW", "mWh"]  # read by the size of the values, with a warning
ZoneName = Annotated[str, AfterValidator(zone_name)]
Label = str | bool | int | float

_Item = TypeVar("_Item")


class SeriesSpec(BaseModel):
    """Where a series is, and what its file leaves unsaid."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    file: str | list[str] | None = None
    column: str | list[str] | None = None
    plus: str | list[str] | None = None
    time: str | list[str] | None = None
    timezone: ZoneName | None = None
    stamps: Stamps | None = None
    where: dict[str, Label | list[Label]] = Field(default_factory=dict)
    sheet: str | int | None = None
    table: int | None = Field(default=None, ge=1)
    year: int | None = Field(default=None, ge=1900, le=2200)
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    unit: UnitName | MilliOrMega | None = None
    scale: float = Field(default=1.0, ge=-1e12, le=1e12)
    readings: Literal["interval", "cumulative"] | None = None
    gaps: Literal["refuse", "fill", "zero"] = "refuse"
    resample: Resample = "hold"
    repeat: bool = False
    each: str | None = Field(default=None, min_length=1)

    @field_validator("unit", mode="before")
    @classmethod
    def _spell_unit(cls, text: object) -> object:
        if text in get_args(MilliOrMega):
            return text
        return {unit.casefold(): unit for unit in get_args(UnitName)}.get(str(text).casefold(), text)

    @model_validator(mode="after")
    def _one_column_at_a_time(self) -> Self:
        if isinstance(self.column, list) and self.each != "column":
            found = '`column` is a list. For a scenario of each column, set each = "column".'
            raise ValueError(f"{found} To add them up, name one in `column` and the rest in `plus`.")
        return self


def as_list(given: _Item | list[_Item] | None) -> list[_Item]:
    """Return, as a list, the value of a key that takes one item or several."""
    return [] if given is None else given if isinstance(given, list) else [given]
