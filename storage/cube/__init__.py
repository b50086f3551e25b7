"""The cube: a Zarr store of results that survives a kill at any moment. `docs/cube.md` gives the format.

It needs only that one file is replaced whole, which holds on a disk and on S3 alike. Three rules do the rest:

- A cell's `status` is written after its values, so a cell that is marked done has them.
- Readers take all metadata from the root `zarr.json`. A wider or overwritten cube is built beside the old
  one, under other chunk names, and that one file then switches readers over.
- Every chunk has a checksum, and a run first audits what is there, so what is lost is computed again.
"""

from storage.cube.auditing import audit, heal
from storage.cube.claiming import claim, files_at
from storage.cube.datasets import lazy_dataset
from storage.cube.files import Files
from storage.cube.journal import computed_in_last_run
from storage.cube.layout import DONE, FAILED, MAY_BE_NAN, PENDING, Fixed, Layout, Ragged, Result
from storage.cube.publishing import staged
from storage.cube.recorder import Recorder
from storage.cube.stored import Damaged, Replaced, StoredCube
