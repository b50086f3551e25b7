"""Paths, archives, workbooks, Parquet and pandas Series."""

import gzip
import io
import zipfile
from datetime import time, timedelta, timezone
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from storage.errors import StorageError
from storage.series import SeriesSpec, read_series
from storage.series.formats import files, sheets, text
from tests.storage.series.test_portals import LAYOUTS
from tests.storage.series.truth import assert_reads, intervals, plain_lines

ROWS = intervals("2024-10-26", "Europe/Berlin")
SERIES = pd.Series([row.value for row in ROWS], pd.DatetimeIndex([row.utc for row in ROWS])).tz_convert(
    "Europe/Berlin"
)


def csv(rows=ROWS, header="time,price"):
    return "\n".join(plain_lines(rows, header)).encode()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def sheet_of(rows, factor=1):
    return [
        ["Prices"],
        [],
        [None, "time", "price"],
        *([None, row.start.replace(tzinfo=None), row.value * factor] for row in rows),
    ]


def test_globs_and_lists_join_files_that_agree(read, refusal, tmp_path):
    folder = tmp_path / "data [2024]"
    folder.mkdir()
    (folder / "b.csv").write_bytes(csv(ROWS[:40]))
    (folder / "a.csv").write_bytes(csv(ROWS[30:], "Time,Price (EUR/MWh)").replace(b",", b";"))
    assert_reads(read(file="data*\\*.csv", column="price"), ROWS)
    assert_reads(read(file=["data [2024]/a.csv", str(folder / "b.csv")], column="price"), ROWS)
    (folder / "c.csv").write_bytes(csv(ROWS[:3]).replace(b"-20.25", b"7"))
    assert "Narrow `file`" in refusal(file="**/*.csv", column="price")


def test_files_of_other_nodes_are_passed_over_but_not_files_without_the_column(read, refusal, tmp_path):
    for node in "AB":
        (tmp_path / f"{node}.csv").write_bytes(
            csv(header="time,price,node").replace(b"5\n", f"5,{node}\n".encode()) + f",{node}".encode()
        )
    assert_reads(read(file="*.csv", column="price", where={"node": "B"}), ROWS)
    (tmp_path / "C.csv").write_bytes(csv(header="time,load"))
    assert 'C.csv: there is no column "price"' in refusal(file="*.csv", column="price", where={"node": "B"})


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("Price.csv", 'Did you mean "prices.csv"?'),
        ("2024/*.csv", "no such file"),
        (".", 'file = "*.csv"'),
        ("https://localhost/prices.csv", "Download"),
        ([], "no file is given"),
    ],
)
def test_a_wrong_path_says_why(refusal, tmp_path, file, cause):
    (tmp_path / "prices.csv").touch()
    assert cause in refusal(file=file)


def test_archives_are_told_by_their_content(read):
    assert_reads(read(gzip.compress(csv())), ROWS)
    members = {
        "a.zip": zipped({"a.csv": csv(ROWS[:9])}),
        "b/b.csv": csv(ROWS[9:]),
        "load.csv": csv(header="time,load"),
    }
    clutter = {
        "README.txt": "Read me",
        "__MACOSX/._a": b"\1\2",
        "empty.csv": "",
        "logo.bmp": bytes(range(256)),
    }
    assert_reads(read(zipped(members | clutter), column="price"), ROWS)


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: zipped({"a": data}),
        lambda data: zipped({n: gzip.compress(data[:60_000]) for n in "ab"}),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(refusal, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 100_000)
    assert "more than 0.1 MB" in refusal(pack(csv() + b"\n" * 100_000))


def test_archives_nest_only_so_deep(refusal):
    data = csv()
    for _ in range(5):
        data = gzip.compress(data)
    assert "nested" in refusal(data)


def test_a_stray_far_cell_is_refused_before_it_is_loaded(refusal):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(buffer := io.BytesIO())
    assert "1,048,576 rows and 16,384 columns" in refusal(buffer.getvalue())


def test_sheets_are_joined_or_chosen(read, refusal):
    keys = {"column": "price", "timezone": "Europe/Berlin"}
    months = workbook(Notes=[["By month"]], First=sheet_of(ROWS[:40]), Second=sheet_of(ROWS[40:]))
    assert_reads(read(months, **keys), ROWS)
    markets = workbook(Ahead=sheet_of(ROWS), Intraday=sheet_of(ROWS, 2))
    assert "set `sheet`" in refusal(markets, **keys)
    assert_reads(read(markets, sheet="intraday", **keys), ROWS, 2)
    assert_reads(read(markets, sheet=2, **keys), ROWS)
    assert '"Ahead", "Intraday"' in refusal(markets, sheet="Other", **keys)


def test_typed_dates_and_times_up_to_24_hours(read):
    rows = intervals()
    cells = [
        [row.start.date(), time(row.number) if row.number < 24 else timedelta(days=1), row.value]
        for row in rows
    ]
    assert_reads(read(workbook(A=[["Date", "Time", "price"], *cells]), timezone="UTC"), rows)


@pytest.mark.parametrize(
    "frame", [SERIES.to_frame("price"), SERIES.astype("float32").reset_index(name="price")]
)
def test_parquet_keeps_its_zone(read, frame):
    assert_reads(reading := read(frame.to_parquet(), column="price"), ROWS)
    assert reading.timezone == "Europe/Berlin"


def from_python(series, **keys):
    return read_series(SeriesSpec(**keys), folder=Path(), kind=None, data=series)


