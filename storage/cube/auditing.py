"""Find the cells whose numbers were lost, and make them pending again."""

from collections.abc import Iterator, Set

import numpy as np

from storage.cube.layout import DONE, FAILED, MAY_BE_NAN, PENDING, REASON, STATUS
from storage.cube.stored import Block, Damaged, Region, StoredCube, cell_region


def audit(cube: StoredCube) -> Iterator[Block]:
    """Each block as the next run will find it, short of reading the surfaces. Writes nothing."""
    for region in cube.regions():
        yield _salvage(cube, region)[0]
    cube.require_current()


def heal(cube: StoredCube) -> tuple[np.ndarray, int]:
    """Rewrite the blocks that are not sound. Returns every cell's status, and how many blocks lost cells."""
    present = set(cube.files.walk())
    status, harmed = np.zeros(cube.shape, np.int8), 0
    for region in cube.regions():
        keys = {key for path in (STATUS, REASON, *cube.variables) for key in cube.chunk_keys(path, region)}
        if present.isdisjoint(keys):
            continue
        block, lost = _salvage(cube, region)
        if not present.issuperset(key for path in cube.variables for key in cube.chunk_keys(path, region)):
            lost |= _demote(block, block.status == DONE)
        lost |= _demote(block, _lost_surfaces(cube, block, present))
        harmed += lost
        if lost or not keys <= present or _has_strays(block):
            values, statuses = cube.encode_block(block)
            cube.files.put(statuses, values)  # the status first, since cells are losing their numbers
        status[region] = block.status
    if cube.surfaces:
        kept = {key for cell in np.argwhere(status == DONE) for key in _surface_keys(cube, cell_region(cell))}
        chunks = tuple(f"{path}/c" for path in cube.surfaces)
        cube.files.delete([key for key in present - kept if key.startswith(chunks)])
    return status, harmed


def _salvage(cube: StoredCube, region: Region) -> tuple[Block, bool]:
    """What can be trusted of a block, and whether that is less than it claimed."""
    block = cube.blank_block(region)
    try:
        block.status = cube.read(STATUS, region)
        block.values = {path: cube.read(path, region) for path in cube.variables}
    except Damaged:
        return cube.blank_block(region), True
    lost = False
    for path in block.values.keys() - MAY_BE_NAN:
        lost |= _demote(block, (block.status == DONE) & _by_cell(np.isnan(block.values[path]), block))
    try:
        block.reasons = cube.read(REASON, region)
    except Damaged:
        _demote(block, block.status == FAILED)
        lost = True
    return block, lost


def _demote(block: Block, cells: np.ndarray) -> bool:
    block.status[cells] = PENDING
    return bool(cells.any())


def _by_cell(flags: np.ndarray, block: Block) -> np.ndarray:
    return flags.reshape(*block.status.shape, -1).any(axis=-1)


def _has_strays(block: Block) -> bool:
    """Whether a kill between a block's files left numbers in cells that are not marked done."""
    return any(np.any(~np.isnan(values[block.status != DONE])) for values in block.values.values())


def _lost_surfaces(cube: StoredCube, block: Block, present: Set[str]) -> np.ndarray:
    lost = np.zeros(block.status.shape, bool)
    if cube.surfaces:
        corner = [span.start for span in block.region]
        for cell in np.argwhere(block.status == DONE):
            lost[tuple(cell)] = not _has_surfaces(cube, cell_region(cell + corner), present)
    return lost


def _has_surfaces(cube: StoredCube, cell: Region, present: Set[str]) -> bool:
    try:
        for path in cube.surfaces:
            cube.read(path, cell)
    except Damaged:
        return False
    return present >= set(_surface_keys(cube, cell))


def _surface_keys(cube: StoredCube, cell: Region) -> Iterator[str]:
    return (key for path in cube.surfaces for key in cube.chunk_keys(path, cell))
