"""What passes between the driver and Ray. Problems and results go pickled: the relay never opens them."""

from __future__ import annotations

import hashlib
import pickle
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from sweeps.engines.engine import Cells

if TYPE_CHECKING:
    from sweeps.problem import Problem


class Parcel(NamedTuple):
    """What every worker needs once: the pickled problem, and the digest of the code that must solve it."""

    problem: bytes
    code: str

    @classmethod
    def of(cls, problem: Problem) -> Parcel:
        return cls(pickle.dumps(problem), code_digest())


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

    def exchange(self, batches: dict[int, Cells], timeout: float) -> Report:
        """Start `batches`, then wait up to `timeout` seconds for any task to finish."""


def code_digest() -> str:
    """A digest of the solver's source and its bridge. Two checkouts may differ under one version number."""
    home = Path(__file__).parents[3]
    sources = [*sorted(home.glob("solver/**/*.py"), key=Path.as_posix), home / "sweeps" / "problem.py"]
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
