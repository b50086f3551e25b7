"""A cube as a lazy xarray dataset that never shows a number it cannot vouch for."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from storage.cube.layout import DONE, FAILED, MAY_BE_NAN, REASON, STATUS, group_of, path_in
from storage.cube.stored import StoredCube


def lazy_dataset(cube: StoredCube, group: str = "") -> xr.Dataset:
    """One group of the cube. The status is read now, so the cells agree with it while a run goes on."""
    return xr.open_dataset(cube, engine=_Backend, group=group)  # type: ignore[arg-type]


class _Backend(BackendEntrypoint):
    """Through a backend, xarray keeps an array that was read whole, and lets it be changed in memory."""

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: Any = None, group: str = ""
    ) -> xr.Dataset:
        return _dataset(filename_or_obj, group)


def _dataset(cube: StoredCube, group: str) -> xr.Dataset:
    paths = [path for path, node in cube.nodes.items() if group_of(path) == group and "shape" in node]
    by_cell = [path for path in (*cube.attrs["results"], REASON, STATUS) if path in paths]
    try:
        status = cube.read(STATUS) if by_cell else np.empty(0)
        arrays: dict[str, Any] = {
            path: status if path == STATUS else indexing.LazilyIndexedArray(_Cells(cube, path, status))
            for path in by_cell
        }
        if by_cell:
            arrays |= {path_in(group, name): values for name, values in cube.axes.items()}
        arrays |= {path: cube.fixed(path) for path in paths if path not in arrays}
    finally:
        cube.require_current()
    variables = {
        path.rpartition("/")[2]: (cube.nodes[path]["dimension_names"], values, cube.nodes[path]["attributes"])
        for path, values in arrays.items()
    }
    dataset = xr.Dataset(variables, attrs=cube.nodes[group]["attributes"] if group else cube.attrs)
    return xr.decode_cf(dataset) if "time" in dataset.dims else dataset


class _Cells(BackendArray):
    """An array with an entry for each cell, blank in the cells whose status does not call for one."""

    def __init__(self, cube: StoredCube, path: str, status: np.ndarray) -> None:
        self._cube, self._path, self._status = cube, path, status
        self.shape = tuple(cube.nodes[path]["shape"])
        self.dtype = np.dtype(object if path == REASON else float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        cube, path = self._cube, self._path
        status = np.asarray(xr.Variable(cube.attrs["axes"], self._status)[key[: len(cube.shape)]])
        try:
            values = cube.read(path, key)
        finally:
            cube.require_current()
        status = status.reshape(status.shape + (1,) * (values.ndim - status.ndim))
        if path == REASON:
            return np.where(status == FAILED, values, "")
        if path in set(cube.variables) - MAY_BE_NAN and np.any(np.isnan(values) & (status == DONE)):
            raise cube.damage_to(path)
        return np.where(status == DONE, values, np.nan)
