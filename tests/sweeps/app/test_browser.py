"""Each kind of project, from an uploaded file to a downloaded summary, as a user would go."""

import re
import shutil
import tomllib
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright
from pytest import approx

import sweeps
from sweeps.wording import figure
from tests.sweeps.app.serving import fortnight

MARKUP = "<img src=x onerror=alert(1)>"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
PATIENCE = 240_000  # milliseconds, since a page may wait for the solver to be compiled


@pytest.fixture(scope="module")
def tab(app):
    """A tab in Berlin. It must end with no script having failed, and no request but to the app."""
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not chromium:
        pytest.skip("needs Chromium on PATH")
    complaints, requests = [], []
    with sync_playwright() as playwright:
        flags = [
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        tab = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(
            timezone_id="Europe/Berlin"
        )
        tab.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        tab.on(
            "console", lambda message: "Content Security" in message.text and complaints.append(message.text)
        )
        tab.on("pageerror", complaints.append)
        tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda request: requests.append(request.url))
        yield tab
    assert complaints == []
    assert [url for url in requests if not url.startswith("http://127.0.0.1:")] == []


def press(tab, name):
    tab.locator("main").get_by_role("button", name=name).or_(
        tab.locator("main").get_by_role("link", name=name)
    ).click()


def field(tab, label):
    return tab.get_by_label(label).locator("visible=true")


def start(tab, app, kind, name, currency="EUR"):
    tab.goto(app.address)
    tab.get_by_role("radio", name=kind).check()
    field(tab, "Name").fill(name)
    field(tab, "Currency").fill(currency)
    press(tab, "Start with my files")


def drop(tab, box, name, table):
    file = {"name": name, "mimeType": "text/csv", "buffer": table.encode()}
    tab.locator(f"[id='{box}']").set_input_files(file)


def run(tab):
    press(tab, "go on to the run")
    press(tab, re.compile("^Run"))
    expect(tab.locator("[data-download]").first).to_be_visible()


def shown(tab, label):
    return tab.locator(".figures div", has=tab.get_by_text(label, exact=True)).locator("strong")


def download(tab, name):
    with tab.expect_download() as started:
        press(tab, name)
    return started.value.path()


def sized(app, project, **costs):
    return sweeps.size(app.folder / project / "cube.zarr", engine="local", progress=False, **costs).iloc[0]


def test_a_home(tab, app):
    start(tab, app, "Home", "Elm Street")
    meter = fortnight()[["load", "solar"]].tz_localize(None)  # with no zone and no unit
    drop(tab, "upload-load", "meter.csv", meter.to_csv())
    press(tab, "Use Europe/Berlin")
    tab.locator(".question").get_by_label("Unit").select_option(label="kW, the mean power")
    expect(tab.locator(".facts")).to_contain_text(f"{meter['load'].sum():.0f} kWh")
    expect(tab.locator(".plot .cartesianlayer")).to_have_count(1)
    press(tab, "Use it here")
    tab.locator(".question").get_by_label("Unit").select_option(label="kW, the mean power")
    press(tab, "Next: the tariff")

    field(tab, "Price of power").fill("0,30")
    field(tab, "Payment for power").fill("0,05")
    press(tab, "Add a peak")
    field(tab, "Price to buy").fill("0.45")
    field(tab, "Hours").fill("16-25")
    press(tab, "show the bills")
    expect(tab.locator(".field", has=field(tab, "Hours"))).to_contain_text("This is 25, but it is an hour")
    field(tab, "Hours").fill("4pm-9pm")
    field(tab, "Hours").press("Enter")
    net = meter["load"] - meter["solar"]
    rates = 0.3 + 0.15 * net.index.hour.isin(range(16, 21))
    bill = (net.clip(lower=0) * rates + net.clip(upper=0) * 0.05).sum()
    expect(tab.locator(".month summary strong")).to_have_text(f"{bill:.2f}")
    expect(tab.locator(".week div").first.locator("span")).to_have_text(["0.3", "0.45", "0.3"])
    press(tab, "Next: the battery")

    expect(field(tab, "Sizes to try")).to_have_value("1; 2; 5; 10; 20; 50")
    field(tab, "Discount rate").fill("3,5")
    run(tab)
    row = sized(app, "Elm Street")
    assert row["outcome"] == "interior"
    assert (
        tomllib.loads((app.folder / "Elm Street/study.toml").read_text())["finance"]["discount_rate"] == 0.035
    )
    expect(shown(tab, "NPV")).to_have_text(figure(row["npv"]))
    expect(shown(tab, "Optimal capacity")).to_have_text(figure(1000 * row["optimal_capacity"]))

    cheaper = sized(app, "Elm Street", energy_cost=250)
    with tab.expect_response(re.compile("energy_cost=250")) as first:
        field(tab, "Cost of capacity").fill("250")
    estimate = re.search(r"Its NPV</dt><dd><strong>([\d,]+)", first.value.text())[1]
    assert float(estimate.replace(",", "")) == approx(cheaper["npv"], rel=0.03)
    expect(shown(tab, "NPV")).to_have_text(figure(cheaper["npv"]))
    expect(field(tab, "Cost of capacity")).to_be_focused()
    tab.reload()
    headline = tab.locator("h1").inner_text()
    assert f"{figure(1000 * cheaper['optimal_capacity'])} kWh" in headline
    assert headline.partition(". ")[0] in download(tab, "Summary").read_text(encoding="utf-8")

    press(tab, "Keep these costs")
    expect(tab.get_by_text("Change a figure")).to_be_visible()
    assert sized(app, "Elm Street")["npv"] == approx(cheaper["npv"])


