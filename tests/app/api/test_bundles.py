import json
import shlex
import zipfile

import pandas as pd
import pytest

import madad
from madad.demo.funds import INCOME, advertisements
from tests.support import MON, SUN, TUE, closes, index_of, notes_of, published, run, table


def members(file):
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(file, content):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in content.items():
            archive.writestr(name, each)


def edit(file, name, change):
    content = members(file)
    repack(file, content | {name: change(content.get(name))})


def edit_manifest(file, **changes):
    edit(file, "manifest.json", lambda text: json.dumps(json.loads(text) | changes))


def findings(file, **options):
    return [each["finding"] for each in madad.check_bundle(file, **options).attrs["findings"]]


@pytest.fixture
def file(book, tmp_path):
    """A bundle of levels. Event 4 is of a kind that they do not need, and event 5 is a correction."""
    interest = table("date,interest_percent\n2024-01-01,4.5")
    book.import_(closes(A=[100, 110, 121]), index_of(MON, A=1), published(), interest)
    book.import_(closes([TUE], A=[99]), reason="A late trade")
    madad.keygen(tmp_path / "key")
    book.bundle(tmp_path / "bundle.zip", "levels", "X", start=MON, key=tmp_path / "key")
    return tmp_path / "bundle.zip"


def test_a_bundle_is_recomputed_with_no_ledger_and_writes_nothing(file, path, tmp_path, monkeypatch):
    path.unlink()
    monkeypatch.chdir(tmp_path)
    edit(file, "../outside.py", lambda _: "raise SystemExit")
    before = set(tmp_path.parent.rglob("*"))
    checked = run("check-bundle", file, "--public-key", "key.pub", "--format", "csv")
    assert (checked.code, list(checked.frame["level"])) == (0, [1100, 990])
    assert f"The bundle holds: madad levels X --from {MON} --position 5" in checked.err
    assert "4 of the 5 events" in checked.err
    assert set(tmp_path.parent.rglob("*")) == before


@pytest.mark.parametrize(
    ("member", "change", "finding"),
    [
        ("answer.json", lambda text: text.replace(b"990.0", b"990.01"), "differs"),
        ("events", lambda content: content.replace(b"A late trade", b"A fake trade"), "unproven"),
        ("rules/tase/rulebook.toml", lambda text: text + b"#", "rules"),
        ("checkpoint.txt", lambda text: text.split(b"\n\n")[0], "signature"),
    ],
)
def test_any_edit_is_found(file, tmp_path, member, change, finding):
    edit(file, member, change)
    assert findings(file, public_key=tmp_path / "key.pub") == [finding]
    assert run("check-bundle", file, "--public-key", tmp_path / "key.pub").code == 1


def edit_answer(file, change):
    answer = json.loads(members(file)["answer.json"])
    change(answer)
    edit(file, "answer.json", lambda _: json.dumps(answer))


@pytest.mark.parametrize(
    "change",
    [
        lambda answer: answer["rows"][1].clear(),
        lambda answer: answer["rows"][1].pop("note"),
        lambda answer: answer["rows"][1].update(approved=None),
        lambda answer: answer["rows"][1].update(note="Confirmed by the exchange"),
        lambda answer: answer["rows"].reverse(),
        lambda answer: answer["rows"].pop(),
        lambda answer: answer["summary"].append("Confirmed by the exchange."),
        lambda answer: answer.update(ok=False),
    ],
)
def test_every_part_of_the_stated_answer_is_checked(file, change):
    edit_answer(file, change)
    assert findings(file) == ["differs"]


@pytest.mark.parametrize(
    ("member", "old", "new"),
    [
        ("answer.json", b"{", b'{"notes":["Approved"],'),
        ("answer.json", b'{"date"', b'{"level":1,"date"'),
        ("manifest.json", b"{", b'{"signed_by":"the exchange",'),
        ("manifest.json", b'"engine":"', b'"engine":"approved by the exchange '),
        ("manifest.json", b'"index":', b'"position":3,"index":'),
        ("manifest.json", b'"index":', b'"hindsight":"no","index":'),
    ],
)
def test_a_bundle_can_state_nothing_that_is_not_checked(file, member, old, new):
    edit(file, member, lambda text: text.replace(old, new, 1))
    with pytest.raises(madad.InputError):
        madad.check_bundle(file)


def test_what_else_a_forger_adds_is_not_passed_off_as_checked(file):
    edit(file, "approval.txt", lambda _: "Approved")
    edit_manifest(file, arguments={"index": "X\n", "start": MON})
    checked = madad.check_bundle(file)
    assert '"approval.txt", which no check covers' in notes_of(checked)
    assert "\n" not in checked.attrs["summary"][0]
    edit(file, "rules/mine.toml", lambda _: "[X]")
    assert findings(file) == ["rules"]


