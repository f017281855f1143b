"""Putting an answer in a bundle, and recomputing it from one."""

import json
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from madad.api.core import Core
from madad.api.question import Question, written
from madad.domain.errors import InputError, MadadError, MadadWarning, counted, listed
from madad.domain.version import ENGINE_VERSION
from madad.importers import FileInHand
from madad.ledger import proofs
from madad.ledger.bundle import FORMAT, Bundle, Entry, Manifest
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.excerpt import Excerpt, Watched
from madad.ledger.signing import PublicKey
from madad.ledger.store import Head
from madad.ledger.verify import Finding
from madad.output.files import as_records
from madad.projections import shipped

_ANSWER, _RULES, _INPUT = "answer.json", "rules/", "input/"
_NOT_IN_THE_LEDGER = {"rules", "events", "select", "weigh"}
# Two processors may differ in the last bits of a sum or a logarithm. No figure is published to ten digits.
_LAST_BITS = 1e-10


class _Answer(msgspec.Struct):
    ok: bool
    summary: list[str]
    rows: list[dict[str, Any]]


def make(
    book: Core, question: Question, head: Head, leaves: Sequence[bytes], checkpoint: Checkpoint, whole: bool
) -> tuple[Bundle, pd.DataFrame]:
    """`book` is one that has read nothing yet and uses no cache."""
    assert head.ledger
    arguments, files = _portable(question.at(None).arguments)
    book._store = store = Watched(book._store)
    answer = _question(book, question.name, arguments, files).at(head.size).ask(book)
    events = dict(enumerate(store.read(head), 1)) if whole else dict(sorted(store.events.items()))
    tree = proofs.Tree(leaves)
    entries = [Entry(at, each.topic, len(each.state), tree.inclusion(at - 1)) for at, each in events.items()]
    stated = _Answer(answer.attrs["ok"], answer.attrs["summary"], as_records(answer))
    files |= {_ANSWER: msgspec.json.encode(stated), **_rules()}
    answer.attrs["bundled_events"] = len(events)
    manifest = Manifest(FORMAT, ENGINE_VERSION, head.ledger, question.name, arguments, entries)
    return Bundle(manifest, checkpoint, events, files), answer


def check(book: Core, bundle: Bundle, own: Checkpoint | None, key: PublicKey | None) -> pd.DataFrame:
    """The answer as recomputed from the bundle's events, with the verdict in its `attrs`."""
    manifest, point = bundle.manifest, bundle.checkpoint
    question = _question(book, manifest.question, manifest.arguments, bundle.files).at(point.size)
    findings, answer = list(bundle.check_proofs()), None
    if not findings:
        book._store = Excerpt(bundle.head, bundle.events)
        answer, findings = _replayed(book, bundle, question)
        findings += _against_own(bundle, own) if own else ()
    if key:
        findings += (own if own and own.body == point.body and own.signatures else point).check_signature(key)
    frame = pd.DataFrame() if answer is None else answer
    about = frame.attrs or {"summary": [], "notes": [], "layers": {}, "decimals": {}, "known_at": None}
    frame.attrs = {"position": point.size, "engine": ENGINE_VERSION, "synthetic": False, **about} | {
        "ok": not findings,
        "answer_ok": about.get("ok"),
        "findings": [vars(each) for each in findings],
        "question": question.command(),
        "whole": bundle.is_whole,
        "summary": [*_verdict(bundle, question, findings, own, key), "", *about["summary"]],
        "notes": [*_limits(bundle, own, key), *about["notes"]],
    }
    return frame


def _rules() -> dict[str, bytes]:
    return {_RULES + name: text.encode() for name, text in shipped.edition().texts.items()}


