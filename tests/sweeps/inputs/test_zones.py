"""A series with no time zone borrows that of the tariff or of the other series."""

import pytest

from sweeps import InputError
from sweeps.notices import texts
from tests.sweeps.inputs.test_loading import berlin, inputs, ramp

NAIVE = ramp(tz=None)


def test_a_file_takes_the_zone_of_the_price(tmp_path):
    NAIVE.rename("load (MW)").to_csv(tmp_path / "meter.csv")
    found = inputs(load={"file": str(tmp_path / "meter.csv")})
    assert list(found.series["load"]) == list(found.series["price"]) == list(NAIVE)
    assert "read in Europe/Berlin, as in [price]" in texts(found.notices, "note")[0]


def test_the_first_series_takes_the_zone_of_a_later_one():
    found = inputs(price=NAIVE, load=ramp(), renewable=ramp(tz="+01:00"))
    assert (found.series.index[0], found.timezone) == (berlin("2024-03-01"), "Europe/Berlin")


def test_the_tariff_comes_before_the_series():
    found = inputs(load=NAIVE, tariff={"timezone": "Europe/London", "export_share": 0.5})
    assert found.series.index[0] == berlin("2024-03-01 01:00")
    assert "as in [tariff]" in texts(found.notices, "note")[0]


def test_a_borrowed_offset_is_warned_of():
    found = inputs(price=ramp(tz="+10:00"), load=NAIVE)
    assert "read in +10:00, as in [price]. That has no summer time" in " ".join(
        texts(found.notices, "warning")
    )


@pytest.mark.parametrize(
    "others", [{"price": ramp(tz="UTC")}, {"price": NAIVE}, {"renewable": ramp(tz="Europe/London")}]
)
def test_utc_and_zones_that_disagree_are_not_borrowed(others):
    with pytest.raises(InputError, match="has no time zone"):
        inputs(load=NAIVE, **others)


def test_a_refusal_says_that_the_zone_was_borrowed():
    with pytest.raises(InputError, match=r"as in \[price\].*does not exist in Europe/Berlin"):
        inputs(price=ramp("2024-03-30"), load=ramp("2024-03-30", tz=None) ** 3 % 97)
