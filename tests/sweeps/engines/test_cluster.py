"""A head that solves nothing, and workers that join it, all on one host."""

import json
import re
import signal

import pytest

import sweeps

from .hosts import BIN, DRIVER, Host, finish, send, wait_until
from .studies import assert_matches_a_local_run, write_study

pytestmark = pytest.mark.ray

IP = "10.9.0.1"
HEAD = f"{IP}:6379"


@pytest.fixture(scope="module")
def grown():
    """A cluster that gained its worker node during a run, and what that run reported."""
    with Host() as host:
        host.ip(f"address add {IP}/32 dev lo")
        host.start_ray(IP, "--head", "--num-cpus=0")
        driver = host.start(*DRIVER, "grow", RAY_ADDRESS=HEAD)
        wait_until((host.folder / "slots-1").exists)
        host.start_ray(IP, f"--address={HEAD}", "--num-cpus=2", f"--temp-dir={host.temp}/w")
        wait_until((host.folder / "slots-2").exists)
        (host.folder / "go").touch()
        yield host, finish(driver)


@pytest.fixture
def cluster(grown, tmp_path):
    """The same cluster, with commands starting in an empty folder."""
    host, _ = grown
    host.folder = tmp_path
    return host


def spinning(host):
    (trace,) = host.folder.glob("spinning-*")
    return host.run("test", "-d", f"/proc/{trace.name.removeprefix('spinning-')}").returncode == 0


def test_a_node_that_joins_during_a_run_is_used(grown):
    _, done = grown
    assert done.stderr == ""
    assert json.loads(done.stdout) == {"keys": list(range(100)), "sizes": [1, 2]}


def test_the_callers_own_ray_is_used_and_left_running(cluster):
    output = cluster.must_run(*DRIVER, "use_callers_ray", HEAD).stdout
    seen = json.loads(re.search(r"^\{.*", output, re.MULTILINE)[0])  # among what their Ray prints
    lost = "Ray lost the worker that was solving it (WorkerCrashedError)"
    assert seen == {"found": [[0, 1], f"TaskLost({lost!r})"], "still mine": "yes"}


def test_a_killed_driver_leaves_no_work_on_the_cluster(cluster):
    driver = cluster.start(*DRIVER, "spin", "ray", cluster.folder, RAY_ADDRESS=HEAD)
    wait_until(lambda: any(cluster.folder.glob("spinning-*")))
    assert spinning(cluster)
    send(signal.SIGKILL, driver)
    wait_until(lambda: not spinning(cluster), 20)


def test_a_missing_package_is_named(cluster):
    done = cluster.run(*DRIVER, "need_a_missing_package", RAY_ADDRESS=HEAD)
    assert done.stderr.startswith(
        f"Error: The Ray node {IP} cannot solve this study: No module named 'only_here'"
    )


def test_a_node_with_other_code_is_refused(cluster):
    done = cluster.run(*DRIVER, "have_other_code", RAY_ADDRESS=HEAD)
    assert "its copy of storage-sweeps differs from the driver's" in done.stderr


def test_a_server_that_never_replies_is_given_up(cluster):
    done = cluster.run(*DRIVER, "join_a_stranger", IP)
    assert done.stderr.startswith(f"Error: Could not join Ray at {IP}:7000 in 2 s")


def test_a_lost_connection_is_a_plain_error(cluster):
    done = cluster.run(*DRIVER, "lose_the_relay", RAY_ADDRESS=HEAD)
    assert done.stderr.startswith("Error: The connection to Ray was lost. Run again to resume.")


def test_a_machine_that_is_no_node_is_told_to_submit():
    with Host() as laptop:
        assert "`sweeps submit`" in laptop.run(*DRIVER, "behave", "auto").stderr


@pytest.mark.parametrize("token", ["another-token", ""], ids=["wrong", "none"])
def test_a_token_is_asked_for(cluster, token):
    done = cluster.run(*DRIVER, "behave", HEAD, RAY_AUTH_TOKEN=token)
    assert done.stderr.startswith(f"Error: Ray at {HEAD} needs its own token. Run `ray get-auth-token`")


def test_another_version_of_ray_is_named(cluster, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import ray; ray.__version__ = '2.0.0'")
    done = cluster.run(*DRIVER, "behave", HEAD, PYTHONPATH=f"{tmp_path}:{cluster.environment['PYTHONPATH']}")
    assert done.stderr.startswith("Error: Version mismatch: The cluster was started with: Ray: ")
    assert "Ray: 2.0.0" in done.stderr


def test_a_submitted_study_gives_the_cube_of_a_local_run(cluster):
    study = write_study(cluster.folder)
    cube = cluster.folder / "it's $(touch injected); a cube.zarr"
    done = cluster.must_run(BIN / "sweeps", "submit", study, "--out", cube)
    assert re.fullmatch(r"raysubmit_\w+\n", done.stdout)
    assert "Computed 80 cells" in done.stderr
    (upload,) = cluster.temp.glob("session_2*/**/study.toml")  # the head's copy
    assert list(cluster.temp.glob("w/session_2*"))
    assert not list(cluster.temp.glob(f"w/session_2*/**/{upload.name}"))
    assert_matches_a_local_run(cube, study)
    sweeps.run(study, cube, engine="local", progress=False)  # the bundled copy is the same study
    assert sweeps.status(cube)["computed_in_last_run"] == 0


def test_a_task_that_ray_stops_for_lack_of_memory_fails_with_that_reason():
    with Host() as host:
        host.ip(f"address add {IP}/32 dev lo")
        host.environment["RAY_memory_usage_threshold"] = "0.01"
        host.start_ray(IP, "--head", "--num-cpus=2", "--include-dashboard=false")
        (outcome,) = json.loads(host.must_run(*DRIVER, "run_out_of_memory", RAY_ADDRESS=HEAD).stdout)
    assert "Ray stopped it twice for lack of memory" in outcome
