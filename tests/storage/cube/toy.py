"""A cube of two axes whose every number follows from its coordinates, so that any cell can be checked."""

import warnings

import numpy as np
import xarray as xr

from storage.cube import DONE, Fixed, Layout, Recorder, Result, StoredCube, heal, staged

LABEL = {"units": "1", "long_name": "a toy"}
LEVELS = np.array([0.0, 0.5, 1.0])


def publish(files, layout, places=None):
    with staged(files, layout, places) as cube:
        return cube


def layout(x, y, *, scale=1.0, surfaces=True):
    results = {"value": Result(LABEL)}
    others = {}
    if surfaces:
        results["surfaces/value"] = Result(LABEL, ("level",))
        others["surfaces/level"] = Fixed("level", LEVELS, LABEL)
    axes = {name: Fixed(name, np.array(values, float), LABEL) for name, values in {"x": x, "y": y}.items()}
    return Layout(axes, ["x", "y"], results, others, {"": {"scale": scale}})


def fill(cube, cells):
    """Record these cells, given as rows of positions."""
    cells = np.asarray(cells).reshape(-1, 2)
    value = cube.attrs["scale"] * (100 * cube.axes["x"][cells[:, 0]] + cube.axes["y"][cells[:, 1]])
    recorder = Recorder(cube)
    recorder.record(cells, {"value": value, "surfaces/value": np.outer(value, LEVELS)}, {})
    recorder.flush()


def complete(files, wanted):
    """What a run does: mend, widen or replace, and compute the rest. Returns how many it computed."""
    old = StoredCube.find(files)
    places = None
    if old and old.attrs["scale"] == wanted.attrs[""]["scale"]:
        heal(old)
        places = {name: np.searchsorted(axis.values, old.axes[name]) for name, axis in wanted.axes.items()}
    cube = publish(files, wanted, places)
    missing = np.argwhere(cube.read("status") != DONE)
    fill(cube, missing)
    return len(missing)


def done_cells(path, *, blank_elsewhere=True):
    """Open with plain xarray, check every done cell, and return their scale and coordinates."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xr.open_zarr(path, chunks=None).load()
        done = cube["status"] == DONE
        right = cube.attrs["scale"] * (100 * cube["x"] + cube["y"])
        pairs = [(cube["value"], right)]
        if "surfaces/value" in cube.attrs["results"]:
            surface = xr.open_zarr(path, group="surfaces", chunks=None)["value"].load()
            pairs.append((surface, right * surface["level"]))
    for found, expected in pairs:
        assert ((found == expected) | (~done & found.isnull())).all()
        assert not (blank_elsewhere and found.where(~done).notnull().any())
    return {(cube.attrs["scale"], *cell) for cell in done.to_series().loc[lambda flags: flags].index}
