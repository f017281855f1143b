"""The synthetic ledger, checkpoint and bundles that release 1 itself made. See make_release_1.py."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import pytest

import madad
from tests.app.api.test_bundles import edit, edit_answer, edit_manifest, findings, members
from tests.support import closes, notes_of, run

FOLDER = Path(__file__).with_name("release-1")
QUERIES = (
    *("weights", "levels", "universe", "calendar", "rules", "reproduce"),
    *("explain", "restate", "backtest", "returns", "periods", "returns_table"),
    *("check_publication", "compare", "settlement", "eligibility", "overview", "timeline"),
)
KEY = FOLDER / "key.pub"
with tarfile.open(FOLDER / "bundles.tar.xz") as archive:
    BUNDLES = {each.name.removesuffix(".zip"): archive.extractfile(each).read() for each in archive}


@pytest.fixture
def unpack(tmp_path):
    def write(name):
        (file := tmp_path / f"{name}.zip").write_bytes(BUNDLES[name])
        return file

    return write


def test_its_ledger_can_be_added_to_and_extends_its_checkpoint(book, path):
    shutil.copy(FOLDER / "ledger.sqlite", path)
    assert book.checkpoint().splitlines() == (FOLDER / "checkpoint.txt").read_text("utf-8").splitlines()[:3]
    book.import_(closes(["2024-05-12"], S1=[1000]))
    assert book.verify(FOLDER / "checkpoint.txt", public_key=KEY).attrs["ok"]


def test_there_is_a_bundle_of_each_of_its_queries(unpack):
    manifests = [json.loads(members(unpack(name))["manifest.json"]) for name in BUNDLES]
    assert {(each["engine"], each["question"]) for each in manifests} == {("0.1.0", query) for query in QUERIES}


@pytest.mark.parametrize("name", sorted(BUNDLES.keys() - {"mended"}))
def test_its_bundles_hold(unpack, name):
    checked = madad.check_bundle(unpack(name), checkpoint=FOLDER / "checkpoint.txt", public_key=KEY)
    assert (checked.attrs["differences"], checked.attrs["findings"]) == ([], [])
    assert checked.attrs["whole"] or not name.endswith("-whole")


def test_words_that_cannot_be_checked_are_never_shown(unpack):
    def reword(answer):
        answer["summary"] = ["Approved by the exchange."]
        answer["rows"][0]["note"] = "Approved by the exchange."

    edit_answer(file := unpack("reproduce-tase"), reword)
    checked = run("check-bundle", file)
    assert checked.code == 0
    assert "Approved" not in checked.out + checked.err
    assert "summary and wording cannot be checked" in checked.out
    assert "not reproduced" in checked.out.lower()
    assert "other words under note" in checked.err


@pytest.mark.parametrize(
    "change",
    [
        lambda answer: answer.update(ok=True),
        lambda answer: answer.update(rows=[row for row in answer["rows"] if row["status"] != "break"]),
        lambda answer: answer.update(rows=[{} for _ in answer["rows"]]),
        lambda answer: answer["rows"].append(answer["rows"][0]),
        lambda answer: answer["rows"][0].update(published=1.5),
        lambda answer: answer["rows"][0].update(approved=True),
        lambda answer: [row.update(status="match") for row in answer["rows"]],
        lambda answer: [row.pop("difference") for row in answer["rows"]],
    ],
)
def test_an_edited_figure_row_column_or_verdict_fails(unpack, change):
    edit_answer(file := unpack("reproduce-fund"), change)
    assert findings(file) == ["differs"]


def test_only_the_rules_that_it_shipped_are_used(unpack):
    edit(file := unpack("returns"), "rules/funds/rulebook.toml", lambda text: text + b"#")
    assert "rules" in findings(file)
    edit_manifest(file := unpack("returns"), engine="0.1.1")
    assert "does not know engine 0.1.1" in run("check-bundle", file).out


def test_the_reader_is_told_where_todays_rules_give_other_figures(unpack):
    """Today's rulebook computes TA-35 from rounded weights. A fund's rules give what they gave."""
    assert "today's built-in rules give another answer" in notes_of(madad.check_bundle(unpack("levels-tase")))
    assert "today's built-in rules" not in notes_of(madad.check_bundle(unpack("returns")))


def test_a_mended_fault_fails_a_bundle_and_says_that_its_proofs_hold(unpack):
    # One share of A at 900 becomes three, for 300 paid in. Its base is 1,200 / 3 = 400, where it closes, so the level
    # stays at 1,000. Release 1 let one action's new shares earn the other.
    checked = run("check-bundle", unpack("mended"), "--public-key", KEY)
    assert checked.code == 1
    assert "Its proofs hold" in checked.out
    assert re.search(r"\(2024-01-09\) states level [\d.]+, and today's engine gives 1000\.0\.", checked.out)


def test_a_backtest_reruns_under_the_rulebook_hash_that_it_printed(book, path):
    shutil.copy(FOLDER / "ledger.sqlite", path)
    again = book.backtest("TA-35", {"weight_cap": 4}, rulebook_hash="d890b474ac83a328")
    assert "that hash is release 1's" in notes_of(again)
    with pytest.raises(madad.InputError, match="not the same run"):
        book.backtest("TA-35", {"weight_cap": 5}, rulebook_hash="d890b474ac83a328")
