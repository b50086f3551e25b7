"""The steps of a study: those of its first series, over the time that all its series cover."""

from collections.abc import Iterator
from datetime import datetime

import pandas as pd

from storage.series import Reading, zone
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.clock import in_utc, local_text, step_text
from sweeps.limits import MAX_STEPS
from sweeps.notices import Notice, note, warning
from sweeps.study import Study

WANTED_HISTORY = pd.Timedelta(days=28)  # which price_states alone holds out, if the study gives no start
MOST_HISTORY = pd.Timedelta(days=365)  # for a controller
LEAST_HISTORY = pd.Timedelta(days=14)

FITTED = ("price", "forecast")  # the series that have a history under price_states alone


def first_series(readings: dict[str, Reading]) -> Reading:
    """Return the series that sets the step and the zone."""
    return next(iter(readings.values()))


def span_to_cover(study: Study, readings: dict[str, Reading]) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the study's horizon, or else the span of the first series that does not repeat."""
    first = first_series(readings)
    fixed = next((each for name, each in readings.items() if not study.series[name].spec.repeat), first)
    return (
        in_utc(study.horizon.start or _start(fixed), first.timezone),
        in_utc(study.horizon.end or _end(fixed), first.timezone),
    )


def find_horizon(
    study: Study, readings: dict[str, Reading]
) -> tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp]:
    """Return the start of the history, and the start and end of the horizon, on the study's steps."""
    first = first_series(readings)
    start = _step_from(max(map(_start, readings.values())), first)
    end = _step_until(min(map(_end, readings.values())), first)
    if end <= start:
        raise InputError(
            f"has no step that all the series cover: {_spans(readings)}. To lay a series from another year "
            "over the others, set repeat = true in its table. Otherwise check their files."
        )
    fitted = [readings[name] for name in FITTED if name in readings] or [first]
    history = _step_from(max(map(_start, fitted)), first)
    uncertain, first_common = bool(study.uncertainty.price_states) and study.uncertainty.foresight, start
    if study.horizon.end:
        end = _given("end", study.horizon.end, readings)
    if study.horizon.start:
        start = _given("start", study.horizon.start, readings)
    elif uncertain:
        start = max(start, _step_from(_midnight_from(history + WANTED_HISTORY, first.timezone), first))
    if uncertain:
        _require_history(history, start, end, first.timezone, held_out=not study.horizon.start)
    if end <= start:
        span = f"{local_text(start, first.timezone)} to {local_text(end, first.timezone)}"
        raise InputError(f"runs from {span}, which holds no step. The end is excluded, and must be later.")
    if (steps := (end - start) // first.step) > MAX_STEPS:
        raise InputError(f"has {steps:,} steps, but the limit is {MAX_STEPS:,}. Give a shorter horizon.")
    if study.has_controller:
        return max(first_common, _step_from(start - MOST_HISTORY, first)), start, end
    return history if uncertain else start, start, end


def lacks_history(inputs: Inputs) -> bool:
    """Whether there is too little data before the horizon for a controller. One day may have 23 hours."""
    return len(inputs.history) * inputs.step < WANTED_HISTORY - pd.Timedelta(hours=1)


def history_notices(inputs: Inputs) -> Iterator[Notice]:
    """Say where the horizon's own last days stand in for a controller's history."""
    if not lacks_history(inputs):
        return
    days, horizon_days = ((len(frame) * inputs.step).days for frame in (inputs.history, inputs.series))
    text = (
        f"The controller learns from the four weeks before the horizon, and the data has {days} days there. "
        "The horizon's last days stand in for the rest"
    )
    if horizon_days >= 2 * WANTED_HISTORY.days:
        text += ". To avoid that, give earlier data and a horizon.start."
        yield note("history_stands_in", text, "horizon.start", days=days)
    else:
        text += f", but it has only {horizon_days}. So the controller has seen much of what it then meets, "
        yield warning("history_stands_in", text + "and may earn too much.", "horizon.start", days=days)


def _given(key: str, time: datetime, readings: dict[str, Reading]) -> pd.Timestamp:
    """Return the horizon's start or end in UTC. It must lie on a step and within every series."""
    first = first_series(readings)
    moment = in_utc(time, first.timezone)
    found, field = f"{key} is {local_text(moment, first.timezone)}", f"horizon.{key}"
    if not all(_start(reading) <= moment <= _end(reading) for reading in readings.values()):
        raise InputError(f"{found}, but {_spans(readings)}. Move it, or add the missing data.", field=field)
    before, after = _step_until(moment, first), _step_from(moment, first)
    if before != after:
        raise InputError(
            f"{found}, which is inside one of the study's steps of {step_text(first.step)}. "
            f"Write {local_text(before, first.timezone)} or {local_text(after, first.timezone)}.",
            field=field,
        )
    return moment


def _require_history(
    history: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp, timezone: str, *, held_out: bool
) -> None:
    if held_out and end <= start:
        raise InputError(
            f"is empty: price_states is fitted on the first {WANTED_HISTORY.days} days, and there are only "
            f"{(end - history).days}. Add earlier data, or set a start with {LEAST_HISTORY.days} days "
            "of history before it."
        )
    if start - history < LEAST_HISTORY - pd.Timedelta(hours=1):  # one of the days may have 23 hours
        raise InputError(
            f"start leaves {(start - history).days} days of unbroken history before it, but price_states "
            f"needs {LEAST_HISTORY.days} to fit on. Add earlier data, or start at "
            f"{local_text(history + LEAST_HISTORY, timezone)} or later.",
            field="horizon.start",
        )


def horizon_notes(
    study: Study, readings: dict[str, Reading], start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[Notice]:
    """Say why the horizon is shorter than the first series, where the study did not ask for that."""
    name, first = next(iter(readings.items()))
    since, until = local_text(start, first.timezone), local_text(end, first.timezone)
    open_start = not study.horizon.start
    if open_start and study.uncertainty.price_states and study.uncertainty.foresight:
        text = f"Prices before {since} are held out to fit the price states. Set horizon.start to choose."
        yield note("history_held_out", text, "horizon.start", start=since)
    elif open_start and start > _start(first):
        text = f"The horizon starts at {since}, later than the {name}, so that every series covers it."
        yield note("horizon_shortened", text, "horizon.start", start=since)
    if not study.horizon.end and end < _end(first):
        text = f"The horizon ends at {until}, earlier than the {name}, so that every series covers it."
        yield note("horizon_shortened", text, "horizon.end", end=until)


def _spans(readings: dict[str, Reading]) -> str:
    timezone = first_series(readings).timezone
    return "; ".join(
        f"[{name}] covers {local_text(_start(reading), timezone)} to {local_text(_end(reading), timezone)}"
        for name, reading in readings.items()
    )


def _start(reading: Reading) -> pd.Timestamp:
    return reading.values.index[0]


def _end(reading: Reading) -> pd.Timestamp:
    return reading.values.index[-1] + reading.step


def _step_until(time: pd.Timestamp, first: Reading) -> pd.Timestamp:
    return time - (time - _start(first)) % first.step


def _step_from(time: pd.Timestamp, first: Reading) -> pd.Timestamp:
    return time + (_start(first) - time) % first.step


def _midnight_from(time: pd.Timestamp, timezone: str) -> pd.Timestamp:
    """Return the first local midnight from `time` on, allowing an hour for a change of the clocks."""
    clock = time.tz_convert(zone(timezone)).tz_localize(None)
    return in_utc((clock - pd.Timedelta(hours=1)).ceil("D"), timezone)