def test_a_business_with_quotes(tab, app):
    start(tab, app, "Business", "Depot", currency=MARKUP)
    load = (150 * fortnight()[["load"]].iloc[: 7 * 24]).set_axis([f"{MARKUP} (kW)"], axis=1)
    drop(tab, "upload-load", "depot.csv", load.to_csv())
    press(tab, "Next: the tariff")
    field(tab, "Price of power").fill("0.12")
    press(tab, "Add a demand charge")
    field(tab, "Charge on the peak").fill("30")
    press(tab, "Next: the battery")
    field(tab, "Sizes to try").fill("")
    for number, (name, price) in enumerate([(MARKUP, "20 000"), ("Dear", "900000")]):
        press(tab, "Add a quote")
        for label, typed in {
            "Name": name,
            "Installed price": price,
            "Capacity": "100",
            "Power": "50",
        }.items():
            tab.locator(".row").nth(number).get_by_label(label).fill(typed)
    run(tab)
    table = sweeps.compare(app.folder / "Depot/cube.zarr", engine="local", progress=False).set_index("quote")
    assert list(table.index) == [MARKUP, "none", "Dear"]
    expect(tab.locator("h1")).to_contain_text(f"Take the quote {MARKUP}.")
    expect(shown(tab, "NPV")).to_have_text(figure(table.loc[MARKUP, "npv"]))
    expect(tab.locator("tbody tr")).to_have_count(3)
    expect(tab.locator("main img")).to_have_count(0)
    assert "Dear" in download(tab, "Summary").read_text(encoding="utf-8")
    assert "xl/workbook.xml" in zipfile.ZipFile(download(tab, "Workbook")).namelist()


def test_a_trading_battery_and_a_restart(tab, app):
    start(tab, app, "Trading battery", "Hub")
    prices = fortnight()[["price"]].set_axis(["EUR/MWh"], axis=1)
    drop(
        tab,
        "upload-price",
        "prices.csv",
        prices.assign(node="north").to_csv() + (0 * prices).assign(node="south").to_csv(header=False),
    )
    tab.get_by_role("checkbox", name="north").check()
    field(tab, "When does the battery learn").select_option(index=1)
    press(tab, "Next: the battery")
    field(tab, "Cost of capacity").fill("60")
    run(tab)
    npv = figure(sized(app, "Hub")["npv"])
    expect(shown(tab, "NPV")).to_have_text(npv)
    assert "Build a battery of" in download(tab, "Summary").read_text(encoding="utf-8")

    old = app.base
    assert app.stop() == 130
    app.start()
    assert app.request(old)[0] == 403
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto(app.address)
    press(tab, "Hub")
    expect(shown(tab, "NPV")).to_have_text(npv)
    assert tab.evaluate(OVERFLOW) == 0

    tab.get_by_role("link", name="Explore").click()
    cells = sweeps.query(app.folder / "Hub/cube.zarr")
    expect(tab.locator("tbody td")).to_have_text([figure(value) for value in cells["realized_value"]])
    tab.locator(".plot .point").nth(2).click(force=True)
    expect(tab.locator("figcaption")).to_contain_text(
        f"2 June 2025, and the days after, with {cells['capacity'][2]:g} MWh"
    )
    press(tab, "Later")
    expect(tab.locator("figcaption")).to_contain_text("9 June 2025")
    tab.go_back()
    expect(tab.locator("figcaption")).to_contain_text("2 June 2025")
