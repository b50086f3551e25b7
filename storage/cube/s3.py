"""A cube's files on S3. Credentials, the region and the endpoint come from the usual AWS settings."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress

from zarr.abc.store import Store
from zarr.storage import FsspecStore

from storage.cube.files import LOCK, Files
from storage.errors import StorageError, WriteError

try:
    from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
    from s3fs import S3FileSystem

    from storage.cube.lease import Lease
except ImportError:
    raise StorageError(
        "A cube on S3 needs the s3 extra. In the project's checkout, run: pip install '.[s3]'"
    ) from None


class S3Files(Files):
    """A prefix in a bucket. S3 replaces an object whole, and a lease stands in for the lock."""

    def __init__(self, url: str) -> None:
        self._root = url[len("s3://") :].strip("/")
        self.location = f"s3://{self._root}"
        if "/" not in self._root:
            raise StorageError(f"{url} names no cube. Give a bucket and a name, as in s3://bucket/cube.zarr.")
        # Nothing is cached, and an object is read in one request, because a run may be replacing it.
        self._s3 = S3FileSystem(use_listings_cache=False, skip_instance_cache=True, max_concurrency=1)
        self._lease: Lease | None = None

    def __str__(self) -> str:
        return self.location

    def store(self) -> Store:
        same_client = AsyncFileSystemWrapper(self._s3, asynchronous=True, skip_instance_cache=True)
        return FsspecStore(same_client, read_only=True, path=self._root)

    def get(self, key: str) -> bytes | None:
        with self.errors(), suppress(FileNotFoundError):
            return self._s3.cat_file(f"{self._root}/{key}")
        return None

    def walk(self) -> Iterator[str]:
        with self.errors():
            paths = self._s3.find(self._root)
        return (path.removeprefix(f"{self._root}/") for path in paths if not path.endswith("/"))

    def put(self, *stages: Mapping[str, bytes]) -> None:
        for stage in filter(None, stages):
            with self._writing():
                self._s3.pipe({f"{self._root}/{key}": data for key, data in stage.items()})

    def delete(self, keys: Collection[str]) -> None:
        bucket, _, prefix = self._root.partition("/")
        objects = [{"Key": f"{prefix}/{key}"} for key in keys]
        for start in range(0, len(objects), 1000):  # not s3fs's rm, which reads [ and * as patterns
            with self._writing():
                some = {"Objects": objects[start : start + 1000], "Quiet": True}
                for refusal in self._s3.call_s3("delete_objects", Bucket=bucket, Delete=some).get(
                    "Errors", ()
                ):
                    raise PermissionError(refusal["Message"])

    @contextmanager
    def lock(self) -> Iterator[None]:
        lease = Lease(self._s3, f"{self._root}/{LOCK}", self)
        with self.errors():
            lease.acquire()
        self._lease = lease
        try:
            yield
        finally:
            self._lease = None
            lease.release()

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except NoCredentialsError:
            raise StorageError(
                f"{self}: no AWS credentials were found. Set them, or set AWS_PROFILE."
            ) from None
        except (PermissionError, FileNotFoundError, ParamValidationError) as error:
            cause = str(error).rstrip(".")
            raise StorageError(
                f"{self}: {cause}. Check the bucket's name and your AWS credentials."
            ) from None
        except (OSError, BotoCoreError, ClientError) as error:
            raise WriteError(f"{self}: {error}. Try again: no done cell is lost.") from error

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self.errors():
            if self._lease:
                self._lease.confirm()
            yield
