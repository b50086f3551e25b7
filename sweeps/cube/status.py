"""`status`: how much of a cube is done, and why any cells failed."""

import os
from collections import Counter
from typing import Any

import numpy as np

from storage.cube import DONE, FAILED, PENDING, StoredCube, audit, computed_in_last_run
from sweeps.cube.axes import axes_of, covered
from sweeps.cube.opening import read_cube
from sweeps.cube.scenario_records import SCENARIO, StoredScenarios
from sweeps.study import from_json

_MOST_REASONS = 20


def status(cube: str | os.PathLike[str]) -> dict[str, Any]:
    """Count a cube's cells. It may be in the middle of a run.

    Args:
        cube: A folder, or an `s3://` address.

    Returns:
        Counts of cells, under these keys.

        - `cells`, which are `done`, `failed` or `pending`. One whose chunk is damaged is pending.
        - `not_requested`: those failed or pending that lie outside the latest study's grid.
        - `computed_in_last_run`, failed ones included.
        - `failures`: the commonest reasons, with how many cells each befell.
        - With scenarios, how many `scenarios` there are, and the labels of the `unfinished_scenarios`:
          those with a cell of the latest study that is not done.

    Examples:
        >>> sweeps.status("cube.zarr")["pending"]
        0
    """
    return read_cube(cube, _count)


def _count(stored: StoredCube) -> dict[str, Any]:
    requested = covered(axes_of(from_json(stored.attrs["study"]).grid), stored.axes)
    labels = stored.axes.get(SCENARIO)
    if labels is not None:
        requested[[not record.listed for record in StoredScenarios(stored).records.values()]] = False
    lacking = np.zeros_like(requested)
    counts: Counter[int] = Counter()
    reasons: Counter[str] = Counter()
    not_requested = 0
    for block in audit(stored):
        counts.update({kind: int(np.sum(block.status == kind)) for kind in (DONE, FAILED, PENDING)})
        reasons.update(block.reasons[block.status == FAILED])
        not_requested += int(np.sum((block.status != DONE) & ~requested[block.region]))
        lacking[block.region] = (block.status != DONE) & requested[block.region]
    facts = {
        "cells": requested.size,
        "done": counts[DONE],
        "failed": counts[FAILED],
        "pending": counts[PENDING],
        "not_requested": not_requested,
        "computed_in_last_run": computed_in_last_run(stored.files),
        "failures": dict(reasons.most_common(_MOST_REASONS)),
    }
    if labels is not None:
        unfinished = labels[lacking.reshape(len(labels), -1).any(axis=1)]
        facts |= {"scenarios": len(labels), "unfinished_scenarios": unfinished.tolist()}
    return facts
