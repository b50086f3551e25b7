"""Reading prices from CSV, beside pandas when it is told the exact format: long series, and many.

First comes the peak memory for one node of a large file, with each reader in a process of its own.
"""

import multiprocessing
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import parser, peak_bytes
from storage.series import Reader, SeriesSpec, read_series

ZONE, NODE = "Europe/Berlin", "NODE_0007_RN"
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
    """Return the processor seconds that we take and that pandas takes, for the same series."""
    write_prices(path, days, layout)
    spec = SeriesSpec(file=path.name, column="price", timezone=ZONE)
    readers = [
        lambda: read_series(spec, folder=path.parent, kind="price").values,
        lambda: with_pandas(path, layout),
    ]
    pd.testing.assert_series_equal(readers[0](), readers[1](), check_names=False, check_freq=False)
    ours, peer = (min(timeit.repeat(read, timer=time.process_time, repeat=2, number=1)) for read in readers)
    return ours, max(peer, 1e-9)


def measure_columns(path: Path, days: int, count: int) -> tuple[float, float]:
    """Return the same two times for an hourly file of `count` columns, each read as a series of its own."""
    times = pd.date_range("2015-01-01", periods=days * 24, freq="h", tz=ZONE, name="time")
    prices = np.random.default_rng(0).normal(60, 40, (len(times), count)).round(2)
    pd.DataFrame(prices, times).add_prefix("node_").to_csv(path)
    start, reader = time.process_time(), Reader(path.parent)
    specs = reader.split(SeriesSpec(file=path.name, each="column"))
    series = [reader.read(spec, kind="price").values for spec in specs.values()]
    ours = time.process_time() - start
    np.testing.assert_array_equal(np.column_stack(series), prices)
    peer = timeit.timeit(
        lambda: pd.to_datetime(pd.read_csv(path)["time"], utc=True), timer=time.process_time, number=1
    )
    return ours, max(peer, 1e-9)


def write_nodes(path: Path, megabytes: float) -> None:
    """Write quarter-hourly prices of 1,000 nodes in ERCOT's layout, whose short cells cost much memory."""
    rng = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Node,Type,Price\n")
        for start in pd.date_range("2023-04-01", "2023-11-01", freq="15min"):
            times = f"{start:%m/%d/%Y},{start.hour + 1},{start.minute // 15 + 1},N"
            prices = enumerate(rng.normal(60, 40, 1000).round(2).tolist())
            file.write("".join(f"{times},NODE_{node:04}_RN,RN,{price}\n" for node, price in prices))
            if file.tell() > megabytes * 1e6 and start.hour:
                return


def read_node(path: Path, with_peer: bool) -> tuple[np.ndarray, int]:
    """Return one node's prices, and the most memory that the process has held."""
    if with_peer:
        prices = pd.read_csv(path).query("Node == @NODE")["Price"]
    else:
        spec = SeriesSpec(file=path.name, column="Price", where={"Node": NODE}, stamps="end")
        prices = read_series(spec, folder=path.parent, kind="price").values
    return prices.to_numpy(), peak_bytes()


def measure_memory(path: Path, megabytes: float) -> tuple[int, int]:
    """Return the peak bytes of our process and of pandas'."""
    write_nodes(path, megabytes)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        ours, peer = (pool.apply(read_node, (path, with_peer)) for with_peer in (False, True))
    np.testing.assert_array_equal(ours[0], peer[0])
    return ours[1], peer[1]


def main(argv: list[str] | None = None) -> None:
    days, count, megabytes = (2, 5, 0.2) if parser(__doc__).parse_args(argv).tiny else (365, 1000, 330)
    with tempfile.TemporaryDirectory() as folder:
        # This goes first, since a process that is spawned inherits its parent's peak.
        held, by_peer = measure_memory(Path(folder, "large.csv"), megabytes)
        print(f"a node of {megabytes:g} MB: {held / 1e6:,.0f} MB, {held / by_peer:.1f} times pandas' peak")
        for layout in LAYOUTS:
            seconds = []
            for length in (days, 10 * days):
                ours, peer = measure(Path(folder, "prices.csv"), length, layout)
                seconds.append(ours)
                print(
                    f"{layout}: {length * 288:,} rows in {ours:.2f} s, {ours / peer:.1f} times pandas' time"
                )
            print(f"{layout}: ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")
        ours, peer = measure_columns(Path(folder, "nodes.csv"), days, count)
        print(f"{count:,} hourly columns in {ours:.1f} s, {ours / peer:.1f} times pandas' time")


if __name__ == "__main__":
    main()
