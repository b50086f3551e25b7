import math
import re
from pathlib import Path

import pytest

import sweeps
from sweeps.starting import demo
from sweeps.starting.generated import generated_year
from tests.sweeps.engines.hosts import BIN, Host
from tests.sweeps.sizing.markets import command

README = Path(__file__).parents[3] / "README.md"


def test_the_generated_year_looks_like_a_sunny_market():
    year = generated_year()
    by_hour = year.groupby(year.index.hour)
    assert len(year) == 365 * 48
    assert year.equals(generated_year())
    assert by_hour["price"].mean().idxmin() == by_hour["renewable"].mean().idxmax() == 12
    assert by_hour["price"].mean().idxmax() in (18, 19)
    assert 0.03 < (year["price"] < 0).mean() < 0.2
    assert 5 < (year["price"] > 500).sum() < 100


@pytest.mark.ray
def test_the_demo_runs_through_ray_to_an_interior_optimum():
    with Host() as host:
        done = host.must_run(BIN / "sweeps", "demo")
        assert "on Ray" in done.stderr
        assert "interior" in done.stdout
        assert "largest capacity" not in done.stderr
        files = {path.name for path in (host.folder / "demo").iterdir()}
        assert files == {"study.toml", "generated-year.csv", "cube.zarr", "report.html"}
        assert "generated data" in (host.folder / "demo/report.html").read_text(encoding="utf-8")


def test_running_again_resumes_and_a_local_demo_stays_local(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "sweeps.engines.EngineOptions.__post_init__", lambda options: engines.add(options.engine)
    )
    engines = set()
    series, _, rest = demo.study_text("demos", "merchant").partition("[grid]")
    finance = "[finance]" + rest.partition("[finance]")[2]
    monkeypatch.setattr(
        demo,
        "study_text",
        lambda *_: f"{series}[grid]\ncapacity = 80\nefficiency = 0.9\nduration = 4\n{finance}",
    )
    first = sweeps.demo(tmp_path, engine="local")
    assert sweeps.demo(tmp_path, engine="local").equals(first)
    assert sweeps.status(tmp_path / "cube.zarr")["computed_in_last_run"] == 0
    assert engines == {"local"}


@pytest.mark.parametrize("kind", ["community", "solar-farm"])
def test_a_sites_demo_finds_a_battery_and_solar_inside_its_grid(tmp_path, capsys, kind):
    status, out, notes = command(capsys, "demo", tmp_path, "--kind", kind, "--engine", "local")
    assert (status, "interior" in out) == (0, True)
    figures = re.findall(r"^(\w+) +(-?[\d,.]+)", out, re.MULTILINE)
    best = {column: float(figure.replace(",", "")) for column, figure in figures}
    scales = sweeps.Study.from_file(tmp_path / "study.toml").grid.axes["renewable_scale"]
    assert scales[0] < best["renewable_scale"] < scales[-1]
    if kind == "community":
        (quoted,) = re.findall(r"^Build .*", README.read_text(encoding="utf-8"), re.MULTILINE)
        assert quoted in notes.splitlines()
    assert best["project_npv"] > best["npv"] > 0  # the solar pays, and so does the battery
    assert 0.5 < best["foresight_share"] < 1


@pytest.mark.parametrize("kind", ["merchant", "community", "solar-farm"])
def test_a_folder_of_the_released_demo_keeps_its_study_unless_that_was_edited(tmp_path, monkeypatch, kind):
    class SweepReachedError(BaseException):
        pass

    def run(study, *_, **__):
        raise SweepReachedError(sweeps.Study.from_file(study).uncertainty.foresight)

    monkeypatch.setattr(sweeps, "run", run)
    released = (Path(__file__).parent / "released" / f"{kind}.toml").read_text(encoding="utf-8")
    study = tmp_path / "study.toml"
    study.write_text(released, encoding="utf-8")
    with pytest.raises(SweepReachedError, match="True"):
        sweeps.demo(tmp_path, engine="local", kind=kind)
    assert study.read_text(encoding="utf-8") == released

    study.write_text(released + "fade = 0.02\n", encoding="utf-8")
    with pytest.raises(sweeps.InputError, match="not as the demo wrote it"):
        sweeps.demo(tmp_path, engine="local", kind=kind)


def test_the_guides_files_can_be_written_again_but_replace_none_of_a_users(tmp_path, capsys):
    assert [command(capsys, "demo", tmp_path, "--data-only")[0] for _ in range(2)] == [0, 0]
    (tmp_path / "spot.csv").write_text("mine")
    status, _, notes = command(capsys, "demo", tmp_path, "--data-only")
    assert (status, "spot.csv" in notes, (tmp_path / "spot.csv").read_text()) == (2, True, "mine")


@pytest.mark.parametrize("kind", ["merchant", "community", "solar-farm"])
def test_a_new_study_has_free_periods_and_is_valid_with_every_line_in_use(tmp_path, kind):
    path = sweeps.init(tmp_path, kind=kind)
    study = sweeps.Study.from_file(path)
    assert (study.grid.axes["period"], study.has_site) == ((math.inf,), kind != "merchant")
    assert study.has_controller
    text = re.sub(r"^# (?=\[\w+\] *(#|$)|\w+ = )", "", path.read_text(), flags=re.MULTILINE)
    path.write_text(text)
    assert sweeps.Study.from_file(path).finance.lifetime


def test_an_unknown_kind_writes_nothing(tmp_path):
    for start in (sweeps.init, sweeps.demo):
        with pytest.raises(sweeps.InputError, match="one of 'merchant', 'community', 'solar-farm'"):
            start(tmp_path / "new", kind="home")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["study.toml", "generated-year.csv", "cube.zarr", "report.html"])
def test_a_users_own_file_is_left_alone(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    status, _, notes = command(capsys, "demo", tmp_path, "--engine", "local")
    assert status == 2
    assert name in notes
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
