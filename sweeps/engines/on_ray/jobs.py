"""Send a folder and a command to a cluster's dashboard as a Ray job, and follow it."""

import http.client
import logging
import os
import sysconfig
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from ray.exceptions import AuthenticationError
from ray.job_submission import JobStatus, JobSubmissionClient

from sweeps.engines.on_ray.connecting import CONNECT_SECONDS, token_refused
from sweeps.errors import InputError, SweepsError

TUNNEL = "http://127.0.0.1:8265"  # where `ray dashboard cluster.yaml` puts the head's dashboard
MOST_MEGABYTES = 100  # Ray's dashboard takes no larger upload
POLL_SECONDS = 1.0

_COMMAND_NOT_FOUND = 127
# Through this variable a job's tasks inherit its folder, which every node would then fetch.
_ON_THE_HEAD_ALONE = "env -u RAY_JOB_CONFIG_JSON_ENV_VAR "


class Dashboard:
    """A cluster's Jobs API, at `address`, or where Ray's own variables say, or at the end of the tunnel."""

    def __init__(self, address: str | None) -> None:
        self.address = _checked(address or _address_from_environment())
        os.environ["RAY_API_SERVER_ADDRESS"] = self.address  # the client prefers it to its argument
        logging.getLogger("ray").setLevel(logging.ERROR)
        logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.ERROR)
        with self._plain_errors():
            self._client = JobSubmissionClient(self.address)

    def submit(self, folder: Path, command: str) -> str:
        """Start `command` in a copy of `folder` on the head, and return the job's id."""
        megabytes = sum(file.stat().st_size for file in folder.iterdir()) / 2**20
        if megabytes > MOST_MEGABYTES:
            raise InputError(
                f"The study's files hold {megabytes:.0f} MB, but a job may carry {MOST_MEGABYTES}. "
                "Keep only the columns that it reads, best as Parquet. Or copy the study and its files to "
                "the head, and there use `sweeps run --address auto`."
            )
        # A head on this machine or its file system finds `sweeps` even if no environment was activated.
        variables = {"PATH": "${PATH}:" + sysconfig.get_path("scripts")}
        with self._plain_errors():
            return self._client.submit_job(
                entrypoint=_ON_THE_HEAD_ALONE + command,
                runtime_env={"working_dir": str(folder), "env_vars": variables},
            )

    def follow(self, job: str) -> Iterator[str]:
        """Yield the job's output as it grows, until the job ends."""
        shown, ended = 0, False
        while not ended:
            time.sleep(POLL_SECONDS)
            with self._plain_errors():
                ended = self._client.get_job_status(job).is_terminal()
                output = self._client.get_job_logs(job)
            yield output[shown:]
            shown = len(output)

    def require_success(self, job: str) -> None:
        """Raise for a job that has ended badly: an `InputError` if its command exited as for one."""
        with self._plain_errors():
            info = self._client.get_job_info(job)
        if info.status == JobStatus.SUCCEEDED:
            return
        if info.driver_exit_code == _COMMAND_NOT_FOUND:
            raise SweepsError("The head has no `sweeps` command. Install storage-sweeps before starting Ray.")
        if info.status == JobStatus.STOPPED or info.driver_exit_code is None:
            raise SweepsError(f"The job {job} did not finish: {info.message} Submit it again to resume.")
        error = InputError if info.driver_exit_code == 2 else SweepsError
        raise error(f"The job {job} ended with exit status {info.driver_exit_code}.")

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except AuthenticationError:
            raise token_refused(self.address) from None
        except (OSError, RuntimeError) as error:
            raise SweepsError(f"The Ray dashboard at {self.address} failed: {error}") from None


def _address_from_environment() -> str:
    given = (os.environ.get(name, "") for name in ("RAY_API_SERVER_ADDRESS", "RAY_ADDRESS"))
    return next((address for address in given if address.startswith(("http://", "https://"))), TUNNEL)


def _checked(address: str) -> str:
    """Refuse at once an address that is no web server. Ray's client would wait on it for ever."""
    connections = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}
    try:
        url = urlsplit(address)
        connection = connections[url.scheme](url.hostname or "", url.port, timeout=CONNECT_SECONDS)
    except (KeyError, ValueError, http.client.InvalidURL):
        raise InputError(
            f"--address is {address!r}, but a job goes to a dashboard, as in {TUNNEL}."
        ) from None
    try:
        with closing(connection):
            connection.request("GET", "/api/version")
            connection.getresponse()
    except (OSError, http.client.HTTPException):
        raise SweepsError(
            f"No Ray dashboard answers at {address}. Check --address, or open the tunnel to it with "
            "`ray dashboard cluster.yaml`."
        ) from None
    return address
