import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps import InputError, Study
from sweeps.study import origin_of, to_json

TEXT = """\
currency = "€"
[price]
file = "prices.csv"
[horizon]
start = 2024-01-01
[grid]
capacity = [1, 2]
efficiency = 0.9
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "study.toml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return Study.from_file(path)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_the_encoding_and_line_ends_make_no_difference(encoding, newline, read):
    assert to_json(read(TEXT.replace("\n", newline), encoding)) == to_json(read(TEXT))


def test_a_code_page_may_stand_in_a_comment_but_is_not_guessed_in_a_value(read):
    assert read(TEXT.replace('"€"', '"EUR" # März'), "cp1252").currency == "EUR"
    with pytest.raises(InputError, match="line 1: the text is not UTF-8"):
        read(TEXT, "cp1252")


@pytest.mark.parametrize(
    ("written", "file"),
    [
        (r'"data\new.csv"', "data/new.csv"),
        (r'"C:\Users\anna\prices.csv"', "C:/Users/anna/prices.csv"),
        (r'"data\\prices.csv"', "data/prices.csv"),
        (r"'data\prices.csv'", "data/prices.csv"),
        (r'"\\server\share\p.csv"', "//server/share/p.csv"),
        (r'"m\u00e4rz.csv"', "märz.csv"),
        ('[\n "a\\b[1].csv",\n "a\\t.csv"]', ["a/b[1].csv", "a/t.csv"]),
    ],
)
def test_a_windows_path_is_read_as_it_was_meant(written, file, read):
    assert read(TEXT.replace('"prices.csv"', written)).price.file == file


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("wear_cost = 0,5", "Write a decimal with a point"),
        ("wear_cost = .5", "Write a zero before the point"),
        ("initial_level = 50%", "0.9 for 90%"),
        ("duration = 2 hours", "with no unit"),
        ("objective = profit", "Put text in quotes"),
        ("objective = “profit”", "straight quotes"),
        ("efficiency = 0.8", "given twice"),
        ("period: 24", "key = value"),
        ("period = [24,", "not valid TOML"),
    ],
)
def test_a_syntax_error_gives_its_line_and_a_fix(line, fix, read):
    with pytest.raises(InputError, match=r"study.toml, line 9: ") as refusal:
        read(TEXT + line + "\n")
    assert line in str(refusal.value)
    assert fix in str(refusal.value)


def test_a_fault_names_the_file(read):
    with pytest.raises(InputError, match=r"study.toml: grid.efficiency is 90"):
        read(TEXT.replace("0.9", "90"))


def test_paths_stay_relative_to_the_file_after_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(TEXT, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    study = Study.from_file("study.toml")
    monkeypatch.chdir(tmp_path.parent)
    assert origin_of(study).folder.samefile(tmp_path)


def test_what_is_not_a_study_is_refused(tmp_path, read):
    with pytest.raises(InputError, match=r"does not exist. `sweeps init`"):
        Study.from_file(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        Study.from_file(tmp_path)
    with pytest.raises(InputError, match="is over 4 MB"):
        read("#" * 5_000_000)
    with pytest.raises(InputError, match="too deep"):
        read("a = " + "[" * 5000)


@given(st.integers(0, len(TEXT)), st.integers(0, 6), st.text("[]{}=,.\"'\\\n-0einfatrue ", max_size=6))
def test_an_edited_study_is_read_or_cleanly_refused(read, at, removed, added):
    try:
        assert read(TEXT[:at] + added + TEXT[at + removed :]).grid.cells >= 1
    except InputError as refusal:
        assert "study.toml" in str(refusal)  # noqa: PT017


def test_a_path_given_to_study_itself_gets_its_fix():
    with pytest.raises(InputError, match=r"Study\.from_file"):
        Study("study.toml")
