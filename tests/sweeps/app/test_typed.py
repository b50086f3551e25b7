import pytest

from sweeps.app.typed import HOURS, MONEY, MONTH_LIST, NUMBER, PERCENT, several, size


@pytest.mark.parametrize(
    ("notation", "text", "value"),
    [
        (NUMBER, "0,285", 0.285),
        (NUMBER, "1.125", 1.125),
        (NUMBER, "−,5", -0.5),
        (MONEY, "135 000", 135_000),
        (MONEY, "1,234.5", 1234.5),
        (MONEY, "1.234,5", 1234.5),
        (MONEY, "1.234.567", 1_234_567),
        (PERCENT, "7,1 %", 0.071),
        (size("kWh"), "13,5 kwh", "13.5 kWh"),
        (several(NUMBER), "1,5; 2, 4 8", [1.5, 2, 4, 8]),
        (several(size("kWh")), "50 100 200", ["50 kWh", "100 kWh", "200 kWh"]),
        (HOURS, "22:00 to 6.30", [22, "06:30"]),
        (HOURS, "12am-12pm", [0, 12]),
        (MONTH_LIST, "November – Feb", [11, 12, 1, 2]),
        (MONTH_LIST, "Jan to Mar and October", [1, 2, 3, 10]),
    ],
)
def test_a_value_is_read_as_it_is_typed_and_shown_so_that_it_reads_the_same(notation, text, value):
    assert notation.read(text) == value
    again = notation.read(notation.show(value))
    assert (sorted(again) == sorted(value)) if notation is MONTH_LIST else (again == value)


@pytest.mark.parametrize(
    ("notation", "text"),
    [
        (NUMBER, "1,500"),
        (NUMBER, "nan"),
        (NUMBER, "1,2,3"),
        (MONEY, "135.000"),
        (size("kWh"), "2 MWh"),
        (several(NUMBER), "2,4,8"),
        (several(NUMBER), "1 000"),
        (HOURS, "4-9pm"),
        (MONTH_LIST, "13"),
    ],
)
def test_what_is_ambiguous_is_refused(notation, text):
    with pytest.raises(ValueError, match="Type"):
        notation.read(text)