def test_a_series_is_read_like_a_file():
    thirds = SERIES / 3
    reading = from_python(thirds)
    assert (list(reading.values), reading.timezone) == (list(thirds), "Europe/Berlin")
    assert_reads(from_python(SERIES.tz_localize(None), timezone="Europe/Berlin"), ROWS)
    assert_reads(from_python(SERIES.rename("load_kw").astype(object), unit="MW"), ROWS)
    assert_reads(from_python(SERIES.set_axis([row.end.isoformat() for row in ROWS]), stamps="end"), ROWS)
    assert_reads(from_python(SERIES.tz_convert(None).to_period("h"), timezone="UTC"), ROWS)


@pytest.mark.parametrize(
    ("series", "keys"),
    [
        (SERIES.rename("price_eur_mwh"), {}),
        (SERIES[::-1], {"unit": "kWh", "scale": 2, "timezone": "+01:00"}),
        (SERIES.mask(SERIES.index == SERIES.index[4]), {"gaps": "fill", "stamps": "end"}),
        (SERIES[:20].tz_localize(None), {"timezone": "Asia/Tokyo"}),
        (SERIES.tz_convert(timezone(timedelta(hours=-3))), {}),
        (SERIES.shift(freq="h"), {}),
        (SERIES.replace(SERIES.iloc[3], -9999), {}),
    ],
)
def test_a_series_of_numbers_reads_as_it_would_through_text(series, keys):
    direct, through_text = from_python(series, **keys), from_python(series.astype(object), **keys)
    pd.testing.assert_series_equal(direct.values, through_text.values, check_exact=True)
    assert (direct.timezone, direct.notes) == (through_text.timezone, through_text.notes)


def test_a_price_named_for_its_megawatt_hours_needs_no_unit():
    assert_reads(read_series(SeriesSpec(), folder=Path(), kind="price", data=SERIES.rename("spot_mwh")), ROWS)


def test_lines_that_a_spreadsheet_took_for_single_cells_are_split(read):
    lines = plain_lines(ROWS)
    assert_reads(read(workbook(A=[[line] for line in lines])), ROWS)
    assert_reads(read(['"' + line.replace(",", ',""') + '""";;' for line in lines]), ROWS)


def test_a_sheet_whose_table_lacks_the_column_is_pointed_out(read):
    first, second = (
        [line.split(",") for line in plain_lines(ROWS, top)] for top in ("time,price", "time,Preis")
    )
    assert "Passed over" in read(workbook(A=first, B=second), column="price").notes[0]


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (SERIES.tz_localize(None), "tz_localize.*timezone = "),
        (SERIES.reset_index(drop=True), "DatetimeIndex"),
        (SERIES.mask(SERIES.index == SERIES.index[4]), "row 5: there is no value"),
        (SERIES.astype(complex), "not a number"),
        (SERIES.rename("load_kw") / 1000, "suggests kW"),
        (SERIES[:0], "fewer than two"),
    ],
)
def test_a_faulty_series_says_why(series, cause):
    with pytest.raises(StorageError, match=cause):
        from_python(series)


def edited(data, edit):
    book = openpyxl.load_workbook(io.BytesIO(data))
    edit(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_it_is_named_or_alone_has_the_column(read, state):
    def hide(book):
        book["Old"].sheet_state = state

    keys = {"column": "price", "timezone": "Europe/Berlin"}
    reading = read(edited(workbook(Old=sheet_of(ROWS[:40], 9), New=sheet_of(ROWS[40:])), hide), **keys)
    assert_reads(reading, ROWS[40:])
    assert '"Old", which is hidden' in reading.notes[0]
    assert_reads(read(sheet="Old", **keys), ROWS[:40], 9)
    other = [line.split(",") for line in plain_lines(ROWS, "time,load")]
    assert_reads(read(edited(workbook(Old=sheet_of(ROWS), New=other), hide), **keys), ROWS)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_24_00_may_be_formatted_as_a_time_of_day(read, epoch):
    rows, book = intervals(minutes=30), openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Date", "Time", "price"])
    for row in rows:
        book.active.append([row.start.date(), row.number / 48, row.value])
        book.active.cell(book.active.max_row, 2).number_format = "h:mm"
    book.save(buffer := io.BytesIO())
    assert_reads(read(buffer.getvalue(), timezone="UTC"), rows)


def test_a_formatted_empty_cell_far_away_does_not_count(read):
    def embolden(book):
        book["A"]["XFD9000"].font = Font(bold=True)

    assert_reads(read(edited(workbook(A=sheet_of(ROWS)), embolden), timezone="Europe/Berlin"), ROWS)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 1500)
    monkeypatch.setattr(sheets, "LARGE", 0)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("write", "rows", "factor", "encoding", "keys"), LAYOUTS[::3])
def test_a_large_file_is_read_as_a_small_one_is(read, write, rows, factor, encoding, keys):
    assert_reads(read("\r\n".join(write(rows)).encode(encoding), **keys), rows, factor)


@pytest.mark.usefixtures("as_if_large")
def test_a_quoted_cell_may_span_two_blocks_of_a_large_file(read, refusal):
    header, *body = plain_lines(ROWS, "time,price,remark")
    lines = [
        header,
        *(f'{line},"{chr(10).join("remark" * 9)}"' if line == body[38] else f"{line}," for line in body),
    ]
    assert_reads(read(lines), ROWS)
    assert "row 75: a quote opens here" in refusal([*lines, '2024-10-29T00:00Z,1,"'])
