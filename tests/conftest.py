import os
from pathlib import Path

import pytest

import madad


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in ("MADAD_LEDGER", "MADAD_ACTOR", "MADAD_CACHE", "MADAD_COMMAND"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MADAD_DEBUG", "1")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ledger.db"


@pytest.fixture
def book(path):
    return madad.open(path, actor="test")


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("MADAD_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        outcome = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        outcome("The reference data is missing: name its folder in MADAD_REFERENCE_DATA.")
    return folder


@pytest.fixture(scope="session")
def demo_path(tmp_path_factory):
    """The synthetic demo, two years long. Tests only read it."""
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    madad.create_demo(path, years=2)
    return path


@pytest.fixture(scope="session")
def demo(demo_path):
    return madad.open(demo_path)
