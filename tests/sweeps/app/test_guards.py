"""The app answers only its own tab, and keeps within its folder."""

import psutil
import pytest

from sweeps.limits import MAX_UPLOAD_BYTES
from tests.sweeps.app.serving import fortnight
from tests.sweeps.sizing.markets import command

GRID = "[grid]\ncapacity = 0.005\nefficiency = 0.9\n"
SITE = f'[load]\nfile = "site.csv"\ncolumn = "load"\n{GRID}[tariff]\nenergy = [{{ import_rate = 0.3 }}]\n'


@pytest.fixture(scope="module")
def outside(app):
    """A folder beside the app's, with a file that would be read if it were allowed."""
    (folder := app.folder.parent / "outside").mkdir()
    fortnight().add_suffix(" (kW)").assign(classified=1).to_csv(folder / "secret.csv")
    (folder / "study.toml").write_text("# classified\n")
    (app.folder / "door").symlink_to(folder)
    return folder


def test_it_listens_on_loopback_alone(app):
    listening = [
        each for each in psutil.Process(app.process.pid).net_connections() if each.status == "LISTEN"
    ]
    assert [tuple(each.laddr) for each in listening] == [("127.0.0.1", app.port)]


def test_a_request_without_the_token_is_refused(app):
    assert app.request(f"{app.base}static/app.css")[0] == 200
    for path in (
        "/",
        "/static/app.css",
        f"{app.base[:-2]}/",
        f"{app.base[:-1]}x/",
        "/%C3%A9/",
        f"/x{app.base}",
    ):
        status, text = app.request(path)
        assert status == 403
        assert app.base not in text


@pytest.mark.parametrize(
    "header",
    [
        ("Host", "example.test"),
        ("Host", "127.0.0.1:1"),
        ("Origin", "http://example.test"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
    ],
)
def test_a_foreign_host_or_origin_is_refused(app, header):
    headers = [header, ("Content-Type", "application/x-www-form-urlencoded")]
    assert app.request(app.base, "POST", "kind=home&name=foreign", headers)[0] == 403
    assert app.request(app.base, headers=[header])[0] == 403
    assert not (app.folder / "foreign").exists()


def test_an_upload_over_the_limit_is_refused_before_it_is_sent(app):
    status, text = app.request(app.base, "POST", headers={"Content-Length": MAX_UPLOAD_BYTES + 1})
    assert (status, "over 200 MB" in text) == (413, True)
    assert app.request(app.base, "POST", headers={"Transfer-Encoding": "chunked"})[0] == 411


def test_an_address_cannot_lead_outside(app, outside):
    for path in (
        "../outside/study.toml",
        "%2e%2e/outside/study.toml",
        "door/study.toml",
        f"{outside}/study.toml",
        "a%00.toml",
    ):
        assert "classified" not in app.get(f"text/{path}")
        assert app.post(f"text/{path}", {"draft": "# mine"})[0] == 400
    assert app.request(f"{app.base}static/../server.py")[0] == 404
    assert (outside / "study.toml").read_text() == "# classified\n"
    assert "door" not in app.get("")


@pytest.mark.parametrize(
    ("number", "text"),
    list(
        enumerate(
            [
                *(
                    SITE.replace('"site.csv"', file)
                    for file in (
                        '"../../outside/secret.csv"',
                        '"OUTSIDE/secret.csv"',
                        r'"..\..\outside\secret.csv"',
                        '["site.csv", "../../outside/*.csv"]',
                        '"**/../../outside/secret.csv"',
                        '"../door/secret.csv"',
                        '"../d*r/*.csv"',
                        '"link.csv"',
                        '"~/secret.csv"',
                        '"http://127.0.0.1:1/secret.csv"',
                    )
                ),
                f'{SITE}urdb = "../../outside/secret.csv"',
                f'price = "../../outside/secret.csv"\n{GRID}',
                f'{SITE}[scenario.a.load]\nfile = "../../outside/secret.csv"',
                f'price = "site.csv"\n{GRID}[reserves.up]\nfile = "link.csv"\ndirection = "up"\nbacking = 1',
            ]
        )
    ),
)
def test_a_path_in_a_study_cannot_lead_outside(app, outside, number, text):
    study = app.project(f"path{number}", text.replace("OUTSIDE", str(outside)))
    study.with_name("link.csv").symlink_to(outside / "secret.csv")
    for page in ("data", "tariff", "costs"):
        assert "classified" not in app.get(f"{page}/path{number}/study.toml")
    status, said = app.post(f"run/path{number}/study.toml", {})
    assert (status, f"outside {app.folder}" in said) == (400, True)
    assert not study.with_name("cube.zarr").exists()


@pytest.mark.parametrize("link", ["cube.zarr", "cube.zarr/value", ".study.toml.partial"])
def test_nothing_is_written_through_a_link(app, outside, link):
    study = app.project(name := f"link{len(link)}", SITE)
    (study.parent / link).parent.mkdir(exist_ok=True)
    (study.parent / link).symlink_to(outside / "new" if "partial" in link else outside)
    assert (
        app.post(f"{'text' if 'partial' in link else 'run'}/{name}/study.toml", {"draft": "# new"})[0] == 400
    )
    assert sorted(each.name for each in outside.iterdir()) == ["secret.csv", "study.toml"]


def test_a_name_cannot_lead_outside_or_replace_a_file(app, outside):
    study = app.project("names", SITE)
    study.with_name("link.csv").symlink_to(outside / "new.csv")
    for name in (
        "../../outside/a.csv",
        r"C:\Users\b.csv",
        "study.toml",
        "link.csv",
        "..",
        "c[1]*.csv",
        "nul.csv",
    ):
        assert app.upload("data/names/study.toml", "upload-price", name, "time,price")[0] == 303
    kept = {"a.csv", "b.csv", "study 2.toml", "link 2.csv", "data.csv", "c_1_.csv", "_nul.csv"}
    assert {each.name for each in study.parent.iterdir()} == kept | {"study.toml", "site.csv", "link.csv"}
    assert app.post("", {"kind": "home", "name": "../outside/mine"})[0] == 303
    assert (app.folder / "_outside_mine/study.toml").exists()
    assert sorted(each.name for each in outside.iterdir()) == ["secret.csv", "study.toml"]


def test_a_port_in_use_gets_a_message(app, tmp_path, capsys):
    status, out, said = command(capsys, "app", str(tmp_path), "--port", str(app.port), "--no-browser")
    assert (status, out) == (2, "")
    assert f"Port {app.port} is in use by another program. Give another with --port" in said
