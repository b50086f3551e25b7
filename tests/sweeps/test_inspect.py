"""`sweeps inspect`, as a user runs it."""

import json
import tomllib

import pytest

from storage.series import SeriesSpec, read_series
from sweeps.cli import main

FILE = """\
Date;Hour;Node [x];Price (EUR/MWh);Load (kW)
01/02/2024;1;"A ""1\""";-10,5;500
01/02/2024;2;"A ""1\""";30;700
01/02/2024;1;B;7;1
01/02/2024;2;B;8;2
"""
FLAGS = ["--where", 'Node=A "1"', "--timezone", "+01:00", "--stamps", "end", "--date-order", "day_first"]


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(FILE)

    def inspect(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(["inspect", "a.csv", *arguments])
        return exit.value.code, *capsys.readouterr()

    return inspect


def test_csv_is_the_series_in_utc_and_notes_go_to_standard_error(inspect):
    status, out, err = inspect("--column", "load", *FLAGS, "--format", "csv")
    assert status == 0
    times, values = zip(*(line.split(",") for line in out.splitlines()), strict=True)
    assert times == ("time", "2024-01-31T23:00:00+00:00", "2024-02-01T00:00:00+00:00")
    assert [float(value) for value in values[1:]] == pytest.approx([0.5, 0.7])
    assert "converted to MW" in err


def test_the_table_explains_and_its_last_lines_read_the_same_series(inspect, tmp_path):
    status, out, _ = inspect("--column", "price", *FLAGS)
    assert status == 0
    shown = " ".join(out.split())
    for fact in ("from 2024-02-01T00:00:00+01:00", "step 1 hour", "range -10.5 to 30", "negative 50.0%"):
        assert fact in shown
    keys = tomllib.loads(out[out.index("# For a study") :])["price"]
    assert list(read_series(SeriesSpec(**keys), folder=tmp_path, kind="price").values) == [-10.5, 30]


def test_without_a_column_the_candidates_are_listed(inspect):
    status, out, _ = inspect("--format", "json")
    assert status == 0
    assert [(row["column"], row["holds"], row["unit"]) for row in json.loads(out)] == [
        ("Date", "times", ""),
        ("Hour", "times", ""),
        ("Node [x]", "labels", ""),
        ("Price (EUR/MWh)", "values", "per MWh"),
        ("Load (kW)", "values", "kW"),
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (FLAGS[2:], '"Node [x]" is "A \\"1\\"", "B"'),
        (["--where", "Node"], "--where REGION=NSW1"),
        (["--stamps", "middle"], "stamps"),
        (["--timezone", "Berlin"], "Europe/Berlin"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(inspect, arguments, cause):
    status, out, err = inspect("--column", "price", *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_figures_have_their_unit_and_a_missing_unit_is_asked_for(inspect, tmp_path):
    out = inspect("--column", "load", *FLAGS)[1]
    assert "range 0.5 to 0.7 in MW" in " ".join(out.split())
    assert "# unit" not in out
    (tmp_path / "a.csv").write_text(FILE.replace(" (kW)", ""))
    assert '# unit = "kW"' in inspect("--column", "load", *FLAGS)[1]


@pytest.mark.parametrize(
    ("column", "table"),
    [
        ("load", "load"),
        ("pv", "renewable"),
        ("Solar (kW)", "renewable"),
        ("import_rate", "price"),
        ("RRP", "price"),
    ],
)
def test_the_lines_are_for_the_table_that_the_name_suggests(inspect, tmp_path, column, table):
    (tmp_path / "a.csv").write_text(f"time,{column}\n2024-01-01T00:00Z,50\n2024-01-01T01:00Z,70\n")
    out = inspect("--column", column)[1]
    assert list(tomllib.loads(out[out.index("# For a study") :])) == [table]
