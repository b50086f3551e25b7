"""Give a place a layout: a new cube, the same one relabelled, a wider one, or one that replaces it."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from storage.cube.files import PARTIAL, Files, overlapped
from storage.cube.journal import journal_entry, own_folders
from storage.cube.layout import DONE, ROOT, Layout, array_of
from storage.cube.stored import Block, Damaged, StoredCube

Places = Mapping[str, np.ndarray]


def publish(files: Files, layout: Layout, places: Places | None = None) -> StoredCube:
    """Make the cube at `files` have this layout. Until the root is written, readers see the old one whole.

    With `places`, the old cube's cells are kept, and it must have been healed. For each axis of the layout
    they give the rising positions of the old values on it: one position, for an axis that is new.
    Without, any old cube is replaced.
    """
    old = _present(files)
    in_place = old and places and (old.shape, old.block) == (layout.shape, layout.block)
    if old and in_place:
        documents = layout.documents(old.generation, old.attrs["generation_id"])
    else:
        documents = layout.documents(old.generation + 1 if old else 0, uuid.uuid4().hex)
    new = StoredCube(files, documents[ROOT])
    folders = own_folders(files) | new.folders
    files.put(journal_entry(folders))

    put = partial(_put_changed, files) if in_place else files.put
    _tidy(files, folders, keep=old)
    chunks = (new.encode(path, ..., fixed.values) for path, fixed in layout.fixed.items())
    put({key: data for chunk in chunks for key, data in chunk.items()})
    if old and places and not in_place:
        _carry_over(old, new, places)
    put({ROOT: documents.pop(ROOT)})  # the switch
    put(documents)
    _tidy(files, folders, keep=new)
    files.put(journal_entry(new.folders))
    return new


def _present(files: Files) -> StoredCube | None:
    """The cube that readers see. One with a damaged root shows them nothing, and can only be replaced."""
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


def _carry_over(old: StoredCube, new: StoredCube, places: Places) -> None:
    """Copy the old cells a block at a time, so that memory does not grow with the cube."""
    is_old = [axis in old.attrs["axes"] for axis in places]
    for region in new.regions():
        # The axes are sorted, so the old cells of a new block are one region of the old cube.
        spans = [
            slice(*map(int, np.searchsorted(at, [span.start, span.stop])))
            for at, span in zip(places.values(), region, strict=True)
        ]
        if any(span.start == span.stop for span in spans):
            continue
        source = old.read_block(tuple(span for span, was in zip(spans, is_old, strict=True) if was))
        if source.status.any():
            targets = [at[span] for at, span in zip(places.values(), spans, strict=True)]
            new.files.put(*new.encode_block(_spread(source, new.blank_block(region), targets)))
            _carry_surfaces(old, new, source, targets)


def _spread(source: Block, block: Block, targets: list[np.ndarray]) -> Block:
    within = np.ix_(*(at - span.start for at, span in zip(targets, block.region, strict=True)))
    pairs = [(source.status, block.status), (source.reasons, block.reasons)]
    for old, new in pairs + [(source.values[path], block.values[path]) for path in block.values]:
        new[within] = old.reshape(new[within].shape)
    return block


def _carry_surfaces(old: StoredCube, new: StoredCube, source: Block, targets: list[np.ndarray]) -> None:
    if not new.surfaces:
        return
    done = source.status == DONE
    within = np.nonzero(done.reshape([len(at) for at in targets]))
    destinations = np.transpose([at[index] for at, index in zip(targets, within, strict=True)])

    def copy(cells: tuple[np.ndarray, np.ndarray]) -> None:
        before, after = old.surface_keys(cells[0]), new.surface_keys(cells[1])
        new.files.put({key: old.files.get(was) or b"" for was, key in zip(before, after, strict=True)})

    list(overlapped(copy, zip(source.positions(done), destinations, strict=True)))
