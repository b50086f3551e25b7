import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweeps
from sweeps.cube.opening import as_cube
from sweeps.inputs.scenario_studies import scenario_studies
from sweeps.notices import merge_scenarios, note, texts
from sweeps.running.bundle import write_bundle
from tests.sweeps.running.conftest import PRICES

GRID = {"capacity": [1, 2], "efficiency": 1}
A_YEAR = 2190 * 160  # of each MWh on PRICES


def generated(start, periods, step, zone):
    times = pd.date_range(start, periods=periods, freq=step, tz=zone)
    return pd.Series(np.random.default_rng(periods).normal(50, 30, periods).round(2), times)


WINTER = generated("2024-01-30", 96, "h", "Europe/Berlin")
UNLIKE = {
    "winter": {"price": WINTER, "surfaces": {"start": "2024-01-30", "end": "2024-01-30T02:00", "levels": 2}},
    "summer, 30 min": {"price": generated("2023-07-01", 96, "30min", "Australia/Sydney")},
    "site": {"price": WINTER, "load": WINTER.abs() / 50, "tariff": {"energy": [{"import_rate": 0.05}]}},
    "chain": {
        "price": WINTER,
        "renewable": WINTER.abs() / 50,
        "market": {"supply_slope": 1},
        "uncertainty": {"renewable_states": 2},
        "surfaces": {"start": "2024-01-30T01:00", "end": "2024-01-30T03:00", "levels": 3},
    },
}


@pytest.fixture
def run(out):
    def run(scenario, *, out=out, redo=(), grid=GRID, **tables):
        study = sweeps.Study(scenario=scenario, grid=grid, **tables)
        return sweeps.run(study, out, engine="local", workers=2, redo=redo)

    return run


def scaled(**scales):
    return {label: {"price": PRICES * scale} for label, scale in scales.items()}


def scales_of(cube):
    """Each scenario's multiple of PRICES, as its values give it away."""
    scales = (cube["value"] / cube["capacity"] / A_YEAR).round(9).to_series().groupby("scenario").unique()
    return {label: scale for label, (scale,) in scales.items()}


def test_each_equals_the_same_study_run_alone_however_the_cube_grew(run, out, tmp_path):
    labels = ["summer, 30 min", "winter", "site", "chain"]
    for count in range(1, 5):
        cube = run({label: UNLIKE[label] for label in labels[:count]})
    xr.testing.assert_equal(cube, run(UNLIKE, out=tmp_path / "at once"))
    xr.testing.assert_equal(xr.open_zarr(out, chunks=None).load(), cube)
    assert cube["month"].to_numpy().tolist() == ["2023-07", "2024-01", "2024-02"]
    assert cube["bill"].drop_sel(scenario="site").isnull().all()

    surfaces = sweeps.open_cube(out, group="surfaces")
    for label, part in as_cube(out).scenarios().items():
        place = tmp_path / label
        alone = as_cube(sweeps.run(sweeps.Study(grid=GRID, **UNLIKE[label]), place, engine="local"))
        xr.testing.assert_equal(part.dataset, alone.dataset)
        pd.testing.assert_frame_equal(part.inputs.series, alone.inputs.series)
        assert (part.axes, part.study, part.problem.months) == (alone.axes, alone.study, alone.problem.months)
        own = surfaces.sel(scenario=label, drop=True)
        if "surfaces" in UNLIKE[label]:
            expected = sweeps.open_cube(place, group="surfaces")
            xr.testing.assert_equal(own.reindex_like(expected), expected)
            assert own["value_function"].count() == expected["value_function"].count()
        else:
            assert not own["value_function"].count()


@pytest.mark.filterwarnings("error")
def test_plain_xarray_reads_the_series_and_weights(run, out):
    run({"a": {"price": PRICES, "weight": 3}, "b": {"price": WINTER, "weight": 1}})
    for opener in (sweeps.open_cube, lambda path, group: xr.open_zarr(path, group=group, chunks=None)):
        price = opener(out, group="inputs")["price"].sel(scenario="a").dropna("step")
        assert price.to_numpy().tolist() == PRICES.tolist()
        np.testing.assert_array_equal(price["time"], PRICES.index.tz_convert(None))
        assert opener(out, group="scenarios")["weight"].to_series().to_dict() == {"a": 0.75, "b": 0.25}


