import fcntl
import gc
import os
from functools import cache
from pathlib import Path
from uuid import uuid4

import pytest
import typer

import madad
from tests.support import execute, lacking


def pytest_collection_finish():
    # What has been imported lasts for the whole run, so no collection of garbage need visit it.
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish():
    gc.unfreeze()  # Hypothesis, which pytest's summary imports, asks the collector what refers to an object.


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    """Typer builds every command's parser anew for each call, which takes longer than a small query does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        yield


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in ("MADAD_LEDGER", "MADAD_ACTOR", "MADAD_CACHE", "MADAD_COMMAND"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MADAD_DEBUG", "1")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ledger.db"


@pytest.fixture(scope="session")
def new_path(tmp_path_factory):
    """Makes a path for one more ledger, as each of a law's examples needs."""
    folder = tmp_path_factory.mktemp("ledgers")
    return lambda: folder / f"{uuid4().hex}.db"


@pytest.fixture
def book(path):
    return madad.open(path, actor="test")


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("MADAD_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        lacking("The reference data is missing: name its folder in MADAD_REFERENCE_DATA.")
    return folder


@pytest.fixture(scope="session")
def demo_path(tmp_path_factory):
    """The synthetic demo, two years long. Tests only read it, so the first worker to need it builds it for all."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    path = folder / "demo.db"
    with (folder / "demo.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            madad.create_demo(path, years=2)
    return path


@pytest.fixture(scope="session")
def demo(demo_path):
    return madad.open(demo_path)


@pytest.fixture(scope="session")
def postgres():
    """The URL of a server on which tests may create schemas and roles."""
    if not os.environ.get("MADAD_TEST_POSTGRES"):
        lacking("No PostgreSQL server: name one in MADAD_TEST_POSTGRES, or use scripts/with-postgres.")
    return os.environ["MADAD_TEST_POSTGRES"]


@pytest.fixture
def new_postgres(postgres, tmp_path, monkeypatch):
    """Makes the URL of an empty schema. Its connections bear the schema's name."""
    monkeypatch.setenv("MADAD_CACHE", str(tmp_path / "cache"))
    schemas = []

    def make():
        schemas.append(name := f"madad_test_{uuid4().hex}")
        execute(postgres, f"CREATE SCHEMA {name}")
        return f"{postgres}{'&' if '?' in postgres else '?'}options=-csearch_path%3D{name}&application_name={name}"

    yield make
    for name in schemas:
        execute(postgres, f"DROP SCHEMA {name} CASCADE")


@pytest.fixture(params=["sqlite", "postgres"])
def new_store(request, tmp_path):
    """Makes an empty place for a ledger, in each store in turn."""
    if request.param == "postgres":
        return request.getfixturevalue("new_postgres")
    return lambda: str(tmp_path / f"{uuid4().hex}.db")
