import pytest

from storage.errors import StorageError
from storage.series import SeriesSpec, read_series


@pytest.fixture
def read(tmp_path):
    """Write text, lines or bytes to a file, and read it with the given keys."""

    def read(content=None, *, kind=None, span=(None, None), file="data.csv", **keys):
        if content is not None:
            text = "\n".join(content) + "\n" if isinstance(content, list) else content
            (tmp_path / file).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_series(SeriesSpec(file=file, **keys), folder=tmp_path, kind=kind, span=span)

    return read


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses."""

    def refusal(*args, **keys):
        with pytest.raises(StorageError) as caught:
            read(*args, **keys)
        return str(caught.value)

    return refusal
