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
from tests.sweeps.sizing.markets import hourly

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
    assert "It pays back its price in 7 years" in lead
    assert lead in report[:600]
    assert "Total 2,190 " in summary
    assert re.search("Gain over 10 years 1,9[34]0 EUR", summary)  # 1,935: the NPV of 5,950, less 10 × 401.5
    assert re.search("Leaving the cheapest plan −4,0[12]0 Total 1,9[34]0 In today's money 1,9[34]0", summary)


def summary_of(study, folder, **options):
    cube = sweeps.run(study, folder / "cube.zarr", **QUIET)
    return text_of(sweeps.report(cube, folder / "summary.html", summary=True, **options, **QUIET))


def test_a_loan_is_on_the_first_page_and_out_of_the_payback(tmp_path):
    loan = {"discount_rate": 0.1, "debt_share": 0.9, "interest_rate": 0, "debt_term": 5}
    study = home(tariff=PEAK, quote={"a": LARGE | {"price": 8000}}, finance=FINANCE | loan)
    first, second = summary_of(study, tmp_path).split("Page 1 of 2")
    assert "a loan of 7,200 EUR, which leaves you 800 EUR to pay at the start" in first
    assert "With no loan, pays back in 7½ years a return of 6% a year" in first  # 8,000 over 1,095
    assert "Without the loan, the gain turns into a loss of 1,270 EUR" in second
    assert "only 76% of the loan's payments" in second


def test_what_was_assumed_of_a_meter_and_an_outlook(tmp_path):
    meter = {"load": kw([1] * 8 + [0] * 4 + [1] * 12), "renewable": kw([0] * 8 + [2] * 4 + [0] * 12)}
    study = home(tariff=PEAK, finance=FINANCE | {"outlook": {"energy_rates": [1, 0.9, 0.8, 0.8]}}, **meter)
    text = summary_of(study, tmp_path)
    assert "The site imports 7,300 kWh and exports 2,920 kWh a year" in text
    assert "Energy rates are 80% of today's from year 3 on, and 90% to 100% before that" in text
    assert "is scaled up from these 4 days" in text


@pytest.mark.parametrize("key", ["base_year", "first_year"])
def test_yearly_sums_are_those_of_the_chosen_year(tmp_path, key):
    """The home uses 1 kW in 2021, and 2 kW in 2022, when peak costs 4,380 and flat 3,540.5."""
    load = {"file": hourly([1] * 8760 + [2] * 8760, "2021-01-01"), "unit": "kW"}
    study = home(load=load, quote={"large": LARGE}, **PLANS)
    assert "Total 4,380 " in summary_of(study, tmp_path, scenario="peak", **{key: 2022})
    page = sweeps.report(
        tmp_path / "cube.zarr", tmp_path / "full.html", scenario="peak", **QUIET, **{key: 2022}
    )
    assert "from 4,380 with no battery" in page.read_text(encoding="utf-8")
    table = compared(tmp_path / "cube.zarr", **{key: 2022}).set_index(["scenario", "quote"])
    assert dict(table["total_bill"]["peak"]) == approx({"none": 4380, "large": 4380 - 1095})
    assert table["yearly_cost"]["peak", "large"] == approx(4380 - 1095 + 500)
    plans_alone = home(load=load, quote={}, grid={"capacity": "1 kWh", "efficiency": 1}, **PLANS)
    assert list(compared(plans_alone, **{key: 2022})["total_bill"]) == approx([3540.5, 4380])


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
