"""What a cube holds, and the Zarr metadata that says so."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

FORMAT = "storage-sweeps cube"
FORMAT_VERSIONS = (1, 2)
"""The second adds `Ragged` and partial results. A cube that needs neither has the first."""

PENDING, DONE, FAILED = 0, 1, 2

ROOT = "zarr.json"
STATUS = "status"
REASON = "failures/reason"
SURFACES = "surfaces"

MAY_BE_NAN = frozenset({"value_error"})
"""In any other variable of the root group, unless it is partial, NaN in a done cell is a lost number."""

BLOCK_CELLS = 4096  # in a chunk: few enough to rewrite each second, and enough to keep the files few
SURFACE_CHUNK_VALUES = 2**19  # part of the format: a wider cube takes over these chunks byte for byte
ROWS_CHUNK_VALUES = 2**16  # few enough to read for one row, and enough to keep the files few

# Two generations of an array lie side by side, because each names its chunks in its own way.
_SEPARATORS = ("/", ".")
_FILL = {"f": np.nan, "O": "", "i": np.iinfo(np.int64).min}
_STATUS_ATTRS = {
    "units": "1",
    "long_name": "0 pending, 1 done, 2 failed",
    "flag_values": [PENDING, DONE, FAILED],
    "flag_meanings": "pending done failed",
}


@dataclass(frozen=True)
class Fixed:
    """An array that is known before any cell is solved: a coordinate or an input series."""

    dim: str
    values: np.ndarray  # of float64, int64 or str objects
    attrs: Mapping[str, Any]

    @property
    def dims(self) -> tuple[str, ...]:
        return (self.dim,)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    chunks = shape

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    def pieces(self) -> Iterator[tuple[Any, np.ndarray]]:
        """Yield regions of whole chunks, with their values."""
        yield ..., self.values


@dataclass(frozen=True)
class Ragged:
    """A fixed array of rows that differ in length. Each is made as it is written, and padded."""

    dims: tuple[str, str]
    shape: tuple[int, int]
    dtype: np.dtype
    row: Callable[[int], np.ndarray]
    attrs: Mapping[str, Any]

    @property
    def chunks(self) -> tuple[int, ...]:
        rows, length = self.shape
        return min(max(ROWS_CHUNK_VALUES // length, 1), rows), length

    def pieces(self) -> Iterator[tuple[Any, np.ndarray]]:
        rows, length = self.shape
        for start in range(0, rows, self.chunks[0]):
            numbers = range(start, min(start + self.chunks[0], rows))
            values = np.full((len(numbers), length), _FILL[self.dtype.kind], self.dtype)
            for padded, row in zip(values, map(self.row, numbers), strict=True):
                padded[: len(row)] = row
            yield slice(numbers.start, numbers.stop), values


@dataclass(frozen=True)
class Result:
    """A float array with an entry for each cell. `dims` are those that follow the axes.

    One that is `partial` does not apply everywhere, and is NaN where it does not.
    """

    attrs: Mapping[str, Any]
    dims: tuple[str, ...] = ()
    partial: bool = False


@dataclass(frozen=True)
class Layout:
    """A cube's arrays by their paths, such as `value` and `surfaces/value`.

    `order` lists the axes from the one that changes slowest as cells are solved, so that cells which finish
    together share a chunk. `attrs` has the attributes of each group, with "" for the root.
    """

    axes: Mapping[str, Fixed]
    order: Sequence[str]
    results: Mapping[str, Result]
    others: Mapping[str, Fixed | Ragged]
    attrs: Mapping[str, Mapping[str, Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes.values())

    @property
    def block(self) -> tuple[int, ...]:
        """Return the shape of a chunk's cells: whole inner axes, then an even share of the next."""
        room, lengths = BLOCK_CELLS, {}
        for name in reversed(self.order):
            length = len(self.axes[name].values)
            lengths[name] = math.ceil(length / math.ceil(length / room))
            room //= lengths[name]
        return tuple(lengths[name] for name in self.axes)

    @property
    def fixed(self) -> dict[str, Fixed | Ragged]:
        """Return the fixed arrays. Each group with cells repeats the axes, so that it opens on its own."""
        groups = {group_of(path) for path in (STATUS, REASON, *self.results)}
        axes = {path_in(group, name): axis for group in sorted(groups) for name, axis in self.axes.items()}
        return {**axes, **self.others}

    def documents(self, generation: int, identity: str) -> dict[str, bytes]:
        """Return every `zarr.json`. The root's repeats all the others."""
        written: dict[str, Any] = {}
        partial = [path for path, result in self.results.items() if result.partial]
        is_second = bool(partial) or any(isinstance(other, Ragged) for other in self.others.values())
        ours = {
            "format": FORMAT,
            "format_version": FORMAT_VERSIONS[is_second],
            "generation": generation,
            "generation_id": identity,
            "axes": list(self.axes),
            "results": list(self.results),
            **({"partial_results": partial} if is_second else {}),
        }
        root = zarr.create_group(MemoryStore(written), attributes={**self.attrs.get("", {}), **ours})
        for group in sorted({group_of(path) for path in self.fixed} - {""}):
            root.create_group(group, attributes=dict(self.attrs.get(group, {})))
        for path, array in self.arrays().items():
            root.create_array(
                path,
                **array,
                compressors=[ZstdCodec(level=1), Crc32cCodec()],
                chunk_key_encoding={"name": "default", "separator": _SEPARATORS[generation % 2]},
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")  # xarray warns if there is none
            zarr.consolidate_metadata(root.store)
        return {key: document.to_bytes() for key, document in written.items()}

    def arrays(self) -> dict[str, dict[str, Any]]:
        """Return the keywords of `zarr.create_array` for each array, by its path."""
        fixed, axes = self.fixed, tuple(self.axes)
        reason = {"units": "1", "long_name": "why it failed"}
        rows: dict[str, tuple[Any, ...]] = {
            STATUS: (axes, self.shape, self.block, "int8", PENDING, _STATUS_ATTRS),
            REASON: (axes, self.shape, self.block, str, "", reason),
        }
        for path, result in self.results.items():
            own = tuple(fixed[path_in(group_of(path), dim)].shape[0] for dim in result.dims)
            chunks = (*self.block, *own)
            if group_of(path) == SURFACES:  # one cell to a chunk, and a long window in several
                times = max(SURFACE_CHUNK_VALUES // math.prod(own[1:]), 1)
                chunks = (*(1 for _ in axes), min(times, own[0]), *own[1:])
            rows[path] = axes + result.dims, self.shape + own, chunks, "float64", np.nan, dict(result.attrs)
        for path, one in fixed.items():
            dtype = str if one.dtype.kind == "O" else one.dtype
            rows[path] = one.dims, one.shape, one.chunks, dtype, _FILL[one.dtype.kind], dict(one.attrs)
        keywords = ("dimension_names", "shape", "chunks", "dtype", "fill_value", "attributes")
        return {path: dict(zip(keywords, row, strict=True)) for path, row in rows.items()}


def group_of(path: str) -> str:
    return path.rpartition("/")[0]


def path_in(group: str, name: str) -> str:
    return f"{group}/{name}" if group else name


def array_of(key: str, generation: int) -> str | None:
    """Return the path of the array that a key is a chunk of in this generation, or None."""
    found = re.fullmatch(rf"(.+)/c(?:{re.escape(_SEPARATORS[generation % 2])}\d+)+", key)
    return found[1] if found else None
