"""What the forms write into a study, and how a run stands to its cube."""

import json
import re
import tomllib

import pytest

import sweeps
from sweeps.starting.samples import sample_files
from tests.sweeps.app.serving import fault_beside

STUDY = r"""# Mine.
[load]
file = ".\site.csv"  # pasted
column = "load"

[tariff]
energy = [
  { import_rate = 0.25 },  # flat
  { import_rate = 0.1, hours = [16, 21] },  # peak
  { import_rate = -0.02, above_per_day = 5 },  # tier
]
holidays = [2025-12-25]

[grid]
capacity = { start = "2 kWh", stop = "4 kWh", count = 2 }  # sizes
efficiency = 0.9

[finance]
energy_cost = 3e2  # a guess
lifetime = 10
discount_rate = 0.05
replacements = { 5 = 0.1 }
"""


def tables(study):
    return tomllib.loads(study.read_text())


def run(app, name, **fields):
    assert app.post(f"run/{name}/study.toml", fields)[0] == 303
    return app.get(f"run/{name}/study.toml")


def test_a_form_changes_only_what_was_changed(app):
    study = app.project("kept", STUDY)
    for page in ("tariff", "costs"):  # each is sent back as it came
        shown = re.findall(
            r'<input id="([^"]+)" name="\1" value="([^"]*)"', app.get(f"{page}/kept/study.toml")
        )
        assert len(shown) > 15
        assert app.post(f"{page}/kept/study.toml", dict(shown))[0] == 303
    before = STUDY.replace("\\", "\\\\")
    assert study.read_text() == before
    app.post("costs/kept/study.toml", {"finance.energy_cost": "250,5"})
    app.post("tariff/kept/study.toml", {"removed": "tariff.energy[1]"})
    assert study.read_text() == re.sub(".*# peak\n", "", before.replace("3e2", "250.5"))


@pytest.mark.parametrize(
    ("page", "field", "typed", "message"),
    [
        ("costs", "finance.discount_rate", "700", "This is 700%, but it must be from 0% to under 100%."),
        ("costs", "finance.base_cost", "1.500", "1.500 could mean two things. Type 1500, or 1.5."),
        ("costs", "finance.lifetime", "", "Up-front costs also need lifetime"),
        ("costs", "grid.capacity", "ten", "ten is not a number."),
        ("tariff", "tariff.energy[1].months", "Smarch", "Smarch is not a list of months."),
        ("tariff", "tariff.demand[0].rate", "-3", "This is -3, but it is a price per kW a month"),
    ],
)
def test_a_fault_is_shown_beside_its_field_and_is_not_saved(app, page, field, typed, message):
    study = app.project(name := re.sub(r"\W", "", field), STUDY)
    status, text = app.post(f"{page}/{name}/study.toml", {field: typed})
    assert (status, study.read_text()) == (422, STUDY)
    assert fault_beside(text, field).startswith(message)
    assert f'name="{field}" value="{typed}"' in text


def test_a_series_that_is_only_a_path_keeps_it(app):
    study = app.project("short", 'load = "site.csv"\ncurrency = "EUR"\n[tariff]\n')
    app.post("data/short/study.toml", {"load.column": '"solar (kW)"'})
    assert tables(study) == {
        "load": {"file": "site.csv", "column": "solar (kW)"},
        "currency": "EUR",
        "tariff": {},
    }
    status, text = app.post("tariff/short/study.toml", {})
    assert (status, fault_beside(text, "tariff.energy[0].import_rate")[:14]) == (422, "Type the price")


@pytest.mark.parametrize("kind", ["home", "business", "trading"])
def test_an_example_is_ready_for_its_costs_with_nothing_to_answer(app, kind):
    app.post("", {"kind": kind, "name": f"{kind}-example", "currency": "CHF", "example": ""})
    assert "Needs an answer" not in app.get(f"data/{kind}-example/study.toml")
    sizes = re.search(r'name="grid.capacity" value="([^"]+)"', app.get(f"costs/{kind}-example/study.toml"))[1]
    assert app.post(f"costs/{kind}-example/study.toml", {"grid.capacity": sizes})[0] == 303
    study = sweeps.Study.from_file(app.folder / f"{kind}-example/study.toml")
    assert (study.currency, study.has_controller, study.has_site) == ("CHF", True, kind != "trading")


