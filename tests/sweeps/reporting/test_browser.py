import pytest

import sweeps
from tests.sweeps.reporting.conftest import COLUMN, CURRENCY

OPTIMUM = "document.querySelector('#net_value .plot').data.at(-1).y[0]"
DAY_WIDTH = "document.querySelector('#dispatch .nsewdrag').getBBox().width"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def tab(page, browser):
    """The report in Chromium. It must end with no complaint, and no request but for itself."""
    complaints, requests = [], []
    tab = browser.new_page(offline=True)
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", complaints.append)
    tab.on("dialog", complaints.append)
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page.as_uri())
    yield tab
    assert complaints == []
    assert requests == [page.as_uri()]


def test_every_chart_is_drawn(tab):
    assert tab.locator("figure .cartesianlayer").count() == 11


def test_the_selector_shows_another_design(tab, cube):
    before = tab.evaluate(OPTIMUM)
    design = {"objective": "welfare", "efficiency": 0.8, "initial_level": 0.5, "period": 24}
    for axis, label in zip(design, ["welfare", "80%", "50%", "24 h"], strict=True):
        tab.select_option(f"select[name={axis}]", label=label)
    net_value = sweeps.size(cube, **design)["net_value"].item()
    assert before != tab.evaluate(OPTIMUM) == round(net_value)
    assert f"{net_value:,.0f}" in tab.inner_text("#verdict")


def test_markup_in_a_title_a_currency_or_a_column_shows_as_text(tab):
    assert tab.title() == "<i>Ours</i>"
    assert CURRENCY in tab.inner_text("h1")
    assert CURRENCY in tab.inner_text("#dispatch figcaption")
    assert tab.text_content("#value .ytitle") == f"Value a year ({CURRENCY})"
    assert COLUMN in tab.inner_text(".assumptions")
    assert tab.locator("main img, main b, main i").count() == 0


def test_it_fits_a_phone_and_prints(tab):
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.wait_for_function(f"() => {OVERFLOW} === 0")
    tab.wait_for_function(f"() => {DAY_WIDTH} > 250")  # its long legend is not beside it
    assert 3 <= tab.pdf(format="A4").count(b"/Type /Page\n") <= 5
    assert tab.evaluate(OVERFLOW) == 0