def test_adding_one_computes_only_its_cells_and_dropping_one_deletes_nothing(run, solved, out):
    run(scaled(b=2, d=4))
    assert scales_of(run(scaled(a=1, c=3, d=4))) == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert len(solved) == 8
    kept = as_cube(out).scenarios()["b"]
    assert (kept.weight, kept.inputs.series["price"].tolist()) == (0.25, (2 * PRICES).tolist())

    run({"a": {"price": PRICES, "weight": 5}}, grid=GRID | {"capacity": 3})
    found = sweeps.status(out)
    assert [found[key] for key in ("done", "not_requested", "scenarios", "unfinished_scenarios")] == [
        9,
        3,
        4,
        [],
    ]
    assert [part.weight for part in as_cube(out).scenarios().values()] == [1, 0, 0, 0]


def test_an_edited_one_is_refused_by_name_and_can_be_redone_alone(run, solved, out):
    run(scaled(low=1, high=2, mid=3))
    edited = scaled(low=1, high=5, mid=3)
    with pytest.raises(
        sweeps.InputError, match=r"(?s)Scenario .high.: \[price\] differs.*pass --redo high\."
    ):
        run(edited)
    edited["mid"]["market"] = {"supply_slope": 1}
    with pytest.raises(sweeps.InputError, match=r"Scenario .mid.: market\.supply_slope was 0, and is now 1"):
        run(edited, redo="high")
    with pytest.raises(sweeps.InputError, match=r"no such scenario\. Did you mean high"):
        run(edited, redo="hihg")
    with pytest.raises(sweeps.InputError, match=r"keeps but the study no longer lists"):
        run(scaled(higher=5), redo="high")

    solved.clear()
    assert scales_of(run(scaled(low=1, high=5, mid=3), redo="high")) == {"high": 5, "low": 1, "mid": 3}
    assert solved == [1, 2]
    assert as_cube(out).scenarios()["high"].inputs.series["price"].max() == 500


def test_redoing_one_on_other_dates_keeps_the_months_of_the_rest(run):
    before = run({"a": {"price": PRICES.shift(-20, freq="D")}, "b": {"price": PRICES}})
    after = run({"a": {"price": PRICES.shift(40, freq="D")}, "b": {"price": PRICES}}, redo="a")
    assert after["month"].to_numpy().tolist() == ["2024-01", "2024-02"]
    xr.testing.assert_equal(*(cube.sel(scenario="b").dropna("month") for cube in (before, after)))


def test_weights_and_costs_change_no_cell(run, solved, out):
    run(scaled(a=1))
    run({"a": {"price": PRICES, "weight": 2, "finance": {"annual_cost": 7}}})
    assert len(solved) == 2
    assert as_cube(out).scenarios()["a"].study.finance.annual_cost == 7


def test_a_cube_has_scenarios_or_it_has_none(run, out):
    run({}, price=PRICES)
    with pytest.raises(sweeps.InputError, match="has no scenarios, but the study does"):
        run(scaled(a=1))
    shutil.rmtree(out)
    run({"base": {}}, price=PRICES)
    with pytest.raises(sweeps.InputError, match="has scenarios, but the study has none"):
        run({}, price=PRICES)
    with pytest.raises(sweeps.InputError, match="Choose one, as in scenario=base"):
        as_cube(out).problem  # noqa: B018


@pytest.mark.parametrize("lost", ["inputs/price/c/0/0", "scenarios/record/c/0"])
def test_what_is_lost_of_the_scenarios_is_restored_only_by_the_same_study(lost, run, solved, out):
    run(scaled(a=1, b=2))
    (out / lost).unlink()
    for other in (scaled(a=1), scaled(a=1, b=3)):
        with pytest.raises(sweeps.InputError, match=r"damaged|not the same"):
            run(other)
    run(scaled(a=1, b=2))
    assert len(solved) == 4
    assert as_cube(out).scenarios()["b"].inputs.series["price"].max() == 200


FORMS = {
    "column": 'file = "wide.csv"\ncolumn = "HB_*"\neach = "column"',
    "file": 'file = "nodes/*.csv"\neach = "file"',
    "label": 'file = "long.csv"\ncolumn = "price"\neach = "node"',
    "tables": 'file = "wide.csv"\n[scenario]\nHB_A.price.column = "HB_A"\nHB_B.price = "nodes/HB_B.csv"',
}


