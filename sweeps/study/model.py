"""The study as a whole: its tables, the rules between them, and where its series come from."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import Field, PrivateAttr, ValidationError, model_serializer

from solver.model.parameters import CONNECTION_LIMITS
from storage.series import SeriesSpec
from sweeps.errors import InputError, all_of, located
from sweeps.study.file import read_tables
from sweeps.study.finance import Finance
from sweeps.study.grid import Grid
from sweeps.study.messages import explained, validated
from sweeps.study.quotes import Quote, QuoteTables, overridden, read_quotes
from sweeps.study.scenarios import Meaning, ScenarioTables, data_name, merged, set_scenario_data_aside
from sweeps.study.series import Known, Reserves, SeriesTable, StudySeries, series_in, set_data_aside
from sweeps.study.site import SiteTable, TariffTable
from sweeps.study.tables import HorizonTable, MarketTable, Solver, Surfaces, UncertaintyTable
from sweeps.study.values import StudyTable

_MOST_FAULTS = 20
_RELEASED_TARIFF_KEYS = {"timezone", "import_share", "export_share", "energy", "demand", "holidays", "urdb"}
_RELEASED_SITE_KEYS = {"curtail", "grid_charging", "store_export", "overload_cost"}


@dataclass(frozen=True)
class Origin:
    """Where a study came from, which is no part of what it says."""

    folder: Path  # that its paths are relative to
    prefix: str = ""  # that names its file in a message
    data: dict[str, pd.Series] = field(default_factory=dict)  # given in place of files

    def __eq__(self, other: object) -> bool:
        """Series have no truth value, so the generated comparison would raise."""
        return (
            isinstance(other, Origin)
            and (self.folder, self.data.keys()) == (other.folder, other.data.keys())
            and all(series.equals(other.data[name]) for name, series in self.data.items())
        )


class Study(StudyTable):
    """A validated study. `Study.from_file` reads one; `Study(**tables)` takes each table as a dict.

    A pandas Series may stand wherever a file does, as `price=series` or as
    `price={"file": series, "unit": "per_kWh"}`. A fault raises `InputError`, naming its key.

    Sizes are in MWh and MW, unless they carry a unit as "13.5 kWh" does. Prices are per MWh, and a tariff's
    rates per kWh and kW.

    Examples:
        >>> study = sweeps.Study(
        ...     price={"file": "generated-year.csv", "column": "price"},
        ...     grid={"capacity": [10, 20], "round_trip_efficiency": 0.86, "duration": 2},
        ... )
        >>> same_as_the_demo = sweeps.Study.from_file("study.toml")
    """

    currency: str = Field(default="", max_length=40)
    """A label for money. Nothing is converted."""
    price: SeriesTable | None = None
    """The wholesale price per MWh, before the site and the battery move it."""
    load: SeriesTable | None = None
    """The demand of the site or community."""
    renewable: SeriesTable | None = None
    """Its solar or wind generation."""
    forecast: SeriesTable | None = None
    """A forecast of the price, such as the day-ahead price, for a battery with no foresight."""
    export_price: SeriesTable | None = None
    """What the site's exports earn, per MWh."""
    market_load: SeriesTable | None = None
    """The whole market's load, to which a supply slope is fitted."""
    reserves: Reserves = Field(default_factory=dict)
    tariff: TariffTable = TariffTable()
    site: SiteTable = SiteTable()
    horizon: HorizonTable = HorizonTable()
    market: MarketTable = MarketTable()
    grid: Grid = Field(
        description="Add a [grid] table with at least capacity and efficiency, or a [quote.NAME]."
    )
    uncertainty: UncertaintyTable = UncertaintyTable()
    solver: Solver = Solver()
    surfaces: Surfaces | None = None
    finance: Finance = Finance()
    scenario: ScenarioTables = Field(default_factory=dict)
    """A `[scenario.NAME]` table has the keys in which one scenario differs, and any `weight`."""
    scenarios: Meaning = None
    """Whether the scenarios are `"choices"` or `"futures"`."""
    quote: QuoteTables = Field(default_factory=dict)
    """A `[quote.NAME]` table has an installed `price`, and one value of any key of `[grid]` or
    `[finance]`."""

    _origin: Origin = PrivateAttr()

    def __init__(self, /, *misplaced: Any, **tables: Any) -> None:
        if misplaced:
            raise InputError(
                "Study takes its tables as keywords, as in Study(price=..., grid=...). "
                'For a file, write Study.from_file("study.toml").'
            )
        tables, data = set_data_aside(tables)
        if "scenario" in tables:
            tables["scenario"], of_scenarios = set_scenario_data_aside(tables["scenario"])
            data |= of_scenarios
        standing_in = _without_sizes(tables)
        try:
            super().__init__(**tables | standing_in)
        except ValidationError as error:
            raise explained(error, Study) from None
        if standing_in:
            self.model_fields_set.remove("grid")
        quotes_of(self)
        self._origin = Origin(Path.cwd(), data=data)
        if faults := [InputError(message, field=key) for key, message in self._broken_rules()]:
            raise all_of(faults)
        if self.scenario:
            named_scenarios(self)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML study. The paths in it are relative to the file."""
        path = Path(path).expanduser()
        tables = read_tables(path)
        with located(f"{path}: "):
            study = cls(**tables)
        study._origin = Origin(path.absolute().parent, prefix=f"{path}: ")
        return study

    @model_serializer(mode="wrap")
    def _without_stand_in(self, dump: Any) -> Any:
        """Leave out a grid that only stands in, as the other quotes would take its keys for shared ones."""
        return {key: table for key, table in dump(self).items() if key != "grid" or sweeps_sizes(self)}

    @property
    def series(self) -> dict[str, StudySeries]:
        """Map each series' table, such as "load" or "reserves.fcr", to it. The first sets the step."""
        return series_in(dict(self))

    @property
    def has_site(self) -> bool:
        """Tell whether the battery is behind a meter: there is a tariff, a [site] or a connection limit."""
        limits = self.grid.model_fields_set & CONNECTION_LIMITS
        return bool(_is_used(self.tariff) or _is_used(self.site) or self.export_price or limits)

    @property
    def has_scenarios(self) -> bool:
        """Tell whether there are `[scenario.NAME]` tables, or a series has `each`."""
        return bool(self.scenario) or any(series.spec.each for series in self.series.values())

    def known(self, name: str) -> Known:
        """Return when the operator comes to know a series, such as "load" or "reserves.fcr"."""
        if self.uncertainty.foresight or name not in self.series:
            return "always"
        return self.series[name].spec.known or ("auction" if name.startswith("reserves.") else "real_time")

    @property
    def has_controller(self) -> bool:
        """Tell whether a controller runs the battery, since `foresight = false` leaves a series unknown."""
        return any(self.known(name) != "always" for name in self.series.keys() - {"forecast", "market_load"})

    def _broken_rules(self) -> Iterator[tuple[str, str]]:
        """Yield the field and the message of each rule between tables that the study breaks."""
        for name in (name for name, series in self.series.items() if series.spec.each):
            key = f"{name}.each"
            if self.scenario:
                yield key, f"{key} and [scenario.NAME] are two ways to give scenarios. Keep one."
            elif name in self._origin.data:
                fix = f'pass scenario={{label: {{"{name}": frame[label]}} for label in frame}}'
                yield key, f"{key} needs a file. For a scenario of each column of a DataFrame, {fix}."
        if self.scenarios == "choices" and _has_weights(self):
            fix = 'Remove the weights, or write scenarios = "futures".'
            yield "scenarios", f'scenarios is "choices", but only futures have weights. {fix}'
        if not self.scenario:  # otherwise each scenario must be a whole study, and the rest need not be
            yield from self._missing_series()
            yield from self._unused_tables()
            yield from () if self.uncertainty.foresight else self._unknown_timing()

    def _missing_series(self) -> Iterator[tuple[str, str]]:
        if self.market.supply_slope == "fit" and not (self.price and self.market_load):
            needs = "[price], and the load of the whole market as [market_load]"
            key = "market.supply_slope"
            yield key, f'{key} = "fit" needs {needs}. Add them, or give the slope as a number.'
        elif not self.price and not self.has_site:
            fix = 'Add a [price] table with its file, as in file = "prices.csv"'
            yield "price", f"price is missing. {fix}, or for a site on fixed rates, a [tariff]."
        elif not self.series:
            yield "load", "The study has no series to set its steps. Add [load], [renewable] or [price]."
        elif not self.price and self.uncertainty.price_states:
            key = "uncertainty.price_states"
            yield key, f"{key} needs a price. Add [price], or remove price_states."
        for name in ("renewable_states", "renewable_chain"):
            if getattr(self.uncertainty, name) and not self.renewable:
                key = f"uncertainty.{name}"
                yield key, f"{key} needs solar or wind. Add a [renewable] table, or remove {name}."

    def _unknown_timing(self) -> Iterator[tuple[str, str]]:
        """Without foresight, the answer depends on when prices are known, so that is never guessed."""
        states = self.uncertainty.price_states
        for name in ("price", "export_price"):
            if name in self.series and not self.series[name].spec.known and not (states and name == "price"):
                text = (
                    f"{name}.known is missing, and with foresight = false the value depends on it. Under "
                    f'[{name}], write known = "day_ahead" if prices are published the day before, "auction" '
                    'if the battery must bid before they are set, "real_time" if each is seen as its step '
                    'begins, or "always" if they are fixed in advance.'
                )
                yield f"{name}.known", text
        if states and self.price and (known := self.known("price")) != "real_time":
            key, fix = "uncertainty.price_states", 'Remove price_states, or write known = "real_time".'
            yield key, f'{key} reads each price as it comes, but price.known is "{known}". {fix}'
        for name in ("load", "renewable"):
            if self.known(name) == "auction" and self.has_site:
                why = "a battery that cannot see the meter all day cannot keep to the site's limits"
                yield (
                    f"{name}.known",
                    f'{name}.known is "auction", but {why}. Write "real_time", or leave it out.',
                )

    def _unused_tables(self) -> Iterator[tuple[str, str]]:
        """A table that would be ignored means that the study does not say what its author intends."""
        if self.forecast and self.uncertainty.foresight and not self.uncertainty.price_states:
            fix = "Add foresight = false under [uncertainty], or remove [forecast]."
            yield "forecast", f"[forecast] is used only when prices are uncertain. {fix}"
        if self.export_price and self.tariff.export_share not in (0, 1):
            yield "export_price", "[export_price] takes the place of tariff.export_share × [price]. Keep one."
        if self.market_load and self.market.supply_slope != "fit":
            fix = 'Add supply_slope = "fit" under [market], or remove [market_load].'
            yield "market_load", f"[market_load] is used only to fit the supply curve. {fix}"


