"""Every released format opens whole, gives the answers that it gave, and can be added to."""

import json
import shutil
from pathlib import Path

import pytest

import madad
from madad.ledger.store import FORMAT_VERSION
from madad.output.files import as_records
from tests.support import THU, WED, closes, levels_of

FOLDERS = [Path(__file__).with_name(str(version)) for version in range(1, FORMAT_VERSION + 1)]
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.fixture
def old(folder, path, new_store):
    place = new_store()
    if "://" in place:
        madad.open(shutil.copy(folder / "ledger.sqlite", path)).copy(place)
    else:
        shutil.copy(folder / "ledger.sqlite", place)
    return madad.open(place, actor="test")


def test_it_gives_the_answers_that_it_gave(old, folder):
    for line in (folder / "answers.jsonl").read_text().splitlines():
        method, arguments, options, expected = json.loads(line)
        rows = as_records(getattr(old, method)(*arguments, **options))
        # A later version may add columns.
        found = [{name: row[name] for name in was} for row, was in zip(rows, expected, strict=True)]
        close = [
            {k: pytest.approx(v, rel=1e-12) if isinstance(v, float) else v for k, v in e.items()} for e in expected
        ]
        assert found == close, (method, arguments, options)


def test_its_levels_are_those_worked_out_by_hand(old):
    # 3 A and 1 B are worth 400, then 420. A splits and pays 2, so its base is 54: 6 A and 1 B are worth 414.
    for known_at, worth in (("2024-01-31", 6 * 60 + 99), ("2024-02-15", 6 * 61 + 990), (None, 6 * 61 + 99)):
        assert levels_of(old, end=WED, known_at=known_at) == [1050, 1050, round(1050 * worth / 414, 2)]


def test_it_can_be_added_to_and_still_extends_its_checkpoint(old, folder):
    old.import_(closes([THU], A=[62]))
    assert old.verify(folder / "checkpoint.txt", public_key=folder / "key.pub").attrs["ok"]


def test_its_bundle_still_holds(folder):
    assert madad.check_bundle(folder / "bundle.zip", public_key=folder / "key.pub").attrs["findings"] == []