@pytest.fixture
def nodes(folder):
    wide = pd.DataFrame({"HB_B": 2 * PRICES, "HB_A": PRICES, "LZ_C": 3 * PRICES}).rename_axis("time")
    wide.to_csv("wide.csv")
    hubs = wide.filter(like="HB_")
    hubs.melt(var_name="node", value_name="price", ignore_index=False).to_csv("long.csv")
    Path("nodes").mkdir()
    for name, prices in hubs.items():
        prices.rename("price").to_csv(f"nodes/{name}.csv")

    def write(keys):
        Path("study.toml").write_text(f"[grid]\ncapacity = [1, 2]\nefficiency = 1\n[price]\n{keys}\n")
        return "study.toml"

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_form_makes_the_same_cube_and_so_does_its_bundle(form, nodes, folder, solved):
    cube = sweeps.run(nodes(FORMS[form]), "cube", engine="local")
    assert scales_of(cube) == {"HB_A": 1, "HB_B": 2}

    (folder / "job").mkdir()
    write_bundle("study.toml", folder / "job")
    shutil.rmtree("nodes")
    for file in folder.glob("*.csv"):
        file.unlink()
    xr.testing.assert_equal(sweeps.run("job/study.toml", "cube", engine="local"), cube)
    assert len(solved) == 4


def test_series_with_each_are_paired_by_label(nodes):
    load = '\n[load]\nfile = "wide.csv"\nunit = "MW"\neach = "column"\ncolumn = '
    studies = scenario_studies(sweeps.Study.from_file(nodes(FORMS["file"] + load + '"HB_*"')))
    assert [(each.price.file, each.load.column) for each in studies.values()] == [
        ("nodes/HB_A.csv", "HB_A"),
        ("nodes/HB_B.csv", "HB_B"),
    ]
    with pytest.raises(sweeps.InputError, match=r"only one has .LZ_C."):
        sweeps.check(nodes(FORMS["file"] + load + '"*"'))


def test_a_reserve_with_each_keeps_its_rules(nodes):
    reserve = '\n[reserves.fcr]\nfile = "wide.csv"\neach = "column"\ndirection = "up"\nbacking = 2'
    studies = scenario_studies(sweeps.Study.from_file(nodes('file = "nodes/HB_A.csv"' + reserve)))
    assert {
        label: (it.reserves["fcr"].column, it.reserves["fcr"].backing) for label, it in studies.items()
    } == {label: (label, 2) for label in ("HB_A", "HB_B", "LZ_C")}


def test_what_is_said_of_many_is_said_once():
    said = {
        "a": ["Shared.", 'Column "a" of a.csv has 3 gaps.', "solver.levels is idle."],
        "b": ["Shared.", 'Column "b" of b.csv has 40 gaps.', "market.max_price is idle."],
    }
    notices = {label: [note("code", text) for text in sentences] for label, sentences in said.items()}
    assert texts(merge_scenarios(notices)) == [
        "Shared.",
        'Scenario "a", and likewise "b": Column "a" of a.csv has 3 gaps.',
        'Scenario "a": solver.levels is idle.',
        'Scenario "b": market.max_price is idle.',
    ]


def test_all_the_bad_ones_are_named_before_any_work(nodes, command):
    Path("nodes/empty.csv").write_text("time,price\n")
    every_five_hours = pd.date_range("2024", periods=4, freq="5h", tz="UTC", name="time")
    PRICES.set_axis(every_five_hours).rename("price").to_csv("nodes/odd step.csv")
    nodes(FORMS["file"])
    status, _, complaint = command("run study.toml --out cube --engine local")
    assert status == 2
    assert "2 of 4 scenarios cannot be used" in complaint
    assert '"empty": [price] nodes/empty.csv' in complaint
    assert '"odd step": grid.period has 24 hours' in complaint
    assert not Path("cube").exists()


@pytest.mark.parametrize(
    ("limit", "most"),
    [
        ("inputs.scenario_studies.MAX_SCENARIOS", 1),
        ("study.grid.MAX_CELLS", 3),
        ("running.preparation.MAX_SCENARIO_VALUES", 7),
    ],
)
def test_a_study_past_a_limit_is_refused(limit, most, nodes, monkeypatch):
    monkeypatch.setattr(f"sweeps.{limit}", most)
    with pytest.raises(sweeps.InputError, match="limit"):
        sweeps.check(nodes(FORMS["column"]))


def test_check_and_status_show_them_and_a_note_is_given_once(nodes, command):
    nodes(FORMS["column"] + '\n[load]\nfile = "wide.csv"\ncolumn = "LZ_C"\nunit = "MW"')
    _, output, notes = command("check study.toml --format json")
    facts = json.loads(output)
    assert (facts["cells"], facts["axes"]["scenario"]) == (4, ["HB_A", "HB_B"])
    assert [each["series"]["price"]["max"] for each in facts["scenarios"].values()] == [100, 200]
    assert notes.count("[load] changes no value") == 1
    assert "HB_B" in command("check study.toml")[1]
    assert command("run study.toml --out cube --engine local --redo HB_A")[0] == 0
    assert json.loads(command("status cube")[1])["scenarios"] == 2
