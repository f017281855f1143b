"""Full disks, read-only files and bad caches."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import madad
from madad.ledger import cache
from madad.projections.market import shipped
from tests.faults.processes import command
from tests.faults.test_crashes import price_files
from tests.support import closes, index_of, levels_of, published

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The limits are set as Linux sets them.")
DAYS = [str(day) for day in shipped.calendar().array[7000:7040]]
LEVELS = [10.0 * (100 + each) for each in range(1, 40)]


@pytest.fixture
def cached(book, path):
    """A ledger with enough events to be cached, and its cache's file."""
    book.import_([closes([day], A=[100 + at]) for at, day in enumerate(DAYS)], index_of(DAYS[1], A=1), published(DAYS))
    assert levels_of(book) == LEVELS
    [file] = Path(f"{path}.cache").iterdir()
    return file


def levels_by_command(path, **limits):
    done = command("levels", "X", "--ledger", path, "--format", "csv", **limits)
    assert done.code == 0, done.err
    return [float(line.split(",")[1]) for line in done.out.splitlines()[1:]]


def test_an_import_that_fills_the_disk_stores_nothing(cached, book, path, tmp_path):
    before, files = book.checkpoint(), price_files(tmp_path, 0)
    failed = command("import", *files, "--ledger", path, file_bytes=path.stat().st_size + 8192)
    assert (failed.code, "Nothing was stored" in failed.err) == (2, True)
    assert book.checkpoint() == before
    assert len(book.import_(files)) == 3


def test_a_full_disk_stops_no_query_and_leaves_no_half_file(cached, path, tmp_path):
    cached.unlink()
    assert levels_by_command(path, file_bytes=100) == LEVELS
    assert not list(cached.parent.iterdir())
    failed = command("levels", "X", "--ledger", path, "--output", tmp_path / "levels.csv", file_bytes=100)
    assert (failed.code, "cannot be written" in failed.err) == (2, True)
    assert not (tmp_path / "levels.csv").exists()
    # Python flushes its output once more as it exits, which a fork does not.
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "madad", "levels", "X", "--ledger", path]
        failed = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, timeout=120)
    assert (failed.returncode, "No space left" in failed.stderr, "Traceback" in failed.stderr) == (2, True, False)


def test_a_read_only_ledger_in_a_read_only_folder_answers_and_refuses_writes(cached, path, tmp_path):
    shutil.rmtree(cached.parent)
    closes(B=[1]).to_csv(tmp_path / "more.csv", index=False)
    path.chmod(0o444)
    tmp_path.chmod(0o555)
    try:
        assert levels_by_command(path) == LEVELS
        assert command("verify", "--ledger", path).code == 0
        refused = command("import", tmp_path / "more.csv", "--ledger", path)
        assert (refused.code, "readonly database. Nothing was stored" in refused.err) == (2, True)
        assert not cached.parent.exists()
    finally:
        tmp_path.chmod(0o755)


@pytest.mark.parametrize("spoil", [lambda b: b"", lambda b: b[:-9], lambda b: b[:500] + b"?" * 40 + b[540:]])
def test_a_corrupt_cache_is_passed_over(cached, path, spoil):
    cached.write_bytes(spoil(cached.read_bytes()))
    assert madad.open(path).verify().attrs["ok"]
    assert levels_of(madad.open(path)) == LEVELS


def test_a_cache_of_another_ledger_at_the_same_path_is_passed_over(cached, path):
    path.unlink()
    other = madad.open(path, actor="test")
    other.import_([closes([day], A=[100]) for day in DAYS], index_of(DAYS[1], A=1), published(DAYS))
    assert levels_of(other) == [1000] * 39


def test_a_cache_that_is_behind_catches_up(cached, book, path):
    book.import_(closes(DAYS[-1:], A=[150]), reason="A late trade")
    assert levels_of(madad.open(path)) == [*LEVELS[:-1], 1500]


def test_a_cache_of_another_engine_is_written_anew(cached, path, monkeypatch):
    before = cached.read_bytes()
    monkeypatch.setattr(cache, "ENGINE_VERSION", "99")
    assert levels_of(madad.open(path)) == LEVELS
    assert cached.read_bytes() != before


@pytest.mark.parametrize("keep", [0.5, 0.9])
def test_a_ledger_file_cut_short_gives_an_error(cached, path, keep):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * keep)])
    for ask in (madad.open(path).status, madad.open(path).verify):
        with pytest.raises(madad.LedgerError, match="malformed"):
            ask()


def test_a_folder_is_no_ledger(tmp_path):
    with pytest.raises(madad.LedgerError, match="cannot be used"):
        madad.open(tmp_path).status()
