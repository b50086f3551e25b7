"""The files of a cube, named by keys such as `value/c/0/0`, in a folder or on S3."""

import errno
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout
from zarr.abc.store import Store
from zarr.storage import LocalStore

from storage.errors import StorageError, WriteError

LOCK = "run/writer.lock"
LEASE = "run/writer.lease"  # in place of the lock, in a folder that has no locks
PARTIAL = ".partial"  # ends the name of a file until it is whole

LEASE_SECONDS = 15.0  # a lease that is not renewed for this long is a dead writer's

_AT_ONCE = 8
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Files(ABC):
    """A place for one cube. `location` finds it from anywhere, and `str()` names it as the user did."""

    location: str

    @abstractmethod
    def store(self) -> Store:
        """Return the same files, for Zarr to read."""

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """Return a file's bytes, or None where there is no such file."""

    @abstractmethod
    def walk(self) -> Iterator[str]:
        """Return the key of every file. A link to a folder counts as one, and is not followed."""

    @abstractmethod
    def put(self, *stages: Mapping[str, bytes]) -> None:
        """Replace files, each one whole. No file of a stage appears before all those of the last have."""

    @abstractmethod
    def delete(self, keys: Collection[str]) -> None:
        """Remove files."""

    @abstractmethod
    def lock(self) -> AbstractContextManager[None]:
        """Be the only writer, or raise `StorageError`. A dead writer's lock does not count."""

    @abstractmethod
    def errors(self) -> AbstractContextManager[None]:
        """Raise the faults of the disk or the network as ours."""


def overlapped(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`map`, a few items at a time, because on S3 each waits for the network."""
    waiting = iter(items)
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        while some := list(islice(waiting, _AT_ONCE)):
            yield from pool.map(work, some)


def busy(files: Files, who: str = "another run") -> StorageError:
    return StorageError(f"{files} is being written by {who}. Wait for it or stop it, or write another cube.")


def taken_over(files: Files) -> WriteError:
    return WriteError(f"{files} was taken over by another run while this one was stalled.")


class LocalFiles(Files):
    """A folder. The system frees its lock when the writer dies, or else its lease runs out."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._root = Path(name).expanduser().absolute()
        self.location = str(self._root)
        self._lease: SoftFileLease | None = None

    def __str__(self) -> str:
        return self._name

    def store(self) -> Store:
        return LocalStore(self._root, read_only=True)

    def get(self, key: str) -> bytes | None:
        with self.errors(), suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return _with_retries(Path.read_bytes, self._root / key)
        return None

    def walk(self) -> Iterator[str]:
        if self._root.is_file():
            yield self._root.name
        for folder, folders, names in os.walk(self._root):
            within = Path(folder).relative_to(self._root)
            links = [name for name in folders if Path(folder, name).is_symlink()]
            yield from ((within / name).as_posix() for name in names + links)

    def put(self, *stages: Mapping[str, bytes]) -> None:
        """Write every file before renaming any, so a full disk changes nothing and they appear together."""
        if self._lease and self._lease.compromise:
            raise taken_over(self)
        files = {self._root / key: data for stage in stages for key, data in stage.items()}
        partials = {path: path.with_name(path.name + PARTIAL) for path in files}
        with self.errors():
            try:
                for path, data in files.items():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    partials[path].write_bytes(data)
                for partial in partials.values():
                    with partial.open("r+b") as file:
                        os.fsync(file.fileno())
                for path, partial in partials.items():
                    _with_retries(partial.replace, path)
            except BaseException:
                for partial in partials.values():
                    with suppress(OSError):
                        partial.unlink()
                raise

    def delete(self, keys: Collection[str]) -> None:
        with self.errors():
            for key in keys:
                with suppress(FileNotFoundError):
                    _with_retries(Path.unlink, self._root / key)
        for folder, _, names in os.walk(self._root, topdown=False):
            if not names:  # an empty folder could stand where a later chunk must go
                with suppress(OSError):
                    Path(folder).rmdir()

    @contextmanager
    def lock(self) -> Iterator[None]:
        with self.errors():
            try:
                (self._root / LOCK).parent.mkdir(parents=True, exist_ok=True)
                lock = self._acquired()
            except Timeout:
                raise busy(self) from None
            except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
                raise StorageError(
                    f"{self} cannot be written: {error.strerror}. Choose another place."
                ) from None
        try:
            yield
        finally:
            lock.release()

    def _acquired(self) -> BaseFileLock:
        """Take the lock, or on a network file system that has no locks, a lease that expires."""
        try:
            return FileLock(self._root / LOCK, fallback_to_soft=False).acquire(timeout=0).lock
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        self._lease = SoftFileLease(
            self._root / LEASE,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=LEASE_SECONDS / 8,
            thread_local=False,
        )
        return self._lease.acquire(timeout=1.25 * LEASE_SECONDS).lock

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WriteError(
                f"{self}: {error.strerror or error}. Mend that and try again: no done cell is lost."
            ) from error


def _with_retries(action: Callable[[Path], Outcome], path: Path) -> Outcome:
    """Windows refuses for as long as another process is reading or replacing the file, which is not long."""
    for _ in range(40):
        with suppress(PermissionError):
            return action(path)
        time.sleep(0.05)
    return action(path)