@pytest.mark.parametrize(("engine", "expected"), [("0.1.0", ["differs", "rules"]), ("9.0.0", ["differs"])])
def test_claiming_another_engine_gets_no_lenient_check(file, engine, expected):
    edit_manifest(file, engine=engine)
    edit(file, "rules/calendar.toml", lambda text: text + b"#" * (engine == "0.1.0"))
    edit_answer(file, lambda answer: answer["summary"].append("Confirmed by the exchange."))
    assert findings(file) == expected


def test_a_withheld_correction_is_warned_of_and_a_whole_bundle_rules_it_out(file, book, tmp_path):
    book.bundle(whole := tmp_path / "whole.zip", "levels", "X", start=MON, whole=True)
    assert madad.check_bundle(whole).attrs["whole"]
    assert "withheld" not in notes_of(madad.check_bundle(whole))
    book.bundle(file, "levels", "X", start=MON, position=4)
    edit(whole, "answer.json", lambda _: members(file)["answer.json"])
    assert findings(whole) == ["differs"]
    edit_manifest(whole, events=json.loads(members(whole)["manifest.json"])["events"][:-1])
    cheat = madad.check_bundle(whole)
    assert (cheat["level"].iloc[-1], cheat.attrs["whole"]) == (1210, False)
    assert "may have been withheld" in notes_of(cheat)


def test_a_bundle_is_tied_to_the_checkers_own_checkpoint(file, book, tmp_path):
    early = book.checkpoint(tmp_path / "key", position=3)
    assert findings(file, checkpoint=book.checkpoint()) == []
    with pytest.raises(madad.InputError, match="Ask for one made with your checkpoint"):
        findings(file, checkpoint=early)
    book.bundle(file, "levels", "X", checkpoint=early)
    assert findings(file, checkpoint=early, public_key=tmp_path / "key.pub") == []
    book.bundle(file, "levels", "X", whole=True)
    assert findings(file, checkpoint=early) == []
    forger = madad.open(":memory:", actor="test")
    forger.import_(closes(A=[100, 200]), index_of(MON, A=1), published())
    forger.bundle(file, "levels", "X")
    assert "nothing ties" in notes_of(madad.check_bundle(file))
    assert findings(file, checkpoint=early) == ["rewritten"]


@pytest.mark.parametrize(
    ("question", "arguments", "message"),
    [
        ("copy", {"destination": "stolen.db"}, "not one of"),
        ("backtest", {"index": "X", "events": "prices.csv"}, "cannot take: events"),
        ("check_publication", {"advertisement": "key.pub"}, "key.pub is empty"),
    ],
)
def test_a_bundle_can_only_ask_and_can_name_no_file(file, tmp_path, monkeypatch, question, arguments, message):
    monkeypatch.chdir(tmp_path)
    edit_manifest(file, question=question, arguments=arguments)
    with pytest.raises(madad.InputError, match=message):
        madad.check_bundle(file)


def test_another_engine_is_named_and_a_newer_format_refused(file):
    edit_manifest(file, engine="0.0.1")
    assert "made by engine 0.0.1" in notes_of(madad.check_bundle(file))
    edit_manifest(file, format=2)
    assert "Upgrade Madad" in run("check-bundle", file).err


def test_a_failed_audit_makes_a_bundle_that_holds(book, path, tmp_path):
    book.import_(closes(A=[100, 110]), index_of(MON, A=1), published([SUN, MON], levels=(1000, 1200)))
    assert run("bundle", "reproduce", "X", "--output", tmp_path / "audit.zip", "--ledger", path).code == 0
    checked = madad.check_bundle(tmp_path / "audit.zip")
    assert (checked.attrs["ok"], checked.attrs["answer_ok"], list(checked["status"])) == (True, False, ["break"])


@pytest.mark.parametrize(
    "query",
    [
        "weights TA-35 --on 2024-12-31 --known-at 2024-12-31",
        "explain TA-35 --on 2024-12-29 --security SY003 --hindsight",
        "restate TA-35 --was 2024-12-31 --materiality 2.5",
        "backtest TA-35 --set weight_cap=5 --from 2024-06-02",
        f"returns-table {INCOME} --on 2025-01-20",
        "check-publication advertisement.toml",
    ],
)
def test_each_sort_of_query_comes_back_the_same(demo, demo_path, tmp_path, monkeypatch, query):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MADAD_LEDGER", str(demo_path))
    (tmp_path / "advertisement.toml").write_text(advertisements(demo)["faulty"])
    assert run("bundle", *query.split(), "--output", "bundle.zip").code == 0
    checked = run("check-bundle", "bundle.zip", "--format", "csv")
    assert checked.code == 0
    assert f"madad {query.split(' --')[0]} --" in checked.err
    stated = shlex.split(checked.err.splitlines()[0].partition(": madad")[2])
    pd.testing.assert_frame_equal(checked.frame, run(*stated, "--format", "csv").frame)
