import pytest

from tests.sweeps.app.serving import Served


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("app") / "projects")
    yield served
    served.stop()
