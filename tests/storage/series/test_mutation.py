"""Damaged files end in a regular series or a `StorageError`, never in another exception."""

import gzip
import json
import random

import numpy as np
import pytest

from storage.errors import StorageError
from tests.storage.series.test_files import ROWS, SERIES, csv, sheet_of, workbook, zipped
from tests.storage.series.test_green_button import channel as green_channel
from tests.storage.series.test_green_button import feed
from tests.storage.series.test_layouts import DOCUMENTS, channel, nem12
from tests.storage.series.test_meters import meter, totals
from tests.storage.series.test_portals import LAYOUTS
from tests.storage.series.test_registers import READINGS, beside

INSERTS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"-",
    b":",
    b".",
    b"0",
    b"9",
    b"24",
    b"99999999999",
    b"\xff",
    b"\0",
    b" ",
    b"e",
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(min(len(data), rng.choice([150, 500, len(data)])) + 1)
        if rng.random() < 0.1:
            data = data[: at + rng.randrange(100)]
        else:
            data = data[:at] + rng.choice(INSERTS) + data[at + rng.choice([0, 1, 1, 3, 30]) :]
    return data


def samples():
    for layout in LAYOUTS:
        write, rows, _, encoding, keys = layout.values
        yield "\n".join(write(rows)).encode(encoding), keys
    yield from [
        ("\n".join(nem12(*channel("E1"))).encode(), {}),
        (json.dumps(DOCUMENTS["nested"]).encode(), {}),
        (feed(*green_channel(1)).encode(), {}),
        ("\n".join(beside(["", *np.diff(READINGS).round(3)])).encode(), {"column": "use"}),
    ] * 3
    yield from [("\n".join(meter(totals())).encode(), {"readings": "cumulative"})] * 5
    packed = [gzip.compress(csv(), mtime=0), zipped({"a.csv": csv()}), SERIES.to_frame("price").to_parquet()]
    for data in [csv(), *packed, workbook(A=sheet_of(ROWS))] * 3:
        yield data, {"column": "price", "timezone": "Europe/Berlin"}


@pytest.mark.filterwarnings("error")
def test_mutations_yield_only_clean_errors(read):
    rng, outcomes = random.Random(0), set()
    for data, keys in samples():
        try:
            reading = read(mutated(data, rng), gaps=rng.choice(["refuse", "fill", "zero"]), **keys)
        except StorageError as error:
            outcomes.add("refused" if "data.csv" in str(error) else str(error))
        else:
            assert np.isfinite(reading.values).all()
            assert (np.diff(reading.values.index) == reading.step).all()
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
