"""One writer at a time on S3, which has no locks: a lease that its holder keeps rewriting.

Conditional writes settle any race. A lease that has not changed for `LEASE_SECONDS`, by the server's clock,
is a dead writer's. On the holder's own machine there is no need to wait: the holder also locks a temporary
file, which the system frees when it dies.
"""

import json
import socket
import tempfile
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path
from threading import Event, Lock, Thread

from botocore.exceptions import BotoCoreError, ClientError
from botocore.session import Session
from filelock import FileLock, Timeout
from s3fs import S3FileSystem

from storage.cube.files import LEASE_SECONDS, Files, busy, taken_over
from storage.errors import StorageError, WriteError

RENEWAL_SECONDS = 2.0

_FAULTS = (OSError, BotoCoreError, ClientError, WriteError)
_LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


@dataclass(frozen=True)
class _Holder:
    token: str
    host: str
    etag: str
    silent_seconds: float


class Lease:
    """The right to write one cube, kept up by a thread from `acquire` to `release`."""

    def __init__(self, s3: S3FileSystem, path: str, files: Files) -> None:
        self._s3, self._files = s3, files
        self._object = dict(zip(("Bucket", "Key"), path.split("/", 1), strict=True))
        self._token = uuid.uuid4().hex
        self._alive = FileLock(_liveness_lock(self._token))
        self._renewed = 0.0  # by the wall clock, which runs on while a laptop sleeps
        self._renewing, self._released = Lock(), Event()

    def acquire(self) -> None:
        _require_conditional_writes()
        holder = self._holder()
        if holder and self._lives(holder):
            raise busy(self._files, f"a run on {holder.host}")
        self._alive.acquire()
        try:
            if not self._write(over=holder):
                raise busy(self._files)
        except BaseException:
            self._drop_liveness_lock()
            raise
        Thread(target=self._keep_up, name="sweeps-lease", daemon=True).start()

    def confirm(self) -> None:
        """Call before each write: a writer that was stalled may have been replaced meanwhile."""
        if time.time() - self._renewed > LEASE_SECONDS / 3:
            self._renew()

    def release(self) -> None:
        self._released.set()
        with self._renewing, suppress(*_FAULTS):  # a lease that is left behind expires
            holder = self._holder()
            if holder and holder.token == self._token:
                self._s3.call_s3("delete_object", **self._object)
        self._drop_liveness_lock()

    def _lives(self, holder: _Holder) -> bool:
        sign = _liveness_lock(holder.token)
        if holder.host == socket.gethostname() and sign.exists():
            try:
                FileLock(sign, timeout=0).acquire().lock.release()
            except (Timeout, PermissionError):
                return holder.silent_seconds < LEASE_SECONDS  # with no system locks, a sign outlives its run
            sign.unlink(missing_ok=True)
            return False
        deadline = time.monotonic() + LEASE_SECONDS - holder.silent_seconds
        while time.monotonic() < deadline:
            time.sleep(RENEWAL_SECONDS / 4)
            now = self._holder()
            if now is None or now.etag != holder.etag:
                return True
        return False

    def _keep_up(self) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with suppress(*_FAULTS):  # `confirm` reports what lasts
                self._renew()

    def _renew(self) -> None:
        with self._renewing:
            holder = self._holder()
            if not (holder and holder.token == self._token and self._write(over=holder)):
                raise taken_over(self._files)

    def _holder(self) -> _Holder | None:
        try:
            reply = self._s3.call_s3("head_object", **self._object)
        except FileNotFoundError:
            return None
        now = parsedate_to_datetime(reply["ResponseMetadata"]["HTTPHeaders"]["date"])
        said = reply["Metadata"]
        silent = (now - reply["LastModified"]).total_seconds() - 1  # both times are whole seconds
        return _Holder(said.get("token", ""), said.get("host", ""), reply["ETag"], silent)

    def _write(self, over: _Holder | None) -> bool:
        """Replace exactly the lease that was seen, and say whether this one now stands."""
        began = time.time()
        said = {"token": self._token, "host": socket.gethostname()}
        body = json.dumps({**said, "renewed": began}).encode()
        condition = {"IfMatch": over.etag} if over else {"IfNoneMatch": "*"}
        try:
            self._s3.call_s3("put_object", Body=body, Metadata=said, **self._object, **condition)
        except OSError as error:
            cause = error.__cause__
            if not (isinstance(cause, ClientError) and cause.response["Error"]["Code"] in _LOST_RACE):
                raise
            holder = self._holder()  # a request that was sent twice loses the race to itself
            if not holder or holder.token != self._token:
                return False
        self._renewed = began
        return True

    def _drop_liveness_lock(self) -> None:
        self._alive.release()
        _liveness_lock(self._token).unlink(missing_ok=True)


def _require_conditional_writes() -> None:
    """s3fs drops an argument that botocore does not know, and two writers would then both win the lease."""
    arguments = Session().get_service_model("s3").operation_model("PutObject").input_shape.members
    if not {"IfMatch", "IfNoneMatch"} <= set(arguments):
        raise StorageError(
            "This botocore is too old to keep two runs from writing one cube on S3. "
            "In the project's checkout, run: pip install --upgrade '.[s3]'"
        )


def _liveness_lock(token: str) -> Path:
    return Path(tempfile.gettempdir()) / f"sweeps-{uuid.uuid5(uuid.NAMESPACE_OID, token).hex}.lock"
