"""Putting an answer in a bundle, and recomputing it from one."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from madad.api import release_1
from madad.api.answer import Answer, coded_notes
from madad.api.open_ledger import OpenLedger
from madad.api.question import Ask, Question, written
from madad.api.stated_answer import StatedAnswer, differences, quoted
from madad.domain.errors import InputError, MadadError, counted, listed
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.version import ENGINE_VERSION
from madad.importers import FileInHand
from madad.ledger import proofs
from madad.ledger.bundle import FORMAT, Bundle, Entry, Manifest, decoded
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.excerpt import Excerpt, Watched
from madad.ledger.signing import PublicKey
from madad.ledger.store import Head
from madad.ledger.verify import Finding
from madad.projections.market import shipped

_ANSWER, _RULES, _INPUT = "answer.json", "rules/", "input/"
_NOT_IN_THE_LEDGER = {"rules", "events", "select", "weigh"}
_LINES_SHOWN = 20
_Recompute = Callable[[shipped.Edition], pd.DataFrame]
"""The bundle's query, on its events, under an edition of the built-in rules."""


@dataclass
class _Replay:
    """What came of recomputing a bundle whose proofs hold."""

    answer: pd.DataFrame | None = None
    findings: list[Finding] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    is_of_release_1: bool = False


def make(
    ask: Ask,
    ledger: OpenLedger,
    question: Question,
    head: Head,
    leaves: Sequence[bytes],
    checkpoint: Checkpoint,
    whole: bool,
) -> tuple[Bundle, Answer]:
    """`ledger` uses no cache, so that every event that the answer needs is seen to be read."""
    assert head.ledger
    arguments, files = _portable(question.at(None).arguments)
    store = Watched(ledger.store)
    answer = ask(_question(question.name, arguments, files).at(head.size), replace(ledger, store=store))
    events = dict(enumerate(store.read(head), 1)) if whole else dict(sorted(store.events.items()))
    tree = proofs.Tree(leaves)
    entries = [Entry(at, each.topic, len(each.state), tree.inclusion(at - 1)) for at, each in events.items()]
    files[_ANSWER] = msgspec.json.encode(StatedAnswer.of(answer.frame))
    files |= {_RULES + name: text for name, text in _todays_rules().items()}
    answer.frame.attrs["bundled_events"] = len(events)
    manifest = Manifest(FORMAT, ENGINE_VERSION, head.ledger, question.name, arguments, entries)
    return Bundle(manifest, checkpoint, events, files), answer


def check(ask: Ask, empty: OpenLedger, bundle: Bundle, own: Checkpoint | None, key: PublicKey | None) -> pd.DataFrame:
    """The answer as recomputed from the bundle's events, with the verdict in its `attrs`."""
    manifest, point = bundle.manifest, bundle.checkpoint
    question = _question(manifest.question, manifest.arguments, bundle.files)
    if question.arguments.get("position", point.size) != point.size:
        raise InputError(f"The bundle is damaged: its query is not at its checkpoint's position, {point.size}.")
    question = question.at(point.size)
    findings, replay = list(bundle.check_proofs()), _Replay()
    if not findings:
        excerpt = replace(empty, store=Excerpt(bundle.head, bundle.events), uses_cache=False)
        replay = _replayed(lambda rules: ask(question, replace(excerpt, edition=rules)).frame, bundle, question.name)
        findings += replay.findings
        findings += _against_own(bundle, own) if own else ()
    if key:
        findings += (own if own and own.body == point.body and own.signatures else point).check_signature(key)
    frame = pd.DataFrame() if replay.answer is None else replay.answer
    about = frame.attrs or {"summary": [], "notes": [], "layers": {}, "decimals": {}, "known_at": None}
    # A name in the query may hold a line break, which would pass for a line of the verdict.
    verdict = [" ".join(line.splitlines()) for line in _verdict(bundle, question, findings, replay, own, key)]
    notes = [*_limits(bundle, own, key), *replay.notes]
    frame.attrs = {"position": point.size, "engine": ENGINE_VERSION, "synthetic": False, **about} | {
        "ok": not findings,
        "answer_ok": about.get("ok"),
        "findings": [vars(each) for each in findings],
        "differences": replay.differences,
        "question": question.command(),
        "whole": bundle.is_whole,
        "summary": [*verdict, "", *about["summary"]],
        "notes": [*map(str, notes), *about["notes"]],
        "coded_notes": coded_notes(notes, about.get("coded_notes", ())),
    }
    return frame


