"""What passes between the driver and Ray.

Problems, batches and results go as pickles. The relay never opens them, Ray carries bytes fastest, and the
arrays come out writable, as the compiled kernels expect.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple, Protocol


class Parcel(NamedTuple):
    """What every worker needs once."""

    problem: bytes  # pickled
    code: str | None = None  # the driver's `code_digest`, where workers may have another copy


class Opening(NamedTuple):
    """The relay's first request: join the cluster at `address`, or else embed a Ray of `cpus`."""

    parcel: Parcel
    address: str | None = None
    cpus: int | None = None


class Report(NamedTuple):
    """What has happened since the last exchange. Batches go by number."""

    results: dict[int, bytes]  # the pickled answer of `solve_batch`
    lost: dict[int, str]  # why Ray gave the batch up
    cpus: int  # in the cluster now


class Tasks(Protocol):
    """Ray, in this process or behind the relay."""

    def exchange(self, batches: dict[int, bytes], timeout: float) -> Report:
        """Start `batches`, then wait up to `timeout` seconds for some tasks to finish."""


def code_digest() -> str:
    """A digest of the source that solves. Two checkouts may differ under one version number."""
    home = Path(__file__).parents[3]
    sources = sorted([*home.glob("solver/**/*.py"), *home.glob("sweeps/**/*.py")], key=Path.as_posix)
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256(text.encode()).hexdigest()
