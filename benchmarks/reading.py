"""Reading five-minute prices from CSV: one year and ten, beside pandas when it is told the exact format."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import parser
from storage.series import SeriesSpec, read_series

ZONE = "Europe/Berlin"
# The separator, the decimal mark and the format of the times.
LAYOUTS = {
    "ISO, with offsets": (",", ".", "%Y-%m-%dT%H:%M:%S%z"),
    "local, day first": (";", ",", "%d.%m.%Y %H:%M"),
}


def write_prices(path: Path, days: int, layout: str) -> None:
    separator, decimal, format = LAYOUTS[layout]
    times = pd.date_range("2015-01-01", periods=days * 288, freq="5min", tz=ZONE, name="time")
    prices = pd.Series(np.random.default_rng(0).normal(60, 40, len(times)).round(2), times, name="price")
    prices.to_csv(path, sep=separator, decimal=decimal, date_format=format)


def with_pandas(path: Path, layout: str) -> pd.Series:
    separator, decimal, format = LAYOUTS[layout]
    frame = pd.read_csv(path, sep=separator, decimal=decimal)
    times = pd.DatetimeIndex(pd.to_datetime(frame["time"], format=format, utc="%z" in format))
    local = times if times.tz else times.tz_localize(ZONE, ambiguous="infer")
    return frame["price"].set_axis(local.tz_convert("UTC"))


def measure(path: Path, days: int, layout: str) -> tuple[float, float]:
    """The processor seconds that we take and that pandas takes, for the same series."""
    write_prices(path, days, layout)
    spec = SeriesSpec(file=path.name, column="price", timezone=ZONE)
    readers = [
        lambda: read_series(spec, folder=path.parent, kind="price").values,
        lambda: with_pandas(path, layout),
    ]
    pd.testing.assert_series_equal(readers[0](), readers[1](), check_names=False, check_freq=False)
    ours, peer = (min(timeit.repeat(read, timer=time.process_time, repeat=2, number=1)) for read in readers)
    return ours, max(peer, 1e-9)


def main(argv: list[str] | None = None) -> None:
    days = 2 if parser(__doc__).parse_args(argv).tiny else 365
    with tempfile.TemporaryDirectory() as folder:
        for layout in LAYOUTS:
            seconds = []
            for length in (days, 10 * days):
                ours, peer = measure(Path(folder, "prices.csv"), length, layout)
                seconds.append(ours)
                print(
                    f"{layout}: {length * 288:,} rows in {ours:.2f} s, {ours / peer:.1f} times pandas' time"
                )
            print(f"{layout}: ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main()