def _todays_rules() -> dict[str, bytes]:
    return {name: text.encode() for name, text in shipped.edition().texts.items()}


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


def _question(name: str, arguments: Mapping[str, Any], files: Mapping[str, bytes]) -> Question:
    """A bundle can name no file of the machine that opens it."""
    _require_of_the_ledger(options := dict(arguments))
    if "advertisement" in options:
        file = str(options["advertisement"])
        options["advertisement"] = FileInHand(file, files.get(_INPUT + file, b""))
    funds = options.pop("funds", [])
    if not isinstance(funds, list):
        raise InputError("The funds of a bundle's query must be a list.")
    question = Question.of(name, funds, options)
    parameters = question.declared.signature.parameters
    for option, value in question.arguments.items():
        # Any text counts as true, so the command would say no hindsight over an answer with hindsight.
        if isinstance(parameters[option].default, bool) and value not in (True, False):
            raise InputError(f"In a bundle's query, {option} must be true or false.")
    return question


def _replayed(recompute: _Recompute, bundle: Bundle, query: str) -> _Replay:
    rules = {name.removeprefix(_RULES): text for name, text in bundle.files.items() if name.startswith(_RULES)}
    old_edition = release_1.edition(rules) if bundle.manifest.engine == release_1.ENGINE else None
    replay = _Replay(is_of_release_1=old_edition is not None)
    try:
        stated = decoded(bundle.files.get(_ANSWER, b""), StatedAnswer)
        bundle.require_modest()
        if old_edition:
            _replay_release_1(replay, recompute, old_edition, query, stated)
        else:
            replay.answer = recompute(shipped.edition())
            replay.differences += differences(stated, StatedAnswer.of(replay.answer))
    except InputError:
        raise
    except MadadError as error:
        replay.differences.append(f"The events give no answer: {error.message}")
    except Exception as error:
        # Proven events may still be nonsense, since whoever makes a checkpoint chooses what it covers.
        raise InputError(f"The bundle is damaged, and cannot be replayed: {error}") from error
    if replay.differences:
        replay.findings.append(Finding(bundle.head.size, "differs", replay.differences[0]))
    if not old_edition:
        replay.findings += _check_rules(bundle, rules)
    return replay


def _replay_release_1(
    replay: _Replay, recompute: _Recompute, old: shipped.Edition, query: str, stated: StatedAnswer
) -> None:
    try:
        replay.answer = recompute(old)
    except MadadError as error:
        replay.differences.append(f"Today's engine gives no answer: {error.message}")
        return
    found = StatedAnswer.of(replay.answer)
    replay.differences += release_1.differences(query, stated, found)
    if columns := release_1.reworded(stated, found):
        template = "the bundle has other words under {columns:12}: today's are shown"
        replay.notes.append(Note("bundle_reworded", template, columns=columns))
    # Otherwise a maker could claim the old release to get the rules that suit them, and nobody would be told.
    try:
        by_todays_rules = StatedAnswer.of(recompute(shipped.edition()))
        is_same = not any(release_1.differences(query, found, by_todays_rules))
    except MadadError:
        is_same = False
    if not is_same:
        template = "today's built-in rules give another answer than release 1's: ask for a new bundle"
        replay.notes.append(Note("bundle_of_old_rules", template))