def _is_used(table: StudyTable) -> bool:
    """Tell whether a key was given. `model_dump` writes an unused table with every key at its default."""
    is_dump = table.model_fields_set in (set(dict(table)), _RELEASED_TARIFF_KEYS, _RELEASED_SITE_KEYS)
    return (bool(table.model_fields_set) and not is_dump) or dict(table) != dict(type(table)())


def _without_sizes(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables that complete a study with quotes and no sizes to sweep, or else none.

    Each quote takes in the keys of any [grid], and the first quote's battery stands in as the grid.
    """
    shared = tables.get("grid") or {}
    if not tables.get("quote") or not isinstance(shared, Mapping) or shared.get("capacity") is not None:
        return {}
    validated(Grid, overridden({"efficiency": 1}, shared) | {"capacity": 1}, prefix="grid.")
    first, *_ = read_quotes(tables["quote"], shared).values()
    whole = {name: overridden(shared, keys) for name, keys in tables["quote"].items()}
    if "renewable_scale" in shared and all("renewable_scale" in keys for keys in tables["quote"].values()):
        raise InputError(
            "grid.renewable_scale is replaced in every quote. To have it stand for the site as it is today, "
            "give [grid] a capacity and an efficiency too. Otherwise leave it out.",
            field="grid.renewable_scale",
        )
    return {"grid": first.grid, "quote": whole}


def sweeps_sizes(study: Study) -> bool:
    """Tell whether the study has capacities of its own under [grid], and not quotes alone."""
    return "grid" in study.model_fields_set


def quotes_of(study: Study) -> dict[str, Quote]:
    """Return the study's quotes by name, each completed from its grid."""
    if not study.quote:
        return {}
    return read_quotes(study.quote, study.grid.model_dump(exclude_unset=True) if sweeps_sizes(study) else {})


def meaning_of(study: Study) -> Meaning:
    """Return what the study says that its scenarios are. Weights say that they are futures."""
    return study.scenarios or ("futures" if _has_weights(study) else None)


def _has_weights(study: Study) -> bool:
    return any("weight" in tables for tables in study.scenario.values())


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    """Return a study that is given as itself or as the path of its file."""
    if isinstance(study, Study):
        return study
    if not isinstance(study, str | os.PathLike):
        raise InputError(
            f"This {type(study).__name__} is not a study. Give the path of a TOML file, or "
            "sweeps.Study(price=..., grid=...), where the price may be a pandas Series indexed by time."
        )
    return Study.from_file(study)


def study_in(folder: Path, tables: Mapping[str, Any]) -> Study:
    """Validate tables whose paths are relative to `folder`."""
    study = Study(**tables)
    study._origin = Origin(folder)
    return study


def origin_of(study: Study) -> Origin:
    return study._origin


def to_json(study: Study) -> str:
    """Write only the keys that were given, so that a cube keeps the study as its author wrote it."""
    return study.model_dump_json(exclude_unset=True)


def from_json(text: str) -> Study:
    return Study(**json.loads(text))


def named_scenarios(study: Study) -> dict[str, Study]:
    """Return the study of each `[scenario.NAME]` table, or raise `InputError` naming every faulty one."""
    base = study.model_dump(exclude_unset=True, exclude={"scenario", "scenarios", "quote", "grid"})
    studies, faults = {}, []
    for label, changes in study.scenario.items():
        tables = merged(base, {**changes, "weight": None})
        try:
            studies[label] = alone = Study(**tables, grid=study.grid)
            if alone.has_scenarios:
                raise InputError("`each` and [scenario.NAME] are two ways to give scenarios. Keep one.")
        except InputError as error:
            for fault in error.faults:
                key = ".".join(filter(None, ("scenario", label, fault.field)))
                faults.append(InputError(f"scenario.{label}: {fault}", field=key))
        else:
            alone._origin = Origin(study._origin.folder, data=_data_of(study, label, alone))
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [
            InputError(f"The scenarios have {len(faults) - _MOST_FAULTS:,} more faults.")
        ]
    if faults:
        raise all_of(faults)
    return studies


def _data_of(study: Study, label: str, alone: Study) -> dict[str, pd.Series]:
    """Return the pandas Series of one scenario: its own, and the study's where it names no other file."""
    given, data = study._origin.data, {}
    for name, series in alone.series.items():
        if data_name(label, name) in given:
            data[name] = given[data_name(label, name)]
        elif name in given and series.spec.file == study.series[name].spec.file:
            data[name] = given[name]
    return data


def with_series(study: Study, specs: Mapping[str, SeriesSpec]) -> Study:
    """Replace the keys of some series. Messages about the new study do not name the study's file."""
    update: dict[str, Any] = {}
    for name, spec in specs.items():
        table, _, product = name.partition(".")
        update[table] = update.get(table, study.reserves) | {product: spec} if product else spec
    alone = study.model_copy(update=update)
    alone._origin = Origin(study._origin.folder, data=study._origin.data)
    return alone
