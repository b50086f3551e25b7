"""What reading and writing can refuse. A message gives the place, what was found, and the fix."""


class StorageError(Exception):
    """A file or a cube cannot be used as it was given."""


class WriteError(StorageError):
    """The disk or the object store failed, through no fault of the input."""