def _portable(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The arguments as JSON holds them, and the file that one of them names."""
    given, files = dict(arguments), {}
    if isinstance(advertisement := given.get("advertisement"), pd.DataFrame):
        advertisement = FileInHand("advertisement.csv", advertisement.to_csv(index=False).encode())
    if advertisement is not None:
        file = advertisement if isinstance(advertisement, FileInHand) else FileInHand.read(Path(advertisement))
        given["advertisement"], files[_INPUT + file.name] = file.name, file.content
    _require_of_the_ledger(given)
    plain: dict[str, Any] = json.loads(json.dumps(given, default=written))
    return plain, files


def _require_of_the_ledger(arguments: Mapping[str, Any]) -> None:
    if outside := _NOT_IN_THE_LEDGER & arguments.keys():
        raise InputError(f"A bundle rests on the ledger alone, so its query cannot take: {listed(sorted(outside))}.")


def _question(book: Core, name: str, arguments: Mapping[str, Any], files: Mapping[str, bytes]) -> Question:
    """A bundle can name no file of the machine that opens it."""
    _require_of_the_ledger(options := dict(arguments))
    if "advertisement" in options:
        file = str(options["advertisement"])
        options["advertisement"] = FileInHand(file, files.get(_INPUT + file, b""))
    funds = options.pop("funds", ())
    return Question.of(book, name, funds if isinstance(funds, list) else (), options)


def _replayed(book: Core, bundle: Bundle, question: Question) -> tuple[pd.DataFrame | None, list[Finding]]:
    size, is_same_engine = bundle.head.size, bundle.manifest.engine == ENGINE_VERSION
    try:
        stated = msgspec.json.decode(bundle.files.get(_ANSWER, b""), type=_Answer)
        bundle.require_modest()
        with warnings.catch_warnings(action="ignore", category=MadadWarning):
            answer = question.ask(book)
    except InputError:
        raise
    except MadadError as error:
        return None, [Finding(size, "differs", f"The events give no answer: {error}")]
    except Exception as error:
        # Proven events may still be nonsense, since whoever makes a checkpoint chooses what it covers.
        raise InputError(f"The bundle is damaged, and cannot be replayed: {error}") from error
    findings = []
    if difference := _difference(stated, _Answer(answer.attrs["ok"], answer.attrs["summary"], as_records(answer))):
        findings.append(Finding(size, "differs", difference))
    if is_same_engine and (changed := [name for name, text in _rules().items() if bundle.files.get(name) != text]):
        findings.append(Finding(size, "rules", f"These are not the rules of engine {ENGINE_VERSION}: {changed[0]}."))
    return answer, findings


def _difference(stated: _Answer, found: _Answer) -> str | None:
    if len(stated.rows) != len(found.rows):
        return f"The bundle states {counted(len(stated.rows), 'row')}, and its events give {len(found.rows):,}."
    for number, (old, new) in enumerate(zip(stated.rows, found.rows, strict=True), 1):
        for column, value in old.items():
            again = new.get(column)
            is_close = type(value) is type(again) is float and math.isclose(
                value, again, rel_tol=_LAST_BITS, abs_tol=1e-12
            )
            if value != again and not is_close:
                return f"Row {number} states {column} {value}, and the events give {again}."
    return None if stated.ok == found.ok else "The bundle states another verdict than its events give."


def _against_own(bundle: Bundle, own: Checkpoint) -> Iterator[Finding]:
    point = bundle.checkpoint
    if own.size < point.size and bundle.is_whole:
        yield from own.check_extended_by(bundle.head, list(bundle.leaves().values()))
    elif own.size != point.size and own.origin == point.origin:
        raise InputError(
            f"Your checkpoint is at position {own.size} and the bundle at {point.size}, and it holds nothing that "
            "links the two. Ask for one made with your checkpoint: `madad bundle --checkpoint FILE`."
        )
    elif (own.origin, own.root) != (point.origin, point.root):
        yield Finding(point.size, "rewritten", "The bundle is not of the ledger that your checkpoint covers.")


def _verdict(
    bundle: Bundle, question: Question, findings: Sequence[Finding], own: Checkpoint | None, key: PublicKey | None
) -> Iterator[str]:
    point = bundle.checkpoint
    yield f"The bundle {'FAILS' if findings else 'holds'}: {question.command()}"
    yield from (f"  {each.finding} at position {each.position}: {each.detail}" for each in findings[:20])
    if not findings:
        share = f"All {point.size:,}" if bundle.is_whole else f"{len(bundle.events):,} of the {point.size:,}"
        yield f"  {share} events of {point.origin} are proven, and they give the stated answer."
        yield from [f"  The checkpoint is signed by {key.name}."] if key else ()
        yield from [f"  It agrees with your checkpoint at position {own.size}."] if own else ()


def _limits(bundle: Bundle, own: Checkpoint | None, key: PublicKey | None) -> Iterator[str]:
    if not key and not own:
        yield "nothing ties the bundle's checkpoint to a real ledger: give --public-key or your own --checkpoint"
    elif not key and own and own.size < bundle.head.size:
        yield f"your checkpoint does not cover the events after position {own.size}"
    if not bundle.is_whole:
        yield "the bundle is partial, so a correction may have been withheld: one made with --whole rules that out"
    if bundle.manifest.engine != ENGINE_VERSION:
        yield f"the bundle was made by engine {bundle.manifest.engine}, and recomputed by {ENGINE_VERSION}"
