"""Whether a study may add to a cube: only if its old cells would come out the same again."""

import shlex
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from storage.cube import Damaged
from storage.series import SeriesSpec
from storage.series.seconds import on_clock
from storage.wording import listed
from sweeps.cube.axes import OVERWRITE_ADVICE
from sweeps.cube.scenario_records import StoredScenarios, digest
from sweeps.errors import InputError, all_of
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.clock import local_text, step_text
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice, merge_scenarios, texts, warning
from sweeps.running.contents import own_tables
from sweeps.running.preparation import Scenario
from sweeps.study import Study
from sweeps.study.messages import field_at, shown

FITTED_KEYS = ("market.supply_slope",)
"""What is fitted to the series is not compared. The cube's own fit stays, whatever a later release finds."""

_NOT_COMPARED = {
    *("currency", "finance", "grid", "quote", "scenario", "scenarios"),  # they change no cell
    "solver.time_limit",  # a cell that reached it says so in its value_error
    *("horizon.start", "horizon.end", "tariff.urdb"),  # like a series' keys, they count through their data
}
_ROUNDING = 1e-12  # the same file, parsed or averaged by another version of pandas, may differ by this share
_MOST_NAMED = 5


def refuse_changes(stored: StoredScenarios, scenarios: Mapping[Label, Scenario]) -> None:
    """Raise `InputError`, naming each change of data or settings that would alter a cell."""
    changes = {
        label: [*_changed_data(stored, label, scenario.inputs), *_changed_settings(stored, label, scenario)]
        for label, scenario in scenarios.items()
    }
    if changed := [label for label in changes if changes[label]]:
        merged = merge_scenarios(changes, named=True)
        advice = (
            OVERWRITE_ADVICE
            if len(changed) == len(stored.records)
            else f"{_redo_advice(changed)}\n{OVERWRITE_ADVICE}"
        )
        heading = f"{stored.stored.files} was computed from other data or settings:"
        faults = [InputError(change.text, field=change.field) for change in merged]
        raise all_of(faults, "\n  ".join([heading, *texts(merged)]) + f"\n{advice}")


def _change(key: str | None, text: str) -> Notice:
    return warning("study_changed", text, key and field_at(key))


def _redo_advice(labels: list[Label]) -> str:
    if len(labels) > _MOST_NAMED:
        return f"To keep the rest, pass --redo for each of the {len(labels):,} changed: {listed(labels)}."
    flags = shlex.join(word for label in labels for word in ("--redo", str(label)))
    return f"To compute {'them' if labels[1:] else 'it'} afresh and keep the rest, pass {flags}."


def _changed_settings(stored: StoredScenarios, label: Label, scenario: Scenario) -> Iterator[Notice]:
    record, inputs = stored.records[label], scenario.inputs
    found_before = record.attrs.get("resolved", {})
    for key in {**found_before, **inputs.resolved}:
        if key not in FITTED_KEYS and found_before.get(key) != inputs.resolved.get(key):
            how = "added" if key not in found_before else "changed" if key in inputs.resolved else "removed"
            yield _change(key, f"what {key} gives was {how}")
    if record.tables == own_tables(scenario.study):
        return
    before, now = _settings(stored.study(label), inputs), _settings(scenario.study, inputs)
    if before["site.overload_cost"] is None or np.isinf(stored.stored.axes.get("import_limit", np.inf)).all():
        before["site.overload_cost"] = now["site.overload_cost"]  # no old cell has an overload
    for key in before | now:
        if before.get(key) != now.get(key):
            yield _change(key, _change_text(key, before.get(key), now.get(key)))


def _settings(study: Study, inputs: Inputs) -> dict[str, Any]:
    """Return every key, except those that are known to change no cell."""
    settings = dict(_keys(study))
    for name in study.series:  # these matter only without foresight, and there a default is no change
        settings[f"{name}.known"] = known = None if study.uncertainty.foresight else study.known(name)
        settings[f"{name}.published"] = settings[f"{name}.published"] if known == "day_ahead" else None
    settings["site.charge_from"] = study.site.source if study.site.source == "renewable" else None
    settings["site.grid_charging"] = study.site.source == "grid"
    if window := study.surfaces:
        settings |= {"surfaces.start": inputs.moment(window.start), "surfaces.end": inputs.moment(window.end)}
    if len(bands := study.market.supply_slope) == 1:
        settings["market.supply_slope"] = bands[0][1]
    return settings


def _keys(table: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values within a table by their paths, such as "tariff.energy, rule 2: hours"."""
    for key, value in dict(table).items():
        if path + key in _NOT_COMPARED or (isinstance(table, SeriesSpec) and key in SeriesSpec.model_fields):
            continue
        if isinstance(value, BaseModel | dict):
            yield from _keys(value, f"{path}{key}.")
        elif isinstance(value, tuple) and any(isinstance(item, BaseModel) for item in value):
            for number, rule in enumerate(value, 1):
                yield from _keys(rule, f"{path}{key}, rule {number}: ")
        elif value != ():
            yield path + key, value


def _change_text(key: str, before: Any, now: Any) -> str:
    values = ("not set" if value is None else shown(_as_written(value)) for value in (before, now))
    return "{} was {}, and is now {}".format(key, *values)


def _as_written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [item.isoformat() if isinstance(item, date) else _as_written(item) for item in value]
    return value


def _changed_data(stored: StoredScenarios, label: Label, new: Inputs) -> Iterator[Notice]:
    timezone = stored.records[label].attrs["timezone"]
    if timezone != new.timezone and not _clock(new, timezone).equals(_clock(new, new.timezone)):
        yield _change(None, f"the time zone was {timezone}, and is now {new.timezone}")
    if stored.records[label].digest == digest(new):
        return
    try:
        old = stored.inputs(label)
    except Damaged:
        yield _change(None, "the series are not the same")
        return
    if old.step_hours != new.step_hours:
        yield _change(None, f"the step was {step_text(old.step)}, and is now {step_text(new.step)}")
        return
    for what, before, now in (("horizon", old.series, new.series), ("history", old.history, new.history)):
        if not before.index.equals(now.index):
            yield _change("horizon", f"the {what} was {_span(before, old)}, and is now {_span(now, new)}")
        elif len(now):
            yield from _changed_values(before, now, new.timezone)


def _changed_values(old: pd.DataFrame, new: pd.DataFrame, timezone: str) -> Iterator[Notice]:
    for name in old.columns.union(new.columns, sort=False):
        if name not in old or name not in new:
            yield _change(name, f"[{name}] was {'added' if name in new else 'removed'}")
            continue
        before, now = old[name].to_numpy(), new[name].to_numpy()
        differing = np.flatnonzero(np.abs(now - before) > _ROUNDING * np.abs(before).max())
        if differing.size:
            first = differing[0]
            yield _change(
                name,
                f"[{name}] differs in {differing.size:,} of {len(now):,} steps, first at "
                f"{local_text(new.index[first], timezone)}: it was {before[first]:.12g}, "
                f"and is now {now[first]:.12g}",
            )


def _clock(inputs: Inputs, timezone: str) -> pd.DatetimeIndex:
    """Return the local time of every step, which is the same under two names for one zone."""
    return on_clock(inputs.history.index.append(inputs.series.index), timezone)


def _span(frame: pd.DataFrame, inputs: Inputs) -> str:
    if not len(frame):
        return "empty"
    end = frame.index[-1] + inputs.step
    return f"{local_text(frame.index[0], inputs.timezone)} to {local_text(end, inputs.timezone)}"
