"""Doubts about a unit that the values themselves raise."""

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account
from storage.series.seconds import HOUR, lasting
from storage.series.spec import Kind
from storage.series.values.unit_spellings import Unit
from storage.wording import figure, quoted

_PER_KWH = 3  # a mean price per MWh is seldom lower, and one per kWh seldom higher
_CENTS, _MOST_CENTS = 30, 100  # the mean and the peak of prices per kWh in cents or pence
_SMALL_SITE, _LARGEST_GRID = 2, 200_000  # MW


def warn_of_size(values: pd.Series, subject: str, kind: Kind | None, account: Account) -> None:
    """Where no unit is given, say if the values are unlike any in the one that was assumed."""
    sizes = np.abs(values.to_numpy())
    mean = sizes.mean()
    found = f"{subject} has no unit, and its mean size of {figure(mean)} is"
    if not mean or len(sizes) < 24:
        return
    if kind == "price" and mean < _PER_KWH:
        account.warn(f'{found} like a price per kWh. Set unit = "per_kWh" if it is, or "per_MWh" if not.')
    elif kind == "price" and mean < _CENTS and sizes.max() <= _MOST_CENTS:
        account.warn(
            f"{found} like a price in cents or pence per kWh. "
            'Set unit = "per_kWh" and scale = 0.01 if it is, '
            'or unit = "per_MWh" if not.'
        )
    elif kind == "reserve" and mean < _PER_KWH / 30:
        account.warn(f'{found} like a price per kW. Set unit = "per_kWh" if it is, or "per_MWh" if not.')
    elif kind == "power" and not _SMALL_SITE <= mean <= _LARGEST_GRID:
        account.warn(
            f'{found} like a meter\'s kW or kWh, but was read as MW. Set `unit`, to "MW" if that is right.'
        )
    elif kind is None and mean < _PER_KWH:
        account.warn(f"{found} small for MW or for a price per MWh. Set `unit`.")


def warn_of_milli(values: pd.Series, subject: str, unit: Unit, account: Account) -> None:
    """Markets write mega with a small m, and smart plugs milli. In "mw", only the size tells which."""
    if "W" in unit.small_m or (unit.small_m and values.abs().mean() > _LARGEST_GRID):
        account.warn(
            f"{subject} is in {quoted(unit.small_m)}, which was read as mega, though it may "
            f'mean milli. Set unit = "{unit.name}" if that is right, or else unit = "{unit.name[1:]}" with '
            "scale = 0.001."
        )


def check_reserve_hours(
    values: pd.Series, step: float, subject: str, unit: Unit | None, account: Account
) -> None:
    """A reserve's price per MW may be for an hour or for a whole block. `step` is that of the file's rows."""
    if unit and not unit.name.endswith("W"):
        return
    name = unit.name if unit else "per_MW"
    found = f"{subject} does not say for how long its price holds a MW"
    by_hour = f'unit = "{name}h" if it is for an hour'
    if step != HOUR and (unit or step > HOUR):
        text = f'{found}. Set {by_hour}, or unit = "{name}_step" if it is for a row\'s {lasting(step)}.'
        if unit and step > HOUR:
            raise StorageError(text)
        account.warn(f"{text} It was read as for an hour.")
    elif (block := _block(values)) > HOUR:
        account.warn(
            f"{found}, and it stays the same for {lasting(block)} at a time. Set {by_hour}, as it was read, "
            f"and also scale = {HOUR / block:.6g} if it is for the whole block."
        )


def _block(values: pd.Series) -> float:
    """The seconds for which nearly all the values hold, at the least."""
    changes = values.index.to_numpy("datetime64[s]")[np.flatnonzero(np.diff(values.to_numpy())) + 1]
    holds = np.diff(changes).astype(float)
    return float(np.quantile(holds, 0.1, method="lower")) if len(holds) > 2 else 0
