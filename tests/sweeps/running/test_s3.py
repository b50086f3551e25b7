"""A cube on S3, against a server on loopback. Nothing here may reach any other address."""

import json
import uuid
from unittest import mock

import pytest
import xarray as xr

import sweeps
from storage.cube import claim, files_at
from storage.errors import StorageError, WriteError
from tests.sweeps.running.conftest import PRICES, assert_right

moto_server = pytest.importorskip("moto.server")
s3fs = pytest.importorskip("s3fs")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    server = moto_server.ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    no_file = str(tmp_path_factory.mktemp("aws") / "absent")
    settings = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": no_file,
        "AWS_SHARED_CREDENTIALS_FILE": no_file,
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in ("AWS_PROFILE", "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"):
            patch.delenv(name, raising=False)
        for name, value in settings.items():
            patch.setenv(name, value)
        bucket = s3fs.S3FileSystem(skip_instance_cache=True, use_listings_cache=False)
        bucket.call_s3("create_bucket", Bucket="cubes")
        yield bucket
    server.stop()


@pytest.fixture
def out(s3):
    return f"s3://cubes/{uuid.uuid4().hex}/cube.zarr"


def test_a_cube_is_mended_widened_read_and_overwritten(run, s3, out, solved, command):
    run()
    s3.pipe_file(f"{out}/value/c/0/0/0/0/0", b"damage")
    assert_right(run(capacity=[1, 2]))
    assert sorted(solved) == [1, 1, 2]
    assert_right(xr.open_zarr(out, chunks=None, storage_options={"skip_instance_cache": True}))
    assert json.loads(command(f"status {out}")[1])["done"] == 2
    assert len(json.loads(command(f"query {out} --format json")[1])) == 2
    assert json.loads(command(f"size {out} --annual-cost 1 --format json")[1])[0]["optimal_capacity"] == 2
    assert len(json.loads(command(f"dispatch {out} capacity=1 --format json")[1])) == 4

    assert run({"price": PRICES * 2}, capacity=5, overwrite=True).sizes["capacity"] == 1
    assert not [key for key in files_at(out).walk() if "/c." in key or key.endswith(".lock")]


def test_a_prefix_that_holds_something_else_and_a_missing_bucket_are_refused(run, s3, out):
    s3.pipe_file(f"{out}/thesis.docx", b"mine")
    with pytest.raises(sweeps.InputError, match="is not a cube"):
        run(overwrite=True)
    assert list(files_at(out).walk()) == ["thesis.docx"]
    with pytest.raises(sweeps.InputError, match="bucket"):
        run(out="s3://no-such-bucket/cube.zarr")
    with pytest.raises(sweeps.InputError, match="names no cube"):
        run(out="s3://cubes")


def test_a_living_writer_is_respected_here_and_on_another_machine(out, monkeypatch, tmp_path):
    monkeypatch.setattr("storage.cube.lease.RENEWAL_SECONDS", 0.1)
    with claim(out):
        with pytest.raises(StorageError, match="being written by a run on"), claim(out):
            pass
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where the holder has left no sign
        with pytest.raises(StorageError, match="being written by a run on"), claim(out):
            pass


def test_a_writer_that_died_on_this_machine_does_not_block(out, monkeypatch):
    monkeypatch.setattr("storage.cube.lease.RENEWAL_SECONDS", 3600)
    monkeypatch.setattr("storage.cube.lease.LEASE_SECONDS", 7200)
    with claim(out) as dead:
        dead._lease._alive.release()  # as the system does when the process dies
        with claim(out) as files:
            files.put({"proof": b"written"})
    assert files.get("proof") == b"written"


def test_a_silent_writer_is_replaced_and_can_write_no_more(out, monkeypatch):
    monkeypatch.setattr("storage.cube.lease.LEASE_SECONDS", 0.3)
    monkeypatch.setattr("storage.cube.lease.RENEWAL_SECONDS", 0.4)
    monkeypatch.setattr("storage.cube.lease.Lease._keep_up", lambda lease: None)
    with claim(out) as stalled:
        monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
        with claim(out), pytest.raises(WriteError, match="taken over by another run"):
            stalled.put({"late": b"no"})
    assert stalled.get("late") is None


def test_a_botocore_without_conditional_writes_is_refused(out, monkeypatch):
    from storage.cube import lease

    old = mock.Mock()
    old().get_service_model().operation_model().input_shape.members = ["Body", "IfNoneMatch"]
    monkeypatch.setattr(lease, "Session", old)
    with pytest.raises(StorageError, match="botocore is too old"), claim(out):
        pass
    assert not list(files_at(out).walk())
