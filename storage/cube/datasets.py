"""A cube as a lazy xarray dataset that never shows a number it cannot vouch for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from storage.cube.files import overlapped
from storage.cube.layout import DONE, FAILED, REASON, STATUS, group_of, path_in
from storage.cube.stored import StoredCube

Guard = Callable[[], AbstractContextManager[object]]
Key = tuple[int | slice | np.ndarray, ...]


def lazy_dataset(cube: StoredCube, group: str = "", guard: Guard = nullcontext) -> xr.Dataset:
    """Open one group of the cube. Its variables agree with its status, even while a run goes on.

    Each later read runs within `guard()`, where the caller can turn our errors into its own.
    """
    return xr.open_dataset(_dataset(cube, group, guard), engine=_AsGiven)


class _AsGiven(BackendEntrypoint):
    """Through a backend, xarray keeps an array that was read whole, and lets it be changed in memory."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        return filename_or_obj


def _dataset(cube: StoredCube, group: str, guard: Guard) -> xr.Dataset:
    paths = [path for path, node in cube.nodes.items() if group_of(path) == group and "shape" in node]
    status = _Snapshot(cube)
    arrays: dict[str, Any] = {
        path: indexing.LazilyIndexedArray(_Cells(cube, path, status, guard))
        for path in (*cube.attrs["results"], REASON, STATUS)
        if path in paths
    }
    has_cells = bool(arrays)
    rows = (path for path in paths if path not in arrays and len(cube.nodes[path]["shape"]) > 1)
    arrays |= {path: indexing.LazilyIndexedArray(_Stored(cube, path, guard)) for path in rows}
    with cube.still_current():
        if has_cells:
            arrays |= {path_in(group, name): values for name, values in cube.axes.items()}
        arrays |= {path: cube.fixed(path) for path in paths if path not in arrays}
    variables = {
        path.rpartition("/")[2]: (cube.nodes[path]["dimension_names"], values, cube.nodes[path]["attributes"])
        for path, values in arrays.items()
    }
    dataset = xr.Dataset(variables, attrs=cube.nodes[group]["attributes"] if group else cube.attrs)
    return xr.decode_cf(dataset) if "time" in dataset.variables else dataset


class _Snapshot:
    """The status of each block as it was first read, which is always before any of the block's values."""

    def __init__(self, cube: StoredCube) -> None:
        self._cube = cube
        self._status = np.zeros(cube.shape, np.int8)
        self._seen: set[tuple[int, ...]] = set()

    def __getitem__(self, key: Key) -> np.ndarray:
        cube = self._cube
        along = zip(key, cube.shape, cube.block, strict=True)
        touched = product(*(np.unique(np.arange(length)[at] // size).tolist() for at, length, size in along))
        if unseen := {block: cube.region(block) for block in touched if block not in self._seen}:
            with cube.still_current():
                found = list(overlapped(partial(cube.read, STATUS), unseen.values()))
            for region, status in zip(unseen.values(), found, strict=True):
                self._status[region] = status
            self._seen.update(unseen)
        return np.array(xr.Variable(cube.attrs["axes"], self._status)[key])


class _Stored(BackendArray):
    """An array that is read when it is used."""

    def __init__(self, cube: StoredCube, path: str, guard: Guard) -> None:
        self._cube, self._path, self._guard = cube, path, guard
        self.shape = tuple(cube.nodes[path]["shape"])
        self.dtype = np.dtype(object if path == REASON else cube.nodes[path]["data_type"])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        outer = indexing.IndexingSupport.OUTER
        with self._guard():
            return indexing.explicit_indexing_adapter(key, self.shape, outer, self._read)

    def _read(self, key: Key) -> np.ndarray:
        with self._cube.still_current():
            return self._cube.read(self._path, key)


class _Cells(_Stored):
    """An array with an entry for each cell, blank in the cells whose status does not call for one."""

    def __init__(self, cube: StoredCube, path: str, status: _Snapshot, guard: Guard) -> None:
        super().__init__(cube, path, guard)
        self._status = status

    def _read(self, key: Key) -> np.ndarray:
        cube, path = self._cube, self._path
        status = self._status[key[: len(cube.shape)]]
        if path == STATUS:
            return status
        values = super()._read(key)
        status = status.reshape(status.shape + (1,) * (values.ndim - status.ndim))
        if path == REASON:
            return np.where(status == FAILED, values, "")
        if path in cube.never_nan and np.any(np.isnan(values) & (status == DONE)):
            raise cube.damage_to(path)
        return np.where(status == DONE, values, np.nan)
