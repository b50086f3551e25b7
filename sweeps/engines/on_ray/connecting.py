"""Start a private Ray, or join a cluster. Only the relay calls this, for it alters the whole process.

Ray reads its settings when it is imported, so it is imported here only after they are made.
"""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from sweeps.engines.on_ray.messages import Opening, Tasks
from sweeps.errors import InputError, SweepsError

KNOCK_SECONDS = 5.0
"""How long an address has to accept a connection."""

TOKEN_FIX = (
    "Run `ray get-auth-token` on the head, and put the token in RAY_AUTH_TOKEN or ~/.ray/auth_token here. "
    "For a cluster that has no token, set RAY_AUTH_MODE=disabled."
)


@contextmanager
def connect(opening: Opening, folder: str) -> Iterator[Tasks]:
    """Tasks on the Ray that `opening` asks for. The folder takes whatever Ray writes."""
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"  # or `uv run` would upload the working folder
    if token_path := os.environ.get("RAY_AUTH_TOKEN_PATH"):
        os.environ["RAY_AUTH_TOKEN_PATH"] = str(Path(token_path).absolute())
    os.chdir(folder)  # Ray puts the working folder on every worker's import path
    if opening.address:
        _join_cluster(opening.address)
    else:
        _start_embedded(opening.cpus, folder)

    import ray

    from sweeps.engines.on_ray.tasks import RayTasks

    with closing(RayTasks(opening.parcel)) as tasks:
        yield tasks
    ray.shutdown()


def _start_embedded(cpus: int | None, folder: str) -> None:
    """A Ray that listens on loopback only, calls nothing off the machine, and writes only in `folder`."""
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]  # they are meant for the user's clusters
    os.environ.update(
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # on every system: bind to loopback, and look up no route
        RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_AUTH_MODE="token",  # loopback is open to the machine's other users
        RAY_AUTH_TOKEN=secrets.token_hex(32),  # or Ray would write one in the user's home
        RAY_TMPDIR=folder,
    )
    try:
        import ray
        from ray._private.node import Node

        # The API server probes cloud metadata services, and has no switch. Should a later Ray rename the
        # method, `del` fails: better no Ray than one that calls out.
        del Node.start_api_server
        for server in ("api_server", "monitor", "log_monitor"):  # the last two only slow the start
            setattr(Node, f"start_{server}", lambda *_, **__: None)
        ray.init("local", num_cpus=cpus, num_gpus=0, log_to_driver=False, _temp_dir=folder)
    except Exception as error:
        raise SweepsError(
            f"Could not start Ray on this machine: {error}\nThe local engine needs none: use --engine local."
        ) from None


def _join_cluster(address: str) -> None:
    os.environ.pop("RAY_ADDRESS", None)  # it would override the address given
    if address != "auto":
        _knock(address)

    import ray

    try:
        ray.init(address, log_to_driver=False)
    except ray.exceptions.AuthenticationError:
        raise SweepsError(f"Ray at {address} needs its own token. {TOKEN_FIX}") from None
    except Exception as error:
        if "Version mismatch" in str(error):
            found = " ".join(str(error).split())
            raise SweepsError(f"{found}. Install the cluster's versions of Ray and Python here.") from None
        raise SweepsError(f"Could not join Ray at {address}: {error}") from None


def _knock(address: str) -> None:
    """Refuse at once an address that is malformed or dead, which Ray would try for minutes."""
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        host, port = url.hostname, url.port
    except ValueError:
        host = port = None
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is a Ray dashboard, which takes jobs. Use `sweeps submit`, or give the head's own "
            "address, such as 10.0.0.5:6379."
        )
    if not host or not port or url.scheme not in ("", "ray"):
        raise InputError(
            f"The Ray address is {address!r}, but it must be HOST:PORT, ray://HOST:PORT or auto."
        )
    try:
        socket.create_connection((host, port), timeout=KNOCK_SECONDS).close()
    except OSError as error:
        raise SweepsError(
            f"Nothing answers at the Ray address {address} ({error.strerror or error}). Check --address or "
            "RAY_ADDRESS, and that the head is running. To solve on this machine, use --engine local."
        ) from None
