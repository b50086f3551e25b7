"""The errors that callers see. A message gives the place, what was found, and the fix."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from storage.errors import StorageError, WriteError


class SweepsError(Exception):
    """The base of every error that this package raises on purpose.

    Examples:
        >>> issubclass(sweeps.InputError, sweeps.SweepsError)
        True
    """


class InputError(SweepsError, ValueError):
    """A study, a file, a cube or an argument cannot be used as it was given.

    Its `field` is the key of the study that is at fault, such as `"grid.efficiency"` or
    `"tariff.energy[0].hours"`, or `None`. Where several are, `faults` has an error for each.

    Examples:
        >>> try:
        ...     sweeps.query("cube.zarr", capacity=25)
        ... except sweeps.InputError as error:
        ...     print(error)
        capacity=25 is not in the cube. The nearest are 20 and 30.
    """

    def __init__(self, *message: object, field: str | None = None) -> None:
        super().__init__(*message)
        self.field = field
        self._faults: Sequence[InputError] = ()

    @property
    def faults(self) -> Sequence["InputError"]:
        return self._faults or [self]


def all_of(faults: Sequence[InputError], message: str | None = None) -> InputError:
    """Return one error for several faults. Its field is the first one's, and by default each has a line."""
    error = InputError(message or "\n".join(map(str, faults)), field=faults[0].field)
    error._faults = faults
    return error


@contextmanager
def located(prefix: str, field: str | None = None) -> Iterator[None]:
    """Put `prefix` before each fault that the block raises, and give this field to any that has none."""
    try:
        yield
    except (StorageError, InputError) as error:
        faults = error.faults if isinstance(error, InputError) else [InputError(str(error))]
        raise all_of([InputError(f"{prefix}{each}", field=each.field or field) for each in faults]) from None


@contextmanager
def public_errors() -> Iterator[None]:
    """Raise the errors of `storage`, which cannot import this package, as ours. Also a decorator."""
    try:
        yield
    except WriteError as error:
        raise SweepsError(str(error)) from error
    except StorageError as error:
        raise InputError(str(error)) from None
