"""Give a place a layout: a new cube, the same one relabelled, a wider one, or one that replaces it."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from storage.cube.carrying import Places, carry_over
from storage.cube.files import PARTIAL, Files, overlapped
from storage.cube.journal import computed_in_last_run, journal_entry, own_folders
from storage.cube.layout import ROOT, Layout, array_of
from storage.cube.stored import Damaged, StoredCube

_WAITING_BYTES = 32 * 2**20  # of fixed arrays, past which they are written


@contextmanager
def staged(
    files: Files, layout: Layout, places: Places | None = None, stale: np.ndarray | None = None
) -> Iterator[StoredCube]:
    """Lay out a cube, which readers get when the block ends. Until then they see the old one whole.

    With `places`, the old cube's cells are kept, and it must have been healed. For each axis of the layout
    they give the rising positions of the old values on it: one position, for an axis that is new.
    Without, any old cube is replaced. `stale` marks cells of the layout that are to be pending again.
    """
    old = _present(files)
    in_place = old and places and stale is None and _same_arrays(old, layout)
    if old and in_place:
        documents = layout.documents(old.generation, old.attrs["generation_id"])
    else:
        documents = layout.documents(old.generation + 1 if old else 0, uuid.uuid4().hex)
    new = StoredCube(files, documents[ROOT])
    folders = own_folders(files) | new.folders
    files.put(journal_entry(folders))

    put = partial(_put_changed, files) if in_place else files.put
    _tidy(files, folders, keep=old)
    for chunks in _fixed_chunks(new, layout):
        put(chunks)
    if old and places and not in_place:
        carry_over(old, new, places, stale)
    new.in_root = (old or new).attrs["generation_id"]
    yield new
    put({ROOT: documents.pop(ROOT)})  # the switch
    new.in_root = new.attrs["generation_id"]
    put(documents)
    _tidy(files, folders, keep=new)
    files.put(journal_entry(new.folders, computed_in_last_run(files)))


def _same_arrays(old: StoredCube, layout: Layout) -> bool:
    before = {path: tuple(node["shape"]) for path, node in old.nodes.items() if "shape" in node}
    return old.block == layout.block and before == {path: of["shape"] for path, of in layout.arrays().items()}


def _fixed_chunks(cube: StoredCube, layout: Layout) -> Iterator[dict[str, bytes]]:
    waiting: dict[str, bytes] = {}
    for path, fixed in layout.fixed.items():
        for region, values in fixed.pieces():
            waiting |= cube.encode(path, region, values)
            if sum(map(len, waiting.values())) > _WAITING_BYTES:
                yield waiting
                waiting = {}
    yield waiting


def _present(files: Files) -> StoredCube | None:
    """Return the cube that readers see, or None if there is none or its root is damaged."""
    with suppress(Damaged):
        return StoredCube.find(files)
    return None


def _put_changed(files: Files, wanted: Mapping[str, bytes]) -> None:
    stored = dict(zip(wanted, overlapped(files.get, wanted), strict=True))
    files.put({key: data for key, data in wanted.items() if stored[key] != data})


def _tidy(files: Files, folders: set[str], keep: StoredCube | None) -> None:
    """Delete what other generations and killed runs left. Files beside the cube's own folders stay."""

    def is_kept(key: str) -> bool:
        if keep is None:
            return False
        return (array_of(key, keep.generation) or key.removesuffix(f"/{ROOT}")) in keep.nodes

    ours = (key for key in files.walk() if key.partition("/")[0] in folders or key == ROOT + PARTIAL)
    files.delete([key for key in ours if not is_kept(key)])
