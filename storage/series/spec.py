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
    """A path, a glob or a list of them, relative to the study."""
    column: str | list[str] | None = None
    """A whole name or a unique start of one. Not needed if only one column has values."""
    plus: str | list[str] | None = None
    """Further columns to add to it."""
    time: str | list[str] | None = None
    """The column of times, or a list such as `["Date", "Hour"]`, if it is not found."""
    timezone: ZoneName | None = None
    """`"Europe/Berlin"`, or `"+10:00"` for a clock with no summer time."""
    stamps: Stamps | None = None
    """Whether a time is the `"start"` of its interval, as is assumed, or the `"end"`."""
    where: dict[str, Label | list[Label]] = Field(default_factory=dict)
    """The rows to keep, as in `{ Region = "NSW1" }`. A list keeps several labels."""
    sheet: str | int | None = None
    """One sheet of a workbook, by name or by number from 1."""
    table: int | None = Field(default=None, ge=1)
    """One of several tables in a file or sheet, from 1."""
    year: int | None = Field(default=None, ge=1900, le=2200)
    """The year in which to place a typical year."""
    date_order: DateOrder | None = None
    """`"day_first"` or `"month_first"`."""
    decimal: DecimalMark | None = None
    """`"."` or `","`."""
    unit: UnitName | MilliOrMega | None = None
    """`W` to `GW`; `Wh` to `GWh` in each step; `per_kWh` or `per_MWh`; or for a reserve's price,
    `per_kW_step` or `per_MW_step`."""
    scale: float = Field(default=1.0, ge=-1e12, le=1e12)
    """A factor, applied after the unit is converted."""
    readings: Literal["interval", "cumulative"] | None = None
    """`"cumulative"` for running totals, or `"interval"`."""
    gaps: Literal["refuse", "fill", "zero"] = "refuse"
    """`"fill"` bridges gaps of up to 6 hours with straight lines. `"zero"` takes every gap as 0."""
    resample: Resample = "hold"
    """For a series coarser than the study's step: hold each value, or `"interpolate"`."""
    repeat: bool = False
    """Whether to lay data from another year over the horizon."""
    each: str | None = Field(default=None, min_length=1)
    """Makes a scenario of each `"column"`, each `"file"`, or each label in the column named."""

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
