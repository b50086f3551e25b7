import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from storage.errors import StorageError
from storage.series import Reading, align


def grid(start, count, minutes):
    first, step = (
        pd.Timestamp("2024-01-01", tz="UTC") + pd.Timedelta(minutes=start),
        pd.Timedelta(minutes=minutes),
    )
    return pd.date_range(first, periods=count, freq=step), step


def reading_of(values, minutes):
    index, step = grid(0, len(values), minutes)
    return Reading(pd.Series(values, index, dtype=float), step, "UTC")


@given(st.sampled_from([5, 15, 20, 60]), st.sampled_from([5, 15, 30, 60]), st.integers(0, 59))
def test_each_step_gets_the_mean_of_its_minutes(own, wanted, start):
    values = np.random.default_rng(0).normal(size=300 // own)
    by_minute = np.repeat(values, own)[start : start + 4 * wanted]
    aligned = align(reading_of(values, own), *grid(start, 4, wanted))
    assert aligned == pytest.approx(by_minute.reshape(4, wanted).mean(axis=1), abs=1e-12)


def test_a_held_value_is_exact():
    assert list(align(reading_of([0.1, 0.7], 60), *grid(0, 24, 5))) == [0.1] * 12 + [0.7] * 12


def test_interpolation_joins_the_middles_of_the_steps():
    aligned = align(reading_of([0, 8], 60), *grid(0, 8, 15), resample="interpolate")
    assert list(aligned) == [0, 0, 1, 3, 5, 7, 8, 8]


@pytest.mark.parametrize("start", [-5, 65])
def test_a_series_is_never_extended(start):
    with pytest.raises(StorageError, match="covers 2024-01-01T00:00"):
        align(reading_of([1, 2], 60), *grid(start, 1, 60))
