"""What the operator of a study with no foresight knows of each of its series, and the history that it has."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solver.information.clock import LocalClock
from solver.information.operator import Operator, TermsOf
from solver.information.series import LOAD, PRICE, WEATHER, KnownSeries
from storage.series.seconds import on_clock
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.horizon import WANTED_HISTORY, lacks_history
from sweeps.study import Study, reserve_series

_HABITS = {"price": PRICE, "load": LOAD, "renewable": WEATHER, "export_price": PRICE}


class Knowledge:
    """A study's series as they become known. All its cells share their forecasts."""

    def __init__(self, study: Study, inputs: Inputs) -> None:
        self._study, self._inputs = study, inputs
        self._frame = frame = pd.concat([inputs.history, inputs.series])
        self._series = {name: self._known(name, frame[name]) for name in _HABITS if name in frame}
        self._reserves = [self._known(name, frame[name]) for name in map(reserve_series, study.reserves)]
        self._given = None
        if not study.price:
            self._series["price"] = replace(self._known("price", pd.Series(0.0, frame.index)), known="always")
        elif study.forecast and study.known("price") == "auction":
            self._series["price"] = self._known("price", frame["price"] - frame["forecast"])
            self._given = replace(self._known("price", frame["forecast"]), known="day_ahead", published=24)

    def operator(self, terms: TermsOf, midnights: np.ndarray, renewable_scale: float) -> Operator:
        return Operator(self._series, self._reserves, terms, midnights, renewable_scale, self._given)

    def _known(self, name: str, values: pd.Series) -> KnownSeries:
        """A series is published by its own clock, but a site's habits keep to the tariff's."""
        study, inputs, known = self._study, self._inputs, self._study.known(name)
        timezone = inputs.resolved.get(f"{name}.timezone", inputs.timezone)
        if known == "real_time" and name != "price":
            timezone = study.tariff.timezone or inputs.timezone
        clock = LocalClock(on_clock(values.index, timezone).to_numpy(), inputs.step_hours)
        is_day_off = ~np.is_busday(clock.date, holidays=list(study.tariff.holidays))
        published = study.series[name].spec.published if name in study.series else 0.0
        habit = _HABITS.get(name, PRICE)
        return KnownSeries(values.to_numpy(), clock, is_day_off, len(inputs.history), habit, known, published)


def with_history(inputs: Inputs) -> Inputs:
    """Return the inputs with four weeks of history, of which the horizon's last days make up what is missing.

    They keep their weekdays and their times of day. A shorter horizon is repeated.
    """
    if not lacks_history(inputs):
        return inputs
    series, count = inputs.series, max(round(WANTED_HISTORY / inputs.step), 1)
    week, day = (max(round(pd.Timedelta(days=days) / inputs.step), 1) for days in (7, 1))
    cycle = next(steps for steps in (week, day, 1) if steps <= len(series))
    last = series.iloc[-min(count, len(series) // cycle * cycle) :]
    index = pd.date_range(end=series.index[0] - inputs.step, periods=count, freq=inputs.step, name="time")
    apart = on_clock(index[:1], inputs.timezone)[0] - on_clock(last.index[:1], inputs.timezone)[0]
    shift = (round(apart / inputs.step) + cycle // 2) % cycle - cycle // 2
    stand_in = last.iloc[(np.arange(count) + shift) % len(last)].set_axis(index)
    return replace(inputs, history=pd.concat([stand_in.iloc[: count - len(inputs.history)], inputs.history]))
