"""Find the cells whose numbers were lost, and make them pending again."""

from collections.abc import Iterator, Set
from functools import partial

import numpy as np

from storage.cube.files import overlapped
from storage.cube.layout import DONE, FAILED, PENDING, REASON, STATUS
from storage.cube.stored import Block, Damaged, Region, StoredCube


def audit(cube: StoredCube) -> Iterator[Block]:
    """Yield each block as the next run will find it, without reading the surfaces or writing anything."""
    for block, _ in overlapped(partial(_salvage, cube), cube.regions()):
        yield block
    cube.require_current()


def heal(cube: StoredCube) -> tuple[np.ndarray, bool]:
    """Rewrite the blocks that are not sound. Returns every cell's status, and whether there was damage."""
    present = set(cube.files.walk())

    def stored(paths: list[str], region: Region) -> list[bool]:
        return [key in present for path in paths for key in cube.chunk_keys(path, region)]

    status, damaged = np.zeros(cube.shape, np.int8), False
    begun = (region for region in cube.regions() if any(stored([STATUS, *cube.variables], region)))
    for block, lost in overlapped(partial(_salvage, cube), begun):
        if not all(stored(cube.variables, block.region)):
            lost |= _demote(block, block.status == DONE)
        lost |= _demote(block, _lost_surfaces(cube, block, present))
        if lost or _has_strays(block):
            values, statuses = cube.encode_block(block)
            cube.files.put(statuses, values)  # the status first, since cells are losing their numbers
        status[block.region] = block.status
        damaged |= lost
    _drop_stray_surfaces(cube, status, present)
    return status, damaged


def _salvage(cube: StoredCube, region: Region) -> tuple[Block, bool]:
    """Return the cells of a block that can be trusted, and whether any that it marks done are lost."""
    block = cube.blank_block(region)
    try:
        block.status = cube.read(STATUS, region)
        block.values = {path: cube.read(path, region) for path in cube.variables}
    except Damaged:
        return cube.blank_block(region), True
    lost = False
    for path in cube.never_nan:
        blank = np.any(np.isnan(block.values[path]).reshape(*block.status.shape, -1), axis=-1)
        lost |= _demote(block, blank & (block.status == DONE))
    try:
        block.reasons = cube.read(REASON, region)
    except Damaged:
        _demote(block, block.status == FAILED)
        lost = True
    return block, lost


def _demote(block: Block, cells: np.ndarray) -> bool:
    block.status[cells] = PENDING
    return bool(cells.any())


def _has_strays(block: Block) -> bool:
    """Tell whether a kill between a block's files left numbers in cells that are not marked done."""
    return any(np.any(~np.isnan(values[block.status != DONE])) for values in block.values.values())


def _lost_surfaces(cube: StoredCube, block: Block, present: Set[str]) -> np.ndarray:
    def is_lost(cell: np.ndarray) -> bool:
        try:
            for path in cube.surfaces:
                cube.read(path, tuple(cell))
        except Damaged:
            return True
        return not present >= set(cube.surface_keys(cell))

    lost, done = np.zeros(block.status.shape, bool), block.status == DONE
    if cube.surfaces:
        lost[done] = list(overlapped(is_lost, block.positions(done)))
    return lost


def _drop_stray_surfaces(cube: StoredCube, status: np.ndarray, present: Set[str]) -> None:
    if cube.surfaces:
        kept = {key for cell in np.argwhere(status == DONE) for key in cube.surface_keys(cell)}
        chunks = tuple(f"{path}/c" for path in cube.surfaces)
        cube.files.delete([key for key in present - kept if key.startswith(chunks)])
