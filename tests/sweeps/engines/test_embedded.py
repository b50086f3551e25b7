"""Embedded Ray, on a host that has none of the variables that would keep Ray quiet and private."""

import json
import re
import signal
import sys
from ipaddress import ip_address

import pytest

from .hosts import DRIVER, Host, finish, send, wait_until

pytestmark = pytest.mark.ray


def plug_into_nothing(host):
    """Give the host an address and a way out, on a wire that loops back to it unheard."""
    host.ip("link add out type veth peer name end")
    for interface in ("out", "end"):
        host.ip(f"link set {interface} addrgenmode none arp off up")  # so that the kernel itself is silent
    host.ip("address add 10.9.0.1/24 dev out")
    host.ip("route add default dev out")


def leftovers(host):
    return [*host.orphans(), *host.home.iterdir(), *host.temp.iterdir()]


@pytest.fixture
def host():
    with Host() as host:
        yield host


@pytest.fixture(scope="module")
def used():
    """A host on which a program has used two embedded Rays, what it saw, and what it printed."""
    with Host() as host:
        plug_into_nothing(host)
        done = host.must_run(*DRIVER, "embed_twice")
        yield host, json.loads(done.stdout), done.stderr


def test_it_solves_twice_in_one_process_and_survives_a_dead_worker(used):
    _, seen, _ = used
    assert seen["first"] == [[0, 1], "ArithmeticError('no answer')", [4, 1], [6, 1]]
    assert seen["slots"] == 2


def test_a_worker_gets_the_problems_that_its_tasks_name_and_its_error_keeps_its_field(used):
    _, seen, _ = used
    assert seen["mapped"] == ["a/0", "b/1", "a/2", "grid.power"]


def test_it_listens_on_loopback_only(used):
    _, seen, _ = used
    addresses = [ip_address(socket.removeprefix("::ffff:")) for socket in seen["sockets"]]
    assert addresses
    assert all(address.is_loopback for address in addresses), addresses


def test_it_sends_nothing_off_the_machine(used):
    host, seen, _ = used
    assert seen["packets"]["out"] == 0
    host.must_run("bash", "-c", "echo > /dev/udp/10.9.0.2/9")  # a packet on the host's own wire is counted
    count = "import psutil; print(psutil.net_io_counters(pernic=True)['out'].packets_sent)"
    assert host.must_run(sys.executable, "-c", count).stdout == "1\n"


def test_it_prints_nothing_and_leaves_nothing(used):
    host, seen, stderr = used
    assert stderr == ""
    assert seen["unchanged"]
    assert seen["children"] == []
    assert leftovers(host) == []


def test_one_worker_compiles_for_the_node(used):
    host, _, _ = used
    assert len(list(host.folder.glob("compiled-*"))) == 1


@pytest.mark.parametrize(
    ("place", "sign"),
    [("temp", "*/session_latest/logs/gcs_server.out"), ("folder", "spinning-*")],
    ids=["while Ray starts", "in a compiled loop"],
)
def test_ctrl_c_stops_everything(host, place, sign):
    driver = host.start(*DRIVER, "spin", "ray", host.folder)
    wait_until(lambda: any(getattr(host, place).glob(sign)))
    send(signal.SIGINT, driver)
    done = finish(driver, 20)
    assert (done.returncode, done.stderr) == (130, "")
    assert leftovers(host) == []


def test_a_progress_callback_cancels_everything(host):
    done = finish(host.start(*DRIVER, "cancel"))
    assert done.returncode == 1
    assert re.fullmatch(r"Error: cancelled at [01] of 2 cells\n", done.stderr)  # either task may start first
    assert leftovers(host) == []


def test_a_killed_driver_takes_ray_with_it(host):
    driver = host.start(*DRIVER, "spin", "ray", host.folder)
    wait_until(lambda: any(host.folder.glob("spinning-*")))
    assert leftovers(host)
    send(signal.SIGKILL, driver)
    finish(driver)
    wait_until(lambda: not leftovers(host), 20)
