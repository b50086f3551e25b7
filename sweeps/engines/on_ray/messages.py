"""What passes between the driver and Ray.

Problems, tasks and results go as pickles. The relay never opens them, Ray carries bytes fastest, and the
arrays come out writable, as the compiled kernels expect.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple, Protocol


class PackedTask(NamedTuple):
    """A task on its way to a worker."""

    work: bytes  # the function and its argument, pickled
    problem: bytes | None  # pickled, or None for that of the task before


class Connection(NamedTuple):
    """The relay's first request: join the cluster at `address`, or else embed a Ray of `cpus`."""

    address: str | None = None
    code: str | None = None  # the driver's `code_digest`, where workers may have another copy
    cpus: int | None = None


class Report(NamedTuple):
    """What has happened since the last exchange. Tasks go by number."""

    results: dict[int, bytes]  # a pickled `Finished`
    lost: dict[int, str]  # why the task was given up
    cpus: int  # in the cluster now


class Tasks(Protocol):
    """Ray, in this process or behind the relay."""

    def exchange(self, packed: dict[int, PackedTask], timeout: float) -> Report:
        """Start `packed`, then wait up to `timeout` seconds for some tasks to finish."""


def code_digest() -> str:
    """Return a digest of the source that solves. Two checkouts may differ under one version number."""
    home = Path(__file__).parents[3]
    sources = sorted([*home.glob("solver/**/*.py"), *home.glob("sweeps/**/*.py")], key=Path.as_posix)
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256(text.encode()).hexdigest()
