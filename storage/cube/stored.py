"""One generation of a cube: its arrays read with their checksums, and new chunks encoded to match."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.storage import MemoryStore, StorePath

from storage.cube.files import Files
from storage.cube.journal import attributes, is_cube, is_marked
from storage.cube.layout import DONE, MAY_BE_NAN, REASON, ROOT, STATUS, SURFACES, group_of, path_in
from storage.errors import StorageError

Region = tuple[slice, ...]


class Damaged(StorageError):
    """A file of the cube fails its checksum, cannot be parsed, or is missing."""


class Replaced(StorageError):
    """The generation that was opened is no longer the cube."""


@dataclass
class Block:
    """The cells that share a chunk, in memory. `values` has each variable of the root group."""

    region: Region
    status: np.ndarray
    reasons: np.ndarray
    values: dict[str, np.ndarray]

    def positions(self, chosen: np.ndarray) -> np.ndarray:
        """Return a row for each chosen cell, with its position on each axis of the cube."""
        return np.argwhere(chosen) + np.array([span.start for span in self.region])


class StoredCube:
    """A cube as one root `zarr.json` describes it, whether or not that has been written yet."""

    def __init__(self, files: Files, root: bytes) -> None:
        document = json.loads(root)
        self.files = files
        self.attrs: dict[str, Any] = document["attributes"]
        self.nodes: dict[str, dict[str, Any]] = document["consolidated_metadata"]["metadata"]
        self.generation: int = self.attrs["generation"]
        self.variables = [path for path in self.attrs["results"] if not group_of(path)]
        self.surfaces = [path for path in self.attrs["results"] if group_of(path) == SURFACES]
        self.never_nan = set(self.variables) - MAY_BE_NAN - set(self.attrs.get("partial_results", ()))
        self.in_root: str = self.attrs["generation_id"]  # another's, while this one is built beside it
        self._staged: dict[str, Any] = {}
        self._arrays = self._bound_to(files.store())
        self.shape, self.block = self._arrays[REASON].shape, self._arrays[REASON].chunks

    @classmethod
    def find(cls, files: Files) -> Self | None:
        """Open the cube that is there, if any. Refuse one with a damaged root or of a newer format."""
        root = files.get(ROOT)
        if is_cube(files, attributes(root)):
            with suppress(KeyError, TypeError, ValueError):
                return cls(files, root or b"")
        elif not (is_marked(files) and files.get(f"{STATUS}/{ROOT}")):
            return None
        raise Damaged(f"{files}: its {ROOT} is damaged. Restore that file, or start again with --overwrite.")

    @classmethod
    def open(cls, files: Files) -> Self:
        if cube := cls.find(files):
            return cube
        if is_marked(files):
            raise StorageError(f"{files} holds nothing yet. Its first run is starting, or was stopped early.")
        found = "is not a cube" if any(files.walk()) else "does not exist or is empty"
        raise StorageError(f"{files} {found}. Give the place that `sweeps run` was given as --out.")

    @cached_property
    def axes(self) -> dict[str, np.ndarray]:
        """Read each axis's values. They name the cells, so a damaged axis is read from its second copy."""
        axes = {}
        for name in self.attrs["axes"]:
            for path in (path_in(group_of(REASON), name), name):
                with suppress(Damaged):
                    axes[name] = self.fixed(path)
            if name not in axes:
                self.require_current()
                raise StorageError(f"{self.files}: its {name} axis is lost. Start again with --overwrite.")
        return axes

    @property
    def folders(self) -> set[str]:
        return {path.partition("/")[0] for path in self.nodes}

    def read(self, path: str, selection: Any = ...) -> np.ndarray:
        """Read part of an array, by outer indexing. A missing chunk reads as the fill value."""
        with self.files.errors():
            try:
                values = np.asarray(self._arrays[path].oindex[selection])
            except (ValueError, RuntimeError):
                raise self.damage_to(path) from None
        return values.astype(object) if values.dtype.kind in "TU" else values

    def fixed(self, path: str, selection: Any = ...) -> np.ndarray:
        """Read a coordinate or an input series, which has no blanks unless its chunk is missing."""
        values = self.read(path, selection)
        if np.any((values != values) | (values == self._arrays[path].fill_value)):
            raise self.damage_to(path)
        return values

    def damage_to(self, path: str) -> Damaged:
        return Damaged(
            f"{self.files}: part of {path} is damaged or missing. Run the study again to restore it."
        )

    def require_current(self) -> None:
        """Raise if this generation has been replaced, since its chunks are then deleted or reused."""
        if attributes(self.files.get(ROOT)).get("generation_id") != self.in_root:
            raise Replaced(f"{self.files} was widened, replaced or removed since it was opened. Try again.")

    @contextmanager
    def still_current(self) -> Iterator[None]:
        """Check after a read that the cube was not replaced, which would otherwise look like damage."""
        try:
            yield
        finally:
            self.require_current()

    def regions(self) -> Iterator[Region]:
        """Return the cells of each block."""
        return map(self.region, np.ndindex(*self.block_counts))

    @property
    def block_counts(self) -> tuple[int, ...]:
        return tuple(math.ceil(length / size) for length, size in zip(self.shape, self.block, strict=True))

    def region(self, block: tuple[int, ...]) -> Region:
        return tuple(
            slice(at * size, min((at + 1) * size, length))
            for at, size, length in zip(map(int, block), self.block, self.shape, strict=True)
        )

    def own_shape(self, path: str) -> tuple[int, ...]:
        """Return the shape of one cell's entry in an array."""
        return self._arrays[path].shape[len(self.shape) :]

    def chunk_keys(self, path: str, region: Region) -> list[str]:
        """Return the files that hold these cells of an array."""
        array = self._arrays[path]
        spans = (*region, *(slice(0, length) for length in array.shape[len(region) :]))
        ranges = (
            range(span.start // size, math.ceil(span.stop / size))
            for span, size in zip(spans, array.chunks, strict=True)
        )
        return [f"{path}/{array.metadata.encode_chunk_key(index)}" for index in product(*ranges)]

    def surface_keys(self, cell: np.ndarray) -> list[str]:
        region = tuple(slice(at, at + 1) for at in cell.tolist())
        return [key for path in self.surfaces for key in self.chunk_keys(path, region)]

    def blank_block(self, region: Region) -> Block:
        shape = tuple(span.stop - span.start for span in region)
        values = {path: np.full(shape + self.own_shape(path), np.nan) for path in self.variables}
        return Block(region, np.zeros(shape, np.int8), np.full(shape, "", object), values)

    def read_block(self, region: Region) -> Block:
        status = self.read(STATUS, region)
        if not status.any():
            return self.blank_block(region)
        values = {path: self.read(path, region) for path in self.variables}
        return Block(region, status, self.read(REASON, region), values)

    def encode(self, path: str, region: Any, values: np.ndarray) -> dict[str, bytes]:
        """Return the files that would hold `values`, which must cover whole chunks."""
        self._staged.clear()
        self._encoders[path][region] = values
        return {key: chunk.to_bytes() for key, chunk in self._staged.items()}

    def encode_block(self, block: Block) -> tuple[dict[str, bytes], dict[str, bytes]]:
        """Return the files of a block's values, NaN unless a cell is done, and the file of its status."""
        files = self.encode(REASON, block.region, block.reasons)
        for path, values in block.values.items():
            values[block.status != DONE] = np.nan
            files |= self.encode(path, block.region, values)
        return files, self.encode(STATUS, block.region, block.status)

    @cached_property
    def _encoders(self) -> dict[str, zarr.Array]:
        """Bind the arrays to a store in memory, so that `Files.put` decides when their chunks appear."""
        with zarr.config.set({"array.write_empty_chunks": True}):
            return self._bound_to(MemoryStore(self._staged))

    def _bound_to(self, store: Store) -> dict[str, zarr.Array]:
        arrays = {path: node for path, node in self.nodes.items() if node["node_type"] == "array"}
        return {path: zarr.Array.from_dict(StorePath(store, path), node) for path, node in arrays.items()}
