"""One declaration serves every front door, and each of them words an answer in its own terms."""

import asyncio
import inspect
import json
import pickle
from typing import Annotated

import httpx
import pandas as pd
import pytest

import madad
from madad import cli, web
from madad.api import parameters as p
from madad.api.answer import Answer
from madad.api.declaration import DECLARED, Help, query
from madad.api.open_ledger import Viewpoint
from madad.api.subjects import subject
from madad.domain.times import as_day
from tests.support import MON, TUE, closes, index_of, notes_of, published, run


def heaviest(
    self,
    index: p.Index,
    on: p.On,
    *,
    count: Annotated[int, Help("N", "How many members.")] = 1,
    known_at: p.KnownAt = None,
    position: p.Position = None,
) -> Answer:
    """List the members with the largest weights."""

    def compute(engine):
        result = subject(engine, index).weights(as_day(on, "on"))
        result.frame = result.frame.nlargest(count, "weight")[["security", "weight"]]
        return result

    return self._ledger.answer(Viewpoint(known_at, position), compute)


@pytest.fixture
def ledger(book, path, monkeypatch):
    """A has three fifths of X, until event 3 doubles B's first close."""
    book.import_(closes(A=[100, 100], B=[100, 100]), index_of(A=3, B=2))
    book.import_(closes(B=[200]), reason="A late trade")
    monkeypatch.setenv("MADAD_LEDGER", str(path))
    return book


def get(book, address):
    """From the site in this process, which alone knows a query that a test declares."""
    client = httpx.AsyncClient(transport=httpx.ASGITransport(web.application(book)), base_url="http://localhost")
    return asyncio.run(client.get(address))


def test_a_new_query_gets_its_command_route_what_if_report_and_bundle(ledger, tmp_path, monkeypatch):
    monkeypatch.setitem(DECLARED, "heaviest", None)
    method = query("Figures", "/indices/{index}/heaviest", report=True)(heaviest)
    monkeypatch.setattr(madad.Madad, "heaviest", method, raising=False)
    monkeypatch.setattr(cli, "app", cli.application())
    asked = ("heaviest", "X", "--on", MON)

    assert ledger.heaviest("X", MON, count=2)["security"].tolist() == ["B", "A"]
    assert inspect.signature(ledger.heaviest).return_annotation is pd.DataFrame
    assert "How many members." in run("heaviest", "--help").out
    rows = json.loads(run(*asked, "--position", 2, "--format", "json").out)
    assert rows == [{"security": "A", "weight": 60}]
    assert get(ledger, f"/api/v1/indices/X/heaviest?on={MON}&position=2").json()["rows"] == rows
    assert json.loads(run("what-if", "--without", 3, "--", *asked, "--format", "json").out) == rows

    assert run("report", *asked, "--count", 2, "--output", tmp_path / "r.html").code == 0
    assert f"madad heaviest X --on {MON} --count 2 --position 3" in (tmp_path / "r.html").read_text("utf-8")
    assert run("bundle", *asked, "--output", tmp_path / "b.zip").code == 0
    checked = madad.check_bundle(tmp_path / "b.zip")
    assert (checked.attrs["ok"], checked["security"].tolist()) == (True, ["B"])


def test_an_error_names_its_parameter_as_each_front_door_spells_it(ledger):
    with pytest.raises(madad.InputError, match=r'^start="soon" is not a date') as refused:
        ledger.levels("X", "soon")
    assert refused.value.parameter == "start"
    assert 'Error: --from "soon" is not a date' in run("levels", "X", "--from", "soon").err
    problem = get(ledger, "/api/v1/indices/X/levels?from=soon").json()
    assert problem == {"error": '`from` "soon" is not a date. Write it as 2024-03-31.', "parameter": "from"}


def test_a_note_has_a_code_and_warns_python_in_its_own_words(ledger):
    with pytest.warns(madad.MadadWarning, match="see derive=") as raised:
        frame = ledger.what_if().weights("X", MON)
    assert raised[0].filename == __file__
    note = frame.attrs["coded_notes"][-1]
    assert (note["code"], note["fields"]) == ("what_if_on_published_layer", {"layer": "members"})
    assert note["text"] == frame.attrs["notes"][-1]
    assert note["text"].endswith("see --derive")


def test_an_explanations_tree_and_links_survive_a_parquet_file(ledger, tmp_path):
    about = ledger.explain("X", MON).attrs
    assert about["links"]["event 1 row 4 (DataFrame line 4)"] == {
        "query": "log",
        "subjects": [],
        "options": {"event": 1},
    }
    run("explain", "X", "--on", MON, "--output", tmp_path / "e.parquet")
    saved = pd.read_parquet(tmp_path / "e.parquet").attrs
    assert (saved["tree"], saved["links"]) == (about["tree"], about["links"])


def test_the_site_links_what_an_answer_cites_and_nothing_that_only_looks_like_it(ledger):
    ledger.import_(closes([TUE], A=[100], B=[100]), reason="See event 1 row 2")
    assert f'href="/events/1?on={MON}&amp;row=4#current"' in get(ledger, f"/explain/X?on={MON}").text
    log = get(ledger, "/log").text
    assert ("See event 1 row 2" in log, "row=2" in log) == (True, False)


def test_an_answers_attrs_are_plain_data(ledger):
    about = ledger.explain("X", MON).attrs
    assert {"coded_notes", "tree", "links"} <= set(about)
    assert b"madad.api" not in pickle.dumps(about)


def test_a_report_shows_what_a_subclass_answers(ledger, path, tmp_path):
    class Signed(madad.Madad):
        def reproduce(self, *arguments, **options):
            frame = super().reproduce(*arguments, **options)
            frame.attrs["notes"].append("Seen by the second desk")
            return frame

    ledger.import_(published(levels=(1000, 700)))
    Signed(path).report(tmp_path / "r.html", "reproduce", "X")
    assert "Seen by the second desk" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("arguments", [(), (5,), ("a", "b")])
def test_an_error_takes_what_any_exception_does(arguments):
    error = pickle.loads(pickle.dumps(madad.InputError(*arguments)))
    assert (error.args, str(error)) == (arguments, str(Exception(*arguments)))


@pytest.mark.parametrize(
    ("ask", "parameter"),
    [
        (lambda book: book.import_(pd.DataFrame({"date": [MON], "level": [1]})), "index"),
        (lambda book: book.levels("X", position=99), "position"),
        (lambda book: book.log(event=99), "event"),
        (lambda book: book.sweep("X", "weight_cap=5,6"), "grid"),
    ],
)
def test_an_error_in_python_knows_its_parameter_and_spells_no_flag(ledger, ask, parameter):
    with pytest.raises(madad.InputError) as raised:
        ask(ledger)
    assert (raised.value.parameter, "--" in str(raised.value)) == (parameter, False)


@pytest.mark.parametrize(
    ("about", "words"),
    [
        ({"decision": "exclude", "security": "Typo"}, "no listing and no prices of Typo"),
        ({"decision": "weight_cap", "security": "A", "index": "3101", "weight_cap": 1}, "3101 has no weight_cap"),
    ],
)
def test_a_decision_that_can_do_nothing_is_warned_of_whether_supposed_or_imported(ledger, about, words):
    given = {"date": TUE, "decided_by": "Committee", "announced": "2023-12-01", "reason": "A test"}
    decision = pd.DataFrame([given | about])
    assert words in notes_of(ledger.what_if(events=decision).weights("X", MON))
    assert words in notes_of(ledger.import_(decision))
