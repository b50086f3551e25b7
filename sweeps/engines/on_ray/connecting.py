"""Start a private Ray, or join a cluster. Only the relay calls this, for it alters the whole process.

Ray reads its settings when it is imported, so it is imported here only after they are made.
"""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from sweeps.engines.on_ray.messages import Connection, Tasks
from sweeps.errors import InputError, SweepsError

CONNECT_SECONDS = 5.0  # for an address to accept a connection


@contextmanager
def connect(connection: Connection, folder: str) -> Iterator[Tasks]:
    """Connect to the Ray that the request asks for, and yield its tasks. Ray writes in `folder`."""
    if token_path := os.environ.get("RAY_AUTH_TOKEN_PATH"):
        os.environ["RAY_AUTH_TOKEN_PATH"] = str(Path(token_path).absolute())
    os.chdir(folder)  # Ray puts the working folder on every worker's import path
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"  # and under `uv run` it would upload it
    if connection.address:
        _join_cluster(connection.address)
    else:
        _start_embedded(connection.cpus, folder)

    import ray

    from sweeps.engines.on_ray.tasks import RayTasks

    with closing(RayTasks(connection.code)) as tasks:
        yield tasks
    ray.shutdown()


def token_refused(address: str) -> SweepsError:
    return SweepsError(
        f"Ray at {address} needs its own token. Run `ray get-auth-token` on the head, and put the token in "
        "RAY_AUTH_TOKEN or ~/.ray/auth_token here. For a cluster that has none, set RAY_AUTH_MODE=disabled."
    )


def _start_embedded(cpus: int | None, folder: str) -> None:
    """Start a Ray that listens on loopback only, calls nothing elsewhere, and writes only in `folder`."""
    for name in list(os.environ):
        if name.startswith("RAY_") and name != "RAY_ENABLE_UV_RUN_RUNTIME_ENV":
            del os.environ[name]  # it is meant for the user's clusters
    os.environ.update(
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # on every system: bind to loopback, and look up no route
        RAY_USAGE_STATS_ENABLED="0",
        RAY_AUTH_MODE="token",  # loopback is open to the machine's other users
        RAY_AUTH_TOKEN=secrets.token_hex(32),  # or Ray would write one in the user's home
        RAY_TMPDIR=folder,
    )
    try:
        import ray
        from ray._private.node import Node

        # The API server probes cloud metadata services, and has no switch. Should a later Ray rename the
        # method, `del` fails: better threads than a Ray that calls out.
        del Node.start_api_server
        for server in ("api_server", "monitor", "log_monitor"):  # the last two only slow the start
            setattr(Node, f"start_{server}", lambda *_, **__: None)
        ray.init("local", num_cpus=cpus, num_gpus=0, log_to_driver=False, _temp_dir=folder)
    except Exception as error:
        raise SweepsError(f"Could not start Ray on this machine: {error}") from None


def _join_cluster(address: str) -> None:
    os.environ.pop("RAY_ADDRESS", None)  # it would override the address given
    if address != "auto":
        _require_reachable(address)
    if not address.startswith("ray://"):
        _require_node(address)

    import ray

    try:
        ray.init(address, log_to_driver=False)
    except ray.exceptions.AuthenticationError:
        raise token_refused(address) from None
    except Exception as error:
        if "Version mismatch" in str(error):
            found = " ".join(str(error).split())
            raise SweepsError(f"{found}. Install the cluster's versions of Ray and Python here.") from None
        raise SweepsError(f"Could not join Ray at {address}: {error}") from None


def _require_reachable(address: str) -> None:
    """Refuse at once an address that is malformed or dead, which Ray would try for minutes."""
    try:
        socket.create_connection(_host_and_port(address), timeout=CONNECT_SECONDS).close()
    except OSError as error:
        raise SweepsError(
            f"Nothing answers at the Ray address {address} ({error.strerror or error}). Check --address or "
            "RAY_ADDRESS, and that the head is running. To solve on this machine, use --engine local."
        ) from None


def _host_and_port(address: str) -> tuple[str, int]:
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is a Ray dashboard, which takes jobs. Use `sweeps submit`, or give the head's own "
            "address, such as 10.0.0.5:6379."
        )
    with suppress(ValueError):
        url = urlsplit("//" + address.removeprefix("ray://"))
        if url.hostname and url.port:
            return url.hostname, url.port
    raise InputError(f"The Ray address is {address!r}, but it must be HOST:PORT, ray://HOST:PORT or auto.")


def _require_node(address: str) -> None:
    """A driver works through a node on its own machine, and Ray would wait a minute for one to appear."""
    names = (process.info["name"] for process in psutil.process_iter(["name"]))
    if not any(name in ("raylet", "raylet.exe") for name in names):
        raise SweepsError(
            f"To use Ray at {address}, this machine must be one of its nodes, but it runs none. "
            "Run this on the head, or send the study there with `sweeps submit`."
        )
