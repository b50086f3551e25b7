"""The driver's end of the relay: a child process that holds the connection to Ray.

They talk in pickles over the child's standard input and output. The end of its input tells it to clean up
and exit, so nothing is left behind even when the driver is killed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Timer
from typing import IO, Any, cast

from sweeps.engines.on_ray.messages import Connection, PackedTask, Report
from sweeps.errors import SweepsError

LONGEST_TEMP_FOLDER = 20  # bytes. Ray's sockets lie 80 below it, and a socket's path may have about 100
JOINING_SECONDS = 30.0  # left alone, Ray tries to join a cluster for many minutes
EXIT_SECONDS = 5.0  # for the child to clean up before it is killed


class Relay:
    """`RayTasks` in a child process, which keeps all its files in `folder`."""

    def __init__(self, folder: str) -> None:
        self._log = Path(folder, "relay.log")
        import_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "sweeps.engines.on_ray.session", folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"PYTHONPATH": import_path},
                # Ctrl-C is for the driver alone: on POSIX, and on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def embed(self, cpus: int) -> None:
        """Start a private Ray on this machine."""
        self._ask(Connection(cpus=cpus))

    def join(self, address: str, code: str) -> None:
        """Connect to a running cluster."""
        started = time.monotonic()
        deadline = Timer(JOINING_SECONDS, self._child.kill)
        deadline.start()
        try:
            self._ask(Connection(address, code))
        except SweepsError:
            if time.monotonic() - started >= JOINING_SECONDS:
                raise SweepsError(
                    f"Could not join Ray at {address} in {JOINING_SECONDS:.0f} s. The address must be the "
                    "head's own port, usually 6379, and this machine must be a node of that cluster."
                ) from None
            raise
        finally:
            deadline.cancel()

    def exchange(self, packed: dict[int, PackedTask], timeout: float) -> Report:
        return self._ask((packed, timeout))

    def close(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._child.communicate(timeout=EXIT_SECONDS)
        self._child.kill()
        self._child.wait()

    def _ask(self, request: tuple) -> Any:
        requests, replies = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)
        try:
            pickle.dump(request, requests)
            requests.flush()
            reply = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SweepsError(self._loss_message()) from None
        if isinstance(reply, SweepsError):
            raise reply
        return reply

    def _loss_message(self) -> str:
        lines = self._log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return "\n".join(["The connection to Ray was lost. Run again to resume.", *lines[-1:]])


@contextmanager
def open_relay() -> Iterator[Relay]:
    """Open a relay in a private temporary folder. Leaving ends its processes and removes the folder."""
    too_deep = sys.platform != "win32" and len(os.fsencode(tempfile.gettempdir())) > LONGEST_TEMP_FOLDER
    temporary = tempfile.TemporaryDirectory(
        prefix="sweeps-", dir="/tmp" if too_deep else None, ignore_cleanup_errors=True
    )
    with temporary as folder, closing(Relay(folder)) as relay:
        yield relay
