import pickle
from pathlib import Path

import numpy as np
import pytest

from storage.cube import DONE, Damaged, Replaced, StoredCube, audit, lazy_dataset
from tests.storage.cube.toy import complete, done_cells, fill, layout, publish

TWO_BLOCKS = layout([1, 2, 3], [1, 2])  # of four cells and of two


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-6] ^= 1
    path.write_bytes(data)


HARMS = {
    "deleted": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "one bit": flip_a_bit,
}


@pytest.fixture
def whole(files):
    complete(files, TWO_BLOCKS)
    return Path(files.location)


@pytest.mark.parametrize(
    ("key", "harm", "cells"),
    [
        *(("value/c/1/0", harm, 2) for harm in HARMS),
        ("status/c/0/0", "deleted", 4),
        ("status/c/0/0", "one bit", 4),
        ("surfaces/value/c/2/1/0", "deleted", 1),
        ("surfaces/value/c/2/1/0", "one bit", 1),
        ("failures/reason/c/0/0", "cut short", 0),
        ("x/c/0", "deleted", 0),
        ("surfaces/level/c/0", "one bit", 0),
    ],
)
def test_only_the_cells_of_a_harmed_chunk_are_computed_again(key, harm, cells, files, whole):
    HARMS[harm](whole / key)
    assert complete(files, TWO_BLOCKS) == cells
    assert len(done_cells(whole)) == 6
    assert (StoredCube.open(files).read("failures/reason") == "").all()


def test_damage_is_not_carried_into_a_wider_cube(files, whole):
    HARMS["one bit"](whole / "value/c/1/0")
    assert complete(files, layout([0, 1, 2, 3], [1, 2])) == 4
    assert len(done_cells(whole)) == 8


def test_a_chunk_older_than_its_status_is_found(files):
    """As in a copy that was taken during a run."""
    cube = publish(files, TWO_BLOCKS)
    fill(cube, [0, 0])
    early = files.get("value/c/0/0")
    fill(cube, [0, 1])
    files.put({"value/c/0/0": early})
    assert sum(np.sum(block.status == DONE) for block in audit(cube)) == 1


@pytest.mark.parametrize("harm", ["deleted", "one bit"])
def test_a_reader_is_told_of_damage_only_in_the_cells_that_it_reads(harm, files, whole):
    HARMS[harm](whole / "value/c/1/0")
    value = lazy_dataset(StoredCube.open(files))["value"]
    assert value.sel(x=2, y=1) == 201
    with pytest.raises(Damaged, match=r"part of value is damaged or missing. Run the study again"):
        value.sel(x=3).load()


def test_a_slice_reads_only_its_own_chunks(files, whole):
    for path in whole.glob("*/c/0/0"):
        flip_a_bit(path)
    cells = lazy_dataset(StoredCube.open(files)).sel(x=3).load()
    assert cells["value"].to_numpy().tolist() == [301, 302]


def test_a_dataset_agrees_with_its_status_while_a_run_goes_on(files):
    cube = publish(files, TWO_BLOCKS)
    fill(cube, [0, 0])
    dataset = pickle.loads(pickle.dumps(lazy_dataset(cube)))
    np.testing.assert_array_equal(dataset["status"].sel(x=1), [DONE, 0])
    fill(cube, [0, 1])
    np.testing.assert_array_equal(dataset["value"].sel(x=1), [101, np.nan])
    np.testing.assert_array_equal(
        dataset["value"].isel(x=[2, 0], y=slice(None, None, -1)), [[np.nan] * 2, [np.nan, 101]]
    )


def test_a_dataset_never_reads_a_later_generation_as_its_own(files, whole):
    dataset = lazy_dataset(StoredCube.open(files))
    complete(files, layout([1, 2, 3], [1, 2], scale=2.0))
    complete(files, layout([1, 2, 3], [1, 2], scale=3.0))  # whose chunks have the first one's names
    with pytest.raises(Replaced):
        dataset.load()