def _check_rules(bundle: Bundle, rules: Mapping[str, bytes]) -> Iterator[Finding]:
    engine, todays = bundle.manifest.engine, _todays_rules()
    changed = [name for name in {**todays, **rules} if rules.get(name) != todays.get(name)]
    if engine == release_1.ENGINE:
        yield Finding(bundle.head.size, "rules", f"These are not the rules that engine {engine} came with.")
    elif changed:
        detail = f"These are not the rules of engine {ENGINE_VERSION}: {_RULES}{changed[0]}."
        if engine != ENGINE_VERSION:
            detail += f" This Madad does not know engine {engine}: upgrade, or check it with that version."
        yield Finding(bundle.head.size, "rules", detail)


def _against_own(bundle: Bundle, own: Checkpoint) -> Iterator[Finding]:
    point = bundle.checkpoint
    if own.size < point.size and bundle.is_whole:
        yield from own.check_extended_by(bundle.head, list(bundle.leaves().values()))
    elif own.size != point.size and own.origin == point.origin:
        template = (
            "Your checkpoint is at position {own} and the bundle at {its}, and it holds nothing that "
            "links the two. Ask for one made with your checkpoint: `{bundle}`."
        )
        raise InputError(Message(template, own=own.size, its=point.size, bundle=Call("bundle", checkpoint="FILE")))
    elif (own.origin, own.root) != (point.origin, point.root):
        yield Finding(point.size, "rewritten", "The bundle is not of the ledger that your checkpoint covers.")


def _verdict(
    bundle: Bundle,
    question: Question,
    findings: Sequence[Finding],
    replay: _Replay,
    own: Checkpoint | None,
    key: PublicKey | None,
) -> Iterator[str]:
    point = bundle.checkpoint
    share = f"All {point.size:,}" if bundle.is_whole else f"{len(bundle.events):,} of the {point.size:,}"
    proven = f"{share} events of {point.origin} are proven"
    yield f"The bundle {'FAILS' if findings else 'holds'}: {question.command()}"
    if replay.is_of_release_1 and [each.finding for each in findings] == ["differs"]:
        yield f"  Its proofs hold: {proven.lower()}. But today's engine gives another answer from them."
        yield "  Either a fault of release 1 has been mended since, or the stated answer was edited."
    for each in findings[:_LINES_SHOWN]:
        yield f"  {each.finding} at position {each.position}: {each.detail}"
        if each.finding == "differs":
            yield from (f"    {line}" for line in replay.differences[1:_LINES_SHOWN])
            if (more := len(replay.differences) - _LINES_SHOWN) > 0:
                yield f"    ... and {counted(more, 'more difference')}."
    if not findings:
        yield f"  {proven}, and they give the stated {'figures' if replay.is_of_release_1 else 'answer'}."
        if key:
            yield f"  The checkpoint is signed by {key.name}."
        if own:
            yield f"  It agrees with your checkpoint at position {own.size}."
    if replay.is_of_release_1 and replay.answer is not None:
        yield "  It is from release 1, whose summary and wording cannot be checked."
        yield "  What follows is today's verdict, under release 1's rules."


def _limits(bundle: Bundle, own: Checkpoint | None, key: PublicKey | None) -> Iterator[Note]:
    if not key and not own:
        template = "nothing ties the bundle's checkpoint to a real ledger: give {@public_key} or your own {@checkpoint}"
        yield Note("bundle_unanchored", template)
    elif not key and own and own.size < bundle.head.size:
        template = "your checkpoint does not cover the events after position {position}"
        yield Note("bundle_beyond_checkpoint", template, position=own.size)
    if not bundle.is_whole:
        template = (
            "the bundle is partial, so a correction may have been withheld: one made with {@whole:True} rules that out"
        )
        yield Note("bundle_partial", template)
    if bundle.manifest.engine != ENGINE_VERSION:
        template = "the bundle was made by engine {made_by}, and recomputed by {checked_by}"
        yield Note("bundle_of_another_engine", template, made_by=bundle.manifest.engine, checked_by=ENGINE_VERSION)
    asked_about = {_ANSWER, f"{_INPUT}{bundle.manifest.arguments.get('advertisement')}"}
    if others := [quoted(name) for name in bundle.files if name not in asked_about and not name.startswith(_RULES)]:
        yield Note("bundle_with_other_files", "the file also holds {files:3}, which no check covers", files=others)
