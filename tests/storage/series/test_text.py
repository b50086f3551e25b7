"""Encodings, separators, titles, headers and numbers."""

import pytest

from tests.storage.series.truth import assert_reads, intervals, plain_lines

ROWS = intervals(days=1)
HEADER, *BODY = LINES = plain_lines(ROWS)
TEXT = "\n".join(LINES) + "\n"


def with_values(*cells, separator=";"):
    return [
        f"time{separator}price",
        *(f"{row.start.isoformat()}{separator}{cell}" for row, cell in zip(ROWS, cells, strict=False)),
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "Prix été €")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        ("latin-1", "Tromsø"),
        ("cp1251", "Цена на электроэнергию"),
        ("cp932", "システムプライス"),
        ("gb18030", "时间负荷"),
        ("cp949", "전력 사용량"),
        *(("cp1252", name) for name in ("Zählerstand", "Größe", "Preço médio", "Quantità", "Coût £")),
    ],
)
def test_encodings(read, encoding, name):
    assert_reads(read(TEXT.replace("price", name).encode(encoding), column=name), ROWS)


SPELLINGS = {
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "a space": TEXT.replace(",", " "),
    "aligned": TEXT.replace(",", "    ").replace("T", " "),
    "decimal commas": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": ['"' + line.replace(",", '", "').replace(".", ",") + '"' for line in LINES],
    "titles": ["Prices, day-ahead, by hour", "Exported:,2024-02-01", "Source,Exchange", "", *LINES],
    "bars in labels": [f"{HEADER},area", *(f"{line},BZN|FR" for line in BODY)],
    "labels that begin like months": [f"{HEADER},node", *(f"{line},Market 1" for line in BODY)],
    "comments": ["# a, b, c", HEADER, "# first half", *BODY[:9], "", " ", ",", "# second", *BODY[9:]],
    "commented header": ["# " + HEADER, *BODY],
    "repeated header": [HEADER, *BODY[:9], HEADER, *BODY[9:]],
    "groups and units": ["When,Market", HEADER, ",EUR/MWh", *BODY],
    "header case and spaces": [" TIME , Price\xa0", *BODY],
    "unnamed time": [",price", *BODY],
    "numbered rows": [f",{HEADER}", *(f"{number},{line}" for number, line in enumerate(BODY))],
    "trailing separators": [HEADER, *(line + "," for line in BODY)],
    "reversed": [",".join(line.split(",")[::-1]) for line in [HEADER, *BODY[::-1]]],
    "footer": [*LINES, "", "Total,512.5", "Source: an exchange, 2024, all rights reserved"],
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_of_one_table(read, content):
    assert_reads(read(content, column="price"), ROWS)


def test_a_file_without_a_header_numbers_its_columns(read):
    assert_reads(read(BODY, column="column 2"), ROWS)


def test_a_totals_row_is_left_out_with_a_note(read):
    assert 'row 26 ("Total")' in read([*LINES, "Total,512.5"]).notes[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "-0,25", "7"], [1234.5, -0.25, 7]),
        (["1,234.5", "1,234,567", "12,34,567.5"], [1234.5, 1234567, 1234567.5]),
        (["1\u202f234,5", "1\xa0000", ",5"], [1234.5, 1000, 0.5]),
        (["1'234.5", "+3", "1E-3"], [1234.5, 3, 0.001]),
        (["−1.5", "(2.5)", "3.5-", "１２"], [-1.5, -2.5, -3.5, 12]),
        (["$1.5", "-$2", "3 €", "($4.00)"], [1.5, -2, 3, -4]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["0.1", "0.30000000000000004"], [0.1, 0.1 + 0.2]),
    ],
)
def test_spellings_of_numbers(read, cells, values):
    assert list(read(with_values(*cells)).values) == values


def test_a_mark_that_could_be_either_needs_the_key(read, refusal):
    lines = with_values("45.123", "987", "46.500")
    assert 'decimal = ","' in refusal(lines)
    assert list(read(lines, decimal=",").values) == [45123, 987, 46500]
    assert list(read(lines, decimal=".").values) == [45.123, 987, 46.5]
    assert list(read(with_values("45.123", "46.500", separator=",")).values) == [45.123, 46.5]


def test_another_column_can_show_the_mark(read):
    lines = [
        line + tail for line, tail in zip(with_values("45.123", "46.500"), [";b", ";0,5", ";1"], strict=True)
    ]
    assert list(read(lines, column="price").values) == [45123, 46500]


@pytest.mark.parametrize("cell", ["", "-", "N/A", "n/e", "NaN", "null", "#DIV/0!"])
def test_marks_of_a_missing_value_are_gaps(refusal, cell):
    assert "row 3: there is no value from 2024-01-30T01:00:00+00:00" in refusal(with_values("1", cell, "3"))


@pytest.mark.parametrize("cell", ["about 2", "inf", "1e999", "2,5", "1.2.3", "12 kW", "5%"])
def test_other_text_is_refused_even_when_gaps_are_filled(refusal, cell):
    assert f'row 3: "{cell}" in column "price" is not a number' in refusal(
        with_values("1.5", cell, "3.5"), column="price", gaps="fill"
    )


def test_an_unquoted_comma_in_a_number_is_refused(refusal):
    assert "row 3: it has more cells than the header" in refusal(
        with_values("1", "1,234.5", "3", separator=",")
    )


def test_columns_are_found_by_a_unique_start(read, refusal):
    lines = ["time,price,price_ahead,Load A,Load B,x,x", *(f"{line},1,2,3,4,5" for line in BODY)]
    assert_reads(read(lines, column="PRICE"), ROWS)
    assert read(lines, column="price ah").values.iloc[0] == 1
    assert 'any of "Load A", "Load B"' in refusal(lines, column="load")
    assert 'any of "x (column 6)", "x (column 7)"' in refusal(lines, column="x")
    assert 'Did you mean "price"?' in refusal(lines, column="prise")
    assert 'set `column` to one of "price", "price_ahead"' in refusal(lines)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ([*LINES[:9], '"' + LINES[9], *LINES[10:]], "row 10: a quote opens here"),
        (TEXT + '2024-01-31T00:00Z,"12', "row 26: a quote opens here"),
        (HEADER, "no rows"),
        (LINES[:2], "only one time"),
        (with_values("-", "-"), "missing here and in every other row"),
        ("<html><body>Sign in</body></html>", "not CSV, Excel, Parquet or JSON"),
        ('{"price": [1, 2]}', "no list of records"),
        (bytes(range(256)) * 4, "not CSV, Excel, Parquet or JSON"),
    ],
)
def test_a_file_with_no_series_says_why(refusal, content, cause):
    assert cause in refusal(content, column="price")


def test_a_likely_marker_of_missing_data_is_pointed_out(read):
    assert "row 3: -9999 was read as a value" in read(with_values("1", "-9999", "3")).warnings[0]
