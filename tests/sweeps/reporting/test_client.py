"""The summary, the workbook, and the report on one battery."""

import re
import shutil
import subprocess

import openpyxl
import pytest
from pytest import approx

import sweeps
from sweeps.finance.keys import COST_KEYS
from tests.sweeps.buying.homes import FINANCE, FLAT, LARGE, LIFE, PEAK, PLANS, SMALL, compared, home, kw
from tests.sweeps.reporting.pages import names_of, text_of

FORMULA = "=1+1 <b>Sunshine Electrical and Solar, revised offer"
QUIET = {"engine": "local", "progress": False}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return sweeps.run(home(**PLANS), tmp_path_factory.mktemp("plain") / "cube.zarr", **QUIET)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Long names, every line of a cash flow, and exports that earn nothing."""
    plans = {
        f"Residential Saver Plus, {name} rates": {"tariff": each}
        for name, each in {"flat": FLAT, "peak": PEAK}.items()
    }
    study = home(
        scenario=plans,
        scenarios="choices",
        renewable=kw([0] * 8 + [3] * 4 + [0] * 12),
        finance=LIFE,
        quote={FORMULA: LARGE, "small": SMALL, "dear": LARGE | {"price": 9000}},
    )
    return sweeps.run(study, tmp_path_factory.mktemp("crowded") / "cube.zarr", **QUIET)


def test_the_summary_and_the_report_lead_with_one_answer(plain, tmp_path):
    summary = text_of(sweeps.report(plain, tmp_path / "summary.html", summary=True, **QUIET))
    report = text_of(sweeps.report(plain, tmp_path / "report.html", **QUIET))
    lead = re.search("peak is the best of two plans.*?would cost less", summary)[0]
    assert "It pays back its price in 4½ years" in lead
    assert lead in report[:600]
    assert "Total 2,190 " in summary
    assert "In today's money 5,950" in summary


def test_a_crowded_summary_prints_on_two_pages_in_plain_words(crowded, tmp_path, browser):
    page = sweeps.report(crowded, tmp_path / "summary.html", summary=True, **QUIET)
    text = text_of(page)
    assert FORMULA in text
    assert "Your exports may be paid for" in text
    assert not [word for word in (*COST_KEYS, "U′") if not word.isalpha() and word in text]
    assert all(len(digits.replace(",", "").strip("0")) <= 4 for digits in re.findall(r"\d[\d,]*", text))
    tab = browser.new_page(offline=True)
    tab.goto(page.as_uri())
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) == 2


def test_unpaid_exports_are_the_first_warning_of_the_report(crowded, tmp_path):
    text = text_of(sweeps.report(crowded, tmp_path / "report.html", **QUIET))
    assert re.search("Before you rely on this [^.]* is paid nothing for them", text)


def test_a_report_on_one_battery_searches_nothing(plain, tmp_path):
    page = sweeps.report(plain, tmp_path / "quote.html", quote="small", scenario="peak", **QUIET)
    assert "The quote small pays. It leaves you up to 1,380 EUR better off" in text_of(page)
    assert "Break-even price 4,380 EUR" in text_of(page)
    assert not {"net_value", "marginal_value"} & set(names_of(page))
    battery = {"scenario": "peak", "capacity": "7 kWh", "energy_cost": 1000, **FINANCE}
    page = sweeps.report(plain, tmp_path / "given.html", sizing=False, **battery, **QUIET)
    assert "A battery of 7 kWh / 5 kW pays. It leaves you up to 665 EUR better off" in text_of(page)


def comparison_in(path):
    """The columns of the workbook's comparison, by their headings."""
    rows = list(openpyxl.load_workbook(path, data_only=True)["Comparison"].values)
    top = next(at for at, row in enumerate(rows) if "IRR" in row)
    table = [row for row in rows[top + 1 :] if row[1]]
    return dict(zip(rows[top], map(list, zip(*table, strict=True)), strict=True))


@pytest.fixture(scope="module")
def workbook(crowded, tmp_path_factory):
    return sweeps.report(crowded, tmp_path_factory.mktemp("book") / "book.xlsx", **QUIET)


def test_the_workbook_has_live_formulas_and_names_that_stay_text(crowded, workbook):
    cells = [cell for sheet in openpyxl.load_workbook(workbook) for row in sheet for cell in row]
    formulas = " ".join(cell.value for cell in cells if cell.data_type == "f")
    assert all(name in formulas for name in ("SUM(", "NPV(", "IRR(", "discount_rate"))
    assert {cell.data_type for cell in cells if "Sunshine" in str(cell.value)} == {"s"}
    assert all(cell.number_format != "General" for cell in cells if isinstance(cell.value, float))
    assert comparison_in(workbook)["NPV (EUR)"] == approx(list(compared(crowded)["npv"]))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice on PATH")
def test_libreoffice_gives_our_figures_at_another_discount_rate(crowded, workbook, tmp_path):
    book = openpyxl.load_workbook(workbook)  # which drops the stored values, so every one is recalculated
    ((sheet, cell),) = book.defined_names["discount_rate"].destinations
    book[sheet][cell.replace("$", "")] = 0.11
    book.save(tmp_path / "changed.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", "out", "changed.xlsx"]
    subprocess.run(["soffice", profile, *convert], cwd=tmp_path, check=True, timeout=300)
    theirs = comparison_in(tmp_path / "out/changed.xlsx")
    ours = compared(crowded, discount_rate=0.11).set_index(["scenario", "quote"])
    ours = ours.loc[list(zip(theirs["Plan"], theirs["Quote"], strict=True))]
    assert theirs["NPV (EUR)"] == approx(list(ours["npv"]))
    assert theirs["Yearly cost (EUR a year)"] == approx(list(ours["yearly_cost"]))
    assert [irr for irr in theirs["IRR"] if isinstance(irr, float)] == approx(list(ours["irr"].dropna()))