def test_an_old_page_does_not_undo_a_later_edit(app):
    study = app.project("edited", STUDY)
    version = re.search(r'name="version" value="(\w+)"', app.get("text/edited/study.toml"))[1]
    study.write_text(later := f"{STUDY}fade = 0.02\n")
    status, text = app.post("text/edited/study.toml", {"version": version, "draft": "# typed"})
    assert (status, "changed elsewhere" in text, "# typed" in text, study.read_text()) == (
        422,
        True,
        True,
        later,
    )


def test_a_record_replaces_the_typed_rates_and_a_plan_has_its_own(app):
    study, page = app.project("plans", STUDY), "tariff/plans/study.toml"
    status, text = app.upload(page, "record", "bad.json", json.dumps({"items": []}))
    assert (status, "It holds no rate" in text, study.read_text()) == (422, True, STUDY)
    app.post(page, {"then": "add-plan", "plan-name": "Record"})
    app.upload(f"{page}?plan=Record", "record", "rate.json", sample_files()["rate.json"])
    plans = {name: plan["tariff"].keys() - {"holidays"} for name, plan in tables(study)["scenario"].items()}
    assert (plans, tables(study)["scenarios"]) == (
        {"Current plan": {"energy"}, "Record": {"urdb"}},
        "choices",
    )
    assert "16:00 to 21:00: imports 0.17, exports 0, demand 27 per kW" in app.get(f"{page}?plan=Record")
    app.post(f"{page}?plan=Record", {"then": "remove-plan"})
    assert tables(study) == tomllib.loads(STUDY.replace("\\", "\\\\"))
    assert "# peak" in study.read_text()


def test_results_that_no_longer_fit_are_flagged_and_replaced_only_when_asked(app):
    study, answer = app.project("stale", STUDY), "answer/stale/cube.zarr"
    assert "up to date" in run(app, "stale")
    assert "Run it again" not in app.get(answer)

    app.post("costs/stale/study.toml", {"grid.efficiency": "80"})  # the cube would widen, and hold both
    assert "no longer lists" in app.get("run/stale/study.toml")
    assert "Run it again" in app.get(answer)
    run(app, "stale", overwrite="")
    assert list(sweeps.open_cube(study.with_name("cube.zarr"))["efficiency"]) == [0.8]

    data = study.with_name("site.csv")
    data.write_text(data.read_text().replace(",0.", ",1."))
    assert "Run it again" in app.get(answer)
    assert "[load] differs in" in run(app, "stale")


def test_a_cancelled_run_stops_and_lets_go_of_its_cube(app):
    many = STUDY.replace("count = 2", "count = 20000").replace(
        "holidays", "demand = [{ rate = 9 }]\nholidays"
    )
    study = app.project("long", many)
    app.post("run/long/study.toml", {})
    assert "Cancel" in app.request(f"{app.base}run/long/study.toml")[1]
    study.write_text(STUDY)
    app.post("run/long/study.toml", {"cancel": ""})
    assert "up to date" in run(app, "long", overwrite="")


def test_a_cube_with_no_study_is_listed_and_explored(app):
    study = app.project("bare", STUDY.replace("efficiency = 0.9", "efficiency = [0.8, 0.9]"))
    cube = sweeps.run(study, app.folder / "old.zarr", engine="local", progress=False)
    assert "explore/old.zarr" in app.get("")
    text = app.get("explore/old.zarr?variable=discharged&x=efficiency&y=capacity&view=map")
    chart = json.loads(re.search(r'application/json">(.*?)</script>', text)[1])["data"][0]
    assert chart["z"][1][0] == pytest.approx(
        cube["discharged"].sel(capacity=0.004, efficiency=0.8).item(), rel=1e-3
    )
    assert "with 4 kWh" in app.get(chart["customdata"][1][0].removeprefix(app.base))
